import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatSchema } from '../../../src/index.js';
import { tables } from '../../support/arbitraries.js';
import { kafka, range, readLines, sql } from '../../support/fixtures.js';
import { cases } from '../../support/long.js';
import { tableTest } from './table.js';

/** The schema's type, the live column, then values as JSON: each with what is stored, or alone if it is refused. */
const CASES: [string, string, ...([string, string] | string)[]][] = [
  ['INT', 'TINYINT', ['127', '127'], '300', '-129'],
  ['BIGINT', 'MEDIUMINT UNSIGNED', ['16777215', '16777215'], '16777216', '-1'],
  ['UINT64', 'BIGINT', ['9223372036854775807', '9223372036854775807'], '9223372036854775808'],
  ['BIGINT', 'DOUBLE', ['9007199254740991', '9.007199254740991e15'], '9007199254740993'],
  ['BIGINT', 'DECIMAL(5,2)', ['999', '999.00'], '12345'],
  ['INT', 'BIT(3)', ['1', '\x01'], '8'],
  ['INT', 'YEAR', ['2155', '2155'], '69'],
  ['BIGINT', 'VARCHAR(3)', ['-12', '-12'], '1234'],
  ['INT', 'INT NOT NULL', ['0', '0'], 'null'],
  ['DECIMAL(10,3)', 'DECIMAL(5,2)', ['1.230', '1.23'], '1.239', '1000'],
  ['DECIMAL(10,3)', 'INT', ['12.000', '12'], '1.6'],
  [
    'DECIMAL(38,0)',
    'DECIMAL(65,30)',
    [`1${'0'.repeat(34)}`, `1${'0'.repeat(34)}.${'0'.repeat(30)}`],
    `1${'0'.repeat(35)}`,
  ],
  ['DOUBLE', 'DOUBLE', ['1e-7', '0.0000001'], '"NaN"', '"Infinity"'],
  ['DOUBLE', 'FLOAT', ['0.1', '0.1'], '0.123456789012', '1e39'],
  ['DOUBLE', 'DOUBLE(5,2)', ['1.25', '1.25'], '1.255'],
  ['DOUBLE', 'INT', ['3', '3'], '1.6', '"NaN"'],
  ['DOUBLE', 'BIGINT', ['9007199254740992', '9007199254740992'], '1152921504606846976'],
  ['FLOAT', 'DECIMAL(20,1)', ['0.5', '0.5'], '1073741824'],
  ['BOOLEAN', 'BIT(1)', ['true', '\x01'], ['false', '\0']],
  ['STRING', 'VARCHAR(3)', ['"😀😀😀"', '😀😀😀'], '"abcd"', '"abc "'],
  ['STRING', 'TEXT', [`"${'x'.repeat(65_535)}"`, 'x'.repeat(65_535)], `"${'é'.repeat(32_768)}"`],
  ['STRING', "VARCHAR(3) DEFAULT 'x'", ['null', 'NULL']],
  ['STRING', 'CHAR(3)', ['" a"', ' a'], '"a "'],
  ['STRING', 'TEXT CHARACTER SET utf8mb3', ['"€"', '€'], '"😀"'],
  ['STRING', 'TEXT CHARACTER SET latin1', ['"€é"', '€é'], '"ł"'],
  ['STRING', 'TEXT CHARACTER SET ascii', ['"a"', 'a'], '"é"'],
  ['STRING', 'TEXT CHARACTER SET koi8r', ['"я"', 'я'], '"é"'],
  ['STRING', "ENUM('a','it''s')", ['"it\'s"', "it's"], '"A"', '"1"'],
  ['STRING', 'JSON', ['"[1]"', '[1]'], '"[1"'],
  ['STRING', 'TIME(3)', ['"-838:59:59.5"', '-838:59:59.500'], '"10:00:00.0001"', '"noon"'],
  ['STRING', 'VARBINARY(2)', ['"é"', 'é'], '"éa"'],
  ['STRING', 'LONGTEXT', ['"a\\u0000"', 'a\0'], '"\\ud800"'],
  ['BINARY', 'BINARY(2)', ['"YWI="', 'ab'], '"YQ=="', '"YWJj"'],
  ['ARRAY<INT>', 'VARCHAR(5)', ['[1,2]', '[1,2]'], '[1,2,3]'],
  ['VARIANT', 'JSON', ['{"a":"\\t"}', '{"a":"\\t"}'], `${'['.repeat(40)}${']'.repeat(40)}`],
  ['DATE', 'DATE', ['"2020-10-28"', '2020-10-28']],
  ['DATE', 'DATETIME', ['"2020-10-28"', '2020-10-28 00:00:00']],
  [
    'TIMESTAMP',
    'TIMESTAMP(6) NULL',
    ['"2038-01-19T03:14:07.999999Z"', '2038-01-19 03:14:07.999999'],
    ['null', 'NULL'],
    '"2040-01-01"',
    '"1970-01-01"',
  ],
  ['TIMESTAMP', 'TIMESTAMP NOT NULL', ['"1970-01-01T00:00:01Z"', '1970-01-01 00:00:01'], 'null'],
  ['INT', 'INT CHECK (v > 0)', ['1', '1'], '0'],
];

