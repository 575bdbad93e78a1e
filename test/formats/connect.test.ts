import { expect, test } from 'vitest';
import { formatSchema } from '../../src/types/ddl.js';
import { seededRandom } from '../support/random.js';
import { framed } from '../support/registry.js';
import { hex, open, outcome, recordSet } from './writer-schemas.js';

const connect = (ddl?: string, options: object = {}) => open({ type: 'connect', ...options }, ddl);
const struct = (fields: Record<string, object>) => ({
  type: 'struct',
  fields: Object.entries(fields).map(([field, type]) => ({ ...type, field })),
});
const envelope = (schema: unknown, payload: string) => `{"schema":${JSON.stringify(schema)},"payload":${payload}}`;
const kafka = (type: string, name: string) => ({ type, name: `org.apache.kafka.connect.data.${name}` });
const debezium = (type: string, name: string) => ({ type, name: `io.debezium.${name}` });
const decimal = (scale: number, more: object = {}) => ({
  ...kafka('bytes', 'Decimal'),
  parameters: { scale: `${scale}`, ...more },
});
const map = (keys: object, values: object) => ({ type: 'map', keys, values });
const [INT, LONG, TEXT] = ['int32', 'int64', 'string'].map((type) => ({ type }));
const [DATE, MOMENT] = [kafka('int32', 'Date'), kafka('int64', 'Timestamp')];
const SCALED = { ...struct({ scale: INT, value: { type: 'bytes' } }), name: 'io.debezium.data.VariableScaleDecimal' };
const ID = struct({ id: LONG });

test.each<[type: object, payload: string, ddl: string, expected: string]>([
  [{ type: 'int8' }, '-128', 'TINYINT', '-128'],
  [LONG, '9007199254740993', 'BIGINT', '9007199254740993'],
  [{ type: 'float' }, '0.1', 'FLOAT', '0.1'],
  [{ type: 'double' }, '"NaN"', 'DOUBLE', '"NaN"'],
  [{ type: 'bytes' }, '"AP8="', 'BINARY', '"AP8="'],
  [decimal(2), '"/zg="', 'DECIMAL(38,2)', '-2.00'],
  [decimal(2), '12.5', 'DECIMAL(38,2)', '12.50'],
  [decimal(0, { 'connect.decimal.precision': '19' }), '"f\\/////////8="', 'DECIMAL(19,0)', '9223372036854775807'],
  [decimal(-2, { 'connect.decimal.precision': '3' }), '"AQ=="', 'DECIMAL(5,0)', '100'],
  [decimal(40), '"AQ=="', 'STRING', `"0.${'0'.repeat(39)}1"`],
  [SCALED, '{ "value": "MDk=", "scale": 3 }', 'STRING', '"12.345"'],
  [DATE, '-1', 'DATE', '"1969-12-31"'],
  [kafka('int32', 'Time'), '45296007', 'INTERVAL DAY TO SECOND', '"P0DT12H34M56.007000S"'],
  [MOMENT, '-1', 'TIMESTAMP', '"1969-12-31T23:59:59.999000Z"'],
  [debezium('int32', 'time.Date'), '20119', 'DATE', '"2025-01-31"'],
  [debezium('int32', 'time.Time'), '1', 'INTERVAL DAY TO SECOND', '"P0DT00H00M00.001000S"'],
  [debezium('int64', 'time.MicroTime'), '-90000000001', 'INTERVAL DAY TO SECOND', '"-P1DT01H00M00.000001S"'],
  [debezium('int64', 'time.NanoTime'), '1000', 'INTERVAL DAY TO SECOND', '"P0DT00H00M00.000001S"'],
  [debezium('int64', 'time.Timestamp'), '1', 'TIMESTAMP_NTZ', '"1970-01-01T00:00:00.001000"'],
  [debezium('int64', 'time.MicroTimestamp'), '253402300799999999', 'TIMESTAMP_NTZ', '"9999-12-31T23:59:59.999999"'],
  [debezium('int64', 'time.NanoTimestamp'), '1738281600123456000', 'TIMESTAMP_NTZ', '"2025-01-31T00:00:00.123456"'],
  [
    debezium('string', 'time.ZonedTimestamp'),
    '"2025-01-31T02:00:00+02:00"',
    'TIMESTAMP',
    '"2025-01-31T00:00:00.000000Z"',
  ],
  [debezium('string', 'time.Timestamp'), '"1"', 'STRING', '"1"'],
  [{ type: 'array', items: DATE }, '[ 0 , null,1 ]', 'ARRAY<DATE>', '["1970-01-01",null,"1970-01-02"]'],
  [map(TEXT, DATE), '{ "a" : 0 , "b":null}', 'MAP<STRING, DATE>', '{"a":"1970-01-01","b":null}'],
  [
    map(LONG, TEXT),
    '[ [ 9007199254740993 , "a" ] ,[-1,null]]',
    'MAP<BIGINT, STRING>',
    '{"9007199254740993":"a","-1":null}',
  ],
  [map(DATE, decimal(1)), '[[0,"AQ=="]]', 'MAP<DATE, DECIMAL(38,1)>', '{"1970-01-01":0.1}'],
  [map(decimal(0), map(INT, INT)), '[["AQ==",[]]]', 'MAP<DECIMAL(38,0), MAP<INT, INT>>', '{"1":{}}'],
  [
    map(struct({ d: DATE }), INT),
    '[[{"d":0},1]]',
    'ARRAY<STRUCT<key: STRUCT<d: DATE NOT NULL>, value: INT>>',
    '[{"key":{"d":"1970-01-01"},"value":1}]',
  ],
])('type %# gives its column, and its value and its null arrive there', async (type, payload, ddl, expected) => {
  const schema = struct({ v: { ...type, optional: true } });
  const { read, announced, writerSchemas } = await connect(`v ${ddl}`);
  const values = [payload, 'null'].map((value) => envelope(schema, `{"v":${value}}`));
  expect(await read(values)).toMatchObject({ bad: [], rows: [`{"v":${expected}}`, '{"v":null}'] });
  expect([announced, await writerSchemas(values)]).toEqual([[`v ${ddl}`], [`v ${ddl}`]]);
});

