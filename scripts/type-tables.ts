// docs/type-tables.md, from the registry.
import { type Conversion, registry } from '../src/index.js';
import { formatType } from '../src/sdk.js';
import { code, table } from './markdown.js';

export const PAGE = new URL('../docs/type-tables.md', import.meta.url);

const TITLES = { spark: 'Spark', pandas: 'pandas', kusto: 'Kusto', singlestore: 'SingleStore', yt: 'YTsaurus' };
type System = keyof typeof TITLES;
const SYSTEMS = Object.keys(TITLES) as System[];

const list = (text: string): string[] => text.split(/\s*;\s*/);

export const LOGICAL =
  list(`BOOLEAN; TINYINT; SMALLINT; INT; BIGINT; UINT8; UINT16; UINT32; UINT64; FLOAT; DOUBLE; DECIMAL(12,2);
  DECIMAL(38,31); STRING; VARCHAR(10); CATEGORY; BINARY; DATE; TIMESTAMP; TIMESTAMP('Europe/Paris'); TIMESTAMP_NTZ;
  INTERVAL DAY TO SECOND; UUID; VARIANT; VOID; ARRAY<BIGINT>; MAP<STRING, DOUBLE>; STRUCT<a: DECIMAL(12,2), b: DATE>; DATE32;
  DATETIME; DATETIME64; TIMESTAMP64; INTERVAL64; YSON`);

export const NATIVE: Record<Exclude<System, 'spark'>, string[]> = {
  pandas:
    list(`bool; boolean; int8; int16; int32; int64; Int64; uint8; uint16; uint32; uint64; UInt64; float16; float32; float64;
    Float64; object; str; string; category; datetime64[ns]; datetime64[us]; datetime64[ns, UTC]; datetime64[us, Europe/Paris];
    timedelta64[ns]; timedelta64[us]; Sparse[int64, 0]; decimal128(12, 2)[pyarrow]; Decimal; date; bytes`),
  kusto: list('bool; int; long; real; decimal; string; datetime; timespan; guid; dynamic'),
  singlestore:
    list(`BOOL; TINYINT; SMALLINT; MEDIUMINT; INT; BIGINT; INT UNSIGNED; BIGINT UNSIGNED; FLOAT; DOUBLE; DECIMAL(12,2);
    DECIMAL(65,30); VARCHAR(10); TEXT; ENUM('a','b'); BLOB; BIT; JSON; YEAR; DATE; TIME; DATETIME(6); TIMESTAMP(6)`),
  yt: list(`bool; int8; int16; int32; int64; uint8; uint16; uint32; uint64; float; double; decimal(12,2); decimal(76,2); string;
    utf8; uuid; json; yson; null; void; date; datetime; timestamp; interval; date32; datetime64; timestamp64; interval64;
    optional<optional<int32>>; tagged<int32, t>; list<float>; dict<utf8, int32>; dict<list<int32>, int32>; struct<a: int32>;
    tuple<int32, utf8>; variant<a: int32, b: utf8>; variant<int32, utf8>`),
};

const SAME_TYPE = 'The same type, under the name that `type_v3` has for it.';

/** What Weir gives instead comes from the registry. */
export const DEPARTURES: [from: string, to: string, given: string, theirs: string, reason: string][] = [
  ['spark', 'singlestore', 'INT', '`TINYINT`', "A misprint in the connector's manual. Its code creates `INTEGER`."],
  ['spark', 'singlestore', 'BOOLEAN', '`TINYINT`', 'The same type. The width tells drivers that it is a boolean.'],
  ['spark', 'singlestore', 'STRING', '`TEXT`', '`TEXT` ends at 64 KB.'],
  ['spark', 'singlestore', 'BINARY', '`BLOB`', '`BLOB` ends at 64 KB.'],
  [
    'spark',
    'singlestore',
    'TIMESTAMP',
    '`TIMESTAMP(6)`',
    '`TIMESTAMP` holds 1970 to 2038 only, and stores the current time for a null.',
  ],
  [
    'spark',
    'singlestore',
    'DECIMAL(38,31)',
    'an error',
    '`DECIMAL` has 30 places at most, and text keeps every digit.',
  ],
  ['spark', 'singlestore', 'ARRAY<INT>', 'an error', 'Arrays, maps and structs are stored as JSON.'],
  ['singlestore', 'spark', 'DECIMAL(65,30)', 'an error', 'A decimal has 38 digits at most, and text keeps every one.'],
  [
    'spark',
    'kusto',
    'DECIMAL(34,20)',
    '`decimal`, with 14 places at most',
    'Any scale is sent, and the limit is 34 digits in all.',
  ],
  [
    'kusto',
    'spark',
    'int',
    '`INT`, `SMALLINT` or `TINYINT`',
    'The manual lists all three, and only the widest holds every value.',
  ],
  ['kusto', 'spark', 'real', '`DOUBLE` or `FLOAT`', 'The manual lists both, and only the wider holds every value.'],
  [
    'spyt-extended',
    'yt',
    'DECIMAL(38,18)',
    '`decimal(35,15)`',
    'SPYT rounds. Weir stops at start-up, unless `maxDecimalPrecision` says that the server takes more.',
  ],
  ['spyt-extended', 'yt', 'BINARY', '`binary`', 'The server has no such type: its `string` holds any bytes.'],
  ['spyt-extended', 'yt', 'BOOLEAN', '`boolean`', SAME_TYPE],
  ['spyt-extended', 'yt', 'YSON', '`any`', SAME_TYPE],
  [
    'spark',
    'pandas',
    'TIMESTAMP',
    '`datetime64[ns]`',
    'Nanoseconds reach only from 1677 to 2262, and an instant needs its zone.',
  ],
  [
    'pandas',
    'spark',
    'datetime64[ns]',
    '`TIMESTAMP`',
    "It has no zone. Koalas takes it in the session's zone, so the instant depends on the machine.",
  ],
  [
    'pandas',
    'spark',
    'object',
    '`STRING` or `DECIMAL(10,0)`',
    'Koalas knows the column from Spark. A dtype alone does not tell, so write `Decimal`, `date` or `bytes` for those.',
  ],
];

