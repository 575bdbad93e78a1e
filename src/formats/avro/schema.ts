// An Avro schema as a graph of types. It checks what decoding depends on, and no more: a registry may hold
// schemas with odd names or wrong defaults, whose records are readable all the same.
import { isObject, parseJson } from '../../base/json.js';
import { connectLogicalType, type LogicalType, type UnderlyingType } from '../writer-schemas/logical-types.js';
import { InvalidSchema, shown } from '../writer-schemas/schemas.js';

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'] as const;
const MAX_SCHEMA_DEPTH = 256;

export type AvroType = AvroPrimitive | AvroFixed | AvroEnum | AvroList | AvroUnion | AvroRecord;
export type AvroScalar = AvroPrimitive | AvroFixed | AvroEnum;

interface AvroPrimitive {
  readonly kind: (typeof PRIMITIVES)[number];
  readonly logical?: LogicalType;
}

interface AvroFixed {
  readonly kind: 'fixed';
  readonly name: string;
  readonly size: number;
  readonly logical?: LogicalType;
}

interface AvroEnum {
  readonly kind: 'enum';
  readonly name: string;
  /** In UTF-8. */
  readonly symbols: readonly Buffer[];
  readonly logical?: undefined;
}

export interface AvroList {
  readonly kind: 'array' | 'map';
  readonly element: AvroType;
}

export interface AvroUnion {
  readonly kind: 'union';
  readonly branches: readonly AvroType[];
}

export interface AvroRecord {
  readonly kind: 'record';
  readonly name: string;
  readonly fields: AvroField[];
  /** Set for Debezium's record of a scale and a value. */
  logical?: LogicalType;
}

interface AvroField {
  readonly name: string;
  readonly type: AvroType;
  readonly hasDefault: boolean;
}

const LOGICAL_TYPES = new Map<string, LogicalType>([
  ['int date', { kind: 'date' }],
  ['int time-millis', { kind: 'time', digits: 3 }],
  ['long time-micros', { kind: 'time', digits: 6 }],
  ['long timestamp-millis', { kind: 'timestamp', digits: 3, zoned: true }],
  ['long timestamp-micros', { kind: 'timestamp', digits: 6, zoned: true }],
  ['long timestamp-nanos', { kind: 'timestamp', digits: 9, zoned: true }],
  ['long local-timestamp-millis', { kind: 'timestamp', digits: 3, zoned: false }],
  ['long local-timestamp-micros', { kind: 'timestamp', digits: 6, zoned: false }],
  ['long local-timestamp-nanos', { kind: 'timestamp', digits: 9, zoned: false }],
  ['bytes big-decimal', { kind: 'scaled decimal' }],
  ['string uuid', { kind: 'uuid' }],
  ['fixed(16) uuid', { kind: 'uuid' }],
  ['fixed(12) duration', { kind: 'calendar duration' }],
]);
const UNDERLYING_TYPES: Record<string, UnderlyingType | undefined> = {
  int: 'integer',
  long: 'integer',
  string: 'string',
};

const isWhole = (value: unknown): value is number => Number.isSafeInteger(value);

/** As Avro's specification says, a logical type that is unknown or invalid leaves the plain type. */
function logicalTypeOf(underlying: string, node: Record<string, unknown>): LogicalType | undefined {
  const { logicalType, precision, scale = 0 } = node;
  if (logicalType === 'decimal' && /^(bytes|fixed)/.test(underlying)) {
    return isWhole(precision) && precision > 0 && isWhole(scale) ? { kind: 'decimal', precision, scale } : undefined;
  }
  const standard = typeof logicalType === 'string' ? LOGICAL_TYPES.get(`${underlying} ${logicalType}`) : undefined;
  return standard ?? connectLogicalType(node['connect.name'], UNDERLYING_TYPES[underlying]);
}

/** How a type is called in messages, and as the branch of a union. */
export function nameOf(type: AvroType): string {
  return 'name' in type ? type.name : type.kind;
}

/** Parses one schema after another. Each may use the names that those before it defined. */
export class SchemaParser {
  private readonly named = new Map<string, AvroType>();

