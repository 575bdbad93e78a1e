// Matches a schema to a live table. Rows are sent as JSON objects, whose keys name the columns.
import { cannotTake, doesNotFit, matchColumns } from '../../src/internal.js';
import { type Field, findByName, type Schema } from '../../src/sdk.js';
import {
  DEFAULT_VALUE_BYTES,
  type IngestionMapping,
  type LiveColumn,
  type MappingEntry,
  plannedColumn,
} from './table.js';
import { encoderFor, type ValueEncoder } from './value-encoders.js';

export interface JsonField {
  /** Its position in the schema. */
  readonly index: number;
  readonly field: Field;
  readonly key: string;
  readonly encoder: ValueEncoder;
}

export interface SchemaMatch {
  readonly fields: readonly JsonField[];
  /** The JSON ingestion mapping that the rows need, if keys and columns are not simply of the same names. */
  readonly mapping: string | undefined;
  /** The fields that the user's mapping leaves out, and the columns that it fills in ways that Weir cannot check. */
  readonly warnings: readonly string[];
}

const ROOT_KEY = /^\$(?:\.([^.[]+)|\.?\['([^']*)'\]|\.?\["([^"]*)"\])(.*)$/s;

/** The row's key at which a JSON path starts, and the rest of the path. */
export function splitPath(path: string | undefined): { key: string; rest: string } {
  const [, bare, single, double, rest = ''] = ROOT_KEY.exec(path ?? '') ?? [];
  return { key: bare ?? single ?? double, rest };
}

/** False for a constant, and for a transform that reads nothing from the row. */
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

/** Throws if the table, or its ingestion mapping, does not fit the schema. */
export function matchSchema(
  schema: Schema,
  table: string,
  columns: readonly LiveColumn[],
  mapping: IngestionMapping | undefined,
): SchemaMatch {
  if (mapping) return matchThroughMapping(schema, table, columns, mapping);
  const typeFor = (field: Field): string => plannedColumn(field).type;
  const matches = matchColumns(schema, { name: table, columns }, { typeFor, encoderFor: encoderOrProblem });
  return { fields: matches.map((match) => ({ ...match, key: match.live.name })), mapping: undefined, warnings: [] };
}

function encoderOrProblem({ type }: Field, live: LiveColumn): ValueEncoder | string {
  return encoderFor(type, live) ?? cannotTake(live.name, live.type, type);
}

function matchThroughMapping(
  schema: Schema,
  table: string,
  columns: readonly LiveColumn[],
  named: IngestionMapping,
): SchemaMatch {
  const problems: string[] = [];
  const fields = new Map<string, JsonField>();
  const add = (field: Field, key: string, live: LiveColumn): void => {
    const encoder = encoderOrProblem(field, live);
    if (typeof encoder === 'string') problems.push(encoder);
    else fields.set(key, { index: schema.fields.indexOf(field), field, key, encoder });
  };
  const unchecked: string[] = [];
  const sendAsItIs = (field: Field, key: string, { maxBytes }: LiveColumn): void => {
    if (!fields.has(key))
      add(field, key, { name: key, type: 'dynamic', maxBytes: Math.max(DEFAULT_VALUE_BYTES, maxBytes) });
  };
  const mapped = named.columns.map((entry, position): MappingEntry => {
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
    const key = isCsv ? `c${position}` : root;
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
  if (problems.length > 0) throw doesNotFit(table, problems);
  const sent = new Set([...fields.values()].map(({ field }) => field));
  const unused = schema.fields.filter((field) => !sent.has(field)).map(({ name }) => name);
  const warnings = [
    unused.length > 0 && `the mapping does not use ${unused.join(', ')}, so those values are left out`,
    unchecked.length > 0 &&
      `the mapping fills ${unchecked.join(', ')} by a path or a transform that Weir cannot check, and Kusto silently nulls or cuts what does not fit`,
  ].filter((warning) => warning !== false);
  return { fields: [...fields.values()], mapping: formatMapping(mapped), warnings };
}

/** The fields that must find a column by their own names: all of them, or those that the mapping does not read. */
export function unmappedFields({ fields }: Schema, mapping: IngestionMapping | undefined): readonly Field[] {
  if (!mapping) return fields;
  const read = mapping.columns.filter((entry) => readsRow(entry, mapping.kind));
  return fields.filter(({ name }, index) =>
    read.every(({ path, ordinal }) =>
      mapping.kind === 'csv' ? ordinal !== index : path !== '$' && splitPath(path).key !== name,
    ),
  );
}

/** The mapping to send with the rows, which also fills the added columns. The stored mapping is never changed. */
export function withNewFields(
  mapping: IngestionMapping,
  schema: Schema,
  columns: readonly LiveColumn[],
): IngestionMapping {
  const filled = new Set(mapping.columns.map(({ column }) => column));
  const added = unmappedFields(schema, mapping).flatMap((field) => {
    const column = findByName(columns, field.name)?.name;
    if (column === undefined || filled.has(column)) return [];
    filled.add(column);
    return mapping.kind === 'csv'
      ? { column, ordinal: schema.fields.indexOf(field) }
      : { column, path: pathOf(field.name) };
  });
  return { ...mapping, columns: [...mapping.columns, ...added] };
}
