import {
  asSpark,
  type Conversion,
  conversion,
  type DataType,
  type Dialect,
  type DialectColumn,
  type Field,
  formatType,
  lossesOutside,
  mapScalars,
  messageOf,
  parseSchema,
  parseType,
  type ScalarType,
  SchemaError,
  scalarsIn,
  splitColumns,
  types,
  z,
} from '../../src/sdk.js';
import {
  droppedColumn,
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
  ytType,
} from './type-v3.js';
import { parseYson, toPlain } from './yson.js';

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

function ytAlias(type: DataType): string | undefined {
  return 'alias' in type && type.alias !== types.category.alias ? type.alias : undefined;
}

/** The type of the values that are not null. */
export function toYtType(type: DataType, stringToUtf8: boolean): YtType {
  const inner = (part: DataType): YtType => optional(toYtType(part, stringToUtf8));
  const chosen = type.named?.spellings.get('yt') ?? ytAlias(type);
  if (chosen) return parseYtType(chosen);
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
  const type = untagged(key);
  return !takesNull(key) && (typeof type === 'string' ? type !== 'json' : type.type_name === 'decimal');
}

const YEARS = 'years outside 1970 to 2105 are refused';
const WHOLE_SECONDS = 'parts of a second are dropped';
const WRITE_LOSSES: Readonly<Record<string, readonly string[] | undefined>> = {
  date: [YEARS],
  timestamp: [YEARS],
  datetime: [YEARS, WHOLE_SECONDS],
  datetime64: [WHOLE_SECONDS],
  interval: ['more than 136 years are refused'],
  yson: ['bytes that are not YSON are refused'],
  variant: ['a variant is refused unless exactly one of its fields is set'],
};

const WIDE_YEARS = 'years outside 1 to 9999 do not fit';
const READ_LOSSES: Readonly<Record<string, string | undefined>> = {
  string: 'bytes that are not UTF-8 do not fit; BINARY holds them',
  date32: WIDE_YEARS,
  datetime64: WIDE_YEARS,
  timestamp64: WIDE_YEARS,
  tagged: 'a tag is not kept',
};

const digitsOf = (type: YtType): number =>
  typeof type !== 'string' && type.type_name === 'decimal' ? type.precision : 0;

export function widestDecimal(type: YtType): number {
  return Math.max(...flatten(type).map(digitsOf));
}

function readLoss(type: YtType): string | false | undefined {
  if (typeof type === 'string') return READ_LOSSES[type];
  switch (type.type_name) {
    case 'decimal':
      return type.precision > 38 ? 'more than 38 digits are kept as text' : "a decimal's NaN and infinities do not fit";
    case 'optional':
      return takesNull(type.item) && 'a null inside an optional becomes a plain null';
    case 'dict':
      return hasSimpleKey(type.key)
        ? 'a key that repeats does not fit'
        : 'a dict with such keys becomes an array of pairs';
    case 'variant':
      return (
        partsOf(type).some((part) => takesNull(part.type)) && 'a variant that holds a null no longer says which it is'
      );
    default:
      return READ_LOSSES[type.type_name];
  }
}

const schemaColumn = z.object({
  name: z.string(),
  type_v3: ytType.optional(),
  type: z.string().optional(),
  required: z.boolean().optional(),
});
const columnList = z
  .array(droppedColumn.or(schemaColumn))
  .transform((columns) => columns.filter((column) => column !== undefined));
const schemaColumns = columnList.or(z.object({ $value: columnList }).transform(({ $value }) => $value));

/** A table's `@schema`, as YSON or as JSON. */
function parseSchemaAttribute(text: string): DialectColumn[] {
  let node: unknown;
  try {
    node = /^\s*(?:\[\s*)?\{\s*"[^"]*"\s*:/.test(text) ? JSON.parse(text) : toPlain(parseYson(Buffer.from(text)));
  } catch (error) {
    throw new SchemaError(`this is not a table's schema in YSON or JSON: ${messageOf(error)}`);
  }
  const columns = schemaColumns.safeParse(node).data;
  if (!columns)
    throw new SchemaError('expected a list of columns such as [{name=id; type_v3=int64}], with known types');
  return columns.map(({ name, type_v3, type, required }) => {
    if (type_v3) return { name, type: formatYtType(type_v3), nullable: takesNull(type_v3) };
    if (!type) throw new SchemaError(`column "${name}" has neither type nor type_v3`);
    return { name, type, nullable: !required };
  });
}

const ytDialect: Dialect = {
  name: 'yt',
  fromLogical(logical, column): Conversion<string> {
    const type = toYtType(logical, false);
    const scalars = scalarsIn(logical);
    return conversion(
      formatYtType(column ? withNullability(type, column.nullable) : type),
      ...flatten(type).flatMap((part) => WRITE_LOSSES[nameOf(part)] ?? []),
      widestDecimal(type) > DEFAULT_DECIMAL_DIGITS && 'more than 35 digits need server 25.1 and maxDecimalPrecision',
      scalars.some((scalar) => scalar.kind === 'timestamp' && !scalar.zoned) &&
        'a time without a zone is taken to be in UTC',
      scalars.some(({ kind, alias }) => kind === 'binary' && !alias) &&
        'the column does not say that it holds bytes and not text',
      ...lossesOutside(logical, 'yt'),
    );
  },
  toLogical(text): Conversion<DataType> {
    if (/^\s*binary\s*$/i.test(text)) return conversion(types.binary);
    const type = parseYtType(text);
    return conversion(toLogicalType(type), ...flatten(type).map(readLoss));
  },
  parseColumns(text) {
    if (/^\s*(?:<|\[\s*[{\]]|\{\s*"\$)/.test(text)) return parseSchemaAttribute(text);
    return splitColumns(text).map((column) => ({
      ...column,
      nullable: /^(?:tagged\s*<\s*)*(?:optional|null|void|any|yson)\b/i.test(column.type),
    }));
  },
};

const SPYT_LOSSES: Readonly<Partial<Record<DataType['kind'], string>>> = {
  uuid: 'a UUID becomes plain text',
  json: 'JSON becomes plain text',
  duration: 'it becomes a count of microseconds',
};

/** Spark's types as SPYT reads them. Its extended types add UINT64 and YSON. */
function spytDialect(name: string, isExtended: boolean): Dialect {
  const convert = (given: ScalarType): ScalarType => {
    const type = { ...given, named: undefined };
    if (type.alias === 'YSON' || formatType(type) === 'UINT64') return isExtended ? type : asSpark(type);
    return ytAlias(type) ? type : type.kind === 'duration' ? types.int64 : asSpark(type);
  };
  return {
    name,
    fromLogical: (type) =>
      conversion(
        formatType(mapScalars(type, convert)),
        ...scalarsIn(type).map(({ kind, alias }) => !alias && SPYT_LOSSES[kind]),
        ...(isExtended ? lossesOutside(type, 'yt') : lossesOutside(type)),
      ),
    toLogical: (text) => conversion(parseType(text)),
    parseColumns: (text) => parseSchema(text).fields.map((field) => ({ ...field, type: formatType(field.type) })),
  };
}

export const ytDialects = [ytDialect, spytDialect('spyt', false), spytDialect('spyt-extended', true)];
