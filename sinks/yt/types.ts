import {
  asSpark,
  type Conversion,
  conversion,
  type DataType,
  type Dialect,
  type Field,
  formatType,
  mapScalars,
  parseType,
  type ScalarType,
  types,
} from '../../src/sdk.js';
import {
  flatten,
  formatYtType,
  nameOf,
  optional,
  type Primitive,
  parseYtType,
  partsOf,
  takesNull,
  untagged,
  type YtType,
} from './type-v3.js';

export const DEFAULT_DECIMAL_DIGITS = 35;

/** In Spark's DDL, with SPYT's names for the types that Spark lacks. Integers go by their own names. */
const LOGICAL_NAMES: Readonly<Partial<Record<Primitive, string>>> = {
  int8: 'TINYINT',
  int16: 'SMALLINT',
  int32: 'INT',
  int64: 'BIGINT',
  utf8: 'STRING',
  null: 'VOID',
};

/** The type of the values that are not null. */
export function toYtType(type: DataType, stringToUtf8: boolean): YtType {
  const inner = (part: DataType): YtType => optional(toYtType(part, stringToUtf8));
  if ('alias' in type && type.alias && type.alias !== 'CATEGORY') return parseYtType(type.alias);
  switch (type.kind) {
    case 'boolean':
      return 'bool';
    case 'integer':
      return type.signed ? `int${type.bits}` : `uint${type.bits}`;
    case 'float':
      return type.bits === 32 ? 'float' : 'double';
    case 'decimal':
      return { type_name: 'decimal', precision: type.precision, scale: type.scale };
    case 'string':
      return stringToUtf8 ? 'utf8' : 'string';
    case 'binary':
      return 'string';
    case 'duration':
      return 'interval';
    case 'void':
      return 'null';
    case 'array':
      return { type_name: 'list', item: inner(type.element) };
    case 'map':
      return { type_name: 'dict', key: toYtType(type.key, stringToUtf8), value: inner(type.value) };
    case 'struct':
      return productOf(type.fields, stringToUtf8);
    default:
      return type.kind;
  }
}

/** The server takes `yson` only directly inside `optional`. */
export function withNullability(type: YtType, nullable: boolean): YtType {
  return nullable || type === 'yson' ? optional(type) : type;
}

/** Field names pick the kind: `_1, _2` a tuple, `_v_1, _v_2` a variant, and `_va, _vb` a variant of `a` and `b`. */
function productOf(fields: readonly Field[], stringToUtf8: boolean): YtType {
  const isVariant = fields.every(({ name }) => /^_v./s.test(name));
  const members = fields.map(({ name, type, nullable }) => ({
    name: isVariant ? name.slice(2) : name,
    type: withNullability(toYtType(type, stringToUtf8), nullable && !isVariant),
  }));
  const isNumbered = members.every(({ name }, index) => name === `_${index + 1}`);
  if (isNumbered)
    return { type_name: isVariant ? 'variant' : 'tuple', elements: members.map(({ type }) => ({ type })) };
  return { type_name: isVariant ? 'variant' : 'struct', members };
}

export function toLogicalType(given: YtType, isNested = false): DataType {
  const type = untagged(given);
  if (typeof type === 'string')
    return type === 'float' && isNested ? types.float64 : parseType(LOGICAL_NAMES[type] ?? type);
  switch (type.type_name) {
    case 'decimal':
      return type.precision <= 38 ? types.decimal(type.precision, type.scale) : types.string;
    case 'optional':
      return toLogicalType(type.item, isNested);
    case 'list':
      return types.array(toLogicalType(type.item, true));
    case 'dict': {
      const [key, value] = [toLogicalType(type.key, true), toLogicalType(type.value, true)];
      return hasSimpleKey(type.key) ? types.map(key, value) : types.array(types.struct({ key, value }));
    }
    default: {
      const isVariant = type.type_name === 'variant';
      return types.struct(
        partsOf(type).map((part) => ({
          name: part.name,
          type: toLogicalType(part.type, true),
          nullable: isVariant || takesNull(part.type),
        })),
      );
    }
  }
}

/** A dict with any other key is an array of structs. */
export function hasSimpleKey(key: YtType): boolean {
  return !takesNull(key) && (typeof untagged(key) === 'string' || nameOf(untagged(key)) === 'decimal');
}

const WRITE_LOSSES: Readonly<Record<string, string | undefined>> = {
  date: 'years outside 1970 to 2105 are refused',
  timestamp: 'years outside 1970 to 2105 are refused',
  datetime: 'years outside 1970 to 2105 are refused, and parts of a second are dropped',
  datetime64: 'parts of a second are dropped',
  interval: 'more than 136 years are refused',
};

function lossesOf(type: YtType, lossOf: (part: YtType) => string | false | undefined): string[] {
  return [...new Set(flatten(type).flatMap((part) => lossOf(part) || []))];
}

const digitsOf = (type: YtType): number =>
  typeof type !== 'string' && type.type_name === 'decimal' ? type.precision : 0;

export function widestDecimal(type: YtType): number {
  return Math.max(...flatten(type).map(digitsOf));
}

const ytDialect: Dialect = {
  name: 'yt',
  fromLogical(logical): Conversion<string> {
    const type = toYtType(logical, false);
    const lossOf = (part: YtType) =>
      digitsOf(part) > DEFAULT_DECIMAL_DIGITS
        ? 'more than 35 digits need server 25.1 and maxDecimalPrecision'
        : WRITE_LOSSES[nameOf(part)];
    return conversion(formatYtType(type), ...lossesOf(type, lossOf));
  },
  toLogical(text): Conversion<DataType> {
    if (/^\s*binary\s*$/i.test(text)) return conversion(types.binary);
    const type = parseYtType(text);
    const isTwiceOptional = (part: YtType) =>
      typeof part !== 'string' && part.type_name === 'optional' && takesNull(part.item);
    const lossOf = (part: YtType) =>
      digitsOf(part) > 38
        ? 'more than 38 digits are kept as text'
        : isTwiceOptional(part) && 'a null inside an optional becomes a plain null';
    return conversion(toLogicalType(type), ...lossesOf(type, lossOf));
  },
};

/** Spark's types as SPYT reads them. Its extended types add UINT64 and YSON. */
function spytDialect(name: string, isExtended: boolean): Dialect {
  const convert = (type: ScalarType): ScalarType => {
    if (type.alias === 'YSON' || formatType(type) === 'UINT64') return isExtended ? type : asSpark(type);
    return type.alias ? type : type.kind === 'duration' ? types.int64 : asSpark(type);
  };
  return {
    name,
    fromLogical: (type) => conversion(formatType(mapScalars(type, convert))),
    toLogical: (text) => conversion(parseType(text)),
  };
}

export const ytDialects = [ytDialect, spytDialect('spyt', false), spytDialect('spyt-extended', true)];
