import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/kafka.js';
import { ROOT } from '../support/stack/tools.js';
import { SINKS } from './records.js';

function node(args: string[]) {
  const child = spawn(process.execPath, ['--import', 'tsx', ...args], { cwd: ROOT });
  const script = { child, output: '', ended: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (bytes) => (script.output += bytes));
  onTestFinished(() => void child.kill());
  return script;
}

test('every kind of fault fires, and each sink ends with exactly what was committed', {
  timeout: 600_000,
}, async () => {
  const script = node(['test/chaos/main.ts', '--faults', '1', '--seed', '1']);
  const [code] = await script.ended;
  expect(code, script.output).toBe(0);
  expect(script.output).toMatch(/^all +30 /m);
  for (const sink of SINKS) expect(script.output).toMatch(new RegExp(`^${sink} +[1-9]\\d+ +[1-9]\\d*( +0){4}$`, 'm'));
});

const FROZEN_CHILD = `
  import { spawn } from 'node:child_process';
  import { writeFileSync } from 'node:fs';
  import { runScript } from './test/chaos/ending.ts';
  await runScript('ending', (folder) => {
    const child = spawn('sh', ['-c', 'read line', folder], { detached: true });
    writeFileSync(folder + '/child.pid', String(child.pid));
    child.kill('SIGSTOP');
    console.log(folder);
    return new Promise(() => {});
  });`;

test.each(['SIGINT', 'SIGKILL'] as const)('a run that gets %s leaves no process behind', async (signal) => {
  const script = node(['--input-type=module', '--eval', FROZEN_CHILD]);
  const [folder] = await until('it has started a process', () => /^\/.*ending-\w+$/m.exec(script.output));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const isRunning = () => execFileSync('ps', ['-A', '-ww', '-o', 'command='], { encoding: 'utf8' }).includes(folder);
  expect(isRunning()).toBe(true);
  script.child.kill(signal);
  await until('its processes are gone', () => !isRunning());
});
