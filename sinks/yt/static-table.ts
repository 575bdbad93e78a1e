// A static table: the rows and the positions in one master transaction.
import { createGzip, type Gzip } from 'node:zlib';
import type { RecordBatch } from 'apache-arrow';
import { type Appended, type Positions, RetryError, type SinkContext, type Transaction, z } from '../../src/sdk.js';
import { readAll, type YtClient } from './client.js';
import { isLockedOut } from './errors.js';
import type { Exchange } from './http.js';
import type { MasterTransaction } from './master-transaction.js';
import type { OpenTable } from './open-table.js';
import { Attributed } from './yson.js';

const SMALL_CHUNK_INTERVAL = 60_000;

/** Turns on the merging of small chunks, where this user may, and warns if the trigger will make many. */
export async function guardAgainstSmallChunks(
  client: YtClient,
  table: string,
  { interval, log }: SinkContext,
): Promise<void> {
  const attribute = `${table}/@chunk_merger_mode`;
  let isMerged = ((await client.get(attribute, z.string())) ?? 'none') !== 'none';
  try {
    if (!isMerged) await client.set(attribute, 'auto');
    isMerged = true;
  } catch (error) {
    // Another writer's lock is not worth waiting for: the next start tries again.
    if (error instanceof RetryError && !isLockedOut(error)) throw error;
  }
  if (interval === undefined || interval >= SMALL_CHUNK_INTERVAL) return;
  const remedy = isMerged
    ? 'Chunk merging is on, but watch @chunk_count'
    : 'This user may not turn chunk merging on, so ask for @chunk_merger_mode = auto';
  log(
    'warn',
    `each batch adds a chunk, up to ${Math.round(86_400_000 / Math.max(interval, 10))} a day. ${remedy}, or use a longer interval or kind: queue.`,
  );
}

const endedEarly = (): RetryError => new RetryError('YTsaurus ended write_table before all rows were sent');

/** One streamed write_table. A piece is compressed off the main thread while the next one is encoded. */
class Upload {
  private readonly gzip: Gzip = createGzip({ level: 1, chunkSize: 2 ** 20 });
  private written: Promise<unknown> = Promise.resolve();
  private wake = (): void => {};
  private hasReply = false;

  constructor(private readonly exchange: Exchange) {
    const onReply = (): void => {
      this.hasReply = true;
      this.wake();
    };
    this.gzip.pipe(exchange.request);
    exchange.reply.then(onReply, onReply);
  }

  async write(bytes: Buffer): Promise<void> {
    await this.exchange.within(this.written);
    if (this.hasReply) {
      await readAll(this.exchange);
      throw endedEarly();
    }
    this.written = new Promise<void>((resolve) => {
      this.wake = resolve;
      this.gzip.write(bytes, () => resolve());
    });
  }

  async finish(): Promise<void> {
    this.gzip.end();
    await readAll(this.exchange);
    if (!this.exchange.request.writableEnded) throw endedEarly();
  }

  abort(): void {
    this.gzip.destroy();
    this.exchange.request.destroy();
  }
}

export class StaticTransaction implements Transaction {
  private upload: Upload | undefined;

  constructor(
    private readonly opened: OpenTable,
    private readonly transaction: MasterTransaction,
    private readonly from: Positions,
  ) {}

  async append(chunk: RecordBatch): Promise<Appended> {
    const encoded = this.opened.encoder.encode(chunk);
    for (const { bytes } of encoded.pieces) await (this.upload ??= await this.startUpload()).write(bytes);
    return encoded;
  }

  async prepare(): Promise<void> {
    await this.upload?.finish();
    this.upload = undefined;
  }

  async commit(until: Positions): Promise<void> {
    await this.prepare();
    await this.opened.progress.commit(this.transaction, this.from, until);
  }

  async abort(): Promise<void> {
    this.upload?.abort();
    await this.transaction.abort();
  }

  /** This is Weir's only write_table. `append` must be an attribute of the path: as a parameter it is ignored. */
  private async startUpload(): Promise<Upload> {
    const { client, table, options } = this.opened;
    const path = new Attributed<unknown>({ append: true }, `#${table.id}`);
    const writer = options.maxRowWeight === undefined ? undefined : { max_row_weight: options.maxRowWeight };
    return new Upload(
      await client.start('write_table', { path, transaction_id: this.transaction.id, table_writer: writer }),
    );
  }
}
