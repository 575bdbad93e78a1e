// The way of a record: from the source, through the format, into each sink's transaction or the dead letters.
import { ReplayError } from '../base/errors.js';
import type { BadRecord, Chunk, Decoder } from '../contracts/format.js';
import { addLosses, type DataLoss, noLosses } from '../contracts/losses.js';
import { describeOrigin, originOf } from '../contracts/origin.js';
import { badRecordError, refusedIn, valueBytes, withoutOffsets } from '../contracts/records.js';
import type { Transaction } from '../contracts/sink.js';
import { type Positions, type Range, type RecordSet, rangesBetween, type Source } from '../contracts/source.js';
import type { BatchLetters } from './batch-letters.js';
import { writeOverlapped } from './overlap.js';
import type { BatchPlan } from './planner.js';
import type { SinkTask } from './sink-task.js';
import type { DeadLetterNote } from './status.js';

const EXAMPLE_LETTERS = 5;

export interface BatchContext {
  readonly source: Source;
  /** The format, and then the transforms. */
  readonly decoder: Decoder;
  readonly letters: BatchLetters | undefined;
  readonly maxRecords: number;
  readonly maxBytes: number;
  /** This worker's partitions. A sink's first commit stores a position for each, even the idle ones. */
  readonly partitions: readonly string[];
  /** Once this is true the batch reads no further, and commits what it has. */
  readonly isStopping: () => boolean;
  readonly dataLoss: DataLoss;
  readonly now: () => number;
}

/** One sink's part in the batch. */
export interface SinkWrite {
  readonly task: SinkTask;
  transaction: Transaction | undefined;
  rows: number;
  deadLetters: number;
  /** The first few of its dead letters. */
  readonly examples: Omit<DeadLetterNote, 'at' | 'sink'>[];
  commitMs: number;
}

export class Batch {
  readonly losses = noLosses();
  readonly gaps: Range[] = [];
  readonly startedAt: number;
  records = 0;
  bytes = 0;
  /** A sink that fails with a RetryError drops out, and the others go on. */
  private writes: SinkWrite[];
  private readonly from: Positions;
  private readonly until: Map<string, number>;

  constructor(
    private readonly plan: BatchPlan,
    private readonly context: BatchContext,
  ) {
    const { tasks, ranges } = plan;
    this.startedAt = context.now();
    const unstored = context.partitions.filter((id) => tasks.some((task) => !task.committed.has(id)));
    const partitions = [...ranges.map((range) => range.partition), ...unstored];
    this.from = new Map(partitions.map((id) => [id, tasks[0].position(id)]));
    this.until = new Map(this.from);
    this.writes = tasks.map((task) => ({
      task,
      transaction: undefined,
      rows: 0,
      deadLetters: 0,
      examples: [],
      commitMs: 0,
    }));
  }

  /** The ranges that were read, which a limit on bytes or a stop can make shorter than the planned ones. */
  get ranges(): Range[] {
    return rangesBetween(this.from, this.until);
  }

  /** How far the batch has read, if the task takes part in it. */
  readingFor(task: SinkTask): Positions | undefined {
    return this.writes.some((write) => write.task === task) ? this.until : undefined;
  }

  /** Resolves to the sinks that committed. */
  async run(): Promise<readonly SinkWrite[]> {
    const { source, decoder, letters } = this.context;
    try {
      await this.forEachSink(async (write) => {
        write.transaction = await write.task.begin(this.from);
      });
      await writeOverlapped(decoder.decode(this.read()), (chunk) => this.append(chunk));
      await this.forEachSink(async (write) => this.timed(write, write.transaction?.prepare?.()));
      if (this.writes.length === 0 || this.ranges.length === 0) return await this.abort();
      // Nothing is visible yet. Dead letters go first, since a sink that has committed never reads these records again.
      await source.confirm(this.plan.ranges);
      await letters?.commit(this.from);
      await this.forEachSink(async (write) => {
        await this.timed(write, write.transaction?.commit(this.until));
        write.transaction = undefined;
        write.task.advance(this.until);
      });
      return this.writes;
    } catch (error) {
      await this.abort();
      throw error;
    }
  }