const NOTES: Record<System, string> = {
  spark:
    "Spark's own types are read as the Weir types of the same names. JSON goes to Spark as text, as the connectors have it.",
  pandas: `A \`NOT NULL\` column of integers or booleans has NumPy's dtype, such as \`int64\` or \`bool\`, and NumPy's are read as
\`NOT NULL\`. Koalas has the NumPy dtypes alone, and \`object\` for text; \`registry.convert\` gives those unless it is told
whether the column is \`nullable\`. Koalas refuses timedeltas, categories, zones, sparse and unsigned columns, \`boolean\` and
\`string\`. [The files sink](sinks/files.md#pandas) writes files that give these dtypes.`,
  kusto: 'An existing column may have another type than the one that Weir creates: see [Kusto](sinks/kusto.md).',
  singlestore:
    'An existing column may have another type than the one that Weir creates: see [SingleStore](sinks/singlestore.md).',
  yt: `A nullable column is \`optional<...>\` of its type. Hints pick other types: see [YTsaurus](sinks/yt.md). The last two
columns below are the dialects \`spyt\` and \`spyt-extended\`, which are Spark's types as SPYT reads them.`,
};

const said = ({ losses }: Conversion<unknown>): string => losses.join('; ').replace(/[<_]/g, '\\$&');

/** As for a nullable column. */
function written(type: string, to: System): Conversion<string> {
  return registry.convert(type, { from: 'spark', to, nullable: to === 'yt' ? undefined : true });
}

function section(system: System): string[] {
  const lossy = LOGICAL.filter((type) => written(type, system).losses.length > 0);
  const writing = table(
    ['From Weir', `To ${TITLES[system]}`, 'What can be lost'],
    lossy.map((type) => [code(type), code(written(type, system).type), said(written(type, system))]),
  );
  if (system === 'spark') return [`## ${TITLES[system]}`, NOTES[system], writing];
  const sparks = system === 'yt' ? { spyt: 'In SPYT', 'spyt-extended': 'Extended' } : { spark: 'In Spark' };
  const reading = table(
    [`From ${TITLES[system]}`, 'To Weir', 'What can be lost', ...Object.values(sparks)],
    NATIVE[system].map((type) => {
      const logical = registry.dialect(system).toLogical(type);
      const inSpark = Object.keys(sparks).map((to) => code(registry.convert(type, { from: system, to }).type));
      return [code(type), code(formatType(logical.type)), said(logical), ...inSpark];
    }),
  );
  return [`## ${TITLES[system]}`, NOTES[system], writing, reading];
}

export function typeTables(): string {
  const overview = LOGICAL.map((type) => [
    code(type),
    ...SYSTEMS.map((system) => code(written(type, system).type) + (said(written(type, system)) && ' †')),
  ]);
  const titleOf = (dialect: string): string => TITLES[dialect as System] ?? TITLES.spark;
  const departures = DEPARTURES.map(([from, to, given, theirs, reason]) => [
    `${titleOf(from)} to ${titleOf(to)}`,
    code(given),
    theirs,
    code(registry.convert(given, { from, to }).type),
    reason,
  ]);
  const parts = [
    '<!-- Generated from the registry by `npm run docs`. -->',
    '# Types in each system',
    `What a nullable column of each [type](types.md#schemas) becomes. † marks a conversion that can lose something, and the
system's section says what. A value that is refused becomes a dead letter. For a schema of your own, run
[\`weir types\`](types.md#a-schema-in-other-systems).`,
    table(['Weir', ...Object.values(TITLES)], overview),
    '## Departures from the Spark connectors',
    'Every other row in the type tables of the Kusto and SingleStore connectors, of SPYT and of Koalas holds as it is there.',
    table(['Way', 'Type', 'There', 'In Weir', 'Why'], departures),
    ...SYSTEMS.flatMap(section),
  ];
  return `${parts.join('\n\n')}\n`;
}
