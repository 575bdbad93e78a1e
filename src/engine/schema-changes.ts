import { type DataType, type Field, findByName, integerRange, type Schema } from '../types/data-types.js';
import { formatSchema, formatType } from '../types/ddl.js';

export interface Difference {
  readonly added: readonly Field[];
  /** One phrase for each other change. The order of columns and their comments make none. */
  readonly others: readonly string[];
}

export function showField(field: Field): string {
  const withoutComments = ({ name, type, nullable }: Field): Field => ({ name, type: plain(type), nullable });
  const plain = (type: DataType): DataType => {
    if (type.kind === 'array') return { ...type, element: plain(type.element) };
    if (type.kind === 'map') return { ...type, value: plain(type.value) };
    return type.kind === 'struct' ? { ...type, fields: type.fields.map(withoutComments) } : type;
  };
  return formatSchema({ kind: 'struct', fields: [withoutComments(field)] });
}

/** What a user has changed. */
export function difference(before: Schema, after: Schema): Difference {
  const [old, current] = [before, after].map(({ fields }) => new Map(fields.map((field) => [field.name, field])));
  const others = before.fields.flatMap((field) => {
    const now = current.get(field.name);
    if (!now) return `${showField(field)} is gone`;
    return showField(now) === showField(field) ? [] : `${showField(field)} is now ${showField(now)}`;
  });
  return { added: after.fields.filter(({ name }) => !old.has(name)), others };
}

/** What records of a `declared` schema have that `schema` has no room for. Older, narrower ones have nothing. */
export function excess(schema: Schema, declared: Schema): Difference {
  const added = declared.fields.filter(({ name }) => !findByName(schema.fields, name));
  const others = declared.fields.flatMap(({ name, type }) => {
    const column = findByName(schema.fields, name);
    return !column || holds(column.type, type) ? [] : `${showField(column)} is now ${formatType(type)}`;
  });
  return { added: added.map((field) => ({ ...field, nullable: true })), others };
}

/** One schema for all that records have declared, oldest first. Any column may be missing from a later one. */
export function merge(declared: readonly Schema[]): Schema {
  const fields: Field[] = [];
  for (const field of declared.flatMap((schema) => schema.fields)) {
    const known = findByName(fields, field.name);
    if (!known) fields.push({ ...field, nullable: true });
    else fields[fields.indexOf(known)] = { ...known, type: mergeTypes(known.type, field.type) };
  }
  return { kind: 'struct', fields };
}

function mergeTypes(older: DataType, newer: DataType): DataType {
  if (holds(older, newer)) return older;
  if (older.kind === 'struct' && newer.kind === 'struct') return merge([older, newer]);
  if (older.kind === 'array' && newer.kind === 'array')
    return { ...newer, element: mergeTypes(older.element, newer.element) };
  return older.kind === 'map' && newer.kind === 'map'
    ? { ...newer, value: mergeTypes(older.value, newer.value) }
    : newer;
}

/** Whether every value of one type fits a column of another. */
function holds(column: DataType, given: DataType): boolean {
  if (given.kind === 'void' || column.kind === 'json') return true;
  switch (column.kind) {
    case 'integer': {
      if (given.kind !== 'integer') return false;
      const [[min, max], [lowest, highest]] = [integerRange(column), integerRange(given)];
      return min <= lowest && highest <= max;
    }
    case 'float':
      return given.kind === 'float' ? given.bits <= column.bits : given.kind === 'integer' && given.bits < column.bits;
    case 'decimal':
      return (
        given.kind === 'decimal' &&
        given.scale <= column.scale &&
        given.precision - given.scale <= column.precision - column.scale
      );
    case 'string':
      return given.kind === 'string' || given.kind === 'uuid';
    case 'timestamp':
      return given.kind === 'timestamp' && given.zoned === column.zoned;
    case 'array':
      return given.kind === 'array' && holds(column.element, given.element);
    case 'map':
      return given.kind === 'map' && holds(column.key, given.key) && holds(column.value, given.value);
    case 'struct': {
      if (given.kind !== 'struct') return false;
      const { added, others } = excess(column, given);
      return added.length + others.length === 0;
    }
    default:
      return given.kind === column.kind;
  }
}
