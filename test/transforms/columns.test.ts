import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatType } from '../../src/types/ddl.js';
import { tables } from '../support/arbitraries.js';
import { sql } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { cases } from '../support/long.js';
import { apply } from './apply.js';

const ORDER =
  'id BIGINT NOT NULL, `ship to` STRUCT<city: STRING>, lines ARRAY<STRUCT<sku: STRING>>, labels MAP<STRING, INT>';
const ORDERS = [
  '{"id":1,"ship to":{"city":"Oslo"},"lines":[{"sku":"a"},{"sku":"b"}],"labels":{"x":1,"a b":2}}',
  '{"id":2,"lines":[null],"labels":{}}',
];

test('steps apply in order', async () => {
  const { schema, rows } = await apply(
    ORDER,
    ORDERS,
    { extract: { city: '`ship to`.city', second: 'lines[1].sku', x: 'labels.x', ab: "labels['a b']" } },
    { drop: ['lines', 'LABELS'] },
    { rename: { id: 'city', city: 'id' } },
    { constant: { origin: 'web', version: 3, share: 0.5, live: true } },
    { pick: 'city, id, second, x, ab, origin, version, share, live' },
  );
  expect(schema).toBe(
    'city BIGINT NOT NULL, id STRING, second STRING, x INT, ab INT, origin STRING, version BIGINT, share DOUBLE, live BOOLEAN',
  );
  expect(rows).toEqual([
    '{"city":1,"id":"Oslo","second":"b","x":1,"ab":2,"origin":"web","version":3,"share":0.5,"live":true}',
    '{"city":2,"id":null,"second":null,"x":null,"ab":null,"origin":"web","version":3,"share":0.5,"live":true}',
  ]);
});

test.each([
  [{ pick: ['idd'] }, 'there is no "idd" among id, ship to, lines, labels'],
  [{ drop: ['id', 'ship to', 'lines', 'labels'] }, 'leaves no column'],
  [{ rename: { id: 'lines' } }, '"lines" is used twice'],
  [{ cast: { lines: 'INT' } }, 'cannot be cast to INT'],
  [{ cast: { id: 'TIMESTAMP' } }, 'without epochUnit'],
  [{ cast: { lines: 'ARRAY<STRUCT<sku: BINARY>>' } }, 'inside a nested type, STRING cannot be cast to BINARY'],
  [{ cast: { id: 'TEXT' } }, 'expected a type'],
  [{ extract: { a: 'id.b' } }, 'BIGINT has no part "b"'],
  [{ constant: { a: 2 ** 60 } }, 'in quotes'],
  [{ filter: 'id > 1.5' }, 'has a fraction'],
  [{ filter: 'id = NULL' }, 'write IS NULL'],
  [{ filter: 'id > 1 AND' }, 'at the end: expected a column name'],
  [{ filter: 'id = labels.x' }, 'BIGINT does not compare with INT'],
  [{ filter: `${'('.repeat(10_000)}id > 1` }, '64 levels'],
  [{ filtre: 'id > 1' }, 'did you mean "filter"'],
  [{ pick: ['id'], filter: 'id > 1' }, 'has both pick and filter'],
])('a step that does not fit is refused: %#', async (step, message) => {
  await expect(apply(ORDER, [], step)).rejects.toThrow(message);
});

test.each([
  ['STRING', '"9007199254740993"', 'BIGINT', '9007199254740993'],
  ['BIGINT', '9007199254740993', 'STRING', '"9007199254740993"'],
  ['BIGINT', '9007199254740993', 'DOUBLE', /would be rounded/],
  ['BIGINT', '300', 'TINYINT', /out of range/],
  ['DOUBLE', '1.5', 'INT', /has a fraction/],
  ['DOUBLE', '0.1', 'DECIMAL(3,2)', '0.10'],
  ['FLOAT', '1073741824', 'BIGINT', '1073741824'],
  ['DOUBLE', '1152921504606846976', 'DECIMAL(38,0)', '1152921504606846976'],
  ['FLOAT', '0.1', 'DOUBLE', '0.10000000149011612'],
  ['BOOLEAN', 'true', 'INT', '1'],
  ['BIGINT', '1700000000123', 'TIMESTAMP', '"2023-11-14T22:13:20.123000Z"'],
  ['TIMESTAMP', '"1969-12-31T23:59:59.5Z"', 'DATE', '"1969-12-31"'],
  ['DATE', '"2025-01-31"', 'TIMESTAMP', '"2025-01-31T00:00:00.000000Z"'],
  ['STRING', '"é"', 'BINARY', '"w6k="'],
  ['BINARY', '"w6k="', 'STRING', '"é"'],
  ['BINARY', '"/w=="', 'STRING', /UTF-8/],
  ['STRING', '"{\\"a\\": [1]}"', 'STRUCT<a: ARRAY<INT>>', '{"a":[1]}'],
  ['STRING', '"1,\\"w\\":2"', 'VARIANT', /invalid JSON/],
  ['VARIANT', '"text"', 'STRING', '"text"'],
  ['ARRAY<INT>', '[1,null]', 'STRING', '"[1,null]"'],
  ['ARRAY<STRING>', '["1",null]', 'ARRAY<INT>', '[1,null]'],
  ['STRING', 'null', 'INT', 'null'],
])('%s %s as %s', async (from, value, to, expected) => {
  const { rows, bad } = await apply(`v ${from}`, [`{"v":${value}}`], { cast: { v: to }, epochUnit: 'ms' });
  if (typeof expected === 'string') expect(rows).toEqual([`{"v":${expected}}`]);
  else
    expect({ rows, bad }).toEqual({
      rows: [],
      bad: [{ index: 0, column: 'v', reason: expect.stringMatching(expected) }],
    });
});

