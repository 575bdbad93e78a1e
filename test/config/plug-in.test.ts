// Weir runs from its source here, and a plug-in imports the built one. So each plug-in has a second copy of Weir.
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ConfigError, loadPipeline, RetryError, WeirError } from '../../src/index.js';
import { ConflictError } from '../../src/sdk.js';
import { newFolder, visibleFiles } from '../support/local.js';
import { longTest } from '../support/long.js';
import { namedExample } from '../support/manual.js';
import { ROOT, run } from '../support/stack/tools.js';
import { weir } from '../support/worker.js';

const HEAD = 'name: p\nsource: { type: files, path: in.csv, settleTime: 0 }\nretry: { firstDelay: 1ms }\n';
const SINK = `({ type: 'own', options: z.strictObject({ size: z.number().default(1) }), create() {} })`;
const ES_SINK = `import { z } from 'weir/sdk'; export default ${SINK};`;
const manifest = (exports: unknown) => JSON.stringify({ type: 'module', exports });

function project(files: Record<string, string>) {
  const folder = newFolder();
  cpSync(join(ROOT, 'examples/gzip-sink'), join(folder, 'node_modules/weir-sink-gzip'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/weir'));
  for (const [name, text] of Object.entries({ 'in.csv': 'id\n1\n2\n', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

function load(sink: string, files: Record<string, string> = {}, logs: string[] = []) {
  const folder = project({ ...files, 'p.yaml': `${HEAD}sinks:\n  - ${sink}\n` });
  return loadPipeline(join(folder, 'p.yaml'), { once: true, log: (_, message) => logs.push(message) });
}

longTest('the example sink passes the conformance suite', async () => {
  const cwd = join(project({}), 'node_modules/weir-sink-gzip');
  const { stdout } = await run(process.execPath, ['--test-reporter=tap', 'conformance.js'], { cwd });
  expect(stdout).toMatch(/^# pass [1-9]\d+\n# fail 0$/m);
});

test("the example sink runs from the manual's config", async () => {
  const folder = project({ 'p.yaml': HEAD + namedExample('writing-a-sink.md', 'plug-in') });
  expect((await weir(['run', join(folder, 'p.yaml'), '--once'])).code).toBe(0);
  const files = visibleFiles(join(folder, 'archive')).map((name) => readFileSync(join(folder, 'archive', name)));
  expect(gunzipSync(Buffer.concat(files)).toString()).toBe('{"id":1}\n{"id":2}\n');
});

test.each([
  ['./sinks/own.mjs', { 'sinks/own.mjs': ES_SINK }],
  ['./own.cjs', { 'own.cjs': `const { z } = require('weir/sdk'); module.exports = ${SINK};` }],
  [
    'only-import',
    {
      'node_modules/only-import/package.json': manifest({ types: './a.d.ts', import: './a.js' }),
      'node_modules/only-import/a.js': ES_SINK,
    },
  ],
  [
    '@team/sinks/own',
    {
      'node_modules/@team/sinks/package.json': manifest({ './own': { import: { default: './a.js' } } }),
      'node_modules/@team/sinks/a.js': ES_SINK,
    },
  ],
])('%s is found from the config, and its options are checked with their lines', (type, files) => {
  expect(load(`{ type: "${type}", size: 2 }`, files).name).toBe('p');
  expect(() => load(`type: "${type}"\n    sise: 2`, files)).toThrow(
    /p\.yaml:6:5: sinks\[0\]\.sise is not a known key; did you mean "size"\?$/,
  );
});

test.each([
  ['kutso', {}, /must be one of .*; did you mean "kusto"\?$/],
  ['file', { 'node_modules/file/index.js': '' }, /did you mean "files"\?$/],
  ['not-installed', {}, /must be one of .*, a package that is installed for .*, or a file such as/],
  ['http', {}, /must be one of /],
  ['./gone.js', {}, /names no file; the path starts at /],
  ['./a.mjs', { 'a.mjs': 'export const sink = {};' }, /names a module without a sink/],
  ['./a.mjs', { 'a.mjs': `await 0; ${ES_SINK}` }, /top-level await/],
  ['./a.mjs', { 'a.mjs': 'import "no-driver";' }, /cannot be loaded: Cannot find package 'no-driver'/],
  ['./a.cjs', { 'a.cjs': 'require("no-driver");' }, /cannot be loaded: Cannot find module 'no-driver'$/],
  ['unbuilt', { 'node_modules/unbuilt/package.json': manifest('./dist/a.js') }, /cannot be loaded: .*dist\/a\.js/],
])('type: %s is refused at its line', (type, files, message) => {
  const attempt = () => load(`type: ${type}`, files);
  expect(attempt).toThrow(/p\.yaml:5:5: sinks\[0\]\.type /);
  expect(attempt).toThrow(message);
});

test("errors of the plug-in's own copy of Weir steer the engine", async () => {
  const code = `
    import { ConfigError, ConflictError, RetryError, z } from 'weir/sdk';
    class Busy extends RetryError {}
    const errors = [new Busy('busy'), new ConflictError('moved'), new ConfigError('no such bucket')];
    const transaction = { append: async () => ({ rejected: [] }), commit: async () => { throw errors.shift(); }, abort: async () => {} };
    export default { type: 'own', options: z.strictObject({}), create: () => ({
      open: async () => ({ destination: 'nowhere', guarantee: 'exactly-once' }),
      recover: async () => new Map(), begin: async () => transaction, close: async () => {},
    }) };`;
  const logs: string[] = [];
  const query = load('./own.mjs', { 'own.mjs': code }, logs).start();
  const error = await query.awaitTermination().catch((thrown: unknown) => thrown);

  expect(logs.filter((line) => line.includes('trying again'))).toEqual([
    expect.stringContaining('sink own: busy;'),
    expect.stringMatching(/^sink own: moved[^;]/),
  ]);
  expect(Object.prototype.isPrototypeOf.call(WeirError.prototype, error as object)).toBe(false);
  expect([ConfigError, WeirError, RetryError, ConflictError].map((kind) => error instanceof kind)).toEqual([
    true,
    true,
    false,
    false,
  ]);
});

test("another library's error of the same name is not ours", () => {
  const Namesake = class RetryError extends Error {};
  expect(new Namesake() instanceof RetryError).toBe(false);
});
