import type { Logger } from '../base/log.js';
import { LossNotices } from '../contracts/losses.js';
import { type Positions, partitionName, type Range } from '../contracts/source.js';
import type { Batch, Delivery } from './batch.js';
import type { Progress, ProgressRange } from './progress.js';
import type { Lane } from './sink-task.js';
import type { DeadLetterNote, SinkStatus } from './status.js';

const RECENT_LETTERS = 50;

/** Turns batches into progress events. For a source of files, `stride` turns offsets into files. */
export class Reporter {
  batches = 0;
  recentLetters: readonly DeadLetterNote[] = [];
  private readonly notices: LossNotices;

  constructor(
    private readonly pipeline: string,
    private readonly stride: number,
    log: Logger,
  ) {
    this.notices = new LossNotices(log);
  }

  progressOf(batch: Batch, committed: readonly Delivery[], ends: Positions, now: number): Progress {
    const { records, bytes, losses, startedAt } = batch;
    this.notices.add(losses);
    const letters = committed.flatMap(({ lane, examples }) =>
      examples.map((note) => ({ ...note, at: now, sink: lane.name })),
    );
    this.recentLetters = [...letters, ...this.recentLetters].slice(0, RECENT_LETTERS);
    return {
      pipeline: this.pipeline,
      batch: ++this.batches,
      timestamp: new Date(startedAt).toISOString(),
      durationMs: now - startedAt,
      ranges: this.named(batch.ranges),
      gaps: this.named(batch.gaps),
      records,
      bytes,
      tombstones: losses.tombstones,
      filtered: losses.filtered,
      extraFields: losses.extraFields,
      truncatedTimestamps: losses.fractionDigits,
      sinks: committed.map(({ lane, rows, deadLetters, commitMs }) => ({
        name: lane.name,
        rows,
        deadLetters,
        lag: this.distance(lane, ends),
        commitMs,
      })),
    };
  }

  statusOf(lane: Lane, ends: Positions, target: Positions, inFlight: Batch | undefined): SinkStatus {
    const { name, description, backoff } = lane;
    const left = this.distance(lane, target, inFlight?.readingFor(lane));
    return { name, description, ...backoff.health, lag: this.distance(lane, ends), left };
  }

  private distance(lane: Lane, ends: Positions, read?: Positions): number {
    let sum = 0;
    for (const [id, end] of ends) sum += Math.max(0, end - (read?.get(id) ?? lane.position(id)));
    return sum / this.stride;
  }

  private named(ranges: readonly Range[]): ProgressRange[] {
    const { stride } = this;
    return ranges
      .map(({ partition, from, until }) => ({
        partition: partitionName(partition),
        from: from / stride,
        until: until / stride,
      }))
      .sort((a, b) => (a.partition < b.partition ? -1 : 1));
  }
}
