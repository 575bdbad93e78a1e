import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonValues, tables } from '../support/arbitraries.js';
import { cases } from '../support/long.js';
import { seededRandom } from '../support/random.js';
import { decode } from './decode.js';

test('key order, spaces, escapes, case and extra fields change nothing', async () => {
  const { rows, bad, chunks } = await decode('id INT, name STRING', [
    '{"id":1,"name":"a"}',
    '{"name":"a","id":1}',
    '\uFEFF \t{\r\n "id" : 1 ,\n "name" : "a" } \n',
    String.raw`{"\u0069d":1,"name":"\u0061"}`,
    '{"x":{"id":[2,{"y":null}]},"id":1,"":true,"name":"a"}',
    '{" ID ":1,"Name":"a"}',
    '{"ID":"not the one","id":1,"name":"a"}',
  ]);
  expect(bad).toEqual([]);
  expect(rows).toEqual(Array(7).fill('{"id":1,"name":"a"}'));
  expect(chunks[0].losses).toMatchObject({ extraFields: 3, firstExtraField: 'x' });
});

test('a known key is refused where its brace stands for a comma', async () => {
  const { rows, bad } = await decode('id INT, name STRING', ['{"id":1}', '{"name":"a"}', '{"name":"a"{"id":2}']);
  expect(rows).toHaveLength(2);
  expect(bad).toMatchObject([{ index: 2, reason: 'invalid JSON: expected "," or "}" at byte 11, found "{"' }]);
});

test('a bad record names its column, and leaves no trace in its neighbours', async () => {
  const { rows, bad, chunks } = await decode(
    'id INT NOT NULL, lines ARRAY<STRUCT<sku: STRING NOT NULL, n: TINYINT>>, t TIMESTAMP',
    [
      '{"id":1,"lines":[{"sku":"a","n":1}]}',
      '{"x":1,"id":2,"lines":[{"sku":"b"},{"sku":"c","n":300}]}',
      '{"lines":[]}',
      '{"id":null}',
      undefined,
      '{"id":3,"id":4}',
      '{"Id":3,"ID":4}',
      '{"id":5,"lines":[{"sku":"d"',
      '{"id":6,"lines":[null,{"sku":"e"}],"t":"2025-01-01T00:00:00.0000001Z"}',
    ],
  );
  expect(rows).toEqual([
    '{"id":1,"lines":[{"sku":"a","n":1}],"t":null}',
    '{"id":6,"lines":[null,{"sku":"e","n":null}],"t":"2025-01-01T00:00:00.000000Z"}',
  ]);
  expect(bad.map(({ index, column }) => [index, column])).toEqual([
    [1, 'lines[1].n'],
    [2, 'id'],
    [3, 'id'],
    [5, 'id'],
    [6, 'id'],
    [7, undefined],
  ]);
  expect(chunks[0].losses).toEqual({
    tombstones: 1,
    filtered: 0,
    extraFields: 0,
    firstExtraField: undefined,
    fractionDigits: 1,
  });
  expect(chunks[0].recordOf(1).index).toBe(8);
});

const BROKEN = [
  '',
  ' ',
  'null',
  '[]',
  '{',
  '{,}',
  '{"v":1,}',
  '{"v" 1}',
  '{v:1}',
  "{'v':1}",
  '{"v":1}x',
  '{"v":1}{}',
  '{"v":1}\0',
];
const BROKEN_VALUES = [
  '01',
  '1.',
  '.5',
  '+1',
  '1e',
  '-',
  'NaN',
  'tru',
  'nul',
  '[1,]',
  '[1 2]',
  '"\t"',
  '"a',
  String.raw`"\x"`,
  String.raw`"\u12g4"`,
];
const BROKEN_UTF8 = ['80', 'c080', 'c2', 'e08080', 'eda080', 'f08f8080', 'f4908080', 'f5808080', 'ff'];

