import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GROUPS, layoutProblems, productFiles } from '../scripts/layout.js';
import { ROOT } from './support/stack/tools.js';

const problemsOf = (files: Record<string, string>) => layoutProblems(new Map(Object.entries(files)));

test('every import of the product runs downward, and none in a circle', () => {
  const files = productFiles(ROOT);
  expect(files.has('src/engine/batch.ts')).toBe(true);
  expect(layoutProblems(files)).toEqual([]);
});

test('src has at most 16 folders and 4 loose files', () => {
  const entries = readdirSync(join(ROOT, 'src'), { withFileTypes: true });
  expect(entries.filter((entry) => entry.isDirectory()).length).toBeLessThanOrEqual(16);
  expect(entries.filter((entry) => entry.isFile()).length).toBeLessThanOrEqual(4);
});

test('the manual lists the groups in their order', () => {
  const layout = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8').split('\n## Layout')[1].split('\n## ')[0];
  const firstCells = layout.match(/^\| `[a-z][^|]*/gm)?.join(' ') ?? '';
  expect([...firstCells.matchAll(/`(.*?)`/g)].map(([, group]) => group)).toEqual(GROUPS);
});

test.each([
  "import { thing } from '../engine/b.js';",
  "import type { Thing } from '../engine/b.js';",
  "import {\n  thing,\n} from '../engine/b.js';",
  "import '../engine/b.js';",
  "export * from '../engine/b.js';",
  "const { thing } = await import('../engine/b.js');",
  'const { thing } = await import(\n  `../engine/b.js`\n);',
  "type Thing = import('../engine/b.js').Thing;",
])('an import that runs upward is found: %j', (text) => {
  expect(problemsOf({ 'src/transforms/a.ts': text })).toEqual(['src/transforms/a.ts may not import src/engine/b.ts']);
});

test.each([
  ['src/types/a.ts', '../base/errors.js'],
  ['src/formats/a.ts', '../sources/kafka/source.js'],
  ['src/engine/a.ts', '../sources/kafka/source.js'],
  ['src/engine/a.ts', '../formats/json/reader.js'],
  ['src/engine/a.ts', '../built-ins.js'],
  ['src/engine/a.ts', '../../clients/sql/client.js'],
  ['src/config/a.ts', '../sources/kafka/options.js'],
  ['src/pipeline/a.ts', '../sdk.js'],
  ['src/pipeline/a.ts', '../../test/support/fixtures.js'],
  ['src/commands/a.ts', '../../sinks/files/index.js'],
  ['src/commands/a.ts', '../../clients/sql/client.js'],
  ['src/cli/a.ts', '../pipeline/load.js'],
  ['sinks/x/a.ts', '../../src/base/errors.js'],
  ['sinks/x/a.ts', '../files/folder.js'],
  ['checkpoints/a.ts', '../src/index.js'],
  ['checkpoints/x/a.ts', '../../sinks/singlestore/options.js'],
  ['clients/x/a.ts', '../../src/base/errors.js'],
  ['clients/x/a.ts', '../../sinks/kusto/options.js'],
])('%s may not import %s', (path, other) => {
  expect(problemsOf({ [path]: `import '${other}';` })).toEqual([expect.stringContaining(`${path} may not import`)]);
});

test('a circle within a group is found, also through import()', () => {
  expect(
    problemsOf({
      'src/engine/a.ts': "import { b } from './b.js';",
      'src/engine/b.ts': "import type { C } from './schema/c.js';",
      'src/engine/schema/c.ts': "await import('../a.js');",
    }),
  ).toEqual(['a circle: src/engine/a.ts > src/engine/b.ts > src/engine/schema/c.ts > src/engine/a.ts']);
});

test('a new folder must be given its place in the order', () => {
  expect(problemsOf({ 'src/misc/a.ts': '' })).toEqual(['src/misc/a.ts is in no group']);
});
