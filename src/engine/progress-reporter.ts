import type { Logger } from '../base/log.js';
import { LossNotices } from '../contracts/losses.js';
import { type Positions, partitionName, type Range, type Unit } from '../contracts/source.js';
import type { Batch, SinkWrite } from './batch.js';
import type { Progress, ProgressRange } from './progress.js';
import type { SinkTask } from './sink-task.js';
import type { DeadLetterNote, SinkStatus } from './status.js';

const RECENT_LETTERS = 50;

/** Turns batches into progress events. They count in the source's unit. */
export class ProgressReporter {
  private batches = 0;
  private letters: readonly DeadLetterNote[] = [];
  private readonly notices: LossNotices;

  constructor(
    private readonly pipeline: string,
    private readonly unit: Unit,
    log: Logger,
  ) {
    this.notices = new LossNotices(log);
  }

  get batchCount(): number {
    return this.batches;
  }

  get recentLetters(): readonly DeadLetterNote[] {
    return this.letters;
  }

  progressOf(batch: Batch, committed: readonly SinkWrite[], ends: Positions, now: number): Progress {
    const { records, bytes, losses, startedAt } = batch;
    this.notices.add(losses);
    const letters = committed.flatMap(({ task, examples }) =>
      examples.map((note) => ({ ...note, at: now, sink: task.name })),
    );
    this.letters = [...letters, ...this.letters].slice(0, RECENT_LETTERS);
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
      sinks: committed.map(({ task, rows, deadLetters, commitMs }) => ({
        name: task.name,
        rows,
        deadLetters,
        lag: this.distance(task, ends),
        commitMs,
      })),
    };
  }

  statusOf(task: SinkTask, ends: Positions, target: Positions, read: Positions | undefined): SinkStatus {
    const { name, description, backoff } = task;
    const left = this.distance(task, target, read);
    return { name, description, ...backoff.health, lag: this.distance(task, ends), left };
  }

  private distance(task: SinkTask, ends: Positions, read?: Positions): number {
    let sum = 0;
    for (const [id, end] of ends) sum += Math.max(0, end - (read?.get(id) ?? task.position(id)));
    return this.unit.fromOffsets(sum);
  }

  private named(ranges: readonly Range[]): ProgressRange[] {
    const { unit } = this;
    return ranges
      .map(({ partition, from, until }) => ({
        partition: partitionName(partition),
        from: unit.fromOffsets(from),
        until: unit.fromOffsets(until),
      }))
      .sort((a, b) => (a.partition < b.partition ? -1 : 1));
  }
}