test.each(['v STRING', 'v VARIANT', 'other INT'])(
  'broken JSON and UTF-8 are refused with the schema %s',
  async (schema) => {
    const inString = (hex: string) =>
      Buffer.concat([Buffer.from('{"v":"'), Buffer.from(hex, 'hex'), Buffer.from('"}')]);
    const records = [...BROKEN, ...BROKEN_VALUES.map((value) => `{"v":${value}}`), ...BROKEN_UTF8.map(inString)];
    const { rows, bad } = await decode(schema, records);
    expect(rows).toEqual([]);
    expect(bad.filter(({ reason }) => reason.startsWith('invalid JSON'))).toHaveLength(records.length);
  },
);

test('on damaged records it accepts just what JSON.parse accepts, with the same values', async () => {
  const random = seededRandom(4);
  const pick = (limit: number) => Math.floor(random() * limit);
  const signs = Buffer.from('"\\{}[],: \n0-.eu\0é');
  const records = fc
    .sample(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), { seed: 4, numRuns: cases(20_000) })
    .map((value) => {
      const bytes = [...Buffer.from(JSON.stringify(value, null, pick(2)))];
      bytes.splice(pick(bytes.length), pick(2), ...(pick(3) ? [signs[pick(signs.length)]] : []));
      return Buffer.from([...Buffer.from('{"v":'), ...bytes, 0x7d]);
    });
  const expected = records.flatMap((record) => {
    try {
      return isUtf8(record) ? [{ v: JSON.parse(record.toString()).v }] : [];
    } catch {
      return [];
    }
  });
  const { rows, bad } = await decode('v VARIANT', records);
  expect(bad.length).toBeGreaterThan(cases(5000));
  expect(rows.length).toBeGreaterThan(cases(5000));
  expect(rows.map((row) => JSON.parse(row))).toEqual(expected);
});

test('random rows of random schemas come back exactly, also between cut-off records', async () => {
  await fc.assert(
    fc.asyncProperty(tables, async ({ schema, rows }) => {
      const decoded = await decode(
        schema,
        rows.flatMap((row) => [row.slice(0, -1), row]),
      );
      expect(decoded.rows).toEqual(rows);
      expect(decoded.bad).toHaveLength(rows.length);
    }),
    { seed: 5, numRuns: 300 },
  );
});

test('long strings survive every growth of their buffer', async () => {
  const pieces = fc.sample(jsonValues({ kind: 'string' }, false), { seed: 6, numRuns: 300 });
  const rows = pieces.map((piece, index) => `{"v":"${'x'.repeat(index * 7)}${piece.slice(1, -1).repeat(index)}"}`);
  expect((await decode('v STRING', rows)).rows).toEqual(rows);
});

test('the limits on depth and size', async () => {
  const nested = (depth: number) => `{"x":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
  const sized = (bytes: number) => `{"x":"${'x'.repeat(bytes - 8)}"}`;
  const { rows, bad } = await decode('id INT', [
    nested(256),
    nested(257),
    nested(1e6),
    sized(2 ** 26),
    sized(2 ** 26 + 1),
  ]);
  expect(rows).toHaveLength(2);
  expect(bad.map(({ reason }) => reason)).toEqual([
    'the record is nested more than 256 deep',
    'the record is nested more than 256 deep',
    'the record has 67108865 bytes; the limit is 64 MiB',
  ]);
});

test('ever new keys are read right after the table of known ones is full', async () => {
  const records = Array.from({ length: 3000 }, (_, index) => `{"k${index}":0,"${index < 2000 ? 'x' : 'id'}":${index}}`);
  const { rows } = await decode('id INT', records);
  expect(rows.slice(1999, 2001)).toEqual(['{"id":null}', '{"id":2000}']);
  expect(rows.at(-1)).toBe('{"id":2999}');
});

test('a wide schema cuts chunks by its own width, however small the records are', async () => {
  const schema = Array.from({ length: 500 }, (_, index) => `c${index} DECIMAL(38,0)`).join();
  const { chunks } = await decode(schema, Array(2000).fill('{}'));
  expect(chunks.reduce((sum, { rows }) => sum + rows.numRows, 0)).toBe(2000);
  expect(Math.max(...chunks.map(({ rows }) => rows.data.byteLength))).toBeLessThan(2.2e6);
});