test('rows that stay keep their records, through filters and failed casts', async () => {
  const records = ['{"a":"1","b":"1"}', 'broken', '{"a":"x","b":"y"}', '{"a":"4","b":"4"}', '{"a":"5","b":"5"}'];
  const result = await apply('a STRING, b STRING', records, { cast: { a: 'INT', b: 'INT' } }, { filter: 'a <> 4' });
  expect(result).toMatchObject({
    offsets: [0, 4],
    records: [0, 4],
    filtered: 1,
    bad: [{ index: 1 }, { index: 2, column: 'a' }],
  });
});

test('a filter, and a cast to the same type, leave random rows as they are', async () => {
  await fc.assert(
    fc.asyncProperty(tables, async ({ schema, rows }) => {
      const records = rows.map((row, index) => `${row.slice(0, -1)},"keep":${index % 3 !== 1}}`);
      const withKeep = {
        ...schema,
        fields: [...schema.fields, { name: 'keep', type: { kind: 'boolean' }, nullable: true } as const],
      };
      const cast = Object.fromEntries(schema.fields.map(({ name, type }) => [name, formatType(type)]));
      const result = await apply(withKeep, records, { cast }, { filter: 'keep' }, { drop: ['keep'] });
      expect(result.rows).toEqual(rows.filter((_, index) => index % 3 !== 1));
    }),
    { seed: 11, numRuns: cases(150) },
  );
});

test('random conditions keep the rows that MariaDB keeps', async () => {
  const values = {
    n: ['-9223372036854775808', '-1', '0', '4294967296', '9007199254740992', '9007199254740993'],
    d: ['-100000000000000000000.5', '-0.1', '0', '0.1', '100000000000000000000.5'],
    s: ["''", "'a'", "'ab'", "'aéb'", "'a%b'", "'😀'", "'it''s'"],
    t: ["'1969-12-31 23:59:59.999999'", "'2025-01-01 00:00:00'", "'2025-01-01 00:00:00.000001'"],
  };
  const cells = Object.values(values).map((some) => fc.constantFrom('NULL', ...some));
  const rows = fc.sample(fc.tuple(...cells, cells[0]), { seed: 12, numRuns: 60 });
  const predicate = fc.constantFrom(...Object.entries(values)).chain(([name, some]) => {
    const [value, not] = [fc.constantFrom(...some), fc.constantFrom('', 'NOT ')];
    const sign = fc.constantFrom('=', '<>', '!=', '<', '<=', '>', '>=');
    return fc.oneof(
      fc.tuple(sign, value).map(([operator, literal]) => `${name} ${operator} ${literal}`),
      sign.map((operator) => `n ${operator} m`),
      not.map((word) => `${name} IS ${word}NULL`),
      fc
        .tuple(not, fc.array(value, { minLength: 1, maxLength: 4 }))
        .map(([word, list]) => `${name} ${word}IN (${list.join()})`),
      fc.tuple(not, value, value).map(([word, low, high]) => `${name} ${word}BETWEEN ${low} AND ${high}`),
      fc
        .tuple(not, fc.array(fc.constantFrom('%', '_', 'a', 'b', 'é', '\\%'), { maxLength: 4 }))
        .map(([word, parts]) => `s ${word}LIKE '${parts.join('')}'`),
    );
  });
  const { condition } = fc.letrec<{ condition: string }>((tie) => ({
    condition: fc.oneof(
      { maxDepth: 3 },
      predicate,
      fc.tuple(tie('condition'), fc.constantFrom('AND', 'or'), tie('condition')).map((parts) => parts.join(' ')),
      tie('condition').map((inner) => `NOT (${inner})`),
    ),
  }));
  const conditions = fc.sample(condition, { seed: 13, numRuns: cases(300) });
  const table = uniqueName('filter');
  const expected = await sql(`
    CREATE TEMPORARY TABLE ${table} (id INT, n BIGINT, d DECIMAL(30,1), s VARCHAR(9) COLLATE utf8mb4_nopad_bin, t DATETIME(6), m BIGINT);
    INSERT INTO ${table} VALUES ${rows.map((row, id) => `(${id},${row.join()})`).join()};
    ${conditions.map((where) => `SELECT CONCAT('[', IFNULL(GROUP_CONCAT(id ORDER BY id), ''), ']') FROM ${table} WHERE ${where};`).join('\n')}`);
  const asJson = (cell: string) => (cell === 'NULL' ? 'null' : cell.replace(/^'|'$/g, '"').replace("''", "'"));
  const records = rows.map((row) => `{${row.map((cell, column) => `"${'ndstm'[column]}":${asJson(cell)}`).join()}}`);
  for (const [index, filter] of conditions.entries()) {
    const { offsets } = await apply('n BIGINT, d DECIMAL(30,1), s STRING, t TIMESTAMP, m BIGINT', records, { filter });
    expect(offsets, filter).toEqual(JSON.parse(expected[index][0]));
  }
});
