import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { ROOT } from '../support/stack/tools.js';

/** Starts Node with these arguments, able to run TypeScript. */
export function node(args: string[]) {
  const child = spawn(process.execPath, ['--import', 'tsx', ...args], { cwd: ROOT });
  const script = { child, output: '', ended: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (bytes) => (script.output += bytes));
  onTestFinished(() => void child.kill());
  return script;
}