describe.each([
  ['LOAD DATA', {}],
  ['INSERT', { mode: 'upsert' }],
])('by %s', (_, options) => {
  test.each(CASES)('%s into %s is stored exactly or becomes a dead letter', async (type, column, ...values) => {
    const { run, send, table } = await tableTest(`id INT, v ${type}`, `id INT PRIMARY KEY, v ${column}`, options);
    await send(...values.map((value, id) => `{"id":${id},"v":${typeof value === 'string' ? value : value[0]}}`));
    const stored = values.flatMap((value, id) => (typeof value === 'string' ? [] : [[String(id), value[1]]]));
    const refused = values.flatMap((value, offset) => (typeof value === 'string' ? [{ offset, column: 'v' }] : []));
    expect(await sql(`SET time_zone = '+00:00'; SELECT * FROM ${table} ORDER BY id`)).toEqual(stored);
    expect(run.deadLetters.sort((a, b) => a.offset - b.offset)).toMatchObject(refused);
    // All but three of these are caught before they are sent.
    const byServer = run.deadLetters.some(({ reason }) => reason.startsWith('the server refused'));
    expect(byServer).toBe(/koi8r|CHECK/.test(column) || type === 'VARIANT');
  });
});

test('digits of a second that the column lacks are dropped, not rounded, and counted', async () => {
  const { run, send, select } = await tableTest('t TIMESTAMP', 't DATETIME(0)');
  await send({ t: '2025-12-31T23:59:59.9Z' }, { t: '2025-01-01T00:00:00Z' });
  expect(await select()).toEqual([['2025-01-01 00:00:00'], ['2025-12-31 23:59:59']]);
  expect(run.progress[0].truncatedTimestamps).toBe(1);
  expect(run.logs.filter((line) => line.includes('digits of a second'))).toHaveLength(1);
});

test.each([{}, { mode: 'upsert', key: ['id'] }])(
  'a table that Weir creates has no limit on NUL, scale, time or null (%j)',
  async (options) => {
    const { send, select } = await tableTest('id INT, s STRING, d DECIMAL(38,38), t TIMESTAMP', undefined, options);
    const digits = `0.${'1234567890'.repeat(4).slice(0, 38)}`;
    await send(
      `{"id":-2147483648,"s":"a\\u0000","d":${digits},"t":"1970-01-01T00:00:00Z"}`,
      '{"id":1}',
      '{"id":2147483647,"t":"9999-12-31T23:59:59.999999Z"}',
    );
    expect(await select('id, HEX(s), d, t')).toEqual([
      ['-2147483648', '6100', digits, '1970-01-01 00:00:00.000000'],
      ['1', 'NULL', 'NULL', 'NULL'],
      ['2147483647', 'NULL', 'NULL', '9999-12-31 23:59:59.999999'],
    ]);
  },
);

test('random rows of random schemas come back exactly', async () => {
  await fc.assert(
    fc.asyncProperty(tables, async ({ schema, rows }) => {
      const { sink, send } = await tableTest(formatSchema(schema));
      await send(...rows);
      expect(await readLines(sink, schema)).toEqual(rows);
    }),
    { seed: 7, numRuns: cases(30) },
  );
});

test("a table's other columns are read with all their digits", async () => {
  const columns = 'id BIGINT, f FLOAT, d DECIMAL(65,30), t TIME(6), b BIT(9), j JSON, z INT ZEROFILL';
  const { sink, table } = await tableTest('id BIGINT', columns);
  const wide = `${'9'.repeat(35)}.${'1'.repeat(30)}`;
  await sql(`INSERT INTO ${table} VALUES (9023393775362049, 16777216, ${wide}, '-00:00:01.25', 257, '{"a": [1]}', 7)`);
  expect(await readLines(sink)).toEqual([
    `{"id":9023393775362049,"f":16777216,"d":${wide},"t":"1969-12-31T23:59:58.750000Z","b":"AQE=","j":{"a":[1]},"z":7}`,
  ]);
});

test('a row that the server could not send back is a dead letter', async () => {
  const { run, topic, select } = await tableTest('id INT, s STRING');
  const records = range(0, 3).map((id) => `{"id":${id},"s":"${'x'.repeat(id * 9e6)}"}`);
  await kafka.produceGzipped(topic, records);
  await run.run();
  expect(await select('id, LENGTH(s)')).toEqual([
    ['0', '0'],
    ['1', '9000000'],
  ]);
  expect(run.deadLetters).toMatchObject([
    { offset: 2, column: 's', reason: expect.stringContaining('max_allowed_packet') },
  ]);
});
