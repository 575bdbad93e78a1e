import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatYson, parseRows, parseYson } from '../../../sinks/yt/yson.js';
import { parseSchema, registry, write } from '../../../src/index.js';
import { ChunkBuilder, type DataType, mapScalars, type Schema } from '../../../src/sdk.js';
import { tables } from '../../support/arbitraries.js';
import { readLines } from '../../support/fixtures.js';
import { cases } from '../../support/long.js';
import { officialClient } from '../../support/yt/official-client.js';
import { KINDS, PATH, quiet, restartWith, sinkTo, yt, ytTest } from './cluster.js';

test('a struct is a tuple only if all its fields are numbered', () => {
  const { type } = registry.convert('STRUCT<a: INT NOT NULL, _1: INT>', { from: 'spyt-extended', to: 'yt' });
  expect(type).toBe('struct<a: int32, _1: optional<int32>>');
});

const int = (value: bigint | number) => ({ int64: String(value) });
const uint = (value: bigint | number) => ({ uint64: String(value) });
const bytes = (hex: string) => ({ bytes: hex.toLowerCase() });
const UUID = '00112233-4455-6677-8899-aabbccddeeff';

/** The schema's type, the column's type, a value as JSON, and that value as the official client must see it. */
const VALUES: [string, string, string, unknown][] = [
  ['TINYINT', 'int8', '-128', int(-128)],
  ['SMALLINT', 'int16', '32767', int(32_767)],
  ['INT', 'int32', '-2147483648', int(-(2 ** 31))],
  ['BIGINT', 'int64', '-9223372036854775808', int(-(2n ** 63n))],
  ['BIGINT', 'int64', '9223372036854775807', int(2n ** 63n - 1n)],
  ['SMALLINT', 'uint8', '255', uint(255)],
  ['INT', 'uint16', '65535', uint(65_535)],
  ['BIGINT', 'uint32', '4294967295', uint(2 ** 32 - 1)],
  ['UINT32', 'int64', '4294967295', int(2 ** 32 - 1)],
  ['UINT64', 'uint64', '18446744073709551615', uint(2n ** 64n - 1n)],
  ['FLOAT', 'float', '0.5', { double: '0.5' }],
  ['DOUBLE', 'double', '0.1', { double: '0.1' }],
  ['BOOLEAN', 'bool', 'true', true],
  ['STRING', 'string', '"é"', { string: 'é' }],
  ['STRING', 'utf8', `"${'😀'.repeat(20)}"`, { string: '😀'.repeat(20) }],
  ['BINARY', 'string', '"0A=="', bytes('d0')],
  ['VARIANT', 'json', '{"a":[1.10]}', { string: '{"a":[1.10]}' }],
  ['STRING', 'json', '"[1]"', { string: '[1]' }],
  ['UUID', 'uuid', `"${UUID}"`, bytes('33221100554477668899AABBCCDDEEFF')],
  ['STRING', 'uuid', '"64636261-6665-6867-696a-6b6c6d6e6f70"', { string: 'abcdefghijklmnop' }],
  ['YSON', 'optional<yson>', `"${Buffer.from('{"a"=[5u;#]}').toString('base64')}"`, { map: { a: [uint(5), null] } }],
  [
    'VARIANT',
    'optional<yson>',
    '{"a":[18446744073709551615,null,false,"x"]}',
    { map: { a: [uint(2n ** 64n - 1n), null, false, { string: 'x' }] } },
  ],
  ['VOID', 'null', 'null', null],
  ['VOID', 'void', 'null', null],
  ['DATE', 'date', '"2105-12-31"', uint(49_672)],
  ['DATETIME', 'datetime', '"2105-12-31T23:59:59.000000Z"', uint(4_291_747_199)],
  ['TIMESTAMP', 'timestamp', '"2024-01-01T00:00:00.000000Z"', uint(1_704_067_200_000_000)],
  ['INTERVAL', 'interval', '"-P1DT00H00M00.000001S"', int(-86_400_000_001)],
  ['BIGINT', 'interval', '5', int(5)],
  ['DATE32', 'date32', '"0001-01-01"', int(-719_162)],
  ['DATETIME64', 'datetime64', '"1969-12-31T23:59:59.000000Z"', int(-1)],
  ['TIMESTAMP64', 'timestamp64', '"9999-12-31T23:59:59.999999Z"', int(253_402_300_799_999_999n)],
  ['INTERVAL64', 'interval64', '"P100000DT00H00M00.000000S"', int(8_640_000_000_000_000)],
  ['DECIMAL(5,4)', 'decimal(5,4)', '3.1415', bytes('80007AB7')],
  ['DECIMAL(5,4)', 'decimal(5,4)', '-2.7182', bytes('7FFF95D2')],
  ['DECIMAL(3,2)', 'decimal(3,2)', '3.14', bytes('8000013A')],
  ['DECIMAL(3,2)', 'decimal(10,2)', '3.14', bytes('800000000000013A')],
  ['DECIMAL(10,9)', 'decimal(10,9)', '-2.718281828', bytes('7FFFFFFF5DFA4F9C')],
  ['DECIMAL(35,9)', 'decimal(35,9)', '-2.718281828', bytes('7FFFFFFFFFFFFFFFFFFFFFFF5DFA4F9C')],
  ['DECIMAL(35,0)', 'decimal(35,0)', '61449825198266175750309883089040771', bytes('800BD5B5D5F0C73E0C9CD4943298B583')],
  ['DECIMAL(35,0)', 'decimal(35,0)', '-60227680402501652580863193008687593', bytes('7FF4668BCCE002BD685B3A3811CE3617')],
  ['INT', 'optional<optional<int32>>', '5', [int(5)]],
  ['INT', 'tagged<int32, "t">', '5', int(5)],
  [
    'MAP<STRING, FLOAT>',
    'dict<utf8, optional<float>>',
    '{"a":0.5,"b":null}',
    [
      [{ string: 'a' }, { double: '0.5' }],
      [{ string: 'b' }, null],
    ],
  ],
  [
    'ARRAY<STRUCT<key: ARRAY<INT>, value: INT>>',
    'dict<list<int32>, int32>',
    '[{"key":[1],"value":2}]',
    [[[int(1)], int(2)]],
  ],
  ['STRUCT<_1: INT, _2: INT>', 'tuple<int32, optional<int32>>', '{"_1":1,"_2":null}', [int(1), null]],
  ['STRUCT<_va: INT, _vb: INT>', 'variant<a: int32, b: int32>', '{"_va":null,"_vb":2}', [{ string: 'b' }, int(2)]],
  ['STRUCT<_v_1: INT, _v_2: INT>', 'variant<int32, int32>', '{"_v_1":null,"_v_2":2}', [int(1), int(2)]],
];

