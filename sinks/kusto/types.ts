import { type Conversion, conversion, type DataType, type Dialect, SchemaError, types } from '../../src/sdk.js';

export const MAX_DECIMAL_DIGITS = 34;
const NO_NULL = 'a null becomes an empty string';

function fromLogical(type: DataType): Conversion<string> {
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
      return type.precision <= MAX_DECIMAL_DIGITS
        ? conversion('decimal')
        : conversion('decimal', `values of more than ${MAX_DECIMAL_DIGITS} digits are refused`);
    case 'string':
      return conversion('string', NO_NULL);
    case 'binary':
      return conversion('string', 'it is stored as base64', NO_NULL);
    case 'date':
    case 'timestamp':
      return conversion('datetime');
    case 'duration':
      return conversion('timespan', 'more than 10,675,199 days are refused');
    case 'uuid':
      return conversion('guid');
    case 'void':
      return conversion('dynamic');
    case 'json':
    case 'array':
    case 'map':
    case 'struct':
      return conversion(
        'dynamic',
        'the order of keys is not kept',
        'decimals and UINT64 inside it are stored as strings',
      );
  }
}

const READ_AS: readonly (readonly [Conversion<DataType>, ...string[]])[] = [
  [conversion(types.boolean), 'bool', 'boolean'],
  [conversion(types.int32), 'int'],
  [conversion(types.int64), 'long'],
  [conversion(types.float64), 'real', 'double'],
  [conversion(types.decimal(38, 18), 'more than 20 digits before the point or 18 after it do not fit'), 'decimal'],
  [conversion(types.string), 'string', 'timespan', 'time'],
  [conversion(types.timestamp, 'the seventh digit of a second does not fit'), 'datetime', 'date'],
  [conversion(types.uuid), 'guid', 'uniqueid'],
  [conversion(types.json), 'dynamic'],
];

function toLogical(type: string): Conversion<DataType> {
  const found = READ_AS.find((entry) => entry.includes(type.trim().toLowerCase()));
  if (!found) throw new SchemaError(`${type} is not a Kusto type`);
  return found[0];
}

export const kustoDialect: Dialect = { name: 'kusto', fromLogical, toLogical };
