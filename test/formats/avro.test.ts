import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { avroFormat } from '../../src/formats/avro/index.js';
import { cases } from '../support/long.js';
import { pythonOutput } from '../support/python.js';
import { seededRandom } from '../support/random.js';
import { framed } from '../support/registry.js';
import { ROOT } from '../support/stack/tools.js';
import { avscType, encode, hex, open, outcome, record } from './writer-schemas.js';

const given = (schema: unknown, ddl?: Parameters<typeof open>[1], options: object = {}) =>
  open({ type: 'avro', schema, framed: false, guard: false, ...options }, ddl);
const logical = (type: string, logicalType: string, more: object = {}) => ({ type, logicalType, ...more });
const fixed = (size: number, more: object = {}) => ({ type: 'fixed', name: 'Fixed', size, ...more });
const array = (items: unknown) => ({ type: 'array', items });
const map = (values: unknown) => ({ type: 'map', values });
const decimal = (precision: number, scale: number) => logical('bytes', 'decimal', { precision, scale });
const connect = (type: string, name: string) => ({ type, 'connect.name': `io.debezium.${name}` });
const MILLIS = logical('long', 'timestamp-millis');
const NANOS = logical('long', 'timestamp-nanos');
const LOCAL = logical('long', 'local-timestamp-micros');
const DURATION = fixed(12, { logicalType: 'duration' });
const SCALED = record({ scale: 'int', value: 'bytes' }, 'io.debezium.data.VariableScaleDecimal');
const COLOUR = { type: 'enum', name: 'Colour', symbols: ['RED', 'GREEN'] };
const LIST = record({ n: 'int', next: ['null', 'List'] }, 'List');
const UUID = '00112233-4455-6677-8899-aabbccddeeff';

/** Parses JSON with each number as "#" and its digits. */
const exactly = (json: string) =>
  JSON.parse(json.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, number) => (number ? `"#${number}"` : token)));

/** Respells the floats in `found` as they are in `held`, where they are the same float. */
function withFloatsOf(held: unknown, found: unknown): unknown {
  if (typeof held === 'string' && /^~[fd]/.test(held) && typeof found === 'string') {
    const value = Number(found.replace('#', ''));
    return Object.is(held[1] === 'f' ? Math.fround(value) : value, Number(held.slice(2))) ? held : found;
  }
  if (typeof found !== 'object' || !found || !held) return found;
  if (Array.isArray(found)) return found.map((item, index) => withFloatsOf((held as unknown[])[index], item));
  return Object.fromEntries(
    Object.entries(found).map(([key, item]) => [key, withFloatsOf((held as never)[key], item)]),
  );
}

test('random schemas and values that Apache Avro wrote arrive exactly, in the columns of their schema', async () => {
  const script = join(ROOT, 'test/support/write_avro.py');
  const written: { schema: object; records: { hex: string; held: unknown }[] }[] = JSON.parse(
    await pythonOutput([script, '2026', `${cases(200)}`]),
  );
  expect(written).toHaveLength(cases(200));
  for (const { schema, records } of written) {
    const [ddl] = await (await given(schema)).writerSchemas();
    const { rows, bad } = await (await given(schema, ddl)).read(records.map((record) => hex(record.hex)));
    const held = records.map((record) => record.held);
    expect(bad, ddl).toEqual([]);
    expect(withFloatsOf(held, rows.map(exactly)), ddl).toEqual(held);
  }
});

test.each<[unknown, string]>([
  ['long', 'BIGINT NOT NULL'],
  [['null', 'string'], 'STRING'],
  [['int', 'long', 'null'], 'BIGINT'],
  [['float', 'double'], 'DOUBLE NOT NULL'],
  [['long', 'double'], 'VARIANT NOT NULL'],
  [decimal(12, 2), 'DECIMAL(12,2) NOT NULL'],
  [decimal(39, 2), 'STRING NOT NULL'],
  [decimal(0, 2), 'BINARY NOT NULL'],
  [logical('string', 'timestamp-millis'), 'STRING NOT NULL'],
  [logical('long', 'unheard-of'), 'BIGINT NOT NULL'],
  [LOCAL, 'TIMESTAMP_NTZ NOT NULL'],
  [fixed(16, { logicalType: 'uuid' }), 'UUID NOT NULL'],
  [DURATION, 'STRING NOT NULL'],
  [SCALED, 'STRING NOT NULL'],
  [connect('long', 'time.MicroTimestamp'), 'TIMESTAMP_NTZ NOT NULL'],
  [connect('string', 'time.ZonedTimestamp'), 'TIMESTAMP NOT NULL'],
  [map(array(COLOUR)), 'MAP<STRING, ARRAY<STRING>> NOT NULL'],
  [LIST, 'STRUCT<n: INT NOT NULL, next: VARIANT> NOT NULL'],
  [record({}, 'Empty'), 'VARIANT NOT NULL'],
])('%j gives the column %s', async (type, ddl) => {
  expect(await (await given(record({ v: type }))).writerSchemas()).toEqual([`v ${ddl}`]);
});

