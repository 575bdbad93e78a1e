// Every row of the type tables of Spark's connectors and of Koalas, through the one registry. A row has a third
// entry where Weir departs from the table, and the manual must then give the reason.
import { describe, expect, test } from 'vitest';
import { DEPARTURES } from '../../scripts/type-tables.js';
import { registry } from '../../src/index.js';

type Row = [given: string, theirs: string, ours?: string];

const TABLES: [from: string, to: string, rows: Row[]][] = [
  [
    'spark',
    'kusto',
    [
      ['STRING', 'string'],
      ['BINARY', 'string'],
      ['INT', 'int'],
      ['BIGINT', 'long'],
      ['BOOLEAN', 'bool'],
      ['SMALLINT', 'int'],
      ['DOUBLE', 'real'],
      ['TINYINT', 'int'],
      ['FLOAT', 'real'],
      ['DECIMAL(34,14)', 'decimal'],
      ['TIMESTAMP', 'datetime'],
      ['DATE', 'datetime'],
      ['STRUCT<a: INT>', 'dynamic'],
      ['MAP<STRING, INT>', 'dynamic'],
      ['ARRAY<INT>', 'dynamic'],
    ],
  ],
  [
    'kusto',
    'spark',
    [
      ['string', 'STRING'],
      ['int', 'INT'],
      ['long', 'BIGINT'],
      ['bool', 'BOOLEAN'],
      ['int', 'SMALLINT', 'INT'],
      ['real', 'DOUBLE'],
      ['int', 'TINYINT', 'INT'],
      ['real', 'FLOAT', 'DOUBLE'],
      ['decimal', 'DECIMAL(38,18)'],
      ['datetime', 'TIMESTAMP'],
      ['timespan', 'STRING'],
      ['guid', 'STRING'],
      ['dynamic', 'STRING'],
    ],
  ],
  [
    'spark',
    'singlestore',
    [
      ['BIGINT', 'BIGINT'],
      ['INT', 'TINYINT', 'INT'],
      ['SMALLINT', 'SMALLINT'],
      ['FLOAT', 'FLOAT'],
      ['DOUBLE', 'DOUBLE'],
      ['TINYINT', 'TINYINT'],
      ['STRING', 'TEXT', 'LONGTEXT'],
      ['BINARY', 'BLOB', 'LONGBLOB'],
      ['DECIMAL(38,30)', 'DECIMAL(38,30)'],
      ['DECIMAL(38,31)', 'an error', 'VARCHAR(41)'],
      ['BOOLEAN', 'TINYINT', 'TINYINT(1)'],
      ['TIMESTAMP', 'TIMESTAMP(6)', 'DATETIME(6)'],
      ['DATE', 'DATE'],
    ],
  ],
  [
    'singlestore',
    'spark',
    [
      ['TINYINT', 'SMALLINT'],
      ['SMALLINT', 'SMALLINT'],
      ['INT', 'INT'],
      ['BIGINT', 'BIGINT'],
      ['DOUBLE', 'DOUBLE'],
      ['FLOAT', 'FLOAT'],
      ['DECIMAL(38,30)', 'DECIMAL(38,30)'],
      ['DECIMAL(65,30)', 'an error', 'STRING'],
      ['TIMESTAMP', 'TIMESTAMP'],
      ['TIMESTAMP(6)', 'TIMESTAMP'],
      ['DATE', 'DATE'],
      ['TEXT', 'STRING'],
      ['JSON', 'STRING'],
      ['TIME', 'TIMESTAMP'],
      ['BIT', 'BINARY'],
      ['BLOB', 'BINARY'],
    ],
  ],
  [
    'spark',
    'pandas',
    [
      ['tinyint', 'int8'],
      ['decimal(10,0)', 'object'],
      ['float', 'float32'],
      ['double', 'float64'],
      ['integer', 'int32'],
      ['long', 'int64'],
      ['short', 'int16'],
      ['TIMESTAMP', 'datetime64[ns]', 'datetime64[us, UTC]'],
      ['string', 'object'],
      ['boolean', 'bool'],
    ],
  ],
  [
    'pandas',
    'spark',
    [
      ['int8', 'TINYINT'],
      ['object', 'DECIMAL(10,0)', 'STRING'],
      ['float32', 'FLOAT'],
      ['float64', 'DOUBLE'],
      ['int32', 'INT'],
      ['int64', 'BIGINT'],
      ['int16', 'SMALLINT'],
      ['datetime64[ns]', 'TIMESTAMP', 'TIMESTAMP_NTZ'],
      ['object', 'STRING'],
      ['bool', 'BOOLEAN'],
    ],
  ],
  [
    'spyt-extended',
    'yt',
    [
      ['VOID', 'null'],
      ['TINYINT', 'int8'],
      ['SMALLINT', 'int16'],
      ['INT', 'int32'],
      ['BIGINT', 'int64'],
      ['STRING', 'string'],
      ['FLOAT', 'float'],
      ['DOUBLE', 'double'],
      ['BOOLEAN', 'boolean', 'bool'],
      ['DECIMAL(35,15)', 'decimal(35,15)'],
      ['DECIMAL(38,18)', 'decimal(35,15)', 'decimal(38,18)'],
      ['ARRAY<INT>', 'list<optional<int32>>'],
      ['STRUCT<_1: INT NOT NULL, _2: INT>', 'tuple<int32, optional<int32>>'],
      ['STRUCT<_va: INT, _vb: INT>', 'variant<a: int32, b: int32>'],
      ['STRUCT<_v_1: INT, _v_2: INT>', 'variant<int32, int32>'],
      ['STRUCT<a: INT NOT NULL>', 'struct<a: int32>'],
      ['MAP<INT, INT>', 'dict<int32, optional<int32>>'],
      ['BINARY', 'binary', 'string'],
      ['DATE', 'date'],
      ['DATETIME', 'datetime'],
      ['TIMESTAMP', 'timestamp'],
      ['DATE32', 'date32'],
      ['DATETIME64', 'datetime64'],
      ['TIMESTAMP64', 'timestamp64'],
      ['INTERVAL64', 'interval64'],
      ['UINT64', 'uint64'],
      ['YSON', 'any', 'yson'],
    ],
  ],
];

