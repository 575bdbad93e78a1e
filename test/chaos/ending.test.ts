import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/kafka.js';
import { node } from './script.js';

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
