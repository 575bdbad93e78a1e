import { type Conversion, conversion, type DataType, type Dialect, SchemaError, types } from '../../src/sdk.js';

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
  switch (type.kind) {
    case 'boolean':
      return conversion('TINYINT(1)');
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
      return conversion('DATETIME(6)', 'SingleStore refuses years before 1000');
    case 'duration':
      return conversion('BIGINT', 'it becomes a count of microseconds');
    case 'uuid':
      return conversion('VARCHAR(36)');
    case 'void':
      return conversion('TINYINT');
    case 'json':
    case 'array':
    case 'map':
    case 'struct':
      return conversion('JSON', 'the server may reorder keys');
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
  if (isTextType(type) || ['enum', 'set', 'inet4', 'inet6'].includes(base)) return conversion(types.string);
  if (isBytesType(type) || base === 'bit') return conversion(types.binary);
  switch (base) {
    case 'bool':
    case 'boolean':
      return conversion(types.boolean);
    case 'json':
      return conversion(types.json);
    case 'uuid':
      return conversion(types.uuid);
    case 'year':
      return conversion(types.int16);
    case 'float':
      return conversion(types.float32);
    case 'double':
    case 'real':
      return conversion(types.float64);
    case 'decimal':
    case 'dec':
    case 'numeric':
      return size <= 38
        ? conversion(types.decimal(size, scale))
        : conversion(types.string, 'more than 38 digits are kept as text');
    case 'date':
      return conversion(types.date);
    case 'datetime':
    case 'timestamp':
      return conversion(types.timestamp);
    case 'time':
      return conversion(types.timestamp, 'a TIME is counted from 1970-01-01T00:00:00Z');
    default:
      throw new SchemaError(`the SingleStore type ${text} has no logical type`);
  }
}

export const singlestoreDialect: Dialect = { name: 'singlestore', fromLogical, toLogical };
