import type { RecordBatch } from 'apache-arrow';
import { types } from '../../types/constructors.js';
import type { Field } from '../../types/data-types.js';
import { ChunkBuilder } from './chunk-builder.js';

/**
 * Turns a table's rows into chunks, given each value as JSON. A table may hold what its column's logical type cannot,
 * such as a zero date or a seventh digit of a second. From that row on the column is kept as JSON, so nothing is lost.
 */
export async function* readBack<Row>(
  columns: readonly Field[],
  rows: Iterable<Row> | AsyncIterable<Row>,
  toJson: (row: Row) => readonly string[],
): AsyncIterable<RecordBatch> {
  const keys = columns.map(({ name }) => `${JSON.stringify(name)}:`);
  let fields = columns;
  let chunk = new ChunkBuilder(types.struct(fields));
  for await (const row of rows) {
    const members = toJson(row).map((value, index) => keys[index] + value);
    if (!chunk.addJsonIfExact(`{${members.join()}}`)) {
      if (!chunk.isEmpty) yield chunk.take();
      const fits = (field: Field, index: number): boolean =>
        new ChunkBuilder(types.struct([field])).addJsonIfExact(`{${members[index]}}`);
      fields = fields.map((field, index) =>
        fits(field, index) ? field : { ...field, type: types.json, nullable: true },
      );
      chunk = new ChunkBuilder(types.struct(fields));
      chunk.addJson(`{${members.join()}}`);
    }
    if (chunk.isFull) yield chunk.take();
  }
  if (!chunk.isEmpty) yield chunk.take();
}
