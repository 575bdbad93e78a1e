// A dynamic table shows rows as soon as it gets them, and over HTTP no transaction spans two requests. So a batch is
// held back until its commit, sent in requests that are harmless to repeat, and only then recorded.
import type { RecordBatch } from 'apache-arrow';
import {
  type Appended,
  checkPositions,
  messageOf,
  type Positions,
  type Rejection,
  RetryError,
  type RowRun,
  Spool,
  type Transaction,
} from '../../src/sdk.js';
import { REQUEST_BYTES, type RowRange } from './encoder.js';
import type { OpenTable } from './open-table.js';
import { confirmTable } from './table.js';

const UNKNOWN_COLUMN = /(no|unexpected) column/i;

export interface RowSender {
  /** Splits a chunk into rows that may share a request, which `stream` names. */
  rangesOf(chunk: RecordBatch, origins: readonly RowRun[]): (RowRange & { stream: string })[];
  /** The requests of one stream are sent one after another, in order. */
  send(stream: string, rows: Buffer): Promise<unknown>;
}

/** Upserts by key. Columns that are not in the schema keep their values. */
export function upserter({ client, table }: OpenTable): RowSender {
  return {
    rangesOf: ({ numRows }) => [{ first: 0, end: numRows, stream: '' }],
    send: (_, body) => client.call('insert_rows', { path: `#${table.id}`, update: true }, { body }),
  };
}

export class DynamicTransaction implements Transaction {
  private readonly spool = new Spool<{ stream: string; count: number }>();
  private readonly streams = new Set<string>();

  constructor(
    private readonly opened: OpenTable,
    private readonly sender: RowSender,
    private readonly from: Positions,
  ) {}

  async append(chunk: RecordBatch, origins: readonly RowRun[]): Promise<Appended> {
    const rejected: (readonly Rejection[])[] = [];
    let fractionDigits = 0;
    for (const range of this.sender.rangesOf(chunk, origins)) {
      const encoded = this.opened.encoder.encode(chunk, range);
      for (const { bytes, count } of encoded.pieces) await this.spool.add(bytes, { stream: range.stream, count });
      this.streams.add(range.stream);
      rejected.push(encoded.rejected);
      fractionDigits += encoded.fractionDigits ?? 0;
    }
    return { rejected: rejected.flat(), fractionDigits };
  }

  async commit(until: Positions): Promise<void> {
    const { client, options, table, progress } = this.opened;
    // Rows are pushed to a queue by path and not by id, so the path must still lead to the same table.
    await confirmTable(client, options.path, table);
    checkPositions(await progress.read(), this.from);
    for (const stream of this.streams) await this.send(stream);
    await this.spool.close();
    await progress.commit(await progress.begin(), this.from, until);
  }

  abort(): Promise<void> {
    return this.spool.close();
  }

  /** A proxy keeps the schemas of dynamic tables for a while, and so may not know a column that was just added. */
  private explain(error: unknown): never {
    const mayBeStale = Date.now() < this.opened.staleUntil && UNKNOWN_COLUMN.test(messageOf(error));
    throw mayBeStale ? new RetryError(messageOf(error), { cause: error }) : error;
  }

  /** Joins a stream's pieces into requests as large as the limits allow. */
  private async send(stream: string): Promise<void> {
    const request = { pieces: [] as Buffer[], rows: 0, bytes: 0 };
    const flush = async (): Promise<void> => {
      if (request.rows > 0)
        await this.sender.send(stream, Buffer.concat(request.pieces)).catch((error: unknown) => this.explain(error));
      Object.assign(request, { pieces: [], rows: 0, bytes: 0 });
    };
    for await (const [bytes, { count }] of this.spool.read((label) => label.stream === stream)) {
      if (request.rows + count > this.opened.options.rowsPerRequest || request.bytes + bytes.length > REQUEST_BYTES)
        await flush();
      request.pieces.push(bytes);
      request.rows += count;
      request.bytes += bytes.length;
    }
    await flush();
  }
}
