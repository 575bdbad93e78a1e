// pandas' dtypes, under the names that `df.dtypes` prints.
import {
  type Conversion,
  conversion,
  type DataType,
  type Dialect,
  type DialectColumn,
  formatType,
  isNested,
  lossesOutside,
  SchemaError,
  scalarsIn,
  splitColumns,
  types,
} from '../../src/sdk.js';

const NOT_NUMPY = 'object';
const NANOSECONDS = 'nanoseconds are dropped';
const YEARS = 'years outside 1 to 9999 do not fit';

function fromLogical(type: DataType, column?: { readonly nullable: boolean }): Conversion<string> {
  const dtype = type.named?.spellings.get('pandas');
  if (dtype === undefined || dtype === usualDtype(type).type) return usualDtype(type, column);
  if (canBeReadAs(type, dtype)) return conversion(dtype);
  throw new SchemaError(`pandas cannot be made to read ${formatType({ ...type, named: undefined })} as ${dtype}`);
}

/** A file can ask pandas only for a dtype that it builds from the Arrow type as it is. */
function canBeReadAs(type: DataType, dtype: string): boolean {
  if (type.kind === 'timestamp')
    return dtype.startsWith('datetime64[us, ') && type.zoned && toLogical(dtype).type.kind === 'timestamp';
  if (type.kind === 'string' || type.kind === 'uuid') return ['category', 'string', 'string[pyarrow]'].includes(dtype);
  if (!['boolean', 'integer', 'float'].includes(type.kind)) return false;
  const plain = usualDtype(type).type;
  const masked = type.kind === 'float' ? `Float${type.bits}` : usualDtype(type, { nullable: true }).type;
  return dtype === masked || (type.kind !== 'float' && dtype === `${plain}[pyarrow]`);
}

/** Without a column this is the plain NumPy dtype. A column gets one that keeps its nulls apart from its values. */
function usualDtype(type: DataType, column?: { readonly nullable: boolean }): Conversion<string> {
  const nullable = column?.nullable ?? false;
  if (isNested(type)) return conversion(NOT_NUMPY, ...nestedLosses(type), ...lossesOutside(type));
  const text = column ? 'string' : NOT_NUMPY;
  switch (type.kind) {
    case 'boolean':
      return conversion(nullable ? 'boolean' : 'bool');
    case 'integer': {
      const name = `${type.signed ? 'Int' : 'UInt'}${type.bits}`;
      return conversion(nullable ? name : name.toLowerCase());
    }
    case 'float':
      return conversion(`float${type.bits}`, nullable && 'a null becomes NaN');
    case 'string':
      return conversion(type.alias === 'CATEGORY' ? 'category' : text);
    case 'uuid':
      return conversion(text, 'a UUID becomes plain text');
    case 'json':
      return conversion(text, 'JSON becomes plain text');
    case 'timestamp':
      return conversion(type.zoned ? `datetime64[us, ${zoneLabel(type.zone)}]` : 'datetime64[us]');
    case 'duration':
      return conversion('timedelta64[us]');
    default:
      return conversion(NOT_NUMPY, ...lossesOutside(type));
  }
}

function zoneLabel(zone = 'UTC'): string {
  return /^[+-]/.test(zone) ? `UTC${zone}` : zone;
}

/** pandas has no dtypes for what lies inside a value, so pyarrow converts that as NumPy would. */
function nestedLosses(type: DataType): (string | false)[] {
  const scalars = scalarsIn(type);
  const integers = scalars.filter((scalar) => scalar.kind === 'integer');
  return [
    integers.length > 0 && 'integers inside it become floats if one is null',
    integers.some(({ bits }) => bits === 64) &&
      'such floats round beyond 2^53; dtype_backend="pyarrow" keeps the digits',
    scalars.some(({ kind }) => kind === 'float') && 'a null becomes NaN',
    scalars.some(({ kind }) => kind === 'uuid') && 'a UUID becomes plain text',
    scalars.some(({ kind }) => kind === 'json') && 'JSON becomes plain text',
  ];
}

const READ_AS: readonly (readonly [Conversion<DataType>, ...string[]])[] = [
  [conversion(types.boolean), 'bool', 'bool_', 'boolean'],
  [conversion(types.int64), 'int'],
  [conversion(types.float32), 'float16', 'halffloat', 'float32'],
  [conversion(types.float64), 'float64', 'float', 'double'],
  [conversion(types.string), 'string', 'str', 'large_string'],
  [conversion(types.string, 'an object may be anything, and is taken to be text'), 'object', 'o'],
  [
    conversion(types.category, 'categories are taken to be text; their order and unused ones are not kept'),
    'category',
    'categorical',
  ],
  [conversion(types.binary), 'bytes', 'binary', 'large_binary'],
  [conversion(types.date), 'date', 'date32', 'date64'],
  [conversion(types.timestampNtz), 'datetime'],
  [conversion(types.duration, NANOSECONDS), 'timedelta'],
  [conversion(types.decimal(38, 18), 'more than 20 digits before the point or 18 after it do not fit'), 'decimal'],
  [conversion(types.uuid), 'uuid'],
  [conversion(types.void), 'null'],
];

