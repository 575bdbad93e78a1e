import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { FileDocument } from '../../src/sdk.js';
import { newFolder, range } from '../support/local.js';
import { longTest } from '../support/long.js';
import { outputOf } from '../support/programs.js';
import { ROOT } from '../support/stack/tools.js';

const hooks = vi.hoisted(() => ({ calls: [] as string[], beforeLink: async () => {} }));

vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  return {
    ...real,
    async link(from: string, to: string) {
      await hooks.beforeLink();
      hooks.calls.push('link');
      return real.link(from, to);
    },
    async open(path: string, flags: string) {
      const file = await real.open(path, flags);
      const sync = file.sync.bind(file);
      return Object.assign(file, {
        sync: () => sync().then(() => hooks.calls.push(flags === 'r' ? 'sync folder' : 'sync file')),
      });
    },
  };
});

async function advance(document: FileDocument, times: number): Promise<void> {
  for (const _ of range(0, times)) expect(await document.replace((await document.read())?.version, 'later')).toBe(true);
}

test('a document is replaced only from its current version, and old ones are pruned', async () => {
  const document = new FileDocument(join(newFolder(), 'a', 'b'));
  expect(await document.read()).toBeUndefined();
  expect([await document.replace(undefined, 'one'), await document.replace(undefined, 'rival')]).toEqual([true, false]);
  const first = await document.read();
  await advance(document, 10);
  expect([await document.replace(first?.version, 'stale'), await document.replace(undefined, 'stale')]).toEqual([
    false,
    false,
  ]);
  expect(await document.read()).toMatchObject({ text: 'later' });
  expect(readdirSync(document.location).sort()).toEqual(['10.version', '11.version']);
});

test('against power loss, the text is synced before it gets its name, and the name before success', async () => {
  const document = new FileDocument(newFolder());
  hooks.calls.length = 0;
  await document.replace(undefined, 'one');
  expect(hooks.calls).toEqual(['sync file', 'link', 'sync folder']);
});

test('a writer frozen just before its link loses, even when its version has been pruned since', async () => {
  const document = new FileDocument(newFolder());
  await advance(document, 1);
  const first = await document.read();
  hooks.beforeLink = async () => {
    hooks.beforeLink = async () => {};
    await advance(document, 5);
  };
  expect(await document.replace(first?.version, 'zombie')).toBe(false);
  expect(await document.read()).toEqual({ version: expect.stringMatching(/^6-/), text: 'later' });
});

test('the half-written draft of a killed writer is ignored and cleared away', async () => {
  const document = new FileDocument(newFolder());
  writeFileSync(join(document.location, '1.abc.draft'), '{"hal');
  await advance(document, 1);
  expect(readdirSync(document.location)).toEqual(['1.version']);
});

longTest('processes that race to count lose no update and gain none', async () => {
  const folder = newFolder();
  const script = `
    const { FileDocument } = await import(${JSON.stringify(join(ROOT, 'dist/src/sdk.js'))});
    const document = new FileDocument(process.argv[1]);
    for (let wins = 0; wins < 100; ) {
      const current = await document.read();
      if (await document.replace(current?.version, String(Number(current?.text ?? 0) + 1))) wins++;
    }`;
  await Promise.all(
    range(0, 4).map(() =>
      outputOf({ path: process.execPath, env: process.env }, ['--input-type=module', '-e', script, folder]),
    ),
  );
  expect((await new FileDocument(folder).read())?.text).toBe('400');
});
