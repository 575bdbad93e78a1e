import { randomUUID } from 'node:crypto';
import { type CheckpointPositions, digest, type Positions } from '../../src/sdk.js';
import { BlobBatch } from './blob-batch.js';
import type { Blob } from './blobs.js';
import type { IngestionQueue } from './ingestion-queue.js';
import { type IngestionBatch, type IngestionMode, ingestionProperties } from './mode.js';
import type { KustoOptions } from './options.js';

/** Uploads blobs, queues them to the table itself at the commit, and waits for each one's status. */
export class QueuedMode implements IngestionMode {
  constructor(
    private readonly queue: IngestionQueue,
    private readonly positions: CheckpointPositions,
    private readonly options: KustoOptions,
    private readonly pipeline: string,
    private readonly mapping: string | undefined,
  ) {}

  recover(): Promise<Positions> {
    return this.positions.read();
  }

  async begin(from: Positions): Promise<IngestionBatch> {
    const { queue, options } = this;
    const blobs: Blob[] = [];
    const batch = new BlobBatch(queue, options, (blob) => void blobs.push(blob));
    const deliver = async (until: Positions, rewinds: number): Promise<void> => {
      const owner = rewinds > 0 ? `${this.pipeline} ${rewinds}` : this.pipeline;
      for (const blob of blobs) {
        // The tag lets Kusto skip a retry of the same offsets. A retry may be split differently, so only a batch of one
        // blob gets a repeatable tag.
        const id =
          blobs.length === 1
            ? digest(JSON.stringify([owner, ...[...from, ...until].map(String).sort()]))
            : randomUUID();
        await batch.enqueue(blob, options.table, ingestionProperties(options, this.mapping, `weir-queued-${id}`));
      }
      await batch.untilIngested();
    };
    return {
      write: (lines) => batch.write(lines),
      prepare: () => batch.finishUpload(),
      commit: (until) => this.positions.commit(from, until, (rewinds) => batch.inTime(deliver(until, rewinds))),
      abort: () => batch.abort(),
    };
  }
}
