import { types } from './constructors.js';
import { type DataType, mapScalars, type ScalarType } from './data-types.js';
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

/** Spark has no unsigned integers and no UUID, and its connectors read JSON as text. */
export function asSpark(given: ScalarType): ScalarType {
  const { alias: _, ...type } = given;
  if (type.kind === 'uuid' || type.kind === 'json') return types.string;
  if (type.kind !== 'integer' || type.signed) return type;
  return { 8: types.int16, 16: types.int32, 32: types.int64, 64: types.decimal(20) }[type.bits];
}

export const sparkDialect: Dialect = {
  name: 'spark',
  fromLogical: (type) => conversion(formatType(mapScalars(type, asSpark))),
  toLogical: (type) => conversion(parseType(type)),
};
