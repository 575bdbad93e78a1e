import { types } from '../../types/constructors.js';
import {
  type DataType,
  type Field,
  findByName,
  integerRange,
  isNested,
  MAX_DECIMAL_DIGITS,
  type Schema,
} from '../../types/data-types.js';
import { formatSchema, formatType } from '../../types/ddl.js';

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

/** The column that a writer's field fills. If two fields differ only in case, the exact name gets the column. */
function columnFor(columns: readonly Field[], { name }: Field, writer: Schema): Field | undefined {
  const column = findByName(columns, name);
  return column && findByName(writer.fields, column.name)?.name === name ? column : undefined;
}

/** What a writer's schema has that `schema` cannot hold. An older, narrower writer's schema has no excess. */
export function excess(schema: Schema, writer: Schema): Difference {
  const added: Field[] = [];
  const others: string[] = [];
  for (const field of writer.fields) {
    const column = columnFor(schema.fields, field, writer);
    if (!column) added.push({ ...field, nullable: true });
    else if (!holds(column.type, field.type)) others.push(`${showField(column)} is now ${formatType(field.type)}`);
  }
  return { added, others };
}

/** One schema that holds all these writers' schemas, which come oldest first. Every column is nullable. */
export function merge(writerSchemas: readonly Schema[]): Schema {
  const fields: Field[] = [];
  for (const schema of writerSchemas) {
    for (const field of schema.fields) {
      const known = columnFor(fields, field, schema);
      if (known) fields[fields.indexOf(known)] = { ...known, type: mergeTypes(known.type, field.type) };
      else fields.push({ ...field, nullable: true });
    }
  }
  return { kind: 'struct', fields };
}

function mergeTypes(older: DataType, newer: DataType): DataType {
  if (holds(older, newer)) return older;
  if (older.kind === 'struct' && newer.kind === 'struct') return merge([older, newer]);
  if (older.kind === 'array' && newer.kind === 'array')
    return { ...newer, element: mergeTypes(older.element, newer.element) };
  if (older.kind === 'map' && newer.kind === 'map' && holds(newer.key, older.key))
    return { ...newer, value: mergeTypes(older.value, newer.value) };
  const scale = Math.max(...[older, newer].map((type) => (type.kind === 'decimal' ? type.scale : 0)));
  const wider = [newer, types.int64, types.decimal(MAX_DECIMAL_DIGITS, scale), types.float64, types.string];
  return wider.find((type) => holds(type, older) && holds(type, newer)) ?? types.json;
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
      // Avro lets a long become a double. The few values that this would change are dead letters.
      return given.kind === 'float'
        ? given.bits <= column.bits
        : given.kind === 'integer' && (column.bits === 64 || given.bits < 32);
    case 'decimal': {
      const digits = given.kind === 'integer' ? { precision: String(integerRange(given)[1]).length, scale: 0 } : given;
      return (
        'scale' in digits &&
        digits.scale <= column.scale &&
        digits.precision - digits.scale <= column.precision - column.scale
      );
    }
    case 'string':
      return !isNested(given) && given.kind !== 'binary' && given.kind !== 'json';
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
