// The import rules must be able to fail, so the linter is shown a tree that breaks each of them.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { mkdtemp, rm } from 'node:fs/promises';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from './support/stack/tools.js';

const FORBIDDEN = {
  'src/types/a.ts': '../errors.js',
  'src/engine/a.ts': '../sources/kafka/source.js',
  'src/engine/b.ts': '../built-ins.js',
  'src/cli/a.ts': '../../sinks/files/index.js',
  'sinks/x/a.ts': '../../src/errors.js',
  'sinks/x/b.ts': '../files/folder.js',
  'checkpoints/a.ts': '../src/index.js',
  'checkpoints/x/a.ts': '../../sinks/singlestore/options.js',
  'clients/x/a.ts': '../../src/errors.js',
  'clients/x/b.ts': '../../sinks/kusto/options.js',
  'src/cli/b.ts': '../../clients/sql/client.js',
  'src/engine/c.ts': '../../clients/sql/client.js',
};
const ALLOWED = {
  'sinks/x/c.ts': '../../src/sdk.js',
  'checkpoints/b.ts': '../src/sdk.js',
  'sinks/x/d.ts': '../../clients/sql/client.js',
  'checkpoints/x/b.ts': '../../clients/sql/client.js',
  'clients/x/c.ts': '../../src/sdk.js',
  'src/built-ins.ts': '../sinks/files/index.js',
};

test('the linter holds the import rules', async () => {
  const folder = await mkdtemp(join(tmpdir(), 'weir-layout-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  copyFileSync(join(ROOT, '.oxlintrc.json'), join(folder, '.oxlintrc.json'));
  for (const [file, imported] of Object.entries({ ...FORBIDDEN, ...ALLOWED })) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), `export { thing } from '${imported}';\n`);
  }
  const { stdout } = spawnSync(join(ROOT, 'node_modules/.bin/oxlint'), ['--format=json'], {
    cwd: folder,
    encoding: 'utf8',
  });
  const diagnostics: { filename: string }[] = JSON.parse(stdout).diagnostics;
  expect(diagnostics.map(({ filename }) => filename).sort()).toEqual(Object.keys(FORBIDDEN).sort());
});
