import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LOGICAL, NATIVE, PAGE, typeTables } from '../../scripts/type-tables.js';
import { formatSchema, parseSchema, registry, SchemaError, types } from '../../src/index.js';
import { formatType, parseType } from '../../src/sdk.js';
import { richSchemas } from '../support/arbitraries.js';

const BUILT_IN = registry.dialectNames;
const convert = (type: string, from: string, to: string) => registry.convert(type, { from, to });

test('the page of type tables is as the registry has it; if not, run npm run docs', () => {
  expect(readFileSync(PAGE, 'utf8')).toBe(typeTables());
});

test('every type of every dialect converts to every other, into a type that the other reads', () => {
  for (const [from, natives] of Object.entries({ spark: LOGICAL, ...NATIVE }))
    for (const to of BUILT_IN)
      for (const type of natives) expect(() => convert(convert(type, from, to).type, to, from)).not.toThrow();
});

test('so does any schema, and DDL keeps all of it', () => {
  fc.assert(
    fc.property(richSchemas, (schema) => {
      expect(parseSchema(formatSchema(schema))).toEqual(schema);
      for (const { to } of registry.convertSchema(schema, { to: BUILT_IN }).columns)
        for (const name of BUILT_IN) expect(() => registry.dialect(name).toLogical(to[name].type)).not.toThrow();
    }),
    { seed: 21 },
  );
});

/** Changes of type that keep both the values and their meaning. */
const WIDENED =
  /^(U?INT\d*|TINYINT|SMALLINT|FLOAT|VARCHAR\(\d+\)|VOID|DATE32|DATETIME(64)?|TIMESTAMP64|INTERVAL64|(ARRAY|MAP|STRUCT)<.*)$/;

test.each(BUILT_IN)('a type that does not come back from %s names a loss', (name) => {
  const silent = LOGICAL.filter((type) => {
    const there = registry.convert(type, { from: 'spark', to: name, nullable: true });
    const back = registry.dialect(name).toLogical(there.type);
    // Kusto's decimal has no fixed scale, and a Python object keeps its own type.
    const isKept = formatType(back.type) === type || WIDENED.test(type) || ['decimal', 'object'].includes(there.type);
    return !isKept && there.losses.length === 0;
  });
  expect(silent).toEqual([]);
});

test.each([
  ['UUID', 'spark', 'spark', ['a UUID becomes plain text']],
  ['ARRAY<VARIANT>', 'spark', 'spark', ['JSON becomes plain text']],
  ['UINT64', 'spark', 'spark', []],
  ['interval', 'yt', 'spyt', ['it becomes a count of microseconds']],
  ['yson', 'yt', 'spyt', ['YSON becomes plain bytes']],
  ['yson', 'yt', 'spyt-extended', []],
  ['timespan', 'kusto', 'spark', ['a timespan becomes text']],
  ['ARRAY<INT>', 'spark', 'singlestore', []],
  ['ARRAY<MAP<INT, INT>>', 'spark', 'singlestore', ['the order of keys is not kept']],
  [
    'datetime64[ns, Asia/Tokyo]',
    'pandas',
    'yt',
    ['nanoseconds are dropped', expect.stringContaining('2105'), expect.stringContaining('zone')],
  ],
])('%s from %s to %s loses %j', (type, from, to, losses) => {
  expect(convert(type, from, to).losses).toEqual(losses);
});

test('a NOT NULL column loses no nulls', () => {
  const lossesOf = (nullable: boolean) =>
    registry.convert('VARCHAR(9)', { from: 'spark', to: 'kusto', nullable }).losses;
  expect([lossesOf(true), lossesOf(false)]).toEqual([['a null becomes an empty string'], []]);
});

test.each([
  ['europe/paris', "TIMESTAMP('Europe/Paris')"],
  ['Asia/Kolkata', "TIMESTAMP('Asia/Kolkata')"],
  ['America/Port-au-Prince', "TIMESTAMP('America/Port-au-Prince')"],
  ['Etc/GMT+5', "TIMESTAMP('Etc/GMT+5')"],
  ['utc', 'TIMESTAMP'],
])('the zone %s gives %s', (zone, type) => {
  expect(formatType(parseType(`timestamp("${zone}")`))).toBe(type);
});

test.each(["'Mars/Olympus'", "'BST'", "''", "'+25:00'", '6'])('TIMESTAMP(%s) is refused', (zone) => {
  expect(() => parseType(`TIMESTAMP(${zone})`)).toThrow('Europe/Paris');
});

