import { type RecordBatch, Table, tableFromIPC, tableToIPC } from 'apache-arrow';
import { z } from 'zod';
import { messageOf, WeirError } from '../base/errors.js';
import { rowsWhere } from '../columns/take.js';
import type { SinkConfig } from '../config/config.js';
import { defineSink, type RowRun, type Sink } from '../contracts/sink.js';
import { type Positions, type Range, rangesBetween } from '../contracts/source.js';
import { CheckpointPositions } from '../storage/checkpoint-positions.js';
import { Spool } from '../storage/spool.js';
import { takeRows } from '../transforms/chunks.js';
import { getter } from '../transforms/rows.js';
import type { Schema } from '../types/data-types.js';
import type { AnyRow } from '../types/row.js';

/**
 * A batch that is ready to commit. A crash can bring its rows again, cut at other bounds. To take each once, store
 * every range's `until` together with the rows, and pass what is stored as `done`: rows below it are left out.
 */
export interface SinkBatch<R = AnyRow> {
  /** A partition's id holds the ids of its cluster and topic, so it is a safe key. */
  readonly ranges: readonly Range[];
  readonly schema: Schema;
  readonly chunks: (done?: Positions) => AsyncIterable<RecordBatch>;
  readonly rows: (done?: Positions) => AsyncIterable<R>;
}

/** A sink from one function. A RetryError from it brings the batch again, and any other error stops the pipeline. */
export function forEachBatch<R = AnyRow>(
  handle: (batch: SinkBatch<R>) => unknown,
  { name = 'forEachBatch' }: { readonly name?: string } = {},
): SinkConfig {
  const type = defineSink({
    type: 'forEachBatch',
    options: z.strictObject({}),
    create: (_, context) =>
      new FunctionSink(handle, context.name, new CheckpointPositions(context.checkpoint(`function ${context.name}`))),
  });
  return { type, name };
}

/** A batch is held back, on disk if it is large, until its ranges are known. */
class FunctionSink<R> implements Sink {
  private schema: Schema | undefined;
  private spool: Spool<readonly RowRun[]> | undefined;

  constructor(
    private readonly handle: (batch: SinkBatch<R>) => unknown,
    private readonly name: string,
    private readonly stored: CheckpointPositions,
  ) {}

  async open(schema: Schema): ReturnType<Sink['open']> {
    this.schema = schema;
    return { destination: `the function of ${this.name}`, guarantee: 'at-least-once' };
  }

  recover(): Promise<Positions> {
    return this.stored.read();
  }

  positions(): Promise<Positions> {
    return this.stored.peek();
  }

  async begin(from: Positions): ReturnType<Sink['begin']> {
    const spool = new Spool<readonly RowRun[]>();
    this.spool = spool;
    return {
      async append(chunk, origins) {
        await spool.add(Buffer.from(tableToIPC(new Table(chunk))), origins);
        return { rejected: [] };
      },
      commit: async (until) => {
        await this.stored.commit(from, until, () => this.deliver(rangesBetween(from, until), spool));
        await spool.close();
      },
      abort: () => spool.close(),
    };
  }

  async close(): Promise<void> {
    await this.spool?.close();
  }

  private async deliver(ranges: readonly Range[], spool: Spool<readonly RowRun[]>): Promise<void> {
    const schema = this.schema as Schema;
    async function* chunks(done?: Positions): AsyncIterable<RecordBatch> {
      for await (const [bytes, origins] of spool.read()) {
        const [chunk] = tableFromIPC(bytes).batches;
        const rest = done ? takeRows(chunk, rowsAfter(done, origins, chunk.numRows)) : chunk;
        if (rest.numRows > 0) yield rest;
      }
    }
    async function* rows(done?: Positions): AsyncIterable<R> {
      for await (const { data, numRows } of chunks(done)) {
        const get = getter(schema, data);
        for (let row = 0; row < numRows; row++) yield get(row) as R;
      }
    }
    try {
      await this.handle({ ranges, schema, chunks, rows });
    } catch (error) {
      throw error instanceof WeirError
        ? error
        : new WeirError(`its function threw: ${messageOf(error)}`, { cause: error });
    }
  }
}

function rowsAfter(done: Positions, origins: readonly RowRun[], count: number): Int32Array {
  const isNew = new Uint8Array(count);
  for (const { partition, firstRow, offsets } of origins) {
    const position = Number(done.get(partition) ?? 0);
    for (const [index, offset] of offsets.entries()) isNew[firstRow + index] = Number(offset >= position);
  }
  return rowsWhere(count, (row) => isNew[row] === 1);
}
