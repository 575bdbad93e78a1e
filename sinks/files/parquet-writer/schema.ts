// Logical types as Parquet's: a tree of groups, with a leaf for each scalar.
import type { DataType, Field, ScalarType, Schema } from '../../../src/sdk.js';
import {
  CONVERTED,
  DecimalType,
  IntegerType,
  LogicalType,
  PHYSICAL,
  REPETITION,
  SchemaElement,
  TimestampType,
  TimeUnit,
} from './metadata.js';
import { Byte, Struct } from './thrift.js';

export interface Node {
  readonly name: string;
  readonly type: DataType;
  /** A repeated node is the group that Parquet puts between an array or a map and its elements. */
  readonly repetition: keyof typeof REPETITION;
  readonly children: readonly Node[];
}

/** A column of values. Its levels count the nodes on its path that may be missing, and those that repeat. */
export interface Leaf {
  readonly type: ScalarType;
  readonly path: readonly string[];
  readonly physical: number;
  readonly maxDefinition: number;
  readonly maxRepetition: number;
}

type Annotation = Parameters<typeof SchemaElement>[0];

const EMPTY = new Struct();

export function treeOf(schema: Schema): Node {
  return nodeOf({ name: 'schema', type: schema, nullable: false });
}

function nodeOf({ name, type, nullable }: Field): Node {
  const repetition = nullable || type.kind === 'void' ? 'optional' : 'required';
  const node = (children: Node[]): Node => ({ name, type, repetition, children });
  const repeated = (group: string, ...fields: Field[]): Node =>
    node([{ name: group, type, repetition: 'repeated', children: fields.map(nodeOf) }]);
  if (type.kind === 'array') return repeated('list', { name: 'element', type: type.element, nullable: true });
  if (type.kind !== 'map') return node(type.kind === 'struct' ? type.fields.map(nodeOf) : []);
  const key = { name: 'key', type: type.key, nullable: false };
  return repeated('key_value', key, { name: 'value', type: type.value, nullable: true });
}

/** The leaves below the last node of `path`, in the order in which a row group holds them. */
export function leavesOf(parent: Node, path: readonly Node[] = []): Leaf[] {
  if (parent.children.length > 0) return parent.children.flatMap((child) => leavesOf(child, [...path, child]));
  const type = parent.type as ScalarType;
  return [
    {
      type,
      path: path.map(({ name }) => name),
      physical: physicalOf(type),
      maxDefinition: path.filter(({ repetition }) => repetition !== 'required').length,
      maxRepetition: path.filter(({ repetition }) => repetition === 'repeated').length,
    },
  ];
}

/** The tree as the footer lists it, depth first. */
export function schemaElements({ name, children }: Node): Struct[] {
  return [SchemaElement({ name, children: children.length }), ...children.flatMap(elementsOf)];
}

function elementsOf({ name, type, repetition, children }: Node): Struct[] {
  const shape = children.length > 0 ? { children: children.length } : { physical: physicalOf(type as ScalarType) };
  const annotation = repetition === 'repeated' ? {} : annotationOf(type);
  const element = SchemaElement({ name, repetition: REPETITION[repetition], ...shape, ...annotation });
  return [element, ...children.flatMap(elementsOf)];
}

function physicalOf(type: ScalarType): number {
  switch (type.kind) {
    case 'boolean':
      return PHYSICAL.boolean;
    case 'integer':
      return type.bits === 64 ? PHYSICAL.int64 : PHYSICAL.int32;
    case 'float':
      return type.bits === 64 ? PHYSICAL.double : PHYSICAL.float;
    case 'decimal':
      return type.precision <= 9 ? PHYSICAL.int32 : type.precision <= 18 ? PHYSICAL.int64 : PHYSICAL.fixedBytes;
    case 'date':
    case 'void':
      return PHYSICAL.int32;
    case 'timestamp':
    case 'duration':
      return PHYSICAL.int64;
    case 'string':
    case 'uuid':
    case 'json':
    case 'binary':
      return PHYSICAL.bytes;
  }
}

function annotationOf(type: DataType): Annotation {
  switch (type.kind) {
    case 'integer': {
      const { bits, signed } = type;
      if (signed && bits >= 32) return {};
      const converted = (signed ? CONVERTED.signed : CONVERTED.unsigned) + Math.log2(bits / 8);
      return { converted, logical: LogicalType({ integer: IntegerType({ bits: new Byte(bits), isSigned: signed }) }) };
    }
    case 'decimal': {
      const { precision, scale } = type;
      const length = physicalOf(type) === PHYSICAL.fixedBytes ? 16 : undefined;
      const logical = LogicalType({ decimal: DecimalType({ scale, precision }) });
      return { length, converted: CONVERTED.decimal, scale, precision, logical };
    }
    case 'timestamp': {
      const timestamp = TimestampType({ isAdjustedToUtc: type.zoned, unit: TimeUnit({ micros: EMPTY }) });
      return { converted: CONVERTED.micros, logical: LogicalType({ timestamp }) };
    }
    case 'string':
    case 'uuid':
    case 'json':
      return { converted: CONVERTED.text, logical: LogicalType({ text: EMPTY }) };
    case 'date':
      return { converted: CONVERTED.date, logical: LogicalType({ date: EMPTY }) };
    case 'array':
      return { converted: CONVERTED.list, logical: LogicalType({ list: EMPTY }) };
    case 'map':
      return { converted: CONVERTED.map, logical: LogicalType({ map: EMPTY }) };
    case 'void':
      return { logical: LogicalType({ void: EMPTY }) };
    // Parquet has no durations. Readers find those in the Arrow schema.
    case 'duration':
    case 'boolean':
    case 'float':
    case 'binary':
    case 'struct':
      return {};
  }
}
