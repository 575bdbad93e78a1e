// `npm run test:package` installs the last commit as users do, outside the checkout, and uses it on the oldest Node.js
// that is supported. It needs the npm registry and takes minutes, so CI checks only the list of packed files.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { after, describe, test } from 'node:test';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { gunzipSync } from 'node:zlib';

const NODE = '20.19.0';
const ROOT = fileURLToPath(new URL('..', import.meta.url));
const { version, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const scratch = mkdtempSync(join(tmpdir(), 'weir-package-'));
after(() => rmSync(scratch, { recursive: true }));

// `npm run` adds this checkout's programs and settings, which a user would not have.
const PATH = (process.env.PATH ?? '').split(delimiter).filter((folder) => !folder.includes('node_modules'));
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(command|package|lifecycle|config_local_prefix)/.test(name)),
);

function run(cwd: string, [program, ...args]: string[], path = PATH): string {
  const settings = { npm_config_audit: 'false', npm_config_fund: 'false', npm_config_prefer_offline: 'true' };
  try {
    const options = { cwd, env: { ...env, ...settings, PATH: path.join(delimiter) }, stdio: 'pipe' } as const;
    return execFileSync(program, args, options).toString();
  } catch (error) {
    throw new Error(`${(error as Error).message}\n${String((error as { stdout?: Buffer }).stdout)}`);
  }
}

function newProject(name: string, ...packages: string[]): string {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  run(folder, ['npm', 'install', ...packages]);
  return folder;
}

const CONSUMER = `
import { pipeline, type Query, write } from 'weir';
import { defineSink, RetryError, type Sink, z } from 'weir/sdk';
import { type SinkDriver, sinkScenarios } from 'weir/testing';

const query: Query = pipeline({
  name: 'typed',
  source: { type: 'files', path: 'incoming/pipeline', format: 'csv' },
  schema: 'id BIGINT NOT NULL',
  trigger: { type: 'once' },
  sinks: [{ type: 'console' }],
})
  .filter(({ id }) => id satisfies bigint === 2n)
  .start();
await query.awaitTermination();

const own = defineSink({
  type: 'own',
  options: z.strictObject({ size: z.number() }),
  create({ size }): Sink {
    throw new RetryError(size.toFixed());
  },
});
const driver: SinkDriver = { createDestination: () => ({ config: () => ({ type: own }), ids: async () => [] }) };
if (sinkScenarios(driver).length === 0) throw new Error('no scenarios');

// @ts-expect-error
export const misspelt = () => write([], { type: 'files', pth: 'out' });
`;
const STRICT = { strict: true, module: 'nodenext', target: 'es2023', lib: ['es2023'], skipLibCheck: false };

const tools = join(
  newProject('tools', `node@${NODE}`, `typescript@${devDependencies.typescript}`),
  'node_modules/.bin',
);
const [clone, untouched] = ['clone', 'untouched'].map((name) => {
  run(scratch, ['git', 'clone', '--quiet', ROOT, name]);
  return join(scratch, name);
});
const tarball = join(clone, `weir-${version}.tgz`);

void test('a fresh clone packs with nothing done before, and npm ci builds nothing', () => {
  run(clone, ['npm', 'pack']);
  assert.ok(existsSync(tarball));
  rmSync(join(clone, 'dist'), { recursive: true });
  run(clone, ['npm', 'ci']);
  assert.ok(!existsSync(join(clone, 'dist')));
});

for (const [way, source] of Object.entries({ tarball, git: `git+${pathToFileURL(untouched).href}` })) {
  void describe(`installed from ${way}`, () => {
    const project = join(scratch, way);
    const onOldNode = (...command: string[]) =>
      run(project, command, [tools, join(project, 'node_modules/.bin'), ...PATH]);

    void test('it brings no dev dependency, and nothing runs at install', () => {
      newProject(way, source);
      const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
      assert.deepEqual(
        Object.keys(packages).filter((name) => packages[name].hasInstallScript || /(typescript|vitest)$/.test(name)),
        [],
      );
      const files = readdirSync(join(project, 'node_modules/weir')).filter((name) => name !== 'node_modules');
      assert.deepEqual(files.sort(), ['README.md', 'config.schema.json', 'dist', 'package.json']);
    });

    void test(`weir runs on Node.js ${NODE}`, () => {
      assert.equal(onOldNode('node', '--version'), `v${NODE}\n`);
      onOldNode('weir', 'init');
      assert.match(readFileSync(join(project, 'pipeline.yaml'), 'utf8'), /=\.\/node_modules\/weir\/config\.schema/);
      onOldNode('weir', 'run', 'pipeline.yaml', '--once');
      assert.deepEqual(onOldNode('weir', 'read', 'pipeline.yaml').match(/"id":\d+/g), ['"id":1', '"id":2', '"id":3']);
    });

    void test('a strict TypeScript program compiles and runs', () => {
      writeFileSync(join(project, 'main.ts'), CONSUMER);
      writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions: STRICT, files: ['main.ts'] }));
      onOldNode('tsc');
      assert.equal(onOldNode('node', 'main.js'), '{"id":2}\n');
    });

    void test('a sink package with its own copies of Weir, Arrow and zod runs from a config', () => {
      const plugIn = join(project, 'node_modules/weir-sink-gzip');
      cpSync(join(clone, 'examples/gzip-sink'), plugIn, { recursive: true });
      for (const name of ['weir', 'apache-arrow', 'zod'])
        cpSync(join(project, 'node_modules', name), join(plugIn, 'node_modules', name), { recursive: true });
      const from = { type: 'files', path: 'incoming/pipeline/*.csv' };
      const config = { name: 'plugged', source: from, sinks: [{ type: 'weir-sink-gzip', path: 'gz' }] };
      writeFileSync(join(project, 'plugged.yaml'), JSON.stringify(config));
      onOldNode('weir', 'run', 'plugged.yaml', '--once');
      const [name] = readdirSync(join(project, 'gz')).filter((name) => name.endsWith('.gz'));
      const rows = gunzipSync(readFileSync(join(project, 'gz', name))).toString();
      assert.deepEqual(rows.match(/"id":\d+/g), ['"id":1', '"id":2', '"id":3']);
    });
  });
}
