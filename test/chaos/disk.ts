import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, open, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** The mount lasts as long as `cat`, which lasts as long as the pipe from this process. */
const MOUNT = 'mount -t tmpfs -o size=256m weir "$1" && echo mounted && exec cat';
const BLOCK = Buffer.alloc(4 << 20);

/** The disk that the workers write to. */
export interface Disk {
  readonly path: string;
  readonly description: string;
  /** For each worker's `node`. */
  readonly flags: readonly string[];
  /** Takes all the space that is free just now. */
  fill(): Promise<void>;
  free(): Promise<void>;
}

/** A small file system where the system lets anyone mount one, and otherwise an imitation of one. */
export async function smallDisk(folder: string): Promise<Disk> {
  await mkdir(folder, { recursive: true });
  return (await mounted(folder)) ?? imitated(folder);
}

/** A tmpfs in a user and mount namespace of its own, which needs no root. Others reach it through /proc. */
async function mounted(folder: string): Promise<Disk | undefined> {
  const holder = spawn('unshare', ['--user', '--map-root-user', '--mount', 'sh', '-c', MOUNT, 'sh', folder], {
    stdio: ['pipe', 'pipe', 'ignore'],
    detached: true,
  });
  const answer = await Promise.race([once(holder.stdout, 'data'), once(holder, 'close')]).catch(() => []);
  if (!String(answer[0]).startsWith('mounted')) return undefined;
  const path = `/proc/${holder.pid}/root${folder}`;
  const ballast = join(path, 'ballast');
  return {
    path,
    description: 'a tmpfs of 256 MiB in a user namespace, filled until the kernel answers ENOSPC',
    flags: [],
    async fill() {
      const file = await open(ballast, 'a');
      try {
        for (;;) await file.write(BLOCK);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOSPC') throw error;
      } finally {
        await file.close();
      }
    },
    free: () => rm(ballast),
  };
}

function imitated(path: string): Disk {
  const flag = join(path, 'full');
  const preload = new URL('preload/full-disk.js', import.meta.url);
  preload.searchParams.set('flag', flag);
  return {
    path,
    description: 'imitated inside each worker, since this system does not let a user mount a tmpfs',
    flags: ['--import', preload.href],
    fill: () => writeFile(flag, ''),
    free: () => rm(flag),
  };
}
