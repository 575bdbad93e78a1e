import { fail } from './errors.js';
import { compare, kindOf, Uint64, type Yson } from './model.js';
import type { Comparison, Query } from './query.js';
import { keyOf, type Row } from './rows.js';
import type { Column } from './schema.js';
import { core, INTEGERS, isSimple } from './types.js';

export function columnNamed(columns: Column[], name: string): Column {
  return columns.find((column) => column.name === name) ?? fail(`Undefined reference "${name}"`);
}

function kindOfColumn({ name, type }: Column): string {
  const inner = core(type);
  if (inner.kind === 'decimal' || isSimple(inner, 'string', 'utf8', 'json', 'uuid')) return 'string';
  if (isSimple(inner, 'double', 'float')) return 'double';
  if (isSimple(inner, 'bool')) return 'boolean';
  const range = inner.kind === 'simple' ? INTEGERS.get(inner.name) : undefined;
  return range ? (range.unsigned ? 'uint64' : 'int64') : fail(`Column "${name}" cannot be compared`);
}

/** An int64 literal takes the numeric kind of the column that it is compared with. */
function operand(column: Column, value: Yson): Yson {
  const kind = kindOfColumn(column);
  if (value === null || kindOf(value) === kind) return value;
  if (typeof value === 'bigint' && kind === 'double') return Number(value);
  if (typeof value === 'bigint' && kind === 'uint64' && value >= 0n) return new Uint64(value);
  return fail(`Type mismatch: column "${column.name}" is ${kind}, the value is ${kindOf(value)}`);
}

function holds({ columns, operator, values }: Comparison, row: Row): boolean {
  const order = compare(keyOf(row, columns), values);
  if (operator === '!=') return order !== 0;
  return operator.includes(order < 0 ? '<' : order > 0 ? '>' : '=');
}

/** The comparisons that narrow the range of keys to read: equalities on a prefix of the key, and what follows them. */
function keyRange(where: Comparison[], keys: string[]): Comparison[] {
  const range: Comparison[] = [];
  for (let i = 0, fixed = 0; i <= fixed; i++) {
    for (const comparison of where) {
      const { columns, operator } = comparison;
      if (operator === '!=' || operator === '<>' || columns.some((name, j) => name !== keys[i + j])) continue;
      range.push(comparison);
      if (operator === '=') fixed = Math.max(fixed, i + columns.length);
    }
  }
  return range;
}

/** Runs a query over rows in key order. Only rows within the range of keys count towards `inputLimit`. */
export function select(query: Query, columns: Column[], source: Row[], inputLimit: number) {
  const keys = columns.filter(({ key }) => key).map(({ name }) => name);
  const where = query.where.map((comparison) => ({
    ...comparison,
    values: comparison.values.map((value, i) => operand(columnNamed(columns, comparison.columns[i]), value)),
  }));
  for (const { column } of query.order) kindOfColumn(columnNamed(columns, column));
  const range = keyRange(where, keys);
  const inKeyOrder = query.order.every(({ column, descending }, i) => column === keys[i] && !descending);

  const rows: Row[] = [];
  let read = 0;
  for (const row of source) {
    if (inKeyOrder && rows.length >= query.limit) break;
    if (!range.every((comparison) => holds(comparison, row))) continue;
    if (++read > inputLimit) break;
    if (where.every((comparison) => holds(comparison, row))) rows.push(row);
  }
  for (const { column, descending } of inKeyOrder ? [] : query.order.toReversed()) {
    rows.sort((a, b) => compare(a.get(column) ?? null, b.get(column) ?? null) * (descending ? -1 : 1));
  }
  return { rows: rows.slice(0, query.limit), incompleteInput: read > inputLimit };
}