describe('columns as their system prints them', () => {
  test.each([
    [
      'spark',
      "id long NOT NULL COMMENT 'a, b', `x y` array<string>",
      "id BIGINT NOT NULL COMMENT 'a, b', `x y` ARRAY<STRING>",
    ],
    ['spark', 'DataFrame[tinyint: tinyint, decimal: decimal(10,0)]', 'tinyint TINYINT, decimal DECIMAL(10,0)'],
    [
      'spark',
      'CREATE TABLE db.t (\n  id BIGINT NOT NULL,\n  m MAP<INT, INT>)\nUSING parquet',
      'id BIGINT NOT NULL, m MAP<INT, INT>',
    ],
    [
      'spark',
      `root\r
 |-- id: long (nullable = false)\r
 |-- a: b: array (nullable = true)
 |    |-- element: struct (containsNull = true)
 |    |    |-- price: decimal(12,2) (nullable = false)
 |-- m: map (nullable = true)
 |    |-- key: string
 |    |-- value: interval day to second (valueContainsNull = true)
`,
      'id BIGINT NOT NULL, `a: b` ARRAY<STRUCT<price: DECIMAL(12,2) NOT NULL>>, m MAP<STRING, INTERVAL DAY TO SECOND>',
    ],
    ['kusto', 'id:long,at:datetime', 'id BIGINT, at TIMESTAMP'],
    ['kusto', '\ufeffid long\r\nat datetime\r\n', 'id BIGINT, at TIMESTAMP'],
    [
      'kusto',
      `.create table ['a (b)'] (['it\\'s, x']: string, // a remark\n ["y"]:guid) with (folder="f")`,
      "`it's, x` STRING, y UUID",
    ],
    ['kusto', '.create-merge table T (a:int)', 'a INT'],
    [
      'singlestore',
      'key VARCHAR(9), sort INT UNSIGNED NOT NULL, `index` FLOAT(30), KEY date (sort)',
      'key STRING, sort UINT32 NOT NULL, index DOUBLE',
    ],
    [
      'singlestore',
      `CREATE ROWSTORE TABLE IF NOT EXISTS \`orders\` (
  \`id\` bigint(20) unsigned NOT NULL AUTO_INCREMENT, -- it's the key
  \`a\`\`b\` enum('x)','y,''z') CHARACTER SET utf8 COLLATE utf8_bin DEFAULT 'NOT NULL',
  price decimal(12, 2) DEFAULT NULL CHECK (price < 5) COMMENT 'unsigned',
  twice AS price * 2 PERSISTED decimal(13,2),
  at datetime(6) NULL DEFAULT CURRENT_TIMESTAMP(6) ON UPDATE CURRENT_TIMESTAMP(6),
  PRIMARY KEY (\`id\`), UNIQUE KEY \`u\` (\`at\`) USING HASH, KEY \`k\` (\`at\`), KEY (at), SHARD KEY (), SORT KEY \`__UNORDERED\` (),
  CONSTRAINT \`c\` CHECK (price > 0), CONSTRAINT f FOREIGN KEY (id) REFERENCES t (id)
) AUTOSTATS_ENABLED=TRUE SQL_MODE='STRICT_ALL_TABLES';`,
      'id UINT64 NOT NULL, `a``b` STRING, price DECIMAL(12,2), twice DECIMAL(13,2), at TIMESTAMP',
    ],
    ['pandas', 'a int64, b: Int64, c datetime64[ns, UTC]', 'a BIGINT NOT NULL, b BIGINT, c TIMESTAMP'],
    ['pandas', 'a  int64,  b  bool', 'a BIGINT NOT NULL, b BOOLEAN NOT NULL'],
    [
      'pandas',
      "it's, ok    object\r\nat     datetime64[ns, UTC]\r\ndtype: object\r\n",
      "`it's, ok` STRING, at TIMESTAMP",
    ],
    ['pandas', 'a int8\nb bool\ndtype: object', 'a TINYINT NOT NULL, b BOOLEAN NOT NULL'],
    [
      'pandas',
      "{'a': dtype('O'), 'b': dtype('<M8[ns]'), 'c': CategoricalDtype(categories=['x', 'y'], ordered=False), 'd': <StringDtype(na_value=nan)>, 'e': Int8Dtype(), 'f': np.uint8}",
      'a STRING, b TIMESTAMP_NTZ, c CATEGORY, d STRING, e TINYINT, f UINT8 NOT NULL',
    ],
    ['yt', 'id: int64, "a b" optional<dict<utf8, int8>>', 'id BIGINT NOT NULL, `a b` MAP<STRING, TINYINT>'],
    ['yt', 'a dict<json, int8>', 'a ARRAY<STRUCT<key: VARIANT, value: TINYINT>> NOT NULL'],
    [
      'yt',
      '<"strict"=%true;>\n[{name=id;type=int64;required=%true};{name="é";type=any};{name=l;type=any;type_v3={type_name=list;item=utf8}};]\n',
      'id BIGINT NOT NULL, `é` YSON, l ARRAY<STRING> NOT NULL',
    ],
    ['yt', '{"$attributes":{},"$value":[{"name":"a","type_v3":{"type_name":"optional","item":"bool"}}]}', 'a BOOLEAN'],
    ['yt', '[{"name": "a", "type": "boolean"}]', 'a BOOLEAN'],
  ])('%s, text %#', (from, text, schema) => {
    expect(registry.convertSchema(text, { from }).schema).toBe(schema);
  });

  test.each([
    ['kusto', 'a:lng', 'column "a": lng is not a Kusto type; use bool, int'],
    ['kusto', 'a:long, b', 'at "b": expected a column\'s name and its type'],
    ['kusto', "['a:long", "a ' is not closed"],
    ['kusto', '(a:long, b:real', 'at the end: expected ")"'],
    ['kusto', ' ', 'no columns'],
    ['kusto', 'a:int, a:long', 'used twice'],
    ['singlestore', 'a GEOGRAPHY', 'column "a": the SingleStore type GEOGRAPHY has no logical type'],
    ['singlestore', 'a INT b TEXT', 'at "b TEXT": expected a comma'],
    ['singlestore', 'a INT NOT NULL\n b TEXT, c INT', 'expected a comma'],
    ['pandas', 'a complex128', 'the dtype complex128 has no logical type'],
    ['pandas', 'a datetime64[ns, Nowhere]', 'is not a time zone'],
    ['yt', '[{name=a', 'not a table'],
    ['yt', '[{name=a}]', 'neither type nor type_v3'],
    ['yt', 'a list<int8', 'expected ">"'],
    ['spark', 'root\n |    |-- a: long (nullable = true)', 'not a line of printSchema()'],
    ['spark', 'a INT, '.repeat(200_000), '1000000 characters at most'],
  ])('%s refuses text %#', (from, text, message) => {
    expect(() => registry.convertSchema(text, { from })).toThrow(SchemaError);
    expect(() => registry.convertSchema(text, { from })).toThrow(message);
  });

  test('any text gives a schema or a SchemaError', () => {
    const words = [
      'a',
      ' ',
      ',',
      ':',
      '\n',
      '(',
      ')',
      '<',
      '>',
      '[',
      ']',
      '{',
      '}',
      "'",
      '"',
      '`',
      'int',
      'int64',
      'list',
      'decimal',
      'KEY',
      'Sparse',
      '|-- ',
      'name=',
      ';',
      'constructor',
      '__proto__',
    ];
    const texts = fc.array(fc.constantFrom(...words), { maxLength: 10 }).map((parts) => parts.join(''));
    fc.assert(
      fc.property(texts, fc.constantFrom('', 'a '), fc.constantFrom(...BUILT_IN), (text, start, from) => {
        try {
          const { schema } = registry.convertSchema(start + text, { from });
          expect(formatSchema(parseSchema(schema))).toBe(schema);
        } catch (error) {
          if (!(error instanceof SchemaError)) throw error;
        }
      }),
      { seed: 22, numRuns: 3000 },
    );
  });
});

