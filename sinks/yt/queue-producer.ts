// A queue takes each row once: a partition has a producer session, a row's sequence number is its offset, and the
// server drops a number that it has already seen. So a retried batch may have different boundaries.
import type { RecordBatch } from 'apache-arrow';
import type { TablePlanRunner } from '../../src/internal.js';
import {
  type ByteBuffer,
  ConflictError,
  digest,
  messageOf,
  RetryError,
  type RowRun,
  WeirError,
  z,
} from '../../src/sdk.js';
import { stringLiteral, writeInteger } from './binary-yson.js';
import type { YtClient } from './client.js';
import type { RowSender } from './dynamic-table.js';
import { errorsIn } from './errors.js';
import type { OpenTable } from './open-table.js';
import type { YtOptions, YtPath } from './options.js';
import { untilMounted } from './table.js';

const SEQUENCE_NUMBER = stringLiteral(';', '$sequence_number', '=');
const TABLET_INDEX = stringLiteral(';', '$tablet_index', '=');

function producerPath({ producer, path }: YtOptions): YtPath {
  return producer ?? { ypath: `${path.ypath}_producer`, shown: `${path.shown}_producer` };
}

/** The part of a queue's table plan that creates its producer. */
export async function setUpProducer(client: YtClient, options: YtOptions, runner: TablePlanRunner): Promise<void> {
  const path = producerPath(options);
  if (!(await client.get(`${path.ypath}/@id`, z.string())))
    await runner.change({
      action: `create the queue producer ${path.shown}`,
      predict() {},
      apply: () => createProducer(client, path),
    });
  if (runner.findings) runner.findings.untried(`writing to the queue producer ${path.shown}`);
  else await untilMounted(client, path, options.timeout);
}

async function createProducer(client: YtClient, { ypath }: YtPath): Promise<void> {
  try {
    await client.call('create', { type: 'queue_producer', path: ypath, recursive: true, ignore_existing: true });
  } catch (error) {
    // An older server refuses the type with only the generic error code.
    const inner = errorsIn(error);
    if (error instanceof RetryError || inner.length === 0 || inner.some(({ code }) => code !== 1)) throw error;
    throw new WeirError(`${messageOf(error)}. Queue producers need server 24.1 or later.`);
  }
}

export class QueueProducer implements RowSender {
  private readonly path: YtPath;
  private readonly epochs = new Map<string, number>();

  constructor(
    private readonly opened: OpenTable,
    private readonly pipeline: string,
  ) {
    this.path = producerPath(opened.options);
  }

  /** An epoch is of no more use once its partition has gone to another worker. */
  keepOnly(partitions: readonly string[]): void {
    const kept = new Set(partitions);
    for (const partition of this.epochs.keys()) if (!kept.has(partition)) this.epochs.delete(partition);
  }

  /** Order holds only within a tablet, so each partition keeps to one. */
  rangesOf(_: RecordBatch, origins: readonly RowRun[]): ReturnType<RowSender['rangesOf']> {
    const { tabletCount } = this.opened.table;
    return origins.map(({ partition, firstRow, offsets }) => {
      const tablet = Number.parseInt(digest(partition).slice(0, 8), 16) % tabletCount;
      const extend = (out: ByteBuffer, row: number): void => {
        const offset = offsets[row - firstRow];
        out.appendLiteral(SEQUENCE_NUMBER);
        writeInteger(out, Math.floor(offset / 2 ** 32), offset | 0, true);
        if (tabletCount === 1) return;
        out.appendLiteral(TABLET_INDEX);
        writeInteger(out, 0, tablet, true);
      };
      return { stream: partition, first: firstRow, end: firstRow + offsets.length, extend };
    });
  }

  async send(partition: string, body: Buffer): Promise<void> {
    const epoch = this.epochs.get(partition) ?? (await this.takeOver(partition));
    try {
      await this.opened.client.call('push_queue_producer', { ...this.session(partition), epoch }, { body });
    } catch (error) {
      if (error instanceof ConflictError) this.epochs.clear();
      throw error;
    }
  }

  async forget(partition: string): Promise<void> {
    await this.opened.client.call('remove_queue_producer_session', this.session(partition));
  }

  /** A new epoch fences whoever wrote the partition before, so it is taken only when there are rows to send. */
  private async takeOver(partition: string): Promise<number> {
    const { epoch } = await this.opened.client.call('create_queue_producer_session', this.session(partition), {
      shape: z.object({ epoch: z.int() }),
    });
    this.epochs.set(partition, epoch);
    return epoch;
  }

  /** The session id holds the queue's id, since rows for a recreated queue would otherwise be dropped as repeats. */
  private session(partition: string): object {
    const { table, options } = this.opened;
    return {
      producer_path: this.path.ypath,
      queue_path: options.path.ypath,
      session_id: `weir ${this.pipeline} ${table.id} ${partition}`,
    };
  }
}
