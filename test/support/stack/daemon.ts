import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { type Program, StackError } from './tools.js';

/** A server that outlives the command that started it. Its folder holds its data, log and process id. */
export class Daemon {
  private claimedPorts: number[] = [];
  private child?: ChildProcess;
  private earlierLogLength = 0;

  constructor(
    readonly name: string,
    readonly folder: string,
  ) {}

  /** The process id, if that process still runs and is ours: ids are reused, so its command must name our folder. */
  get pid(): number | undefined {
    // A process has an empty command line while it is being loaded, so our own child is not judged by that.
    if (this.child && this.ending === undefined) return this.child.pid;
    const file = join(this.folder, 'pid');
    if (!existsSync(file)) return undefined;
    const pid = readFileSync(file, 'utf8');
    const command = existsSync('/proc/self')
      ? readOrEmpty(`/proc/${pid}/cmdline`)
      : spawnSync('ps', ['-ww', '-o', 'command=', '-p', pid], { encoding: 'utf8' }).stdout;
    return command.includes(this.folder) ? Number(pid) : undefined;
  }

  /** The exit code or signal of the child, once it has ended. */
  private get ending(): number | NodeJS.Signals | undefined {
    return this.child?.exitCode ?? this.child?.signalCode ?? undefined;
  }

  private get log(): string {
    return readOrEmpty(join(this.folder, 'log'));
  }

  async launch(program: Program, args: string[], ports: number[]): Promise<void> {
    for (const port of ports) {
      await claimPort(port).catch(() => {
        throw new StackError(
          `${this.name} needs port ${port} on 127.0.0.1, but it is in use. Stop what listens there.`,
        );
      });
    }
    this.claimedPorts = ports;
    this.earlierLogLength = this.log.length;
    const log = openSync(join(this.folder, 'log'), 'a');
    this.child = spawn(program.path, args, { env: program.env, detached: true, stdio: ['ignore', log, log] });
    closeSync(log);
    this.child.unref();
    writeFileSync(join(this.folder, 'pid'), String(this.child.pid));
  }

  /** Resolves once `probe` does. */
  async ready(probe: () => Promise<unknown>): Promise<void> {
    const deadline = Date.now() + 120_000;
    for (;;) {
      try {
        await probe();
        return;
      } catch (error) {
        if (this.pid === undefined || Date.now() > deadline) {
          const ended = this.ending === undefined ? '' : `, and ended with ${this.ending}`;
          const tail = this.log.slice(this.earlierLogLength).slice(-2000);
          throw new StackError(
            `${this.name} did not start (${(error as Error).message})${ended}. Its log ends:\n${tail}`,
          );
        }
        await delay(100);
      }
    }
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
    const pid = this.pid;
    if (pid === undefined) return;
    process.kill(pid, signal);
    const deadline = Date.now() + 30_000;
    while (this.pid !== undefined) {
      if (Date.now() > deadline) process.kill(pid, 'SIGKILL');
      await delay(50);
    }
    // The command line goes first, then the threads, and the sockets last.
    while (/^Threads:\s+(?!1$)/m.test(readOrEmpty(`/proc/${pid}/status`))) await delay(20);
    for (const port of this.claimedPorts)
      while (Date.now() < deadline && !(await claimPort(port).catch(() => false))) await delay(20);
    rmSync(join(this.folder, 'pid'));
  }
}

function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function claimPort(port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const server = createServer().once('error', reject);
    server.listen(port, '127.0.0.1', () => {
      const claimed = (server.address() as AddressInfo).port;
      server.close(() => resolve(claimed));
    });
  });
}

/** A free port below the range that outgoing connections draw from, so that it stays free across a restart. */
export async function freePort(): Promise<number> {
  for (;;) {
    const port = await claimPort(20_000 + Math.floor(Math.random() * 12_000)).catch(() => undefined);
    if (port) return port;
  }
}
