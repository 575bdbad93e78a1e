import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/config/config-file.js';
import { ConfigError, loadPipeline, pipeline, types } from '../../src/index.js';
import { newFolder } from '../support/local.js';

const VALID = `name: orders
source:
  type: kafka
  brokers: ["127.0.0.1:9092"]
  topics: [orders]
schema: id BIGINT, größe STRING # für später
trigger: { type: interval, every: 5s }
sinks:
  - type: singlestore
    url: mysql://root:hunter2@127.0.0.1/weir
    table: orders
`;

function saved(content: string | Buffer): string {
  const path = join(newFolder(), 'p.yaml');
  writeFileSync(path, content);
  return path;
}

function problemsOf(content: string | Buffer): string {
  const path = saved(content);
  try {
    loadPipeline(path, { env: {} });
  } catch (error) {
    expect(error).toBeInstanceOf(ConfigError);
    return (error as Error).message.replaceAll(path, 'p.yaml');
  }
  return 'none';
}

test.each([
  ['topics:', 'topcis:', 'p.yaml:5:3: source.topcis is not a known key; did you mean "topics"?'],
  ['table:', 'tabel:', 'p.yaml:11:5: sinks[0].tabel is not a known key; did you mean "table"?'],
  ['sinks:', 'sink:', 'p.yaml:8:1: sink is not a known key; did you mean "sinks"?'],
  [
    'every:',
    'max_records: 5, every:',
    'p.yaml:7:28: trigger.max_records is not a known key; did you mean "maxRecords"?',
  ],
  ['type: singlestore', 'type: singelstore', 'p.yaml:9:5: sinks[0].type must be one of singlestore,'],
  ['type: kafka', 'tpye: kafka', 'p.yaml:3:3: source.tpye is not a known key; did you mean "type"?'],
  ['    table: orders\n', '', 'p.yaml:9:5: sinks[0].table is missing'],
  [
    'table: orders',
    'table: orders\n    create: ifmissing',
    'p.yaml:12:5: sinks[0].create must be one of never, ifMissing; did you mean "ifMissing"?',
  ],
  ['5s', '5', 'p.yaml:7:28: trigger.every must be a time such as 500ms'],
  ['BIGINT', 'BIGNT', 'p.yaml:6:1: schema is wrong at "BIGNT'],
  ['id BIGINT', '_offset STRING', "schema is wrong: _offset is filled from each record's origin, so it must be BIGINT"],
  [
    'id BIGINT',
    'id STRUCT<a: INT>',
    'p.yaml:6:9: this is not valid YAML: check the indentation, and put a value that holds ": " in quotes',
  ],
  ['  topics: [orders]\n', '', 'p.yaml:2:1: source needs either topics or topicPattern'],
  [
    'topics: [orders]',
    'topics: [orders]\n  format: { type: json, timeZone: Mars }',
    'p.yaml:6:25: source.format.timeZone must be a zone',
  ],
  ['/weir', '', 'p.yaml:10:5: sinks[0].url must be like mysql://'],
  ['url: mysql', 'url: "mysql', 'this is not valid YAML'],
  ['hunter2', '${SQL_PASSWORD}', 'p.yaml:10:23: the environment variable SQL_PASSWORD is not set'],
  [
    'table: orders',
    'table: orders\n  - { type: singlestore, url: "mysql://h/d", table: b }',
    'p.yaml:12:5: sinks[1] needs a name of its own',
  ],
  ['every: 5s', 'every: 5s,hunter2', 'p.yaml:7:1: trigger has a stray key'],
  ['name: orders', '```yaml\nname: orders', 'p.yaml:1:1: remove the ``` lines'],
  ['name: orders', 'name: ../up', 'p.yaml:1:1: name must be 1 to 100 letters'],
  ['name: orders', 'name: a\nname: b', 'p.yaml:2:1: this is not valid YAML: Map keys must be unique'],
  [VALID, '', 'the config must be a map'],
])('with %j as %j, there is one message, which holds no secret', (from, to, message) => {
  const problems = problemsOf(VALID.replace(from, () => to));
  expect(problems).toContain(message);
  expect(problems).not.toMatch(/hunter2|\n/);
});

test('all problems are reported at once', () => {
  expect(
    problemsOf(VALID.replace('5s', 'soon').replace('table', 'tabel').replace('name', 'nmae')).split('\n'),
  ).toHaveLength(3);
});

test('variables are values and never syntax, and serve for numbers and flags too', () => {
  const text = 'a: [${A}, "x${A}", "${UNSET:-fallback}", "$${A}", $A] # ${IN_A_COMMENT}\n';
  const awkward = '"], b: ${A} #\n';
  expect(readConfigFile(saved(text), { A: awkward }).config).toEqual({
    a: [awkward, `x${awkward}`, 'fallback', '${A}', '$A'],
  });
  const config = VALID.replace('every: 5s', 'maxRecords: ${N}').replace(
    'table: orders',
    'table: ${N}\n    rowstore: ${YES}',
  );
  expect(loadPipeline(saved(config), { env: { N: '12', YES: 'true' } }).name).toBe('orders');
});

test.each<[string, Buffer]>([
  ['a byte-order mark', Buffer.from(`\uFEFF${VALID}`)],
  ['no-break spaces', Buffer.from(VALID.replace('name: ', 'name:\u00a0').replaceAll('\n  ', '\n\u00a0\u00a0'))],
  ['CRLF', Buffer.from(VALID.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(VALID.replaceAll('\n', '\r'))],
  ['UTF-16LE', Buffer.from(`\uFEFF${VALID}`, 'utf16le')],
  ['UTF-16BE without a mark', Buffer.from(VALID, 'utf16le').swap16()],
  ['a code page in a comment', Buffer.concat([Buffer.from('# für\n', 'latin1'), Buffer.from(VALID)])],
])('a file with %s is read like a clean one', (_, bytes) => {
  expect(readConfigFile(saved(bytes), {}).config).toEqual(readConfigFile(saved(VALID), {}).config);
});

test('a file that cannot be read is named, with the reason', () => {
  expect(problemsOf(Buffer.from(VALID.replace('größe', '\xc4\xee\xec'), 'latin1'))).toContain(
    'p.yaml:6: this line is not UTF-8',
  );
  expect(problemsOf('#'.repeat(2 ** 20 + 1))).toContain('larger than 1 MiB');
  expect(problemsOf('['.repeat(100_000))).toContain('not valid YAML');
  expect(() => loadPipeline('nowhere.yaml')).toThrow('cannot read the config nowhere.yaml: there is no such file');
});

test('a config in code is checked in the same way', () => {
  const config = {
    name: 'a',
    source: { type: 'kafka', brokers: 'a,b:1', topics: 'c' },
    schema: types.struct({ id: types.int64 }),
    sinks: [{ type: 'console' }],
  } as const;
  expect(pipeline(config).name).toBe('a');
  expect(() => pipeline({ ...config, trigger: { type: 'once', maxRecords: 0 } })).toThrow(
    'trigger.maxRecords must be a whole number, 1 or more',
  );
});
