// Matches a schema to a live table. Rows go as JSON objects, so values meet their columns by name.
import { type Field, findByName, formatType, type Schema, WeirError } from '../../src/sdk.js';
import { DEFAULT_VALUE_BYTES, type IngestionMapping, type LiveColumn, type MappingEntry } from './table.js';
import { kustoDialect } from './types.js';
import { encoderFor, type ValueEncoder } from './value-encoders.js';

export interface JsonField {
  /** Its place in the schema. */
  readonly index: number;
  readonly field: Field;
  readonly key: string;
  readonly encoder: ValueEncoder;
}

export interface SchemaMatch {
  readonly fields: readonly JsonField[];
  /** The JSON ingestion mapping that the rows need, if keys and columns are not simply of the same names. */
  readonly mapping: string | undefined;
  /** What a named mapping leaves out, or does beyond our checks. */
  readonly warnings: readonly string[];
}

const ROOT_KEY = /^\$(?:\.([^.[]+)|\.?\['([^']*)'\]|\.?\["([^"]*)"\])(.*)$/s;

/** The member of a row at which a path starts, and the rest of the path. */
export function splitPath(path: string | undefined): { key: string; rest: string } {
  const [, bare, single, double, rest = ''] = ROOT_KEY.exec(path ?? '') ?? [];
  return { key: bare ?? single ?? double, rest };
}

/** Whether it is neither a constant nor a transform that reads nothing from the row. */
export function readsRow({ path, constant, transform }: MappingEntry, kind: IngestionMapping['kind']): boolean {
  if (constant !== undefined) return false;
  return kind === 'csv' && path === undefined ? !transform?.startsWith('Source') : (path?.startsWith('$') ?? false);
}

export function pathOf(key: string): string {
  return `$['${key}']`;
}

export function formatMapping(columns: readonly MappingEntry[]): string {
  return JSON.stringify(
    columns.map(({ column, path, constant, transform }) => ({
      column,
      Properties: { Path: path, ConstValue: constant, Transform: transform },
    })),
  );
}

export function matchSchema(
  schema: Schema,
  table: string,
  columns: readonly LiveColumn[],
  named: IngestionMapping | undefined,
): SchemaMatch {
  const problems: string[] = [];
  const fields = new Map<string, JsonField>();
  const add = (field: Field, key: string, live: LiveColumn): void => {
    const encoder = encoderFor(field.type, live);
    if (encoder) fields.set(key, { index: schema.fields.indexOf(field), field, key, encoder });
    else
      problems.push(
        `${live.name} is ${live.type}, which cannot take the schema's ${formatType(field.type)}; change one of them`,
      );
  };
  const unchecked: string[] = [];
  const sendAsItIs = (field: Field, key: string, { maxBytes }: LiveColumn): void => {
    if (!fields.has(key))
      add(field, key, { name: key, type: 'dynamic', maxBytes: Math.max(DEFAULT_VALUE_BYTES, maxBytes) });
  };
  const mapped = named?.columns.map((entry, place): MappingEntry => {
    const { column, path, constant, transform } = entry;
    const live = columns.find(({ name }) => name === column);
    const isCsv = named.kind === 'csv';
    if (!live || !readsRow(entry, named.kind)) {
      return { column, path: constant === undefined ? path : undefined, constant, transform };
    }
    if (path === '$') {
      for (const field of schema.fields) sendAsItIs(field, field.name, live);
      unchecked.push(column);
      return { column, path, transform };
    }
    const { key: root, rest } = splitPath(path);
    const key = isCsv ? `c${place}` : root;
    const field = isCsv ? schema.fields[entry.ordinal ?? -1] : schema.fields.find(({ name }) => name === key);
    if (!field)
      problems.push(
        `the mapping fills ${column} from ${path ?? `column ${entry.ordinal}`}, which is not a column of the schema`,
      );
    else if (rest === '' && !transform) add(field, key, live);
    else {
      unchecked.push(column);
      sendAsItIs(field, key, live);
    }
    return { column, path: path ?? pathOf(key), transform };
  });
  for (const field of named ? [] : schema.fields) {
    const live = findByName(columns, field.name);
    if (!live)
      problems.push(
        `it has no column ${field.name}; add one of type ${kustoDialect.fromLogical(field.type).type}, set evolve: true, or drop it from the schema`,
      );
    else if (fields.has(live.name)) problems.push(`two columns of the schema both match ${live.name}`);
    else add(field, live.name, live);
  }
  if (problems.length > 0)
    throw new WeirError(`the table ${table} does not fit the schema: ${problems.join('. Also, ')}.`);
  const sent = new Set([...fields.values()].map(({ field }) => field));
  const unused = schema.fields.filter((field) => !sent.has(field)).map(({ name }) => name);
  const warnings = [
    unused.length > 0 && `the mapping does not use ${unused.join(', ')}, so those values are left out`,
    unchecked.length > 0 &&
      `the mapping fills ${unchecked.join(', ')} by a path or a transform that Weir cannot check, and Kusto silently nulls or cuts what does not fit`,
  ].filter((warning) => warning !== false);
  return { fields: [...fields.values()], mapping: mapped && formatMapping(mapped), warnings };
}