test.each(['static', 'queue'])(
  'every type, at the top and in a list, a struct and a dict, as the official client reads and writes it (%s)',
  async (kind) => {
    const columns = VALUES.flatMap(([type, column, json, seen], index) => [
      { name: `top${index}`, type, column, json, seen },
      { name: `list${index}`, type: `ARRAY<${type}>`, column: `list<${column}>`, json: `[${json}]`, seen: [seen] },
      {
        name: `struct${index}`,
        type: `STRUCT<m: ${type}>`,
        column: `struct<m: ${column}>`,
        json: `{"m":${json}}`,
        seen: { map: { m: seen } },
      },
      {
        name: `dict${index}`,
        type: `MAP<INT, ${type}>`,
        column: `dict<int32, ${column}>`,
        json: `{"1":${json}}`,
        seen: [[int(1), seen]],
      },
    ]);
    const schema = columns.map(({ name, type }) => `${name} ${type}${type === 'VOID' ? '' : ' NOT NULL'}`).join();
    const hints = Object.fromEntries(columns.map(({ name, column }) => [name, column]));
    const line = `{${columns.map(({ name, json }) => `"${name}":${json}`).join()}}`;
    expect((await (await ytTest(schema, { kind, hints })).send(line)).deadLetters).toEqual([]);

    const read = await officialClient<{ schema: { columns: { type_v3: unknown }[] }; rows: object[] }>([
      'read',
      yt.url,
      PATH,
    ]);
    const row = Object.fromEntries(columns.map(({ name, seen }) => [name, seen]));
    expect(read.rows).toMatchObject([row]);
    expect(read.schema.columns).toHaveLength(columns.length);
    expect(await readLines(sinkTo(), schema)).toEqual([line]);

    await officialClient(
      ['write', yt.url, '//tmp/theirs'],
      JSON.stringify({ schema: await schemaAsYson(), rows: [row] }),
    );
    expect(await readLines(sinkTo({ path: '//tmp/theirs' }), schema)).toEqual([line]);
  },
);

