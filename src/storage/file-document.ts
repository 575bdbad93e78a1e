import { createHash, randomBytes } from 'node:crypto';
import { link, open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, RetryError } from '../base/errors.js';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import { listFolder, makeFolder, onDisk, removeFile, syncFolder, unlessMissing } from './disk.js';

const VERSION = /^(\d+)\.version$/;
const DRAFT = /^(\d+)\.\w+\.draft$/;

/**
 * A document kept as numbered files in a folder of its own. Version n + 1 is written as a draft and then hard-linked to
 * its name, which fails if another process got there first. There is no lock, so a killed or frozen process blocks
 * nobody. The numbers start again if the folder is deleted, so a version also holds a hash of its file and its time.
 */
export class FileDocument implements VersionedDocument {
  constructor(readonly location: string) {}

  read(): ReturnType<VersionedDocument['read']> {
    return onDisk(this.location, async () => {
      for (let attempt = 0; attempt < 100; attempt++) {
        const number = await this.newest();
        if (number === 0) return undefined;
        const stored = await unlessMissing(this.load(number));
        if (!stored) continue;
        // Its writer may have died before syncing, and the caller is about to act on it.
        await syncFolder(this.location);
        return stored;
      }
      throw new RetryError(`the newest file in ${this.location} is gone each time that it is opened`);
    });
  }

  replace(version: string | undefined, text: string): Promise<boolean> {
    return onDisk(this.location, async () => {
      const next = Number.parseInt(version ?? '0', 10) + 1;
      const draft = join(this.location, `${next}.${randomBytes(8).toString('hex')}.draft`);
      if (version === undefined) await makeFolder(this.location);
      try {
        if (!(await unlessMissing(writeDurably(draft, text)))) return false;
        // Pruning a version frees its name, which a slow writer must not take. Pruning first removes the drafts for
        // that name. A draft that it missed was written after a newer version, which this check then finds.
        if ((await this.newest()) !== next - 1) return false;
        if (version !== undefined && (await unlessMissing(this.load(next - 1)))?.version !== version) return false;
        if (!(await linkOnce(draft, this.pathOf(next)))) return false;
      } finally {
        await removeFile(draft);
      }
      await syncFolder(this.location);
      await this.prune(next);
      return true;
    });
  }

  private async load(number: number): Promise<{ version: string; text: string }> {
    const file = await open(this.pathOf(number), 'r');
    try {
      const [bytes, { mtimeNs }] = await Promise.all([file.readFile(), file.stat({ bigint: true })]);
      const hash = createHash('sha256').update(`${mtimeNs} `).update(bytes).digest('hex').slice(0, 16);
      return { version: `${number}-${hash}`, text: bytes.toString() };
    } finally {
      await file.close();
    }
  }

  private async newest(): Promise<number> {
    const names = await listFolder(this.location);
    return names.reduce((newest, name) => Math.max(newest, Number(VERSION.exec(name)?.[1] ?? 0)), 0);
  }

  /** The version before the current one stays, so that a listing made during a write never comes up empty. */
  private async prune(current: number): Promise<void> {
    const names = await listFolder(this.location);
    const drafts = names.filter((name) => Number(DRAFT.exec(name)?.[1]) <= current);
    const versions = names.filter((name) => Number(VERSION.exec(name)?.[1]) < current - 1);
    for (const name of [...drafts, ...versions]) await removeFile(join(this.location, name));
  }

  private pathOf(version: number): string {
    return join(this.location, `${version}.version`);
  }
}

async function writeDurably(path: string, text: string): Promise<true> {
  const file = await open(path, 'wx');
  try {
    await file.writeFile(text);
    await file.sync();
    return true;
  } finally {
    await file.close();
  }
}

async function linkOnce(from: string, to: string): Promise<boolean> {
  try {
    await link(from, to);
    return true;
  } catch (error) {
    // NFS sends a call again when its reply is lost, and the second one finds the name that the first one made.
    if (codeOf(error) === 'EEXIST') return (await unlessMissing(stat(from)))?.nlink === 2;
    if (codeOf(error) === 'ENOENT') return false;
    throw error;
  }
}
