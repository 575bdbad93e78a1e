import { withWatchdog } from '../../src/internal.js';
import { type Blob, BlobWriter } from './blobs.js';
import type { Lines } from './encoder.js';
import type { IngestionQueue, Properties, Ticket } from './ingestion-queue.js';
import { limitsOf } from './mode.js';
import type { KustoOptions } from './options.js';

/** One batch's blobs. Its storage calls are aborted when the batch is, or when an operation takes too long. */
export class BlobBatch {
  private readonly controller = new AbortController();
  private readonly tickets: Ticket[] = [];
  private readonly writer: BlobWriter;

  constructor(
    private readonly queue: IngestionQueue,
    private readonly options: KustoOptions,
    onUploaded: (blob: Blob) => Promise<void> | void,
  ) {
    const { signal } = this.controller;
    this.writer = new BlobWriter((content) => queue.upload(content, signal), limitsOf(options).pieceBytes, onUploaded);
  }

  write(lines: Lines): Promise<void> {
    return this.inTime(this.writer.write(lines));
  }

  finishUpload(): Promise<void> {
    return this.inTime(this.writer.finish());
  }

  async enqueue(blob: Blob, table: string, properties: Properties): Promise<void> {
    this.tickets.push(await this.queue.enqueue(blob, table, properties, this.controller.signal));
  }

  untilIngested(): Promise<void> {
    return this.queue.wait(this.tickets, this.controller.signal);
  }

  inTime(work: Promise<void>): Promise<void> {
    return withWatchdog(work, this.options.timeout + 1000, () => this.controller.abort());
  }

  async abort(): Promise<void> {
    this.controller.abort();
    this.writer.abort();
  }
}
