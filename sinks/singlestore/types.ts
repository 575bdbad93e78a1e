import { hasKeys } from '../../src/internal.js';
import {
  type Conversion,
  conversion,
  type DataType,
  type Dialect,
  type DialectColumn,
  lossesOutside,
  SchemaError,
  scalarsIn,
  splitColumns,
  types,
} from '../../src/sdk.js';

export const INTEGER_BITS: Readonly<Record<string, number | undefined>> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
  bigint: 64,
};
const INTEGER_NAMES = { 8: 'TINYINT', 16: 'SMALLINT', 32: 'INT', 64: 'BIGINT' };
const MAX_SCALE = 30;
/** A longer VARCHAR would eat into the 64 KB that a row may declare. */
const MAX_VARCHAR = 1024;
const ZERO_DATES = 'zero dates, such as 0000-00-00, do not fit';
const QUOTED = /'(?:[^'\\]|\\.|'')*'|"(?:[^"\\]|\\.|"")*"/gs;
const COLUMN_TYPE = new RegExp(`^\\w+(?:\\s*\\((?:${QUOTED.source}|[^()'"])*\\))?(?:\\s+unsigned\\b)?`, 'is');

export interface SqlType {
  /** In lower case, without its arguments: `decimal`. */
  readonly base: string;
  readonly size: number | undefined;
  readonly scale: number | undefined;
  readonly unsigned: boolean;
}

export function parseSqlType(text: string): SqlType {
  const [, base = '', size, scale] = /^\s*(\w+)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?/.exec(text.toLowerCase()) ?? [];
  const numberOf = (digits: string | undefined) => (digits === undefined ? undefined : Number(digits));
  return { base, size: numberOf(size), scale: numberOf(scale), unsigned: /\sunsigned\b/i.test(text) };
}

export function isTextType({ base }: SqlType): boolean {
  return /^(var)?char$|^(tiny|medium|long)?text$/.test(base);
}

export function isBytesType({ base }: SqlType): boolean {
  return /^(var)?binary$|^(tiny|medium|long)?blob$/.test(base);
}

function fromLogical(type: DataType): Conversion<string> {
  const usual = usualType(type);
  const typeName = type.named?.spellings.get('singlestore');
  if (typeName !== undefined && !/^[\w\s]*$/.test(typeName.replace(COLUMN_TYPE, '')))
    throw new SchemaError(`${typeName} is not one column type`);
  return conversion(typeName ?? usual.type, ...usual.losses, ...lossesOutside(type));
}

function usualType(type: DataType): Conversion<string> {
  const has = (...kinds: DataType['kind'][]): boolean => scalarsIn(type).some(({ kind }) => kinds.includes(kind));
  switch (type.kind) {
    case 'boolean':
      return conversion('TINYINT(1)', 'a boolean becomes 0 or 1');
    case 'integer':
      return conversion(INTEGER_NAMES[type.bits] + (type.signed ? '' : ' UNSIGNED'));
    case 'float':
      return conversion(
        type.bits === 32 ? 'FLOAT' : 'DOUBLE',
        'NaN and infinities are refused',
        'negative zero becomes zero',
      );
    case 'decimal':
      if (type.scale <= MAX_SCALE) return conversion(`DECIMAL(${type.precision},${type.scale})`);
      return conversion(
        `VARCHAR(${type.precision + 3})`,
        `DECIMAL has ${MAX_SCALE} places at most, so the digits are kept as text`,
      );
    case 'string':
      return conversion(type.maxLength && type.maxLength <= MAX_VARCHAR ? `VARCHAR(${type.maxLength})` : 'LONGTEXT');
    case 'binary':
      return conversion('LONGBLOB');
    case 'date':
      return conversion('DATE', 'SingleStore refuses years before 1000');
    case 'timestamp':
      return conversion(
        'DATETIME(6)',
        'SingleStore refuses years before 1000',
        'the column does not say whether it holds UTC or a local time',
      );
    case 'duration':
      return conversion('BIGINT', 'it becomes a count of microseconds');
    case 'uuid':
      return conversion('VARCHAR(36)', 'a UUID becomes plain text');
    case 'void':
      return conversion('TINYINT');
    case 'json':
    case 'array':
    case 'map':
    case 'struct':
      return conversion(
        'JSON',
        hasKeys(type) && 'the order of keys is not kept',
        has('binary', 'date', 'timestamp', 'duration', 'uuid') && 'bytes, times and UUIDs inside it are sent as text',
        has('float') && 'NaN and infinities inside it become text',
      );
  }
}