test.each<[type: object, payload: string, column: string, expected: string | RegExp]>([
  [MOMENT, '1000', 'BIGINT', '1000'],
  [MOMENT, '1000', 'STRING', '"1970-01-01T00:00:01.000000Z"'],
  [MOMENT, '1.5', 'TIMESTAMP', /as a 64-bit integer, found 1.5/],
  [MOMENT, '9223372036854775807', 'TIMESTAMP', /outside the years/],
  [MOMENT, '"2025-01-31"', 'TIMESTAMP', '"2025-01-31T00:00:00.000000Z"'],
  [DATE, '0', 'BINARY', /expected BINARY/],
  [decimal(2), '"BNI="', 'STRING', '"12.34"'],
  [decimal(2), '"BNI="', 'BINARY', '"BNI="'],
  [decimal(2), '"BNI="', 'DECIMAL(9,1)', /more decimal places/],
  [decimal(2), '"12.34"', 'DECIMAL(9,2)', /base64/],
  [SCALED, '{"scale":1,"value":"AQ=="}', 'STRUCT<scale: INT, value: BINARY>', '{"scale":1,"value":"AQ=="}'],
  [SCALED, '{"value":"AQ=="}', 'STRING', /a scale and a value/],
  [
    struct({ d: DATE, m: map(INT, decimal(1)) }),
    '{"d":0,"m":[[1,"AQ=="]]}',
    'VARIANT',
    '{"d":"1970-01-01","m":{"1":0.1}}',
  ],
  [struct({ Day: DATE }), '{"Day":0}', 'STRUCT<day: DATE>', '{"day":"1970-01-01"}'],
  [map(INT, INT), '[[null,1]]', 'MAP<STRING, INT>', /key is null/],
  [map(INT, INT), '[[null,1]]', 'ARRAY<STRUCT<key: INT, value: INT>>', '[{"key":null,"value":1}]'],
  [map(INT, INT), '[[1,2],[1,3]]', 'MAP<INT, INT>', /key appears twice/],
  [map(INT, INT), '[[1,2,3]]', 'MAP<INT, INT>', /a list of two/],
])('value %# into a column of another type', async (type, payload, column, expected) => {
  const found = outcome(await (await connect(`v ${column}`)).read([envelope(struct({ v: type }), `{"v":${payload}}`)]));
  if (typeof expected === 'string') expect(found).toBe(expected);
  else expect(found).toMatch(new RegExp(`^bad: .*${expected.source}`));
});

test('an explicit null is never swapped for the default', async () => {
  const schema = struct({ a: { ...TEXT, optional: true, default: 'x' }, d: { ...DATE, optional: true, default: 1 } });
  const { rows } = await (await connect('a STRING, d DATE')).read([envelope(schema, '{"a":null,"d":null}')]);
  expect(rows).toEqual(['{"a":null,"d":null}']);
});

test('the payload may come first, lack a schema, be one value, or be null, which is a tombstone', async () => {
  const { read, announced, writerSchemas } = await connect('id BIGINT, value DATE, _offset BIGINT');
  const values = [
    envelope(ID, '{"id":1,"more":2}'),
    `\ufeff {\n "payload" : {"id":2} ,\n "schema" : ${JSON.stringify(ID, undefined, 2)} }\n`,
    envelope(ID, 'null'),
    envelope(null, 'null'),
    undefined,
    envelope(null, '{"id":3}'),
    envelope(DATE, '1'),
    envelope(ID, '{"id":4}'),
  ];
  const { rows, bad, losses } = await read(values);
  expect(rows.map((row) => Object.values(JSON.parse(row)))).toEqual([
    [1, null, 0],
    [2, null, 1],
    [3, null, 5],
    [null, '1970-01-02', 6],
    [4, null, 7],
  ]);
  expect([bad, losses.tombstones, losses.extraFields]).toEqual([[], 3, 1]);
  expect(announced).toEqual(['id BIGINT NOT NULL', 'id BIGINT NOT NULL', 'value DATE NOT NULL']);
  expect(await writerSchemas(values)).toEqual(['id BIGINT NOT NULL', 'value DATE NOT NULL']);
});