async function schemaAsYson(): Promise<string> {
  const headers = {
    'X-YT-Header-Format': '<format=text>yson',
    'X-YT-Parameters': `{path="${PATH}/@schema"}`,
    'X-YT-Output-Format': 'yson',
  };
  const reply = parseYson(Buffer.from(await (await fetch(`${yt.url}/api/v4/get`, { headers })).arrayBuffer()));
  return formatYson((reply as Map<string, unknown>).get('value'));
}

test('a created table has the types that the official parser expects', async () => {
  const schema = 'id INT NOT NULL, s STRING, b BINARY, n SMALLINT, v STRUCT<_va: DECIMAL(3,2), _vb: ARRAY<YSON>>';
  await write([{ id: 1 }], sinkTo({ stringToUtf8: true, hints: { n: 'uint8' } }), { schema });
  const read = await officialClient<{ schema: { columns: { text: string }[] } }>(['read', yt.url, PATH]);
  expect(read.schema.columns.map(({ text }) => text.replace(/[\s']/g, ''))).toEqual([
    'Int32',
    'Optional<Utf8>',
    'Optional<String>',
    'Optional<Uint8>',
    'Optional<Variant<a:Decimal(3,2),b:List<Optional<Yson>>>>',
  ]);
});

test.each([
  ['DATE', 'date', '"1969-12-31"', '1969-12-31 is out of range for date'],
  ['TIMESTAMP', 'datetime', '"2106-01-01"', 'out of range for datetime'],
  ['INTERVAL', 'interval', '"P49673D"', 'out of range for interval'],
  ['ARRAY<SMALLINT>', 'list<uint8>', '[1,256]', '256 is out of range for uint8'],
  ['BIGINT', 'uint64', '-1', 'out of range'],
  ['UINT64', 'int64', '9223372036854775808', 'out of range'],
  ['DOUBLE', 'float', '0.123456789012', 'cannot be stored exactly in a float'],
  ['DECIMAL(9,3)', 'decimal(5,2)', '1.239', 'cannot be stored exactly in decimal(5,2)'],
  ['BIGINT', 'decimal(5,2)', '1000', 'cannot be stored exactly'],
  ['STRING', 'json', '"{"', 'not JSON'],
  ['STRING', 'uuid', '"nope"', 'not a UUID'],
  ['YSON', 'yson', `"${Buffer.from('1};{id=2').toString('base64')}"`, 'not YSON'],
  ['YSON', 'yson', `"${Buffer.from('<a=1>2').toString('base64')}"`, 'attributes'],
  ['VARIANT', 'yson', '[0.1234567890123456789012]', 'would be rounded'],
  ['VARIANT', 'yson', `${'['.repeat(129)}${']'.repeat(129)}`, 'nested 128 deep at most'],
  ['ARRAY<INT>', 'list<int32>', '[null]', 'v[] is null, but int32 is not optional'],
  [
    'STRUCT<_va: INT, _vb: INT>',
    'variant<a: int32, b: int32>',
    '{"_va":1,"_vb":2}',
    'one of its fields must be set, and 2 are',
  ],
])('%s into %s: %s is a dead letter', async (type, column, json, reason) => {
  const run = await (await ytTest(`id INT, v ${type}`, { hints: { v: column } })).send(
    '{"id":0}',
    `{"id":1,"v":${json}}`,
    '{"id":2}',
  );
  expect(run.deadLetters).toMatchObject([{ offset: 1, column: 'v', reason: expect.stringContaining(reason) }]);
  expect(yt.rows(PATH)).toHaveLength(2);
});

test.each(['queue', 'sorted'] as const)('a null in a yson column is stored as a null (%s)', async (kind) => {
  await write([{ id: 1, v: null }], sinkTo(KINDS[kind]), { ...quiet, schema: 'id BIGINT, v YSON' });
  expect([yt.rows(PATH), yt.entitiesForNulls(PATH)]).toEqual([[{ id: 1n, v: null }], 0]);
});

test('a datetime drops parts of a second, and counts that', async () => {
  const run = await (await ytTest('t DATETIME64')).send('{"t":"1969-12-31T23:59:59.9Z"}');
  expect([yt.rows(PATH), run.progress[0].truncatedTimestamps]).toEqual([[{ t: -1n }], 1]);
});

test('a decimal of more than 35 digits is refused at start-up, unless the server is said to take it', async () => {
  const [rows, schema] = [[{ v: ['1.234', '-5.678'] }], 'v ARRAY<DECIMAL(38,18)>'];
  await expect(write(rows, sinkTo(), { schema })).rejects.toThrow(
    'the column v has a decimal of 38 digits, and the limit is 35',
  );
  await write([{ v: [] }], sinkTo({ path: '//tmp/narrow' }), { schema: 'v ARRAY<DECIMAL(35,15)>' });
  await expect(write(rows, sinkTo({ path: '//tmp/narrow' }), { schema })).rejects.toThrow('the limit is 35');
  await write(rows, sinkTo({ maxDecimalPrecision: 76, hints: { v: 'list<decimal(76,3)>' } }), { schema });
  expect(await readLines(sinkTo(), schema)).toEqual(['{"v":[1.234000000000000000,-5.678000000000000000]}']);
});

test('an older server is explained', async () => {
  await restartWith({ version: '23.2' });
  await expect(write([{}], sinkTo(), { schema: 't TIMESTAMP64' })).rejects.toThrow(
    'timestamp64 needs server 24.1 or later; timestamp works on any',
  );
  await expect(write([{ id: 1 }], sinkTo({ kind: 'queue' }), quiet)).rejects.toThrow(
    'Queue producers need server 24.1',
  );
});

test('weir read loses nothing of what no logical type holds', async () => {
  yt.createTable(
    PATH,
    '[{name=t;type_v3=timestamp64};{name=s;type_v3=string};{name=d;type_v3={type_name=decimal;precision=3;scale=2}}]',
  );
  yt.call('write_table', `{path="${PATH}"}`, '{t=4611669811199999999;s="\\xD0";d="\\xFF\\xFF\\xFF\\xFF"};');
  expect(await readLines(sinkTo())).toEqual(['{"t":"+148107-12-31T23:59:59.999999Z","s":{"base64":"0A=="},"d":"NaN"}']);
});

test('random rows of random schemas come back exactly', async () => {
  const wide = { date: 'DATE32', timestamp: 'TIMESTAMP64' } as Record<DataType['kind'], string>;
  let count = 0;
  await fc.assert(
    fc.asyncProperty(tables, async ({ schema: plain, rows }) => {
      const schema = mapScalars(plain, (type) =>
        wide[type.kind] ? (parseSchema(`v ${wide[type.kind]}`).fields[0].type as typeof type) : type,
      ) as Schema;
      const builder = new ChunkBuilder(schema);
      for (const row of rows) builder.addJson(row);
      const chunk = builder.take();
      const sink = sinkTo({ path: `//tmp/random${count++}`, maxDecimalPrecision: 38 });
      await write(chunk, sink, { schema });
      const withZones = (row: string) => row.replace(/(T\d\d:\d\d:\d\d\.\d{6})"/g, '$1Z"');
      expect(await readLines(sink, schema)).toEqual(rows.map(withZones));
    }),
    { seed: 10, numRuns: cases(80) },
  );
});

test('YSON that the official writer makes is parsed, in pieces of any size', async () => {
  const values = [
    int(-(2n ** 63n)),
    uint(300),
    { double: '1e-09' },
    bytes('00d022'),
    { attributes: { a: true }, value: [null, { map: { 'k é': false } }] },
  ];
  for (const form of ['binary', 'text']) {
    const stream = Buffer.from(
      (await officialClient<string[]>(['dump', form], JSON.stringify(values))).map((hex) => `${hex}3b`).join(''),
      'hex',
    );
    const pieces = (async function* () {
      for (const byte of stream) yield Buffer.of(byte);
    })();
    const parsed: string[] = [];
    for await (const node of parseRows(pieces)) parsed.push(formatYson(node));
    expect(parsed).toEqual([
      '-9223372036854775808',
      '300u',
      '1e-9',
      '"\\x00\\xd0\\x22"',
      '<"a"=%true>[#;{"k \\xc3\\xa9"=%false}]',
    ]);
  }
});