  /** The plan's records, less those that are dead letters already. `until` follows what is read. */
  private async *read(): AsyncIterable<RecordSet> {
    const { source, letters, maxRecords, maxBytes, isStopping } = this.context;
    if (this.writes.length === 0) return;
    for await (const fetched of source.read(this.plan.ranges, maxBytes)) {
      const { partition, position, lostFrom } = fetched;
      if (lostFrom !== undefined) this.noteGap({ partition, from: lostFrom, until: position }, fetched.file?.name);
      const skip = this.plan.skip.get(partition);
      if (skip) for (const { task } of this.writes) await letters?.resend(task.deadLetters, fetched, skip);
      const records = skip ? withoutOffsets(fetched, skip) : fetched;
      if (!fetched.isPartial) this.until.set(partition, position);
      this.records += records.count;
      this.bytes += valueBytes(records);
      yield records;
      // A plan cannot tell how many records its files hold, so the limit is checked here too.
      const isFull = this.records >= maxRecords;
      if (this.writes.length === 0 || (!fetched.isPartial && (isFull || isStopping()))) return;
    }
  }

  /** Appends a chunk's rows to every sink. What could not be read, and what a sink refuses, are that sink's letters. */
  private async append(chunk: Chunk): Promise<void> {
    const { letters } = this.context;
    if (!letters && chunk.bad.length > 0) throw badRecordError(undefined, chunk.bad[0]);
    addLosses(this.losses, chunk.losses);
    const refused = new Map<SinkWrite, BadRecord[]>();
    await this.forEachSink(async (write) => {
      const appended = chunk.rows.numRows > 0 ? await write.transaction?.append(chunk.rows, chunk.origins) : undefined;
      const { rejected = [], fractionDigits = 0 } = appended ?? {};
      refused.set(write, refusedIn(chunk, rejected));
      write.rows += chunk.rows.numRows - rejected.length;
      this.losses.fractionDigits += fractionDigits;
    });
    for (const [write, rejected] of refused) {
      const bad = chunk.bad.concat(rejected);
      if (bad.length === 0) continue;
      if (!letters) throw badRecordError(write.task.name, bad[0]);
      write.deadLetters += bad.length;
      for (const record of bad.slice(0, EXAMPLE_LETTERS - write.examples.length))
        write.examples.push({
          origin: describeOrigin(originOf(record)),
          column: record.column,
          reason: record.reason,
        });
      await letters.add(write.task.deadLetters, bad);
    }
  }

  /** Makes one call in all sinks at once, and lets each call finish before any error is acted on. */
  private async forEachSink(call: (write: SinkWrite) => Promise<void>): Promise<void> {
    const taking = this.writes;
    const outcomes = await Promise.allSettled(taking.map(call));
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === 'fulfilled') continue;
      if (outcome.reason instanceof ReplayError) throw outcome.reason;
      this.writes = this.writes.filter((write) => write !== taking[index]);
      await taking[index].transaction?.abort();
      taking[index].task.fail(outcome.reason);
    }
  }

  private async timed(write: SinkWrite, call: Promise<void> | undefined): Promise<void> {
    const began = this.context.now();
    await call;
    write.commitMs += this.context.now() - began;
  }

  private async abort(): Promise<[]> {
    for (const { task } of this.writes) task.invalidate();
    await Promise.all(this.writes.map(async ({ transaction }) => transaction?.abort()));
    await this.context.letters?.abort();
    return [];
  }

  private noteGap(gap: Range, file: string | undefined): void {
    const { problem, remedy } = this.context.source.unit.describeLoss(gap, file);
    this.context.dataLoss(problem, remedy);
    this.gaps.push(gap);
  }
}
