import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { configSchema } from '../../scripts/config-schema.js';
import { OPTIONS_PAGE, optionsPage } from '../../scripts/options-page.js';
import { builtIns } from '../../src/built-ins.js';
import { ConfigError, loadPipeline } from '../../src/index.js';
import { schemaFaults, shippedSchema } from '../support/config-schema.js';
import { newFolder } from '../support/local.js';
import { ROOT } from '../support/stack/tools.js';

const KAFKA = 'type: kafka, brokers: [b], topics: [t]';
const KUSTO = 'type: kusto, cluster: c.eastus, database: d, table: t';
const SQL = 'type: singlestore, url: "mysql://h/d", table: t';
const over = (yaml: string) => ({ ...parse(`{ name: n, source: { ${KAFKA} }, sinks: [console] }`), ...parse(yaml) });

function load(config: object, env = {}) {
  const path = join(newFolder(), 'p.yaml');
  writeFileSync(path, JSON.stringify(config));
  return loadPipeline(path, { env });
}

test('the JSON Schema and the page of options are as the parts have them; if not, run npm run docs', () => {
  expect(shippedSchema).toEqual(JSON.parse(JSON.stringify(configSchema())));
  expect(readFileSync(OPTIONS_PAGE, 'utf8')).toBe(optionsPage());
});

test('the page has every key of every part, each with a meaning', () => {
  const page = optionsPage();
  const keys = Object.values(builtIns).flatMap((parts) => parts.flatMap(({ options }) => Object.keys(options.shape)));
  const missing = keys.filter((key) => !page.includes(`| \`${key}\` |`));
  expect(missing).toEqual(['stream']); // Only code can give it.
  expect(page.split('\n').filter((line) => line.endsWith('| |'))).toEqual([]);
  expect(page).toContain('| `failOnDataLoss` | flag | `true` |');
  expect(page).toContain('| `rowsPerRequest` | count | `50000` |');
});

test("the schema takes the manual's examples", () => {
  const files = (folder: string, ending: string) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith(ending) && !/kubernetes|output/.test(name))
      .map((name) => readFileSync(join(ROOT, folder, name), 'utf8'));
  const blocks = [readFileSync(join(ROOT, 'README.md'), 'utf8'), ...files('docs', '.md')]
    .flatMap((page) => [...page.matchAll(/```yaml.*\n([^`]*)```/g)].map(([, block]) => block))
    // Some blocks are for other programs, such as Prometheus.
    .filter((block) => Object.keys(parse(block)).some((key) => key in shippedSchema.properties));
  expect(blocks.length).toBeGreaterThan(25);
  for (const yaml of [...blocks, ...files('examples', '.yaml')]) expect(schemaFaults(over(yaml)), yaml).toEqual([]);
});

test.each([
  '{ trigger: once, checkpoint: file, schema: null, retry: null, transforms: null, deadLetters: null }',
  'trigger: { type: interval, every: 1.5 MIN, maxBytes: 1024, maxRecords: "10" }',
  'retry: { firstDelay: 0 }',
  `source: { ${KAFKA}, tls: true, failOnDataLoss: "No", format: { type: json, dateFormat: DD/MM/YYYY } }`,
  `source: { ${KAFKA}, tls: { verify: false }, startingOffsets: { t: { 0: -2, 1: latest } } }`,
  `sinks: [{ ${KUSTO}, creationTime: 2025-01-31, auth: { type: azureCli } }]`,
  'sinks: [{ type: yt, proxy: p, path: [a, b], token: " t ", attributes: { a: [1, { b: null }] } }]',
  'transforms: [{ constant: { a: 1, b: true } }, { pick: "a, b" }]',
  '{ name: "${NAME}", evolve: "${FLAG}", trigger: "${TRIGGER}", sinks: [{ type: "${SINK}" }] }',
  'trigger: { type: interval, every: "${N}s", maxRecords: "${N}", maxBytes: "${UNSET:-1MB}" }',
  `source: { ${KAFKA}, tls: "\${FLAG}", format: { type: csv, skipLines: "\${N}" } }`,
  `sinks: [{ ${SQL}, name: "\${NAME}", create: "\${CREATE}", primaryKey: "\${NAME}" }]`,
])('Weir and the schema both take %s', (yaml) => {
  load(over(yaml), { NAME: 'a', FLAG: 'true', TRIGGER: 'once', SINK: 'console', N: '5', CREATE: 'never' });
  expect(schemaFaults(over(yaml))).toEqual([]);
});

test.each([
  ['sink: []', ' must NOT have additional properties'],
  ['name: a b', '/name must match'],
  ['sinks: []', '/sinks must NOT have fewer'],
  ['sinks: [files]', '/sinks/0 must'],
  ['sinks: [{ type: singelstore }]', '/sinks/0/type must be equal to one of'],
  ['sinks: [{ path: a }]', "/sinks/0 must have required property 'type'"],
  ['sinks: [{ type: files }]', "/sinks/0 must have required property 'path'"],
  ['sinks: [{ type: files, path: a, table: t }]', '/sinks/0 must NOT have additional'],
  ['sinks: [{ type: console, stream: a }]', '/sinks/0 must NOT have additional'],
  [`sinks: [{ ${SQL}, create: always }]`, '/sinks/0/create must'],
  [`sinks: [{ ${SQL}, tls: { cA: a } }]`, '/sinks/0/tls must NOT have additional'],
  [`sinks: [{ ${KUSTO}, auth: { type: appSecret } }]`, "/sinks/0/auth must have required property 'appId'"],
  [`sinks: [{ ${KUSTO}, auth: { type: credential, credential: a } }]`, '/sinks/0/auth must'],
  [`source: { ${KAFKA}, format: xml }`, '/source/format must'],
  [`source: { ${KAFKA}, format: { type: json, epochUnit: days } }`, '/source/format/epochUnit must'],
  [`source: { ${KAFKA}, startingOffsets: 5 }`, '/source/startingOffsets must'],
  ['source: { type: kafka, brokers: [], topics: [t] }', '/source/brokers must NOT have fewer'],
  ['trigger: { type: interval, every: 5 }', '/trigger/every must'],
  ['trigger: { type: once, every: 5s }', '/trigger must NOT have additional'],
  ['trigger: { type: once, maxRecords: 0 }', '/trigger/maxRecords must'],
  ['trigger: { type: once, maxBytes: lots }', '/trigger/maxBytes must'],
  ['evolve: perhaps', '/evolve must'],
  ['transforms: [{ pick: [a], drop: [b] }]', '/transforms/0 must'],
])('Weir and the schema both refuse %s', (yaml, fault) => {
  expect(() => load(over(yaml))).toThrow(ConfigError);
  expect(schemaFaults(over(yaml))).toContainEqual(expect.stringContaining(fault));
});

test.each(['./my-sink.js', '@team/sink', 'some-package'])('the schema leaves the options of %s to it', (type) => {
  expect(schemaFaults({ ...over('{}'), sinks: [{ type, anything: 1 }] })).toEqual([]);
});
