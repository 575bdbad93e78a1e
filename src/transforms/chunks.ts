// New chunks from old, in which each row still knows its record.
import * as arrow from 'apache-arrow';
import { ConfigError } from '../base/errors.js';
import { rowsWhere, take } from '../columns/take.js';
import type { Chunk } from '../contracts/format.js';
import type { RowRun } from '../contracts/sink.js';
import { batchOf, toArrowSchema } from '../types/arrow.js';
import { types } from '../types/constructors.js';
import { type Field, findByName, type Schema, SchemaError } from '../types/data-types.js';
import type { Stage } from './chain.js';

/** A row that a transform could not deal with. */
export interface Failure {
  readonly row: number;
  readonly column: string | undefined;
  readonly reason: string;
}

/** One column of a stage's output. It reports the rows that it fails on, and gives them any value. */
export interface Column {
  readonly field: Field;
  of(chunk: Chunk, failures: Failure[]): arrow.Data;
}

export function columnsOf({ fields }: Schema): Column[] {
  return fields.map((field, index) => ({ field, of: ({ rows }) => rows.data.children[index] }));
}

export function fieldNamed(fields: readonly Field[], name: string): Field {
  const field = findByName(fields, name);
  if (field) return field;
  const known = fields.slice(0, 30).map((other) => other.name);
  throw new ConfigError(`there is no "${name}" among ${known.join(', ')}${fields.length > 30 ? ' and more' : ''}`);
}

export function stageOf(columns: readonly Column[]): Stage {
  if (columns.length === 0) throw new SchemaError('it leaves no column');
  const schema = types.struct(columns.map(({ field }) => field));
  const arrowSchema = toArrowSchema(schema);

  return {
    schema,
    *apply(chunk) {
      const failures: Failure[] = [];
      const children = columns.map((column) => column.of(chunk, failures));
      const rows = batchOf(arrowSchema, chunk.rows.numRows, children);
      if (failures.length === 0) return yield { ...chunk, rows };
      const firstOfEachRow = new Map(failures.reverse().map((failure) => [failure.row, failure]));
      const kept = rowsWhere(rows.numRows, (row) => !firstOfEachRow.has(row));
      yield derive(
        chunk,
        takeRows(rows, kept),
        kept,
        [...firstOfEachRow.values()].sort((a, b) => a.row - b.row),
      );
    },
  };
}

export function takeRows(rows: arrow.RecordBatch, kept: Int32Array): arrow.RecordBatch {
  return kept.length === rows.numRows
    ? rows
    : new arrow.RecordBatch(rows.schema, take(rows.data, kept) as arrow.Data<arrow.Struct>);
}

/** A chunk whose row `n` stems from the old one's row `kept[n]`. Old rows that are neither kept nor failed count as filtered. */
export function derive(
  chunk: Chunk,
  rows: arrow.RecordBatch,
  kept: Int32Array,
  failures: readonly Failure[] = [],
): Chunk {
  const filtered = chunk.losses.filtered + chunk.rows.numRows - kept.length - failures.length;
  return {
    rows,
    origins: originsOf(chunk.origins, kept),
    bad: chunk.bad.concat(failures.map(({ row, column, reason }) => ({ ...chunk.recordOf(row), column, reason }))),
    losses: { ...chunk.losses, filtered },
    recordOf: (row) => chunk.recordOf(kept[row]),
  };
}

function originsOf(origins: readonly RowRun[], kept: Int32Array): RowRun[] {
  let next = 0;
  return origins.flatMap(({ partition, firstRow, offsets }) => {
    const first = next;
    while (kept[next] < firstRow + offsets.length) next++;
    const stayed = Float64Array.from(kept.subarray(first, next), (row) => offsets[row - firstRow]);
    return next > first ? { partition, firstRow: first, offsets: stayed } : [];
  });
}
