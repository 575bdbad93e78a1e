import {
  type ArrayType,
  type DataType,
  type DecimalType,
  type Field,
  isNested,
  MAX_DECIMAL_DIGITS,
  MAX_FIELDS,
  MAX_TYPE_DEPTH,
  type MapType,
  type ScalarType,
  SchemaError,
  type StructType,
  type TimestampType,
} from './data-types.js';

interface Required<T extends DataType = DataType> {
  readonly notNull: T;
}

// These remember their parts for the compiler, which derives the type of a row from them. Any one can stand for another.
export interface StructOf<_Members> extends StructType {}
export interface ArrayOf<_Element> extends ArrayType {}
export interface MapOf<_Key, _Value> extends MapType {}

type Members = Readonly<Record<string, DataType | Required>>;

function depthOf(type: DataType): number {
  if (!isNested(type)) return 0;
  if (type.kind === 'struct') return 1 + Math.max(...type.fields.map((field) => depthOf(field.type)));
  return 1 + depthOf(type.kind === 'array' ? type.element : type.value);
}

function withinDepth<T extends DataType>(type: T): T {
  if (depthOf(type) > MAX_TYPE_DEPTH) throw new SchemaError(`types may be nested ${MAX_TYPE_DEPTH} deep at most`);
  return type;
}

function struct<M extends Members | readonly Field[]>(members: M): StructOf<M> {
  const fields: readonly Field[] = Array.isArray(members)
    ? members
    : Object.entries(members).map(([name, type]: [string, DataType | Required]) =>
        'notNull' in type ? { name, type: type.notNull, nullable: false } : { name, type, nullable: true },
      );
  if (fields.length === 0) throw new SchemaError('a struct needs at least one field, since Parquet cannot store none');
  if (fields.length > MAX_FIELDS) throw new SchemaError(`a struct may have ${MAX_FIELDS} fields at most`);
  const names = new Set<string>();
  for (const { name } of fields) {
    if (name === '') throw new SchemaError('a name may not be empty');
    if (names.has(name)) throw new SchemaError(`the name "${name}" is used twice`);
    names.add(name);
  }
  return withinDepth({ kind: 'struct', fields });
}

function decimal(precision: number, scale = 0): DecimalType {
  if (!Number.isInteger(precision) || precision < 1 || precision > MAX_DECIMAL_DIGITS) {
    throw new SchemaError(`a decimal has 1 to ${MAX_DECIMAL_DIGITS} digits, not ${precision}; use STRING for more`);
  }
  if (!Number.isInteger(scale) || scale < 0 || scale > precision) {
    throw new SchemaError(`the scale of a decimal lies between 0 and its precision (${precision}), not at ${scale}`);
  }
  return { kind: 'decimal', precision, scale };
}

function varchar(maxLength: number): ScalarType & { readonly kind: 'string' } {
  if (!Number.isSafeInteger(maxLength) || maxLength < 1) throw new SchemaError('a length must be 1 or more');
  return { kind: 'string', maxLength };
}

/** Abbreviations are refused: the runtime knows some that pandas does not, and takes BST for Bangladesh. */
function zoneName(given: string): string {
  // The first use of Intl loads its data, which would slow every start.
  if (/^(?:UTC|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/.test(given)) return given;
  try {
    const { timeZone } = new Intl.DateTimeFormat('en', { timeZone: given }).resolvedOptions();
    // The runtime mends the case, but may also go back to a former name, such as Asia/Calcutta.
    const isOtherName = timeZone.toLowerCase() !== given.toLowerCase() && !/(?:^|[/_])[a-z]|[A-Z]{3}/.test(given);
    if (timeZone === 'UTC' || given.includes('/')) return isOtherName && timeZone !== 'UTC' ? given : timeZone;
  } catch {}
  throw new SchemaError(`"${given}" is not a time zone; use a name such as Europe/Paris, or an offset such as +05:30`);
}

function timestampIn(zone: string): TimestampType & { readonly zoned: true } {
  const name = zoneName(zone);
  return { kind: 'timestamp', zoned: true, ...(name !== 'UTC' && { zone: name }) };
}

function map<K extends DataType, V extends DataType>(key: K, value: V): MapOf<K, V> {
  if (isNested(key) || key.kind === 'json' || key.kind === 'void') {
    throw new SchemaError('a map key must be a simple type; for others, use an ARRAY of STRUCT<key, value>');
  }
  return withinDepth<MapType>({ kind: 'map', key, value });
}

/**
 * Builds types and schemas in TypeScript. A schema is a struct:
 * `types.struct({ id: types.notNull(types.int64), tags: types.array(types.string) })`.
 */
export const types = {
  boolean: { kind: 'boolean' },
  int8: { kind: 'integer', bits: 8, signed: true },
  int16: { kind: 'integer', bits: 16, signed: true },
  int32: { kind: 'integer', bits: 32, signed: true },
  int64: { kind: 'integer', bits: 64, signed: true },
  uint8: { kind: 'integer', bits: 8, signed: false },
  uint16: { kind: 'integer', bits: 16, signed: false },
  uint32: { kind: 'integer', bits: 32, signed: false },
  uint64: { kind: 'integer', bits: 64, signed: false },
  float32: { kind: 'float', bits: 32 },
  float64: { kind: 'float', bits: 64 },
  string: { kind: 'string' },
  category: { kind: 'string', alias: 'CATEGORY' },
  binary: { kind: 'binary' },
  date: { kind: 'date' },
  timestamp: { kind: 'timestamp', zoned: true },
  timestampNtz: { kind: 'timestamp', zoned: false },
  duration: { kind: 'duration' },
  uuid: { kind: 'uuid' },
  json: { kind: 'json' },
  void: { kind: 'void' },
  decimal,
  varchar,
  timestampIn,
  array: <E extends DataType>(element: E): ArrayOf<E> => withinDepth({ kind: 'array', element }),
  map,
  struct,
  notNull: <T extends DataType>(type: T): Required<T> => ({ notNull: type }),
} as const;
