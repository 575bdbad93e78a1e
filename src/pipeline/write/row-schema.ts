import { groupBy } from '../../base/lists.js';
import { types } from '../../types/constructors.js';
import { type DataType, MAX_TYPE_DEPTH, type Schema, SchemaError } from '../../types/data-types.js';

/** The schema that holds these objects. A column of nothing but nulls is a STRING. */
export function schemaOfRows(rows: readonly object[]): Schema {
  return structOf(rows, '', 0);
}

function kindOf(value: unknown): string {
  if (value instanceof Date) return 'date';
  if (value instanceof Uint8Array) return 'bytes';
  if (value instanceof Map) return 'map';
  if (typeof value === 'bigint') return 'number';
  return typeof value === 'object' && value !== null && Symbol.iterator in value ? 'array' : typeof value;
}

function structOf(objects: readonly object[], path: string, depth: number): Schema {
  const members = objects.flatMap((object) => Object.entries(object));
  const fields = [...groupBy(members, ([name]) => name)].map(([name, entries]) => {
    const values = entries.map(([, value]) => value);
    return { name, type: typeOf(values, path + name, depth), nullable: true };
  });
  return types.struct(fields);
}

function typeOf(all: readonly unknown[], path: string, depth: number): DataType {
  const values = all.filter((value) => value !== null && value !== undefined);
  const kinds = [...new Set(values.map(kindOf))];
  if (kinds.length > 1) throw new SchemaError(`column ${path} mixes ${kinds.join(' and ')} values`);
  if (depth > MAX_TYPE_DEPTH) throw new SchemaError(`column ${path} is nested more than ${MAX_TYPE_DEPTH} deep`);
  const inner = (parts: (value: never) => Iterable<unknown>): DataType => {
    const elements = values.flatMap((value) => [...parts(value as never)]);
    return typeOf(elements, `${path}[]`, depth + 1);
  };
  switch (kinds[0]) {
    case 'boolean':
      return types.boolean;
    case 'number':
      return values.every((value) => typeof value === 'bigint' || Number.isSafeInteger(value))
        ? types.int64
        : types.float64;
    case 'date':
      return types.timestamp;
    case 'bytes':
      return types.binary;
    case 'array':
      return types.array(inner((elements: Iterable<unknown>) => elements));
    case 'map':
      return types.map(
        inner((map: Map<unknown, unknown>) => map.keys()),
        inner((map: Map<unknown, unknown>) => map.values()),
      );
    case 'object':
      return structOf(values, `${path}.`, depth + 1);
    default:
      return types.string;
  }
}
