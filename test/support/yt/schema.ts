import { Code, fail } from './errors.js';
import { Fields } from './fields.js';
import { Attributed, attributesOf, bare, mapOf, type Yson } from './model.js';
import type { Settings } from './settings.js';
import { contains, core, invalid, isNullable, isSimple, parseType, type Type, typeToYson, widens } from './types.js';

export interface Column {
  name: string;
  type: Type;
  key: boolean;
  /** These are kept and shown, but no expression is computed and no lock is taken. */
  expression?: string;
  lock?: string;
}

export interface Schema {
  strict: boolean;
  uniqueKeys: boolean;
  columns: Column[];
  /** The stable names of dropped columns, which the schema goes on listing. */
  dropped?: string[];
}

export const WEAK_SCHEMA: Schema = { strict: false, uniqueKeys: false, columns: [] };
export const keysOf = (schema: Schema) => schema.columns.filter((column) => column.key).map(({ name }) => name);

const QUEUE_COLUMNS = new Map([
  ['$timestamp', 'uint64'],
  ['$cumulative_data_weight', 'int64'],
]);

function legacyName(type: Type): string {
  const inner = core(type);
  if (inner.kind !== 'simple') return inner.kind === 'decimal' ? 'string' : 'any';
  return inner.name === 'bool' ? 'boolean' : inner.name === 'yson' ? 'any' : inner.name;
}

function columnType(fields: Fields, settings: Settings): Type {
  if (fields.has('type_v3')) {
    const type = parseType(fields.any('type_v3'), settings);
    const [name, required] = [legacyName(type), !isNullable(type)];
    if (fields.string('type', name) !== name || fields.flag('required', required) !== required) {
      invalid(`"type_v3" of column "${fields.string('name')}" does not match its "type" or "required"`);
    }
    return type;
  }
  const legacy = fields.string('type');
  if (legacy === 'bool' || legacy === 'yson') invalid(`"${legacy}" is a name for "type_v3", not for "type"`);
  const item = legacy === 'boolean' ? 'bool' : legacy === 'any' ? 'yson' : legacy;
  const asIs = fields.flag('required') || item === 'null' || item === 'void';
  return parseType(asIs ? item : mapOf({ type_name: 'optional', item }), settings);
}

function parseColumn(value: Yson, settings: Settings): Column {
  const fields = new Fields(value, 'a column', Code.invalidSchema);
  const name = fields.only(['name', 'type', 'required', 'type_v3', 'sort_order', 'expression', 'lock']).string('name');
  if (name === '' || name.length > 256) invalid('A column name must have 1 to 256 bytes');
  const type = columnType(fields, settings);
  if (/^[$@]/.test(name) && QUEUE_COLUMNS.get(name) !== legacyName(type)) invalid(`Column name "${name}" is reserved`);
  const key = fields.any('sort_order', null) !== null;
  if (key) fields.choice('sort_order', ['ascending']);
  const unordered = (part: Type) => isSimple(part, 'json') || part.kind === 'dict' || ('named' in part && part.named);
  if (key && contains(type, unordered)) invalid(`Key column "${name}" has a type that cannot be compared`);
  const [expression, lock] = ['expression', 'lock'].map((field) =>
    fields.has(field) ? fields.string(field) : undefined,
  );
  if (expression !== undefined && !key) invalid(`Computed column "${name}" must be a key`);
  return { name, type, key, expression, lock };
}

export function parseSchema(value: Yson, settings: Settings): Schema {
  const flags = new Fields(attributesOf(value), 'a schema', Code.invalidSchema).only(['strict', 'unique_keys']);
  const list = bare(value);
  if (!Array.isArray(list)) return invalid('A schema must be a list of columns');
  const isDropped = (column: Yson) => new Fields(column, 'a column', Code.invalidSchema).flag('deleted');
  const columns = list.filter((column) => !isDropped(column)).map((column) => parseColumn(column, settings));
  const dropped = list
    .filter(isDropped)
    .map((column) => new Fields(column, 'a dropped column').only(['deleted', 'stable_name']).string('stable_name'));
  const schema = { strict: flags.flag('strict', true), uniqueKeys: flags.flag('unique_keys'), columns, dropped };
  const keyCount = keysOf(schema).length;
  if (new Set(columns.map(({ name }) => name)).size < columns.length) invalid('Duplicate column name in the schema');
  if (columns.slice(keyCount).some(({ key }) => key)) invalid('Key columns must form a prefix of the schema');
  if (schema.uniqueKeys && keyCount === 0) invalid('"unique_keys" needs key columns');
  if (columns.length > 32 * 1024 || keyCount > 256) invalid('Too many columns');
  return schema;
}

export function checkSchemaSuits(schema: Schema, dynamic: boolean): void {
  const keys = schema.columns.filter((column) => column.key);
  const system = schema.columns.find(({ name }) => name.startsWith('$'));
  if (system && (!dynamic || keys.length > 0)) invalid(`Column "${system.name}" is for ordered dynamic tables`);
  if (!dynamic) return;
  if (!schema.strict) invalid('A dynamic table needs a strict schema');
  if (keys.length === schema.columns.length) invalid('A dynamic table needs a column that is not a key');
  if (keys.length > 0 && !schema.uniqueKeys) invalid('A sorted dynamic table needs "unique_keys"');
  if (schema.columns.length > 1024 || keys.length > 128) invalid('Too many columns for a dynamic table');
  const composite = keys.find(({ type }) => legacyName(type) === 'any');
  if (composite) invalid(`Column "${composite.name}" cannot be a key of a dynamic table`);
}

/** Throws unless the rows of a table stay valid under the schema `next`. */
export function checkAlter(old: Schema, next: Schema, dynamic: boolean): void {
  const refuse = (problem: string) => fail(`Table schemas are incompatible: ${problem}`, Code.incompatibleSchemas);
  if (next.strict && !old.strict) refuse('a schema cannot become strict');
  if (next.uniqueKeys && !old.uniqueKeys) refuse('keys cannot become unique');
  for (const { name, type } of old.columns) {
    const column = next.columns.find((other) => other.name === name) ?? refuse(`column "${name}" is missing`);
    if (!widens(type, column.type)) refuse(`the type of column "${name}" changes`);
  }
  if (old.dropped?.some((name) => !next.dropped?.includes(name))) refuse('a dropped column is no longer listed');
  const isNew = (name: string) => !old.columns.some((other) => other.name === name);
  for (const { name, type } of next.columns.filter((column) => isNew(column.name))) {
    if (!old.strict || !isNullable(type)) refuse(`column "${name}" cannot be added`);
  }
  const [before, after] = [keysOf(old), keysOf(next)];
  const keeps = (name: string, i: number) => (i < before.length ? name === before[i] : i > 0 && isNew(name));
  if (!after.every(keeps)) refuse('the sort order changes');
  if (after.length < before.length && (dynamic || next.uniqueKeys)) refuse('a key column is dropped');
}

export function schemaToYson({ strict, uniqueKeys, columns, dropped = [] }: Schema): Yson {
  const described = columns.map(({ name, type, key, expression, lock }) =>
    mapOf({
      expression,
      lock,
      name,
      required: !isNullable(type),
      sort_order: key ? 'ascending' : undefined,
      type: legacyName(type),
      type_v3: typeToYson(type),
    }),
  );
  const gone = dropped.map((name) => mapOf({ stable_name: name, deleted: true }));
  return new Attributed(mapOf({ strict, unique_keys: uniqueKeys }), [...described, ...gone]);
}
