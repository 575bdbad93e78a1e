// The columns that hold the values of an Avro schema.
import { groupBy } from '../../base/lists.js';
import { types } from '../../types/constructors.js';
import { type DataType, type Field, MAX_TYPE_DEPTH, type Schema } from '../../types/data-types.js';
import { dataTypeOf } from '../writer-schemas/logical-types.js';
import { rowSchema, structOrJson, VALUE_COLUMN } from '../writer-schemas/schemas.js';
import type { AvroRecord, AvroType } from './schema.js';

/** A named type that is used twice in each of many levels would expand without bound. Past this, it is JSON. */
const MAX_EXPANDED_TYPES = 100_000;

const PLAIN = {
  null: types.void,
  boolean: types.boolean,
  int: types.int32,
  long: types.int64,
  float: types.float32,
  double: types.float64,
  bytes: types.binary,
  fixed: types.binary,
  string: types.string,
  enum: types.string,
};
const WIDENINGS: readonly (readonly DataType[])[] = [
  [types.int64, types.int32],
  [types.float64, types.float32, types.int32],
];

/** What a Kafka record may be: one Avro record, or in a topic of several kinds of event, a union of them. */
export function rowBranches(type: AvroType): readonly AvroType[] {
  const branches = type.kind === 'union' ? type.branches : [type];
  const isRecords = branches.every(({ kind }) => kind === 'record' || kind === 'null');
  if (isRecords && branches.some(({ kind }) => kind === 'record')) return branches;
  return [{ kind: 'record', name: VALUE_COLUMN, fields: [{ name: VALUE_COLUMN, type, hasDefault: false }] }];
}

export function writerSchemaOf(type: AvroType): Schema | undefined {
  const expansion = new Expansion();
  const records = rowBranches(type).filter((branch) => branch.kind === 'record');
  const expanded = records.flatMap((record) => expansion.fields(record, 1));
  return rowSchema(
    [...groupBy(expanded, ({ name }) => name)].map(([name, fields]) => ({
      name,
      type: commonType(fields.map((field) => field.type)),
      nullable: fields.length < records.length || fields.some(({ nullable }) => nullable),
    })),
  );
}

function commonType(all: readonly DataType[]): DataType {
  const present = all.filter(({ kind }) => kind !== 'void');
  if (present.length <= 1) return present[0] ?? types.void;
  if (new Set(present.map((type) => JSON.stringify(type))).size === 1) return present[0];
  return WIDENINGS.find((family) => present.every((type) => family.includes(type)))?.[0] ?? types.json;
}

class Expansion {
  private readonly open = new Set<AvroRecord>();
  private room = MAX_EXPANDED_TYPES;

  /** A field with a default is nullable, since the subject's other versions may lack it. */
  fields(record: AvroRecord, depth: number): Field[] {
    this.open.add(record);
    const fields = record.fields.map(({ name, type, hasDefault }) => ({
      name,
      type: this.type(type, depth),
      nullable: hasDefault || (type.kind === 'union' ? type.branches : [type]).some(({ kind }) => kind === 'null'),
    }));
    this.open.delete(record);
    return fields;
  }

  /** `depth` counts the containers around it. */
  private type(type: AvroType, depth: number): DataType {
    const mayNest = --this.room > 0 && depth < MAX_TYPE_DEPTH;
    switch (type.kind) {
      case 'union': {
        const present = type.branches.filter(({ kind }) => kind !== 'null');
        // Only JSON can say which of two named types was meant.
        if (present.length > 1 && present.some((branch) => 'name' in branch)) return types.json;
        return commonType(present.map((branch) => this.type(branch, depth)));
      }
      case 'array':
        return mayNest ? types.array(this.type(type.element, depth + 1)) : types.json;
      case 'map':
        return mayNest ? types.map(types.string, this.type(type.element, depth + 1)) : types.json;
      case 'record':
        if (type.logical) return dataTypeOf(type.logical);
        if (this.open.has(type) || !mayNest) return types.json;
        return structOrJson(this.fields(type, depth + 1));
      default:
        return type.logical ? dataTypeOf(type.logical) : PLAIN[type.kind];
    }
  }
}