  /** Throws InvalidSchema. */
  parse(text: string): AvroType {
    const json = parseJson(text);
    if (json === undefined) throw new InvalidSchema('it is not JSON');
    return this.type(json, '', 0);
  }

  private type(node: unknown, namespace: string, depth: number): AvroType {
    if (depth > MAX_SCHEMA_DEPTH) throw new InvalidSchema(`it is nested more than ${MAX_SCHEMA_DEPTH} deep`);
    if (typeof node === 'string') return this.type({ type: node }, namespace, depth);
    if (Array.isArray(node)) {
      const branches = node.map((branch) => this.type(branch, namespace, depth + 1));
      if (branches.some(({ kind }) => kind === 'union')) throw new InvalidSchema('a union holds a union');
      return { kind: 'union', branches };
    }
    if (!isObject(node)) throw new InvalidSchema(`expected a type, found ${shown(node)}`);
    const { type } = node;
    if (typeof type !== 'string') return this.type(type, namespace, depth + 1);
    const kind = PRIMITIVES.find((primitive) => primitive === type);
    if (kind) return { kind, logical: logicalTypeOf(kind, node) };
    if (type === 'array' || type === 'map') {
      return { kind: type, element: this.type(type === 'map' ? node.values : node.items, namespace, depth + 1) };
    }
    if (type === 'record' || type === 'error') return this.record(node, fullName(node, namespace), depth);
    if (type === 'enum') return this.define(enumType(node, fullName(node, namespace)));
    if (type === 'fixed') return this.define(fixedType(node, fullName(node, namespace)));
    const known = this.named.get(qualified(type, namespace)) ?? this.named.get(type);
    if (!known) throw new InvalidSchema(`the type ${shown(type)} is not defined`);
    return known;
  }

  private record(node: Record<string, unknown>, name: string, depth: number): AvroRecord {
    if (!Array.isArray(node.fields)) throw new InvalidSchema(`the record ${shown(name)} has no list of fields`);
    const record = this.define<AvroRecord>({ kind: 'record', name, fields: [] });
    const namespace = name.slice(0, Math.max(name.lastIndexOf('.'), 0));
    const names = new Set<string>();
    for (const field of node.fields) {
      if (!isObject(field) || typeof field.name !== 'string' || field.name === '' || names.has(field.name)) {
        throw new InvalidSchema(`each field of ${shown(name)} needs a name of its own`);
      }
      names.add(field.name);
      const type = this.type(field.type, namespace, depth + 1);
      record.fields.push({ name: field.name, type, hasDefault: 'default' in field });
    }
    if (record.fields.map(({ type }) => type.kind).join() === 'int,bytes') {
      record.logical = connectLogicalType(node['connect.name'] ?? name, 'struct');
    }
    return record;
  }

  /** Two references may each bring the same type, so a name may be defined again. */
  private define<T extends AvroType & { name: string }>(type: T): T {
    this.named.set(type.name, type);
    return type;
  }
}

function qualified(name: string, namespace: string): string {
  return name.includes('.') || namespace === '' ? name.replace(/^\./, '') : `${namespace}.${name}`;
}

function fullName({ type, name, namespace }: Record<string, unknown>, enclosing: string): string {
  if (typeof name !== 'string' || name === '') throw new InvalidSchema(`a type ${shown(type)} has no name`);
  return qualified(name, typeof namespace === 'string' ? namespace : enclosing);
}

function enumType({ symbols }: Record<string, unknown>, name: string): AvroEnum {
  if (!Array.isArray(symbols) || !symbols.every((symbol) => typeof symbol === 'string')) {
    throw new InvalidSchema(`the enum ${shown(name)} has no list of symbols`);
  }
  return { kind: 'enum', name, symbols: symbols.map((symbol) => Buffer.from(symbol)) };
}

function fixedType(node: Record<string, unknown>, name: string): AvroFixed {
  const { size } = node;
  if (!isWhole(size) || size < 0) throw new InvalidSchema(`the fixed type ${shown(name)} has no size`);
  return { kind: 'fixed', name, size, logical: logicalTypeOf(`fixed(${size})`, node) };
}
