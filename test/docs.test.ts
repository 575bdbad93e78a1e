// Every YAML and JavaScript block in the manual is run, against the tests' servers.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { startKusto } from './support/azure.js';
import { kafka, newFolder, SQL_URL, TestPipeline } from './support/fixtures.js';
import { uniqueName } from './support/kafka.js';
import { longTest } from './support/long.js';
import { quickWeir } from './support/quick-weir.js';
import { ROOT, run } from './support/stack/tools.js';
import { YtStandIn } from './support/yt/stand-in.js';

const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' }).map((name) => `docs/${name}`),
]
  .filter((page) => page.endsWith('.md'))
  .map((page) => ({ page, text: readFileSync(join(ROOT, page), 'utf8') }));

const topic = uniqueName('topic');
const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));

function blocks(language: string) {
  const pattern = new RegExp(`\`\`\`${language}\\n(.*?)\`\`\``, 'gs');
  return pages.flatMap(({ page, text }) =>
    [...text.matchAll(pattern)].map(([, code]) => ({ page, code: onTestServers(code) })),
  );
}

function onTestServers(code: string): string {
  const servers = {
    9092: kafka.address,
    3306: new URL(SQL_URL).host,
    8080: new URL(kusto.url).host,
    8000: new URL(yt.url).host,
  };
  return code
    .replace(/127\.0\.0\.1:(9092|3306|8080|8000)/g, (_, port: '9092') => servers[port])
    .replace(/(?<=topics: \['?|topicPattern: )orders/g, topic);
}

beforeAll(async () => {
  await kafka.createTopic(1, { topic });
  await kafka.produce(topic, ['{"id":1,"amount":2.5,"placed":"2025-02-01T00:00:00Z","tags":["a"]}']);
});

test.each(blocks('yaml'))('YAML in $page', async ({ code }) => {
  const example = new TestPipeline(topic, { schema: 'id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP' });
  writeFileSync(example.path('p.yaml'), stringify({ ...example.config(), ...parse(code), name: uniqueName('docs') }));
  const { code: exitCode, stderr } = await quickWeir(['run', example.path('p.yaml'), '--once']);
  expect(stderr).toContain('batch 1: 1 records');
  expect(exitCode).toBe(0);
});

longTest.each(blocks('js'))('JavaScript in $page', async ({ code }) => {
  const cwd = newFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/weir'));
  writeFileSync(join(cwd, 'example.mjs'), code);
  const { stdout } = await run(process.execPath, ['example.mjs'], { cwd });
  expect(stdout).not.toBe('');
  for (const [, printed] of code.matchAll(/console\.log.*; \/\/ (.*)/g)) expect(stdout).toContain(printed);
});

test.each(pages)('links in $page lead somewhere', ({ page, text }) => {
  for (const [, file, anchor] of text.matchAll(/\]\((?!http)([^)#]*)(?:#([^)]+))?\)/g)) {
    const target = file ? readFileSync(join(ROOT, dirname(page), file), 'utf8') : text;
    const anchors = [...target.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
    if (anchor) expect(anchors).toContain(anchor);
  }
});
