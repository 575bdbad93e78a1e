// Transforms that call a user's function. A row that makes it throw is a dead letter.
import { Schema as ArrowSchema, RecordBatch, Table, Type } from 'apache-arrow';
import { ConfigError, messageOf, RetryError } from '../base/errors.js';
import type { Chunk } from '../contracts/format.js';
import { addLosses, noLosses } from '../contracts/losses.js';
import { ChunkBuilder } from '../formats/chunker/chunk-builder.js';
import { Chunker } from '../formats/chunker/chunker.js';
import { batchOf, toArrowSchema } from '../types/arrow.js';
import { findByName, type Schema } from '../types/data-types.js';
import type { Transform } from './chain.js';
import { derive, type Failure, takeRows } from './chunks.js';
import { getter, jsonMarker } from './rows.js';

type Rows = RecordBatch | Table;

/** It returns one row for each that it was given, in order. To leave some out, it names those that it `kept`. */
export type ChunkFunction = (chunk: RecordBatch) => ChunkResult | Promise<ChunkResult>;
type ChunkResult = Rows | { readonly rows: Rows; readonly kept: ArrayLike<number> };
export type RowFunction = (row: never) => unknown;

export function filterRows(passes: RowFunction): Transform {
  return (schema) => ({
    schema,
    async *apply(chunk) {
      const { kept, failures } = await forEachRow(chunk, schema, passes, Boolean);
      yield derive(chunk, takeRows(chunk.rows, kept), kept, failures);
    },
  });
}

export function mapRows(change: RowFunction, output: Schema | undefined): Transform {
  return (input) => {
    const schema = output ?? input;
    const mark = jsonMarker(schema);
    const builder = new ChunkBuilder(schema);
    const add = (result: unknown): true => {
      if (typeof result !== 'object' || result === null)
        throw new ConfigError('map must return an object for each row. To leave rows out, use filter.');
      builder.add(mark(result) as object);
      return true;
    };
    return {
      schema,
      async *apply(chunk) {
        // What a batch that was given up left behind.
        builder.take();
        Object.assign(builder.losses, noLosses());
        const { kept, failures } = await forEachRow(chunk, input, change, add);
        addLosses(chunk.losses, builder.losses);
        yield derive(chunk, builder.take(), kept, failures);
      },
    };
  };
}

async function forEachRow(
  chunk: Chunk,
  schema: Schema,
  call: RowFunction,
  keeps: (result: unknown) => boolean,
): Promise<{ kept: Int32Array; failures: Failure[] }> {
  const get = getter(schema, chunk.rows.data);
  const kept: number[] = [];
  const failures: Failure[] = [];
  for (let row = 0; row < chunk.rows.numRows; row++) {
    let hasReturned = false;
    try {
      let result = call(get(row) as never);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then === 'function') result = await result;
      hasReturned = true;
      if (keeps(result)) kept.push(row);
    } catch (error) {
      failures.push(failureOf(row, error, hasReturned));
    }
  }
  return { kept: Int32Array.from(kept), failures };
}

/** An outage or a wrong setting is no fault of the row. */
function failureOf(row: number, error: unknown, hasReturned: boolean): Failure {
  if (error instanceof RetryError || error instanceof ConfigError) throw error;
  if (!hasReturned)
    return {
      row,
      column: undefined,
      reason: `a transform threw ${error instanceof Error ? `${error.name}: ` : ''}${messageOf(error).slice(0, 1000)}`,
    };
  const [, column, reason] = /^(?:row \d+(?:, column (.*?))?: )?(.*)/s.exec(messageOf(error)) ?? [];
  return { row, column, reason: `a transform returned what its schema cannot hold: ${reason}` };
}

export function mapChunks(change: ChunkFunction, output: Schema | undefined): Transform {
  return (input) => {
    const schema = output ?? input;
    const empty = new ChunkBuilder(schema).take();
    return {
      schema,
      async *apply(chunk) {
        const failures: Failure[] = [];
        const losses = { ...chunk.losses };
        let made = 0;
        /** A call that fails is made again for each half, until the rows at fault stand alone. */
        async function* attempt(rows: Int32Array): AsyncIterable<Chunk> {
          let result: { batches: RecordBatch[]; kept: Int32Array };
          let hasReturned = false;
          try {
            const returned = await change(takeRows(chunk.rows, rows));
            hasReturned = true;
            const chunker = new Chunker(schema);
            result = conform(returned, rows, schema, chunker);
            addLosses(losses, chunker.builder.losses);
          } catch (error) {
            const failure = failureOf(rows[0], error, hasReturned);
            if (rows.length === 1) return void failures.push(failure);
            yield* attempt(rows.subarray(0, rows.length >> 1));
            return yield* attempt(rows.subarray(rows.length >> 1));
          }
          let first = 0;
          for (const batch of result.batches) {
            yield {
              ...derive(chunk, batch, result.kept.subarray(first, (first += batch.numRows))),
              bad: [],
              losses: noLosses(),
            };
            made += batch.numRows;
          }
        }
        if (chunk.rows.numRows > 0) yield* attempt(new Int32Array(chunk.rows.numRows).map((_, row) => row));
        yield derive(
          { ...chunk, losses: { ...losses, filtered: losses.filtered - made } },
          empty,
          new Int32Array(0),
          failures,
        );
      },
    };
  };
}

/** Brings what the function returned into the schema's layout, and says which of the chunk's rows it stems from. */
function conform(
  result: ChunkResult,
  given: Int32Array,
  schema: Schema,
  chunker: Chunker,
): { batches: RecordBatch[]; kept: Int32Array } {
  const isRows = (value: unknown): value is Rows => Table.isTable(value) || RecordBatch.isRecordBatch(value);
  const { rows, kept: named } = isRows(result) ? { rows: result, kept: undefined } : { ...result };
  if (!isRows(rows))
    throw new ConfigError('a chunk function must return an Arrow record batch or table, or { rows, kept }');
  const kept = named ? Int32Array.from(named, (row) => given[row] ?? -1) : given;
  if (kept.length !== rows.numRows || kept.some((row, at) => row <= (kept[at - 1] ?? -1))) {
    const remedy =
      'Return one row for each, or { rows, kept }, where kept lists in order the row that each stems from.';
    throw new ConfigError(`a chunk function was given ${given.length} rows and returned ${rows.numRows}. ${remedy}`);
  }
  const extra = rows.schema.fields.find(({ name }) => !findByName(schema.fields, name));
  const missing = schema.fields.find(({ name }) => !findByName(rows.schema.fields, name));
  if (extra || missing) {
    const problem = extra
      ? `returned the column "${extra.name}", which is not in its schema`
      : `left out the column "${missing?.name}"`;
    throw new ConfigError(`a chunk function ${problem}. Give it the schema of what it returns.`);
  }
  const marked = (Table.isTable(rows) ? rows.batches : [rows]).map((batch) => withJsonMarks(batch, schema));
  return { batches: [...marked.flatMap((batch) => [...chunker.chunksOf(batch)]), ...chunker.flush()], kept };
}

/** A VARIANT column that is put into a new table loses its mark, and would be taken for plain text. */
function withJsonMarks({ data, numRows, schema: given }: RecordBatch, schema: Schema): RecordBatch {
  const bound = toArrowSchema(schema).fields;
  const fields = given.fields.map((field) => {
    const isJsonText = field.typeId === Type.Utf8 && findByName(schema.fields, field.name)?.type.kind === 'json';
    return isJsonText ? field.clone({ metadata: findByName(bound, field.name)?.metadata }) : field;
  });
  return batchOf(new ArrowSchema(fields), numRows, data.children);
}
