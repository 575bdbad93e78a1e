import { hasKeys } from '../../src/internal.js';
import {
  type Conversion,
  conversion,
  type DataType,
  type Dialect,
  lossesOutside,
  SchemaError,
  scalarsIn,
  types,
} from '../../src/sdk.js';

export const MAX_DECIMAL_DIGITS = 34;
const TOO_LARGE = "a value over the column's limit, 1 MiB by default, is refused";

function fromLogical(type: DataType, column?: { readonly nullable: boolean }): Conversion<string> {
  const nullable = column?.nullable ?? true;
  const usual = usualType(type, nullable);
  const typeName = type.named?.spellings.get('kusto');
  const name = typeName === undefined ? usual.type : entryOf(typeName)[1];
  const { losses } =
    name === usual.type ? usual : usualType(name === 'timespan' ? types.duration : entryOf(name)[0].type, nullable);
  return conversion(name, ...losses, ...lossesOutside(type));
}

function usualType(type: DataType, nullable: boolean): Conversion<string> {
  const noNull = nullable && 'a null becomes an empty string';
  switch (type.kind) {
    case 'boolean':
      return conversion('bool');
    case 'integer': {
      const bits = type.bits + Number(!type.signed);
      return conversion(bits <= 32 ? 'int' : bits <= 64 ? 'long' : 'decimal');
    }
    case 'float':
      return conversion('real');
    case 'decimal':
      return conversion(
        'decimal',
        type.precision > MAX_DECIMAL_DIGITS && `values of more than ${MAX_DECIMAL_DIGITS} digits are refused`,
      );
    case 'string':
      // A character has four bytes at most.
      return conversion('string', noNull, (type.maxLength ?? Infinity) * 4 > 2 ** 20 && TOO_LARGE);
    case 'binary':
      return conversion('string', 'it is stored as base64', noNull, TOO_LARGE);
    case 'date':
      return conversion('datetime', 'a date becomes its midnight in UTC');
    case 'timestamp':
      return conversion('datetime', !type.zoned && 'a time without a zone is taken to be in UTC');
    case 'duration':
      return conversion('timespan', 'more than 10,675,199 days are refused');
    case 'uuid':
      return conversion('guid');
    case 'void':
      return conversion('dynamic');
    default:
      return conversion('dynamic', ...dynamicLosses(type));
  }
}

function dynamicLosses(type: DataType): (string | false)[] {
  const scalars = scalarsIn(type);
  const has = (...kinds: DataType['kind'][]): boolean => scalars.some(({ kind }) => kinds.includes(kind));
  const hasUint64 = scalars.some((scalar) => scalar.kind === 'integer' && scalar.bits === 64 && !scalar.signed);
  return [
    hasKeys(type) && 'the order of keys is not kept',
    (has('decimal') || hasUint64) && 'decimals and UINT64 inside it are stored as strings',
    has('binary', 'date', 'timestamp', 'duration', 'uuid') && 'bytes, times and UUIDs inside it are sent as text',
    has('string', 'json') && 'text inside it that looks like a time, a number or a GUID may be respelled',
    has('float') && 'NaN and infinities inside it become text',
    has('json') && 'a number that fits neither a long nor a real is refused',
    TOO_LARGE,
  ];
}

const READ_AS: readonly (readonly [Conversion<DataType>, string, ...string[]])[] = [
  [conversion(types.boolean), 'bool', 'boolean'],
  [conversion(types.int32), 'int'],
  [conversion(types.int64), 'long'],
  [conversion(types.float64), 'real', 'double'],
  [conversion(types.decimal(38, 18), 'more than 20 digits before the point or 18 after it do not fit'), 'decimal'],
  [conversion(types.string), 'string'],
  [conversion(types.string, 'a timespan becomes text'), 'timespan', 'time'],
  [conversion(types.timestamp, 'the seventh digit of a second does not fit'), 'datetime', 'date'],
  [conversion(types.uuid), 'guid', 'uniqueid'],
  [conversion(types.json), 'dynamic'],
];

function entryOf(type: string): (typeof READ_AS)[number] {
  const found = READ_AS.find((entry) => entry.includes(type.trim().toLowerCase()));
  if (!found)
    throw new SchemaError(
      `${type.slice(0, 80)} is not a Kusto type; use ${READ_AS.map((entry) => entry[1]).join(', ')}`,
    );
  return found;
}

export const kustoDialect: Dialect = { name: 'kusto', fromLogical, toLogical: (type) => entryOf(type)[0] };