test.each<[type: unknown, value: unknown, column: string, expected: string | RegExp, options?: object]>([
  ['long', 2n ** 53n + 1n, 'BIGINT', '9007199254740993'],
  ['long', -(2n ** 63n), 'STRING', '"-9223372036854775808"'],
  ['long', 2n ** 63n - 1n, 'UINT64', '9223372036854775807'],
  ['long', 2n ** 63n - 1n, 'DECIMAL(21,2)', '9223372036854775807.00'],
  ['long', 2n ** 53n + 1n, 'DOUBLE', /9007199254740993 would be rounded/],
  ['long', 1_152_921_504_606_847_000n, 'DOUBLE', /would be rounded/],
  ['long', 2n ** 63n - 1n, 'DOUBLE', /would be rounded/],
  ['long', -(2n ** 53n), 'DOUBLE', '-9007199254740992'],
  ['int', 2 ** 24 + 1, 'FLOAT', /would be rounded/],
  ['long', -1n, 'UINT64', /out of range/],
  ['long', 2n ** 32n - 1n, 'UINT32', '4294967295'],
  ['long', 2n ** 31n, 'INT', /out of range/],
  ['int', -128, 'TINYINT', '-128'],
  ['int', 32_768, 'SMALLINT', /out of range/],
  ['int', -7, 'BIGINT', '-7'],
  ['int', 1, 'BOOLEAN', 'true'],
  ['int', 1234, 'BINARY', /expected BINARY, found Avro's int/],
  ['int', 1, 'VOID', /expected VOID/],
  ['long', 1000n, 'TIMESTAMP', /needs the option epochUnit/],
  ['long', 1000n, 'TIMESTAMP', '"1970-01-01T00:00:01.000000Z"', { epochUnit: 'ms' }],
  ['boolean', true, 'STRING', '"true"'],
  ['boolean', true, 'INT', /expected INT/],
  ['float', 0.1, 'DOUBLE', '0.10000000149011612'],
  ['float', 0.1, 'DECIMAL(3,2)', '0.10'],
  ['double', 0.1, 'FLOAT', '0.1'],
  ['double', Number.NaN, 'FLOAT', '"NaN"'],
  ['double', Math.PI, 'FLOAT', /would be rounded/],
  ['double', 1e300, 'FLOAT', /would be rounded/],
  ['double', 1e-300, 'FLOAT', /would be rounded/],
  ['double', 2 ** 60, 'BIGINT', '1152921504606846976'],
  ['double', 1.5, 'INT', /has a fraction/],
  ['double', Number.NaN, 'INT', /expected INT/],
  ['double', Number.NEGATIVE_INFINITY, 'VARIANT', '"-Infinity"'],
  ['string', '12', 'INT', '12'],
  ['string', 'abcd', 'BINARY', '"YWJjZA=="'],
  ['string', 'éééé', 'VARCHAR(3)', /too long/],
  ['string', '2025-01-31 12:00', 'TIMESTAMP', '"2025-01-31T11:00:00.000000Z"', { timeZone: 'Europe/Paris' }],
  ['bytes', Buffer.from('né'), 'STRING', '"né"'],
  ['bytes', hex('616263ff'), 'STRING', /not UTF-8/],
  ['bytes', hex('ff'), 'VARIANT', '"/w=="'],
  ['bytes', hex('31'), 'INT', /found Avro's bytes/],
  [fixed(16), hex(UUID.replaceAll('-', '')), 'UUID', `"${UUID}"`],
  [fixed(16, { logicalType: 'uuid' }), hex(UUID.replaceAll('-', '')), 'STRING', `"${UUID}"`],
  [decimal(9, 2), hex('ff38'), 'DECIMAL(5,4)', '-2.0000'],
  [decimal(9, 2), hex('ff38'), 'INT', '-2'],
  [decimal(9, 2), hex('ff39'), 'DECIMAL(9,1)', /more decimal places/],
  [decimal(9, 2), hex('03e8'), 'DECIMAL(3,2)', /out of range/],
  [decimal(9, 2), hex('01'), 'STRING', '"0.01"'],
  [decimal(9, 2), hex('01'), 'BINARY', '"AQ=="'],
  [decimal(9, 2), hex(''), 'DECIMAL(9,2)', /no bytes/],
  [decimal(9, 2), Buffer.alloc(5000, 1), 'STRING', /4096 bytes/],
  [logical('bytes', 'big-decimal'), hex('04 3039 06'), 'DECIMAL(9,3)', '12.345'],
  [logical('bytes', 'big-decimal'), hex('02 ff 03'), 'STRING', '"-100"'],
  [logical('bytes', 'big-decimal'), hex('08 01'), 'STRING', /not a big-decimal/],
  [SCALED, { scale: 2, value: hex('3039') }, 'DECIMAL(9,2)', '123.45'],
  [SCALED, { scale: 2 ** 30, value: hex('01') }, 'STRING', /a scale of 16384 at most/],
  [DURATION, hex('00000000 02000000 bc0b0000'), 'INTERVAL', '"P2DT00H00M03.004000S"'],
  [DURATION, hex('01000000 02000000 bc0b0000'), 'STRING', '"P1M2DT3.004S"'],
  [DURATION, hex('01000000 02000000 bc0b0000'), 'INTERVAL', /expected INTERVAL/],
  [logical('int', 'date'), -1, 'STRING', '"1969-12-31"'],
  [logical('int', 'date'), 1, 'TIMESTAMP', '"1970-01-02T00:00:00.000000Z"'],
  [logical('int', 'date'), 2_932_897, 'DATE', /outside the years/],
  [logical('int', 'time-millis'), 45_296_007, 'STRING', '"12:34:56.007"'],
  [connect('long', 'time.MicroTime'), -3_020_399_000_001n, 'STRING', '"-838:59:59.000001"'],
  [MILLIS, -1n, 'BIGINT', '-1'],
  [MILLIS, 1n, 'DATE', /has a time/],
  [MILLIS, 2n ** 63n - 1n, 'TIMESTAMP', /outside the years 1 to 9999; a BIGINT/],
  [MILLIS, 0n, 'TIMESTAMP', '"1970-01-01T00:00:00.000000Z"', { timeZone: 'Asia/Tokyo', epochUnit: 's' }],
  [NANOS, -1n, 'STRING', '"1969-12-31T23:59:59.999999999Z"'],
  [LOCAL, 0n, 'TIMESTAMP', '"1969-12-31T15:00:00.000000Z"', { timeZone: 'Asia/Tokyo' }],
  [COLOUR, 'GREEN', 'VARCHAR(5)', '"GREEN"'],
  [['null', 'int'], null, 'INT NOT NULL', /is null, but the column is NOT NULL/],
  [['null', 'int'], null, 'VARIANT NOT NULL', /is null, but the column is NOT NULL/],
  [['int', array('int')], 5, 'INT', '5'],
  [['int', array('int')], [5], 'INT', /found Avro's array/],
  [['string', 'bytes', 'null'], 'a', 'VARIANT', '{"string":"a"}'],
  [[record({ a: 'int' }, 'x.A'), record({ a: 'int' }, 'x.B')], { 'x.B': { a: 1 } }, 'VARIANT', '{"x.B":{"a":1}}'],
  [
    [record({ a: 'int' }, 'A'), record({ b: 'int' }, 'B')],
    { B: { b: 1 } },
    'STRUCT<a: INT, b: INT>',
    '{"a":null,"b":1}',
  ],
  [LIST, { n: 1, next: { n: 2, next: null } }, 'VARIANT', '{"n":1,"next":{"n":2,"next":null}}'],
  [LIST, { n: 1, next: { n: 2, next: null } }, 'STRUCT<next: STRUCT<n: INT>>', '{"next":{"n":2}}'],
  [map(MILLIS), { '"': 1n }, 'VARIANT', '{"\\"":"1970-01-01T00:00:00.001000Z"}'],
  [map('int'), { 1: 2 }, 'MAP<INT, STRING>', '{"1":"2"}'],
  [map('int'), { 1: 2, '01': 3 }, 'MAP<INT, INT>', /key appears twice/],
  [map('int'), { A: 2 }, 'STRUCT<a: INT, b: INT>', '{"a":2,"b":null}'],
  [record({ a: 'int', b: 'null' }, 'R'), { a: 1, b: null }, 'MAP<STRING, INT>', '{"a":1,"b":null}'],
  [array(record({ key: 'int', value: 'string' }, 'Entry')), [{ key: 1, value: 'x' }], 'MAP<INT, STRING>', '{"1":"x"}'],
  [array('int'), [1], 'STRING', /a VARIANT column keeps any value/],
])('value %# into its column', async (type, value, column, expected, options) => {
  const schema = record({ v: type });
  const found = outcome(await (await given(schema, `v ${column}`, options)).read([encode(schema, { v: value })]));
  if (typeof expected === 'string') expect(found).toBe(expected);
  else expect(found).toMatch(new RegExp(`^bad: .*${expected.source}`));
});

describe('fields', () => {
  test('match exactly first, then in any case; a missing one is null, and losses are counted', async () => {
    const schema = record({ ID: 'int', id: 'int', Name: 'string', at: NANOS, _offset: array('int') });
    const { read } = await given(schema, 'name STRING, id INT, gone ARRAY<INT>, at TIMESTAMP, _offset BIGINT');
    const { rows, losses } = await read([
      undefined,
      encode(schema, { ID: 1, id: 2, Name: 'x', at: 1001n, _offset: [9] }),
    ]);
    expect(rows).toEqual(['{"name":"x","id":2,"gone":null,"at":"1970-01-01T00:00:00.000001Z","_offset":1}']);
    expect(losses).toMatchObject({ extraFields: 2, firstExtraField: 'ID', fractionDigits: 1, tombstones: 1 });
  });

  test.each([
    ['gone INT NOT NULL', 'gone', /missing/],
    ['ab INT', 'ab', /two fields differ/],
    ['lines ARRAY<STRUCT<n: TINYINT>>', 'lines[1].n', /out of range/],
  ])('a dead letter for %s names its column', async (ddl, column, reason) => {
    const schema = record({ Ab: 'int', AB: 'int', lines: array(record({ n: 'int' }, 'Line')) });
    const { bad } = await (await given(schema, ddl)).read([
      encode(schema, { Ab: 1, AB: 2, lines: [{ n: 1 }, { n: 999 }] }),
    ]);
    expect(bad).toEqual([{ index: 0, column, reason: expect.stringMatching(reason) }]);
  });

  test('a union of records gives the columns of all, and any other type the column value', async () => {
    const events = await given(
      [record({ id: 'int', a: 'int' }, 'A'), record({ id: 'long' }, 'B'), 'null'],
      'id BIGINT, a INT',
    );
    expect(await events.writerSchemas()).toEqual(['id BIGINT NOT NULL, a INT']);
    const { rows, bad } = await events.read([hex('00 02 04'), hex('02 06'), hex('04')]);
    expect([rows, bad.map(({ reason }) => reason)]).toEqual([
      ['{"id":1,"a":2}', '{"id":3,"a":null}'],
      ['the record is null'],
    ]);
    const plain = await given('"string"', 'value STRING');
    expect([await plain.writerSchemas(), (await plain.read([hex('02 61')])).rows]).toEqual([
      ['value STRING NOT NULL'],
      ['{"value":"a"}'],
    ]);
  });

  test('one with a default gives a nullable column, but its explicit null stays null', async () => {
    const fields = [
      { name: 'a', type: ['string', 'null'], default: 'x' },
      { name: 'b', type: 'int', default: 1 },
    ];
    const { read, announced } = await given({ ...record({}), fields }, 'a STRING, b INT');
    expect([(await read([hex('02 04')])).rows, announced]).toEqual([['{"a":null,"b":2}'], ['a STRING, b INT']]);
  });
});

describe('damage', () => {
  test.each<[type: unknown, sound: string, damaged: string, reason: RegExp]>([
    ['int', '00', '', /ends too early/],
    ['int', '00', '02 00', /1 bytes are left over/],
    ['int', '00', 'ff ff ff ff 1f', /too large for an int/],
    ['long', '00', 'ff ff ff ff ff ff ff ff ff 02', /too large for a long/],
    ['boolean', '00', '02', /a boolean is 2/],
    ['string', '00', '01', /length is negative/],
    ['string', '00', 'fe ff ff ff 0f 61', /ends too early/],
    [COLOUR, '00', '04', /has the index 2/],
    [['null', 'int'], '00', '01', /has the index -1/],
    [array('null'), '00', 'fe ff ff ff 0f 00', /claims 2147483647 items/],
    [map('int'), '00', 'ff ff ff ff 0f 00 00', /claims 2147483648 items/],
    [array('null'), '00', `${'d00f'.repeat(5000)}00`, /too many values take no bytes/],
    [LIST, '00 00', `${'0202'.repeat(100_000)}0200`, /nested more than 256 deep/],
  ])('case %# blames no column, whether the value is kept or left out', async (type, sound, bytes, reason) => {
    const schema = record({ v: type });
    for (const ddl of [...(await (await given(schema)).writerSchemas()), 'v VARIANT', 'other INT']) {
      const { read } = await given(schema, ddl);
      // The first record of a schema takes another way than those after a sound one.
      const { bad, rows } = await read([bytes, sound, bytes].map(hex));
      expect(bad).toEqual([0, 2].map((index) => ({ index, column: undefined, reason: expect.stringMatching(reason) })));
      expect(rows).toHaveLength(1);
    }
  });

  test('blocks may come in several parts, and with their size', async () => {
    const { read } = await given(record({ v: array('int') }), 'v ARRAY<INT>');
    expect(outcome(await read([hex('03 04 02 04  02 06  00')]))).toBe('[1,2,3]');
  });

  test('a schema that doubles at each of 60 levels is neither expanded nor walked', async () => {
    const doubling = (leaf: object, wrap: (type: unknown) => unknown) =>
      Array.from({ length: 60 }).reduce(
        (inner, _, level) => record({ a: wrap(inner), b: wrap(`L${level}`) }, `L${level + 1}`),
        leaf,
      );
    const optional = await given(
      doubling(record({ n: 'int' }, 'L0'), (type) => ['null', type]),
      'a VARIANT',
    );
    optional.hooks.onWriterSchema = () => {};
    expect((await optional.read([hex('00 00')])).rows).toEqual(['{"a":null}']);
    const empty = await given(
      doubling(record({}, 'L0'), (type) => type),
      'a VARIANT',
    );
    expect(outcome(await empty.read([hex('')]))).toMatch(/too many values take no bytes/);
  });

  test('a damaged record is a dead letter, or reads as avsc reads it, and its neighbours are unharmed', async () => {
    const line = record({ s: 'string', c: COLOUR, n: ['null', 'long'] }, 'Line');
    const schema = record({ id: 'long', ok: 'boolean', lines: array(line), m: map('int'), b: 'bytes', list: LIST });
    const type = avscType(schema);
    const lines = [
      { s: 'héllo wörld', c: 'RED', n: 2n ** 62n },
      { s: '', c: 'GREEN', n: null },
    ];
    const sound = type.toBuffer({
      id: -5n,
      ok: true,
      lines,
      m: { a: 1, b: -70_000 },
      b: hex('00ff'),
      list: { n: 1, next: { n: 2, next: null } },
    });
    const random = seededRandom(7);
    const below = (limit: number) => Math.floor(random() * limit);
    const records = Array.from({ length: 12_000 }, (_, index) => {
      const bytes = [...sound];
      for (let left = index % 4; left > 0; left--) {
        bytes.splice(
          below(bytes.length),
          below(2),
          ...Array.from({ length: below(3) }, () => [below(256), below(6), 0xff][below(3)]),
        );
      }
      return Buffer.from(bytes);
    });
    const [ddl] = await (await given(schema)).writerSchemas();
    const { rows, bad } = await (await given(schema, ddl)).read(records);
    const refused = new Set(bad.map(({ index }) => index));
    const asJson = function (this: Record<string, unknown>, key: string) {
      const value = this[key];
      return Buffer.isBuffer(value)
        ? value.toString('base64')
        : /bigint|number/.test(typeof value)
          ? `#${String(value)}`
          : value;
    };
    const accepted = records.filter((_, index) => !refused.has(index));
    expect(rows.map(exactly)).toEqual(
      accepted.map((bytes) => JSON.parse(JSON.stringify(type.fromBuffer(bytes), asJson))),
    );
    expect([...refused].filter((index) => index % 4 === 0)).toEqual([]);
    expect(refused.size).toBeGreaterThan(5000);
    expect(accepted.filter((bytes) => !bytes.equals(sound)).length).toBeGreaterThan(200);
  });
});

describe('a given schema', () => {
  const ID = record({ id: 'long' });

  test('may be text, a map with bare nulls, or a file as editors save it', async () => {
    const folder = mkdtempSync(join(inject('scratch'), 'avsc-'));
    const text = JSON.stringify(record({ id: ['null', 'long'] }), undefined, 2).replaceAll('\n', '\r\n');
    const marked = Buffer.from(`\ufeff${text}`, 'utf16le');
    const files = {
      'a.avsc': text,
      'b.avsc': `\ufeff${text}`,
      'c.avsc': marked,
      'd.avsc': Buffer.from(marked).swap16(),
    };
    for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
    for (const schema of [text, record({ id: [null, 'long'] }), ...Object.keys(files)]) {
      expect((await (await open({ type: 'avro', schema }, 'id BIGINT', folder)).read([hex('02 0e')])).rows).toEqual([
        '{"id":7}',
      ]);
    }
  });

  test.each<[unknown, RegExp]>([
    ['absent.avsc', /absent.avsc cannot be read \(ENOENT\)/],
    ['{"type": ', /is not JSON/],
    [record({ a: 'Nope' }), /"Nope" is not defined/],
    [{ type: 'record', name: 'R' }, /no list of fields/],
    [{ type: 'array' }, /expected a type/],
    [`${'{"type":"array","items":'.repeat(50_000)}"int"${'}'.repeat(50_000)}`, /nested more than 256/],
  ])('wrong schema %# is a ConfigError', async (schema, message) => {
    await expect(given(schema)).rejects.toMatchObject({ name: 'ConfigError', message: expect.stringMatching(message) });
  });

  test('reads records with and without framing, and names the option if one could be either', async () => {
    const values = [
      hex('00'),
      framed(9, hex('04')),
      hex('01'),
      hex(`01${'ab'.repeat(16)}06`),
      { value: hex('08'), header: framed(9, hex('')) },
    ];
    const ids = async (isFramed?: boolean) =>
      (await (await given(ID, 'id BIGINT', { framed: isFramed })).read(values)).rows.map((row) => JSON.parse(row).id);
    expect([await ids(), await ids(true), await ids(false)]).toEqual([
      [0, 2, -1, 3, 4],
      [2, 3, 4],
      [0, -1, 4],
    ]);
    const either = await given(record({ a: 'int', s: 'bytes' }), 'a INT', { framed: undefined });
    expect(outcome(await either.read([hex('00 0a 000001 00 00')]))).toMatch(/needs the option framed/);
  });

  test('that the records do not follow stops the pipeline', async () => {
    const { read } = await given(ID, 'id BIGINT', { guard: true });
    await expect(read([hex('02 02 61'), hex('04 02 62')])).rejects.toThrow(
      /left over. Check that the format's schema is the very one/,
    );
  });
});

test.each([
  [{}, /either registry or schema/],
  [{ registry: 'http://r', schema: '"int"' }, /either registry or schema/],
  [{ registry: 'localhost:8081' }, /must be a URL/],
  [{ registry: 'http://user:12/hunter2@r' }, /percent-encode/],
  [{ registry: 'http://r', username: 'u' }, /both username and password/],
  [{ registry: 'http://u:hunter2@r', token: 'hunter2' }, /one login/],
  [{ registry: 'http://r', token: 'hunter2\r\nHost: x' }, /one word/],
  [{ registry: 'http://r', tls: true }, /https/],
  [{ registry: 'http://r', framed: false }, /not framed/],
  [{ schema: '"int"', token: 'hunter2' }, /only with a registry/],
])('the options %j are refused', (options, message) => {
  const messages = avroFormat.options.safeParse(options).error?.issues.map((issue) => issue.message);
  expect(messages).toEqual([expect.stringMatching(message)]);
  expect(messages?.[0]).not.toContain('hunter2');
});
