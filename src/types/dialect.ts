import type { DataType } from './data-types.js';
import { formatType, parseType } from './ddl.js';

/** A type in another vocabulary, with what can be lost on the way there, in words for the user. */
export interface Conversion<T> {
  readonly type: T;
  readonly losses: readonly string[];
}

/** Maps logical types to and from one system's type names. Both ways throw a SchemaError where there is no match. */
export interface Dialect {
  readonly name: string;
  fromLogical(type: DataType): Conversion<string>;
  toLogical(type: string): Conversion<DataType>;
}

export function conversion<T>(type: T, ...losses: string[]): Conversion<T> {
  return { type, losses };
}

/** Spark has no unsigned integers, so each becomes the next signed type that holds it. */
function withoutUnsigned(type: DataType): DataType {
  switch (type.kind) {
    case 'integer':
      if (type.signed) return type;
      return parseType({ 8: 'SMALLINT', 16: 'INT', 32: 'BIGINT', 64: 'DECIMAL(20,0)' }[type.bits]);
    case 'array':
      return { ...type, element: withoutUnsigned(type.element) };
    case 'map':
      return { ...type, key: withoutUnsigned(type.key) as typeof type.key, value: withoutUnsigned(type.value) };
    case 'struct':
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: withoutUnsigned(field.type) })) };
    default:
      return type;
  }
}

export const sparkDialect: Dialect = {
  name: 'spark',
  fromLogical: (type) => conversion(formatType(withoutUnsigned(type))),
  toLogical: (type) => conversion(parseType(type)),
};