describe.each(TABLES)('%s to %s', (from, to, rows) => {
  test.each(rows.map(([given, theirs, ours]) => ({ given, theirs, ours })))(
    '$given: $theirs',
    ({ given, theirs, ours }) => {
      expect(registry.convert(given, { from, to }).type).toBe(ours ?? theirs);
      if (ours)
        expect(DEPARTURES).toContainEqual([from, to, given, expect.stringContaining(theirs), expect.any(String)]);
    },
  );
});

test.each([
  ['null', 'VOID'],
  ['int64', 'BIGINT'],
  ['uint64', 'DECIMAL(20,0)', 'UINT64'],
  ['float', 'FLOAT'],
  ['list<float>', 'ARRAY<DOUBLE>'],
  ['double', 'DOUBLE'],
  ['boolean', 'BOOLEAN'],
  ['string', 'STRING'],
  ['binary', 'BINARY'],
  ['any', 'BINARY', 'YSON'],
  ['yson', 'BINARY', 'YSON'],
  ['int8', 'TINYINT'],
  ['uint8', 'SMALLINT'],
  ['int16', 'SMALLINT'],
  ['uint16', 'INT'],
  ['int32', 'INT'],
  ['uint32', 'BIGINT'],
  ['utf8', 'STRING'],
  ['date', 'DATE'],
  ['datetime', 'DATETIME'],
  ['timestamp', 'TIMESTAMP'],
  ['interval', 'BIGINT'],
  ['date32', 'DATE32'],
  ['datetime64', 'DATETIME64'],
  ['timestamp64', 'TIMESTAMP64'],
  ['interval64', 'INTERVAL64'],
  ['uuid', 'STRING'],
  ['json', 'STRING'],
  ['void', 'VOID'],
  ['optional<int32>', 'INT'],
  ['dict<utf8, optional<int8>>', 'MAP<STRING, TINYINT>'],
  ['struct<a: int32, "b c": optional<int32>>', 'STRUCT<a: INT NOT NULL, `b c`: INT>'],
  ['tuple<int32, optional<utf8>>', 'STRUCT<_1: INT NOT NULL, _2: STRING>'],
  ['variant<a: int32, b: utf8>', 'STRUCT<_va: INT, _vb: STRING>'],
  ['variant<int32, utf8>', 'STRUCT<_v_1: INT, _v_2: STRING>'],
])("YTsaurus's %s is SPYT's %s", (type, basic, extended = basic) => {
  const read = ['spyt', 'spyt-extended'].map((to) => registry.convert(type, { from: 'yt', to }).type);
  expect(read).toEqual([basic, extended]);
});

