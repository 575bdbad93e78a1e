import { Code, fail } from './errors.js';
import type { Format } from './format.js';
import { Attributed, INT64_MAX, isMap, kindOf, Uint64, type Yson, type YsonMap } from './model.js';
import type { Column, Schema } from './schema.js';
import { core, INTEGERS, type Type } from './types.js';
import { accept, present } from './values.js';
import { writeYson } from './yson-writer.js';

export type Row = YsonMap;
export const MB = 2 ** 20;

export const keyOf = (row: Row, keys: string[]) => keys.map((name) => row.get(name) ?? null);

export function weightOf(value: Yson): number {
  if (typeof value === 'string') return value.length;
  if (value === null || typeof value === 'boolean') return value === null ? 0 : 1;
  return typeof value !== 'object' || value instanceof Uint64 ? 8 : writeYson(value, true).length;
}

export function sumOfWeights(values: Iterable<Yson>): number {
  let weight = 1;
  for (const value of values) weight += weightOf(value);
  return weight;
}

/** JSON has one kind of integer, so there alone a column's value takes the kind that the column wants. */
function fromJson(type: Type, value: Yson): Yson {
  const inner = core(type);
  const unsigned = inner.kind === 'simple' && INTEGERS.get(inner.name)?.unsigned;
  return unsigned && typeof value === 'bigint' && value >= 0n && value <= INT64_MAX ? new Uint64(value) : value;
}

/** Parses an upload and checks it against the schema. A column that a row omits stays omitted. */
export function acceptRows(body: Buffer, format: Format, schema: Schema): Row[] {
  const names = new Set(schema.columns.map(({ name }) => name));
  return format.parseRows(body).map((row) => {
    if (!isMap(row)) fail(`A row must be a map, found ${kindOf(row)}`);
    for (const [name, value] of row) {
      if (names.has(name)) continue;
      if (schema.strict) fail(`Unknown column "${name}" in a strict schema`, Code.schemaViolation);
      if (value instanceof Attributed) fail(`The value of "${name}" has attributes`, Code.schemaViolation);
    }
    for (const { name, type, key } of schema.columns) {
      const given = row.get(name) ?? null;
      const stored = accept(type, format.json ? fromJson(type, given) : given, format.named, name);
      if (key && Number.isNaN(stored)) fail(`Key column "${name}" is NaN`, Code.nanKey);
      if (stored !== given) row.set(name, stored);
    }
    return row;
  });
}

/** A stored row as a reader gets it. `others` keeps the columns that `columns` does not describe. */
export function presentRow(row: Row, columns: Column[], format: Format, others = false): Row {
  const shown: Row = new Map();
  for (const { name, type } of columns) shown.set(name, present(type, row.get(name) ?? null, format.named));
  if (others) for (const [name, value] of row) if (!shown.has(name)) shown.set(name, value);
  if (format.skipNulls) for (const [name, value] of shown) if (value === null) shown.delete(name);
  return shown;
}
