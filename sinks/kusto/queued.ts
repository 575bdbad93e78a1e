import { randomUUID } from 'node:crypto';
import { type CheckpointPositions, digest, type Positions } from '../../src/sdk.js';
import { type Blob, BlobWriter } from './blobs.js';
import type { IngestionQueue, Ticket } from './ingestion-queue.js';
import { Deadline, type IngestionBatch, type IngestionMode, ingestionProperties, limitsOf } from './mode.js';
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
    const deadline = new Deadline(options.timeout);
    const blobs: Blob[] = [];
    const writer = new BlobWriter(
      (content) => queue.upload(content, deadline.signal),
      limitsOf(options).pieceBytes,
      (blob) => void blobs.push(blob),
    );
    const deliver = async (until: Positions, rewinds: number): Promise<void> => {
      const owner = rewinds > 0 ? `${this.pipeline} ${rewinds}` : this.pipeline;
      const tickets: Ticket[] = [];
      for (const blob of blobs) {
        // A replay of the same ranges is known by its tag. Its blobs may be cut elsewhere, so only a lone one gets that tag.
        const id =
          blobs.length === 1
            ? digest(JSON.stringify([owner, ...[...from, ...until].map(String).sort()]))
            : randomUUID();
        tickets.push(
          await queue.enqueue(
            blob,
            options.table,
            ingestionProperties(options, this.mapping, `weir-queued-${id}`),
            deadline.signal,
          ),
        );
      }
      await queue.wait(tickets, deadline.signal);
    };
    return {
      write: (lines) => deadline.limit(writer.write(lines)),
      prepare: () => deadline.limit(writer.finish()),
      commit: (until) => this.positions.commit(from, until, (rewinds) => deadline.limit(deliver(until, rewinds))),
      async abort() {
        deadline.abort();
        writer.abort();
      },
    };
  }

  async close(): Promise<void> {}
}
