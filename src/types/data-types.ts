/** A logical type: what a value means, whichever system holds it. Each is bound to one Arrow type. */
export type DataType = ScalarType | ArrayType | MapType | StructType;

export type ScalarType = PlainScalarType &
  Nameable & {
    /** A name for the same values that picks another column type in one system: DATE32 in YTsaurus, CATEGORY in pandas. */
    readonly alias?: string;
  };

interface Nameable {
  /** Set on a type of the user's own. It has the same values as the type without it. */
  readonly named?: TypeName;
}

interface TypeName {
  readonly name: string;
  /** The column type to use instead of the usual one, by the name of the dialect. */
  readonly spellings: ReadonlyMap<string, string>;
}

type PlainScalarType =
  | { readonly kind: 'boolean' }
  | IntegerType
  | FloatType
  | DecimalType
  | { readonly kind: 'string'; readonly maxLength?: number }
  | { readonly kind: 'binary' }
  | { readonly kind: 'date' }
  | TimestampType
  | { readonly kind: 'duration' }
  | { readonly kind: 'uuid' }
  | { readonly kind: 'json' }
  | { readonly kind: 'void' };

export interface IntegerType {
  readonly kind: 'integer';
  readonly bits: 8 | 16 | 32 | 64;
  readonly signed: boolean;
}

interface FloatType {
  readonly kind: 'float';
  readonly bits: 32 | 64;
}

export interface DecimalType {
  readonly kind: 'decimal';
  readonly precision: number;
  readonly scale: number;
}

/** Microseconds. A zoned timestamp is an instant, held in UTC; any other is a reading of a wall clock. */
export interface TimestampType {
  readonly kind: 'timestamp';
  readonly zoned: boolean;
  /** The zone in which pandas shows the instant. It changes no value. */
  readonly zone?: string;
}

export interface ArrayType extends Nameable {
  readonly kind: 'array';
  readonly element: DataType;
}

export interface MapType extends Nameable {
  readonly kind: 'map';
  readonly key: ScalarType;
  readonly value: DataType;
}

export interface StructType extends Nameable {
  readonly kind: 'struct';
  readonly fields: readonly Field[];
}

export interface Field {
  readonly name: string;
  readonly type: DataType;
  readonly nullable: boolean;
  readonly comment?: string;
}

/** The columns of a pipeline, in order. */
export type Schema = StructType;

export class SchemaError extends Error {
  override name = 'SchemaError';
}

export const MAX_DECIMAL_DIGITS = 38;
export const MAX_TYPE_DEPTH = 32;
export const MAX_FIELDS = 10_000;

export function isNested(type: DataType): type is ArrayType | MapType | StructType {
  return type.kind === 'array' || type.kind === 'map' || type.kind === 'struct';
}

export function scalarsIn(type: DataType): ScalarType[] {
  if (type.kind === 'array') return scalarsIn(type.element);
  if (type.kind === 'map') return [type.key, ...scalarsIn(type.value)];
  return type.kind === 'struct' ? type.fields.flatMap((field) => scalarsIn(field.type)) : [type];
}

/** The type with `change` applied to each simple type in it. Arrays, maps and structs lose the user's names for them. */
export function mapScalars(type: DataType, change: (scalar: ScalarType) => ScalarType): DataType {
  if (type.kind === 'array') return { kind: 'array', element: mapScalars(type.element, change) };
  if (type.kind === 'map') return { kind: 'map', key: change(type.key), value: mapScalars(type.value, change) };
  if (type.kind !== 'struct') return change(type);
  return { kind: 'struct', fields: type.fields.map((field) => ({ ...field, type: mapScalars(field.type, change) })) };
}

export function integerRange({ bits, signed }: { bits: number; signed: boolean }): [min: bigint, max: bigint] {
  const span = 1n << BigInt(bits);
  return signed ? [-span / 2n, span / 2n - 1n] : [0n, span - 1n];
}

/** The form in which names are compared once an exact match has failed. */
export function foldName(name: string): string {
  return name.trim().toLowerCase();
}

/** The item with exactly this name, or else the only one whose name differs in case or surrounding spaces. */
export function findByName<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
  const exact = items.find((item) => item.name === name);
  if (exact) return exact;
  const folded = foldName(name);
  const similar = items.filter((item) => foldName(item.name) === folded);
  return similar.length === 1 ? similar[0] : undefined;
}

/** Whether its JSON can hold an object. */
export function hasKeys(type: DataType): boolean {
  return type.kind === 'array' ? hasKeys(type.element) : isNested(type) || type.kind === 'json';
}

/** Gives undefined in place of a SchemaError. */
export function unlessSchemaError<T>(convert: () => T): T | undefined {
  try {
    return convert();
  } catch (error) {
    if (error instanceof SchemaError) return undefined;
    throw error;
  }
}
