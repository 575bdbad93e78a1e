// Installing the package takes minutes, and is left to `npm run test:package`.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from '../support/stack/tools.js';

const readJson = (name: string) => JSON.parse(readFileSync(join(ROOT, name), 'utf8'));
const { bin, exports, dependencies } = readJson('package.json');

test('the package holds its entries with their types, and no test, stand-in or dev dependency', async () => {
  const { stdout } = await run('npm', ['pack', '--dry-run', '--json', '--ignore-scripts'], { cwd: ROOT });
  const files: string[] = JSON.parse(stdout)[0].files.map(({ path }: { path: string }) => path);
  const entries = Object.values<string>(exports).map((path) => path.slice(2));
  expect(files).toEqual(
    expect.arrayContaining([bin.weir, ...entries, ...entries.map((path) => path.replace(/js$/, 'd.ts'))]),
  );

  const isProduct = (path: string) =>
    /^dist\/(src|sinks|checkpoints|clients)\//.test(path) && !/\.test\.|stand-in/.test(path);
  expect(files.filter((path) => !isProduct(path)).sort()).toEqual(['README.md', 'config.schema.json', 'package.json']);

  const IMPORT = /^(?:import|export) [^;=]*? from '(?!node:)((?:@[\w-]+\/)?\w[\w-]*)/gm;
  const code = files.filter(isProduct).map((path) => readFileSync(join(ROOT, path), 'utf8'));
  const imported = new Set(code.flatMap((text) => [...text.matchAll(IMPORT)].map(([, name]) => name)));
  expect(imported).toContain('mysql2');
  expect([...imported].filter((name) => !(name in dependencies))).toEqual([]);
});

test('nothing that is installed with it has an install script', () => {
  const packages = Object.entries<{ dev?: boolean; hasInstallScript?: boolean }>(
    readJson('package-lock.json').packages,
  );
  expect(packages.filter(([, { dev, hasInstallScript }]) => hasInstallScript && !dev)).toEqual([]);
});
