// Kafka Connect's schemas, as its JSON converter writes them, and the columns that hold their values.
import { isObject } from '../../base/json.js';
import { types } from '../../types/constructors.js';
import {
  type DataType,
  type Field,
  isNested,
  MAX_DECIMAL_DIGITS,
  MAX_TYPE_DEPTH,
  type ScalarType,
  type Schema,
} from '../../types/data-types.js';
import {
  connectLogicalType,
  dataTypeOf,
  type LogicalType,
  type UnderlyingType,
} from '../writer-schemas/logical-types.js';
import { InvalidSchema, rowSchema, shown, structOrJson, VALUE_COLUMN } from '../writer-schemas/schemas.js';

export type ConnectType = { readonly logical: LogicalType | undefined; readonly nullable: boolean } & (
  | { readonly kind: 'scalar'; readonly plain: ScalarType }
  | { readonly kind: 'array'; readonly element: ConnectType }
  | { readonly kind: 'map'; readonly key: ConnectType; readonly value: ConnectType }
  | { readonly kind: 'struct'; readonly fields: readonly ConnectField[] }
);

export interface ConnectField {
  readonly name: string;
  readonly type: ConnectType;
}

const SCALARS = new Map<unknown, readonly [ScalarType, UnderlyingType?]>([
  ['boolean', [types.boolean]],
  ['int8', [types.int8]],
  ['int16', [types.int16]],
  ['int32', [types.int32, 'integer']],
  ['int64', [types.int64, 'integer']],
  ['float', [types.float32]],
  ['float32', [types.float32]],
  ['double', [types.float64]],
  ['float64', [types.float64]],
  ['bytes', [types.binary, 'bytes']],
  ['string', [types.string, 'string']],
]);

/** Throws InvalidSchema. The scanner has already limited the depth. */
export function parseConnectSchema(node: unknown): ConnectType {
  if (!isObject(node)) throw new InvalidSchema(`expected a type, found ${shown(node)}`);
  const plain = { logical: undefined, nullable: node.optional === true || 'default' in node };
  if (node.type === 'array') return { ...plain, kind: 'array', element: parseConnectSchema(node.items) };
  if (node.type === 'map') {
    return { ...plain, kind: 'map', key: parseConnectSchema(node.keys), value: parseConnectSchema(node.values) };
  }
  if (node.type === 'struct') {
    return {
      ...plain,
      kind: 'struct',
      fields: parseFields(node.fields),
      logical: connectLogicalType(node.name, 'struct'),
    };
  }
  const [type, underlying] = SCALARS.get(node.type) ?? [];
  if (!type) throw new InvalidSchema(`${shown(node.type)} is not a type of Kafka Connect`);
  const isDecimal = underlying === 'bytes' && node.name === 'org.apache.kafka.connect.data.Decimal';
  const logical = isDecimal ? decimalOf(node.parameters) : connectLogicalType(node.name, underlying);
  return { ...plain, kind: 'scalar', plain: type, logical };
}

function parseFields(fields: unknown): ConnectField[] {
  if (!Array.isArray(fields)) throw new InvalidSchema('a struct has no list of fields');
  const names = new Set<string>();
  return fields.map((node: unknown) => {
    const name = isObject(node) ? node.field : undefined;
    if (typeof name !== 'string' || name === '' || names.has(name)) {
      throw new InvalidSchema('each field of a struct needs a name of its own');
    }
    names.add(name);
    return { name, type: parseConnectSchema(node) };
  });
}

function decimalOf(parameters: unknown): LogicalType {
  const whole = (key: string): number | undefined => {
    const given = isObject(parameters) ? parameters[key] : undefined;
    return (typeof given === 'string' || typeof given === 'number') && /^-?\d{1,9}$/.test(`${given}`)
      ? Number(given)
      : undefined;
  };
  const scale = whole('scale');
  if (scale === undefined) throw new InvalidSchema('a Decimal has no scale');
  const precision = Math.max(whole('connect.decimal.precision') ?? 0, 0) || MAX_DECIMAL_DIGITS;
  return { kind: 'decimal', precision, scale };
}

/** Whether the payload is a row itself, and not the one value of a row. */
export function isRow(type: ConnectType): type is ConnectType & { kind: 'struct' } {
  return type.kind === 'struct' && !type.logical;
}

export function writerSchemaOf(type: ConnectType): Schema | undefined {
  return rowSchema(columnsOf(isRow(type) ? type.fields : [{ name: VALUE_COLUMN, type }], 1));
}

function columnsOf(fields: readonly ConnectField[], depth: number): Field[] {
  return fields.map(({ name, type }) => ({ name, type: columnType(type, depth), nullable: type.nullable }));
}

/** `depth` counts the containers around it. A map may need two more. */
function columnType(type: ConnectType, depth: number): DataType {
  if (type.logical) return dataTypeOf(type.logical);
  if (type.kind === 'scalar') return type.plain;
  if (depth + 2 > MAX_TYPE_DEPTH) return types.json;
  if (type.kind === 'array') return types.array(columnType(type.element, depth + 1));
  if (type.kind === 'struct') return structOrJson(columnsOf(type.fields, depth + 1));
  const [key, value] = [columnType(type.key, depth + 2), columnType(type.value, depth + 2)];
  return isNested(key) || key.kind === 'json' ? types.array(types.struct({ key, value })) : types.map(key, value);
}
