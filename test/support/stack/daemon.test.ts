import { readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Daemon } from './daemon.js';
import { scratchFolder } from './stack.js';

const STAY = 'setTimeout(() => {}, 60_000)';

async function newDaemon() {
  const daemon = new Daemon('The server', await scratchFolder('daemon'));
  onTestFinished(async () => {
    await daemon.stop('SIGKILL');
    await rm(daemon.folder, { recursive: true });
  });
  return daemon;
}

const launch = (daemon: Daemon, script: string) =>
  daemon.launch({ path: process.execPath, env: process.env }, ['--eval', script, daemon.folder], []);

const hasLogged = (daemon: Daemon, text: string) => async () =>
  expect(readFileSync(join(daemon.folder, 'log'), 'utf8')).toContain(text);

test('a server is waited for and stopped while its command line cannot be read', async () => {
  const daemon = await newDaemon();
  await launch(daemon, `process.title = ''; console.log('blank'); ${STAY}`);
  await daemon.ready(hasLogged(daemon, 'blank'));
  let probes = 0;
  await daemon.ready(async () => expect(++probes).toBe(2));

  const pid = daemon.pid as number;
  await daemon.stop();
  expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});

test('a server that ends is reported with its exit code, and without the log of its last life', async () => {
  const daemon = await newDaemon();
  await launch(daemon, `console.log('ready'); ${STAY}`);
  await daemon.ready(hasLogged(daemon, 'ready'));
  await daemon.stop();

  await launch(daemon, `console.log('bad option'); process.exitCode = 3`);
  await expect(daemon.ready(() => Promise.reject(new Error('refused')))).rejects.toHaveProperty(
    'message',
    'The server did not start (refused), and ended with 3. Its log ends:\nbad option\n',
  );
});

test('a later command finds the server by its folder, and stops it', async () => {
  const daemon = await newDaemon();
  await launch(daemon, `console.log('ready'); ${STAY}`);
  await daemon.ready(hasLogged(daemon, 'ready'));

  const later = new Daemon(daemon.name, daemon.folder);
  expect(later.pid).toBe(Number(readFileSync(join(daemon.folder, 'pid'), 'utf8')));
  await later.stop();
  await expect.poll(() => daemon.pid, { timeout: 30_000 }).toBeUndefined();
});
