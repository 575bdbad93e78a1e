import { types } from './constructors.js';
import { type DataType, type ScalarType, scalarsIn } from './data-types.js';

/** A type in another vocabulary, with what can be lost on the way there, in words for the user. */
export interface Conversion<T> {
  readonly type: T;
  readonly losses: readonly string[];
}

/** A column as another system spells it. */
export interface DialectColumn {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  readonly comment?: string;
}

/** Maps logical types to and from one system's type names. Both ways throw a SchemaError where there is no match. */
export interface Dialect {
  readonly name: string;
  /** `column` is given if the type is that of a whole column, since some systems have other types for nullable ones. */
  fromLogical(type: DataType, column?: { readonly nullable: boolean }): Conversion<string>;
  toLogical(type: string): Conversion<DataType>;
  /** Reads columns as the system prints them. Without it they are `name type [NOT NULL]`, between commas. */
  parseColumns?(text: string): readonly DialectColumn[];
}

export function conversion<T>(type: T, ...losses: readonly (string | false | undefined)[]): Conversion<T> {
  return { type, losses: [...new Set(losses.flatMap((loss) => loss || []))] };
}

/** What only one system can express, anywhere in the type, and is lost in every other. */
export function lossesOutside(type: DataType, ...homes: readonly ('pandas' | 'yt')[]): string[] {
  const lossOf = (scalar: ScalarType): string | undefined => {
    if (scalar.alias === 'YSON') return homes.includes('yt') ? undefined : 'YSON becomes plain bytes';
    if (homes.includes('pandas')) return undefined;
    if (scalar.alias === 'CATEGORY') return 'a category becomes plain text';
    return scalar.kind === 'timestamp' && scalar.zone ? 'the instant is kept, but not its zone' : undefined;
  };
  return scalarsIn(type).flatMap((scalar) => lossOf(scalar) ?? []);
}

/** Spark has no unsigned integers and no UUID, and its connectors read JSON as text. */
export function asSpark(given: ScalarType): ScalarType {
  const { alias: _, named: __, ...type } = given;
  if (type.kind === 'uuid' || type.kind === 'json') return types.string;
  if (type.kind === 'timestamp' && type.zoned) return types.timestamp;
  if (type.kind !== 'integer' || type.signed) return type;
  return { 8: types.int16, 16: types.int32, 32: types.int64, 64: types.decimal(20) }[type.bits];
}