/** Also takes dtypes as Python code writes them: `dtype('<M8[ns]')`, `pd.Int64Dtype()`, `int64[pyarrow]`. */
function plainName(dtype: string): string {
  return dtype
    .trim()
    .replace(/^(?:pd|np|pandas|numpy|datetime|decimal|uuid)\./, '')
    .replace(/^dtype\((.*)\)$/s, '$1')
    .replace(/^(['"])(.*)\1$/s, '$2')
    .replace(/^DatetimeTZDtype\b.*/s, (call) => {
      const texts = Array.from(call.matchAll(/['"]([^'"]+)['"]/g), ([, text]) => text);
      const isUnit = (text: string): boolean => /^[mun]?s$/.test(text);
      return `datetime64[${texts.find(isUnit) ?? 'ns'}, ${texts.find((text) => !isUnit(text)) ?? 'UTC'}]`;
    })
    .replace(/^<?(?!Sparse)([A-Z]\w*?)Dtype\b.*/s, '$1')
    .replace(/^[<=]?M8/, 'datetime64')
    .replace(/^[<=]?m8/, 'timedelta64')
    .replace(/\[(?:pyarrow|python)\]$/, '')
    .replace(/^(date32|date64)\[\w+\]$/, '$1');
}

function toLogical(given: string): Conversion<DataType> {
  const dtype = plainName(given);
  const sparse = /^Sparse(?:\[(?!Sparse)(\w+(?:\[\w+\])?).*\]|Dtype(?:\((?!Sparse)([^,]*).*\))?)?$/is.exec(dtype);
  if (sparse) {
    const dense = toLogical(sparse[1] || sparse[2] || 'float64');
    return conversion(dense.type, 'a sparse column becomes a dense one', ...dense.losses);
  }
  const [, sign, bits] = /^(u?)int(8|16|32|64)$/i.exec(dtype) ?? [];
  if (bits) return conversion(types[`${sign ? 'uint' : 'int'}${bits as '8' | '16' | '32' | '64'}`]);
  const [, precision, scale] = /^decimal128\((\d+),\s*(\d+)\)$/.exec(dtype) ?? [];
  if (precision) return conversion(types.decimal(Number(precision), Number(scale)));
  const [, kind, unit = 'ns', zone] =
    /^(datetime64|timedelta64|timestamp|duration)(?:\[(s|ms|us|ns)(?:,\s*(?:tz=)?([^\]]+))?\])?$/i.exec(dtype) ?? [];
  if (/^(timedelta64|duration)$/i.test(kind) && !zone) return conversion(types.duration, unit === 'ns' && NANOSECONDS);
  if (/^(datetime64|timestamp)$/i.test(kind)) {
    const type = zone ? types.timestampIn(zone.trim().replace(/^UTC(?=[+-])/, '')) : types.timestampNtz;
    return conversion(type, unit === 'ns' ? NANOSECONDS : YEARS);
  }
  const found = READ_AS.find((entry) => entry.includes(dtype.toLowerCase()));
  if (found) return found[0];
  throw new SchemaError(
    `the dtype ${given.slice(0, 80)} has no logical type; those that have are like int64, UInt8, float64, boolean, string, category, datetime64[ns, UTC] and timedelta64[ns]`,
  );
}

/** What `df.dtypes` prints has no quotes, so a name ends at the line's last run of spaces. */
function parseListing(text: string): DialectColumn[] | undefined {
  const lines = text
    .split(/[\r\n]/)
    .map((line) => line.trim())
    .filter(Boolean);
  const hasFooter = /^(?:(?:Length|Name): .*, )?dtype: object$/.test(lines.at(-1) ?? '');
  if (hasFooter) lines.pop();
  if (lines.some((line) => /^\.\.\.?(?:\s|$)/.test(line)))
    throw new SchemaError('pandas has left columns out of this list; print df.dtypes.to_string()');
  const columns = lines.map((line) => {
    const gap = Math.max(line.lastIndexOf('  '), line.lastIndexOf('\t'));
    return { name: line.slice(0, Math.max(gap, 0)).trim(), type: line.slice(gap + 1).trim(), nullable: true };
  });
  const isListed = ({ name, type }: DialectColumn): boolean =>
    name !== '' &&
    (hasFooter || !(/[:,]$/.test(name) || type.endsWith(',') || /^[({]/.test(name) || / \w+,/.test(name)));
  if (columns.every(isListed)) return columns;
  return hasFooter ? splitColumns(lines.join('\n')) : undefined;
}

function parseColumns(text: string): DialectColumn[] {
  // NumPy's integers and booleans have no null.
  return (parseListing(text) ?? splitColumns(text)).map((column) => ({
    ...column,
    nullable:
      column.nullable && (column.type.endsWith('[pyarrow]') || !/^(?:u?int\d*|bool)$/.test(plainName(column.type))),
  }));
}

export const pandasDialect: Dialect = { name: 'pandas', fromLogical, toLogical, parseColumns };
