// What a program and all its children use, as Linux tells it in /proc.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Program } from '../test/support/stack/tools.js';

export type Usage = { seconds: number; cpuSeconds: number; megabytes: number };

/** With extra authorities, Node reads all certificates before it runs a line. No contestant uses TLS. */
export const NODE: Program = { path: process.execPath, env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined } };
const TICKS_PER_SECOND = 100;
const MEMORY_POLL_MS = 25;
/** So that a program that hangs costs one figure, and not the run. */
export const PATIENCE_MS = 600_000;

/** A process or a thread may end at any moment. */
function unlessGone<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

const readProc = (path: string) => unlessGone(() => readFileSync(`/proc/${path}`, 'utf8'), '');
export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

function tree(pid: number): number[] {
  const threads = unlessGone(() => readdirSync(`/proc/${pid}/task`), []);
  const children = threads.flatMap((thread) => readProc(`${pid}/task/${thread}/children`).match(/\d+/g) ?? []);
  return [pid, ...children.map(Number).flatMap(tree)];
}

/** User and system time: of all the process's threads, and of its children that have ended. */
function cpuOf(pid: number) {
  const stat = readProc(`${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  const secondsAt = (at: number) => sum(fields.slice(at, at + 2).map(Number)) / TICKS_PER_SECOND;
  return { own: secondsAt(11), ended: secondsAt(13) };
}

export function treeCpuSeconds(pid: number): number {
  return sum(tree(pid).flatMap((member) => Object.values(cpuOf(member))));
}

/** The sum of the largest resident sizes that the kernel has seen. */
export function treePeakMegabytes(pid: number): number {
  const kibibytes = tree(pid).map((member) => Number(/VmHWM:\s*(\d+)/.exec(readProc(`${member}/status`))?.[1] ?? 0));
  return (sum(kibibytes) * 1024) / 1e6;
}

export function forgetPeaks(pid: number): void {
  for (const member of tree(pid)) unlessGone(() => writeFileSync(`/proc/${member}/clear_refs`, '5'), undefined);
}

const running = new Set<ChildProcess>();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

export interface Launch {
  cwd?: string;
  /** A file descriptor. */
  stdout?: number;
  /** Is given each line of the standard error. */
  onLog?: (line: string) => void;
}

/** Starts a program that does not outlive the benchmark. Unless it exits with 0, `ended` fails with its last words. */
export function launch(program: Program, args: string[], { cwd, stdout, onLog }: Launch = {}) {
  const child = spawn(program.path, args, { env: program.env, cwd, stdio: ['pipe', stdout ?? 'pipe', 'pipe'] });
  running.add(child);
  let log = '';
  createInterface(child.stderr!).on('line', (line) => {
    log = `${log}\n${line}`.slice(-3000);
    onLog?.(line);
  });
  const ended = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    if (code !== 0) throw new Error(`${program.path} ended with ${code ?? signal}:${log}`);
  });
  ended.catch(() => {});
  return { child, pid: child.pid!, ended };
}

/** Runs a program from start to exit. No other child may end meanwhile, since its CPU time would be counted too. */
export async function measure(program: Program, args: string[], options?: Launch): Promise<Usage> {
  const [startedAt, cpuBefore] = [performance.now(), cpuOf(process.pid).ended];
  const { child, pid, ended } = launch(program, args, options);
  child.stdout?.resume();
  let megabytes = 0;
  const poll = setInterval(() => {
    megabytes = Math.max(megabytes, treePeakMegabytes(pid));
    if (performance.now() - startedAt > PATIENCE_MS) child.kill('SIGKILL');
  }, MEMORY_POLL_MS);
  await ended.finally(() => clearInterval(poll));
  const seconds = (performance.now() - startedAt) / 1000;
  return { seconds, cpuSeconds: cpuOf(process.pid).ended - cpuBefore, megabytes };
}
