// Starting `weir` and loading its drivers takes seconds, which is more than most commands then need.
import { vi } from 'vitest';
import { runCommandLine } from '../../src/cli/program.js';
import { isLong } from './long.js';
import { weir } from './worker.js';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
let previous: Promise<unknown> = Promise.resolve();

/** For a test of what a command does, and not of its process. The long run starts a process all the same. */
export const quickWeir: typeof weir = isLong ? weir : weirInProcess;

/** Commands take turns, since each borrows this process's output, environment and exit code. */
export function weirInProcess(args: string[], env: NodeJS.ProcessEnv = {}): ReturnType<typeof weir> {
  const outcome = previous.then(() => borrowingProcess(args, env));
  previous = outcome.catch(() => {});
  return outcome;
}

async function borrowingProcess(args: string[], env: NodeJS.ProcessEnv): ReturnType<typeof weir> {
  const [stdout, stderr] = [capture(process.stdout), capture(process.stderr)];
  const listeners = new Set(SIGNALS.flatMap((signal) => process.listeners(signal)));
  const ownEnv = process.env;
  process.env = { ...ownEnv, ...env };
  try {
    await runCommandLine(args);
    return { code: process.exitCode ?? 0, stdout: stdout.text(), stderr: stderr.text() };
  } finally {
    process.exitCode = undefined;
    process.env = ownEnv;
    for (const { restore } of [stdout, stderr]) restore();
    for (const signal of SIGNALS)
      for (const listener of process.listeners(signal)) if (!listeners.has(listener)) process.off(signal, listener);
  }
}

function capture(stream: NodeJS.WriteStream) {
  const pieces: Buffer[] = [];
  const spy = vi.spyOn(stream, 'write').mockImplementation((piece, ...rest: unknown[]) => {
    pieces.push(Buffer.from(piece));
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  });
  return { text: () => Buffer.concat(pieces).toString(), restore: () => spy.mockRestore() };
}