test('the columns of payloads without a schema are guessed', async () => {
  const sample = recordSet([envelope(null, '{"id":9007199254740993}'), undefined, envelope(null, 'null'), '{"a":1}']);
  expect(formatSchema((await (await connect()).format.guessSchema!([sample]))!)).toBe('id BIGINT');
});

test('schemas that differ in one byte are told apart, however many take turns', async () => {
  const { read, announced } = await connect('v STRING');
  const scales = Array.from({ length: 60 }, (_, index) => 10 + (index % 20));
  const { rows } = await read(scales.map((scale) => envelope(struct({ v: decimal(scale) }), '{"v":"AQ=="}')));
  expect(rows).toEqual(scales.map((scale) => `{"v":"0.${'1'.padStart(scale, '0')}"}`));
  expect(announced).toHaveLength(20);
});

test('a broken envelope is a dead letter that blames no column, and a broken value names its own', async () => {
  const broken: [string, RegExp, string?][] = [
    ['', /expected an object/],
    ['{"payload":{"id":1}}', /not an envelope/],
    ['{"schema":null,"payload":{},"more":1}', /not an envelope/],
    ['{"schema":null,"payload":{},"payload":{}}', /not an envelope/],
    ['{"schema":null,"payload":{},}', /invalid JSON/],
    [`${envelope(ID, '{}')}x`, /the end of the record/],
    [envelope(ID, '{}').slice(0, 30), /invalid JSON/],
    [envelope({ type: 'int128' }, '1'), /"int128" is not a type/],
    [envelope(kafka('bytes', 'Decimal'), '1'), /has no scale/],
    [envelope(null, '['.repeat(100_000)), /nested more than 256/],
    [envelope(struct({ at: { type: 'array', items: DATE } }), '{"at":[0,0.5]}'), /found 0.5/, 'at[1]'],
  ];
  const { bad } = await (await connect('id BIGINT, at ARRAY<DATE>')).read([
    envelope(ID, '{}'),
    ...broken.map(([text]) => text),
  ]);
  expect(bad).toEqual(
    broken.map(([, reason, column], index) => ({ index: index + 1, column, reason: expect.stringMatching(reason) })),
  );
});

test('a topic of plain JSON stops the pipeline and names its format', async () => {
  await expect((await connect()).read(['{"id":1}', '{"id":2}'])).rejects.toThrow(
    /schemas.enable=false is format: json/,
  );
});

test('a damaged payload is a dead letter, or holds what JSON.parse finds in it', async () => {
  const schema = struct({ m: map(INT, DATE), days: { type: 'array', items: DATE }, n: decimal(0) });
  const sound = '{"m":[[1,2],[3,null]],"days":[5,-6],"n":"BNI="}';
  const random = seededRandom(3);
  const below = (limit: number) => Math.floor(random() * limit);
  const payloads = Array.from({ length: 3000 }, () => {
    const at = below(sound.length);
    return sound.slice(0, at) + ['', ...'[]{},: 7"'.split('')][below(10)] + sound.slice(at + below(3));
  });
  const { rows, bad } = await (await connect('m MAP<INT, DATE>, days ARRAY<DATE>, n DOUBLE', { guard: false })).read(
    payloads.map((payload) => envelope(schema, payload)),
  );
  const refused = new Set(bad.map(({ index }) => index));
  const day = (days: number | null) => (days === null ? null : new Date(days * 864e5).toISOString().slice(0, 10));
  const expected = payloads
    .filter((_, index) => !refused.has(index))
    .map((payload) => {
      const trimmed = Object.entries(JSON.parse(payload)).map(([key, value]) => [key.trim(), value]);
      const { m, days, n } = Object.fromEntries(trimmed);
      const bytes = typeof n === 'string' ? Buffer.from(n, 'base64') : undefined;
      return {
        m: m ? Object.fromEntries(m.map(([key, value]: number[]) => [key, day(value)])) : null,
        days: days?.map(day) ?? null,
        n: bytes ? bytes.readIntBE(0, bytes.length) : (n ?? null),
      };
    });
  expect(rows.map((row) => JSON.parse(row))).toEqual(expected);
  expect(Math.min(rows.length, bad.length)).toBeGreaterThan(300);
});

test("the JSON format passes a registry's framing, by id, by GUID or in a header", async () => {
  const json = Buffer.from('{"id":9007199254740993}');
  const values = [
    framed(0x7b7b, json),
    Buffer.concat([hex(`01${'7b'.repeat(16)}`), json]),
    { header: framed(1, hex('')), value: json },
    hex('0000'),
  ];
  const { rows, bad } = await (await open({ type: 'json' })).read(values);
  expect([rows, bad.map(({ index }) => index)]).toEqual([Array(3).fill(json.toString()), [3]]);
});