describe("users' types", () => {
  const money = registry.registerType({ name: 'Money', type: types.decimal(19, 4), dialects: { kusto: 'string' } });
  registry.registerType({ name: 'POINT', type: 'STRUCT<x: DOUBLE, y: DOUBLE>' });
  registry.registerType({ name: 'Place', type: 'STRING', dialects: { singlestore: 'GEOGRAPHYPOINT', yt: 'utf8' } });

  test('are written with their definitions, and read back', () => {
    const schema = parseSchema('price money NOT NULL, path ARRAY<Point>, m MAP<PLACE, MONEY>');
    const ddl = formatSchema(schema);
    expect(ddl).toBe(
      'price DECIMAL(19,4) AS MONEY NOT NULL, path ARRAY<STRUCT<x: DOUBLE, y: DOUBLE> AS POINT>, m MAP<STRING AS PLACE, DECIMAL(19,4) AS MONEY>',
    );
    expect(parseSchema(ddl)).toEqual(schema);
    expect(types.struct({ price: money })).toEqual(parseSchema('price MONEY'));
  });

  test('a stored schema keeps its meaning if the type is no longer registered, or is another now', () => {
    const stored = 'a INT AS FORGOTTEN, b DECIMAL(9,2) AS MONEY';
    expect(formatSchema(parseSchema(stored))).toBe(stored);
    expect(registry.convertSchema(stored).columns.map(({ to }) => to.kusto.type)).toEqual(['int', 'decimal']);
  });

  test('convert as their logical types do, or as they are spelled', () => {
    const spelled = (type: string) => BUILT_IN.map((to) => [to, convert(type, 'spark', to).type]);
    expect(spelled('ARRAY<POINT>')).toEqual(spelled('ARRAY<STRUCT<x: DOUBLE, y: DOUBLE>>'));
    expect(Object.fromEntries(spelled('MONEY'))).toMatchObject({
      spark: 'DECIMAL(19,4)',
      spyt: 'DECIMAL(19,4)',
      kusto: 'string',
    });
    expect(convert('MONEY', 'spark', 'kusto').losses).toContain('a null becomes an empty string');
    expect(registry.convert('PLACE', { from: 'spark', to: 'yt', nullable: true }).type).toBe('optional<utf8>');
  });

  test('a spelling is read back only where the dialect lacks it', () => {
    expect(registry.convertSchema('p geographypoint', { from: 'singlestore' }).schema).toBe('p STRING AS PLACE');
    expect(registry.convertSchema('p:string', { from: 'kusto' }).schema).toBe('p STRING');
  });

  test('the same definition may be registered again', () => {
    expect(registry.registerType({ name: 'MONEY', type: 'dec(19,4)', dialects: { kusto: 'string' } })).toBe(money);
  });

  test.each([
    [{ name: 'money', type: 'DOUBLE' }, 'already registered'],
    [{ name: 'long', type: 'INT' }, 'LONG has a meaning'],
    [{ name: 'a b', type: 'INT' }, 'cannot name a type'],
    [{ name: 'X', type: 'X' }, 'expected a type'],
    [{ name: 'X', type: 'INT', dialects: { oracle: 'NUMBER' } }, 'no dialect "oracle"'],
    [{ name: 'X', type: 'INT', dialects: { kusto: 'integer' } }, 'the type X: integer is not a Kusto type'],
    [{ name: 'X', type: 'INT', dialects: { yt: 'int33' } }, 'not a YTsaurus type'],
    [{ name: 'X', type: 'INT', dialects: { pandas: 'category' } }, 'pandas cannot be made to read INT as category'],
    [{ name: 'X', type: 'INT', dialects: { singlestore: 'INT; SELECT 1' } }, 'the name of one type'],
    [{ name: 'X', type: 'INT', dialects: { singlestore: 'INT, b INT' } }, 'not one column type'],
  ])('%j is refused', (definition, message) => {
    expect(() => registry.registerType(definition)).toThrow(message);
    expect(() => parseType('X')).toThrow(SchemaError);
  });

  test("a user's dialect reads lists of columns, and takes spellings for what it lacks", () => {
    const lacks = (): never => {
      throw new SchemaError('it has only numbers');
    };
    registry.register({
      name: 'abacus',
      fromLogical: ({ kind }) => (kind === 'integer' ? { type: 'beads', losses: ['signs'] } : lacks()),
      toLogical: (type) => (type === 'beads' ? { type: types.uint8, losses: [] } : lacks()),
    });
    registry.registerType({ name: 'LABEL', type: 'STRING', dialects: { abacus: 'chalk' } });
    const { schema, columns } = registry.convertSchema('n beads NOT NULL, l chalk', { from: 'abacus', to: 'abacus' });
    expect(schema).toBe('n UINT8 NOT NULL, l STRING AS LABEL');
    expect(columns.map(({ to }) => to.abacus.type)).toEqual(['beads', 'chalk']);
    expect(() => registry.convertSchema('s STRING', { to: 'abacus' })).toThrow('column "s": it has only numbers');
  });
});