test.each([
  ['SMALLINT', 'uint8'],
  ['INT', 'uint16'],
  ['BIGINT', 'uint32'],
  ['STRING', 'utf8'],
  ['STRING', 'json'],
  ['STRING', 'uuid'],
])("SPYT's hint that writes %s as %s can be a registered type", (type, yt) => {
  registry.registerType({ name: `as_${yt}`, type, dialects: { yt } });
  expect(registry.convert(`ARRAY<as_${yt}>`, { from: 'spark', to: 'yt' }).type).toBe(`list<optional<${yt}>>`);
});

test.each([
  ['timedelta64[us]', 'INTERVAL DAY TO SECOND'],
  ['pd.Timedelta', 'INTERVAL DAY TO SECOND', 'timedelta64[us]'],
  ['category', 'CATEGORY'],
  ['pd.Categorical', 'CATEGORY', 'category'],
  ['pd.CategoricalDtype', 'CATEGORY', 'category'],
  ['Sparse[int64, 0]', 'BIGINT', 'Int64'],
  ['pd.SparseDtype', 'DOUBLE', 'float64'],
  ["pd.SparseDtype('float32', 0.0)", 'FLOAT', 'float32'],
  ['Sparse[datetime64[ns], NaT]', 'TIMESTAMP_NTZ', 'datetime64[us]'],
  ['datetime64[us, Asia/Kolkata]', "TIMESTAMP('Asia/Kolkata')"],
  ['datetime64[us, UTC-03:00]', "TIMESTAMP('-03:00')"],
  ['datetime64[ns, UTC]', 'TIMESTAMP', 'datetime64[us, UTC]'],
  ['pd.DatetimeTZDtype', 'TIMESTAMP', 'datetime64[us, UTC]'],
  ["pd.DatetimeTZDtype(tz='Asia/Tokyo')", "TIMESTAMP('Asia/Tokyo')", 'datetime64[us, Asia/Tokyo]'],
  ["DatetimeTZDtype('ns', 'Asia/Tokyo')", "TIMESTAMP('Asia/Tokyo')", 'datetime64[us, Asia/Tokyo]'],
  ['UInt8', 'UINT8'],
  ['UInt16', 'UINT16'],
  ['UInt32', 'UINT32'],
  ['UInt64', 'UINT64'],
  ['pd.UInt64Dtype()', 'UINT64', 'UInt64'],
  ['boolean', 'BOOLEAN'],
  ['pd.BooleanDtype', 'BOOLEAN', 'boolean'],
  ['string', 'STRING'],
  ['pd.StringDtype', 'STRING', 'string'],
  ['decimal.Decimal', 'DECIMAL(38,18)', 'object'],
  ['decimal128(10, 0)[pyarrow]', 'DECIMAL(10,0)', 'object'],
])('%s, which Koalas lacks, is %s', (dtype, type, back = dtype) => {
  const [column] = registry.convertSchema(`v: ${dtype}`, { from: 'pandas', to: 'pandas' }).columns;
  expect([column.type, column.to.pandas.type]).toEqual([type, back]);
  expect(column.from?.losses.includes('a sparse column becomes a dense one')).toBe(dtype.includes('Sparse'));
});