function integerOf(bits: number, unsigned: boolean): DataType {
  if (bits === 64) return unsigned ? types.uint64 : types.int64;
  if (bits === 32) return unsigned ? types.uint32 : types.int32;
  return bits === 24 || (bits === 16 && unsigned) ? types.int32 : types.int16;
}

function toLogical(text: string): Conversion<DataType> {
  const type = parseSqlType(text);
  const { base, size = 10, scale = 0 } = type;
  const bits = INTEGER_BITS[base];
  if (bits) return conversion(integerOf(bits, type.unsigned));
  if (isTextType(type)) return conversion(types.string);
  if (isBytesType(type)) return conversion(types.binary);
  switch (base) {
    case 'enum':
    case 'set':
    case 'inet4':
    case 'inet6':
      return conversion(types.string, `${base.toUpperCase()} becomes plain text`);
    case 'bit':
      return conversion(types.binary, 'bits are padded to whole bytes');
    case 'bool':
    case 'boolean':
      return conversion(types.boolean, 'numbers other than 0 and 1 do not fit');
    case 'json':
      return conversion(types.json);
    case 'uuid':
      return conversion(types.uuid);
    case 'year':
      return conversion(types.int16);
    case 'float':
      // FLOAT(p) counts bits, and FLOAT(m,d) digits.
      return conversion(size > 24 && type.scale === undefined ? types.float64 : types.float32);
    case 'double':
    case 'real':
      return conversion(types.float64);
    case 'decimal':
    case 'dec':
    case 'fixed':
    case 'numeric':
      return size <= 38
        ? conversion(types.decimal(size, scale))
        : conversion(types.string, 'more than 38 digits are kept as text');
    case 'date':
      return conversion(types.date, ZERO_DATES);
    case 'datetime':
      return conversion(types.timestamp, ZERO_DATES, 'a time without a zone is taken to be in UTC');
    case 'timestamp':
      return conversion(types.timestamp, ZERO_DATES);
    case 'time':
      return conversion(types.timestamp, 'a TIME is counted from 1970-01-01T00:00:00Z');
    default:
      throw new SchemaError(`the SingleStore type ${text.slice(0, 80)} has no logical type`);
  }
}

const NEXT_COLUMN =
  /(?:`[^`]*`|\b(?!(?:null|default|as|collate|persisted|series|update|set)\s)\w+)\s+(?:\w*(?:int|char|text|blob)|double|float|decimal|date(?:time)?|time(?:stamp)?|json|bool(?:ean)?)\b/i;
const CLAUSE =
  /^(?:primary|unique|foreign|shard|sort|fulltext|spatial|vector|columnstore|key|index|constraint|check)$/i;

/** Tells `KEY by_day (day)` from a column that is called `key`. */
function isClause({ name, type }: DialectColumn): boolean {
  if (!CLAUSE.test(name)) return false;
  return (
    /^(?:key|index|using)\b/i.test(type) ||
    /^(?:\w*|`[^`]*`)\s*(?:\w+\s+){0,2}\w*\s*\(\s*[^\d'"\s]/.test(type.slice(0, 200))
  );
}

/** Takes what SHOW CREATE TABLE prints, or the columns of it. Keys, defaults and collations are passed over. */
function parseColumns(text: string): DialectColumn[] {
  return splitColumns(text)
    .filter((column) => !isClause(column))
    .map(({ name, type: definition, nullable }) => {
      const computed = /^AS\b.*\bPERSISTED\s+(.*)/is.exec(definition)?.[1] ?? definition;
      const type = COLUMN_TYPE.exec(computed)?.[0] ?? computed;
      const options = computed.slice(type.length).replace(QUOTED, '');
      const next = NEXT_COLUMN.exec(options)?.[0];
      if (next) throw new SchemaError(`at "${next.slice(0, 30)}": expected a comma`);
      return { name, type, nullable: nullable && !/\bNOT(?<!\bIS\s+NOT)\s+NULL\b|\bPRIMARY\s+KEY\b/i.test(options) };
    });
}

export const singlestoreDialect: Dialect = { name: 'singlestore', fromLogical, toLogical, parseColumns };
