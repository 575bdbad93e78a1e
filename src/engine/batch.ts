// The way of a record: from the source, through the format, into each sink's transaction or the dead letters.
import { lastValueFrom } from 'rxjs';
import { ReplayError } from '../base/errors.js';
import type { BadRecord, Chunk, Decoder } from '../contracts/format.js';
import { addLosses, noLosses } from '../contracts/losses.js';
import { describeOrigin, originOf } from '../contracts/origin.js';
import { badRecordError, refusedIn, valueBytes, withoutOffsets } from '../contracts/records.js';
import type { Transaction } from '../contracts/sink.js';
import { type Positions, partitionName, type Range, type RecordSet, type Source } from '../contracts/source.js';
import { writeOverlapped } from './backpressure.js';
import type { BatchLetters } from './dead-letters.js';
import type { Plan } from './planner.js';
import type { DataLoss } from './policies.js';
import type { Lane } from './sink-task.js';
import type { DeadLetterNote } from './status.js';

const EXAMPLE_LETTERS = 5;

export interface BatchSetting {
  readonly source: Source;
  /** The format, and then the transforms. */
  readonly decoder: Decoder;
  readonly letters: BatchLetters | undefined;
  readonly maxRecords: number;
  readonly maxBytes: number;
  /** Every partition of the source. A sink's first commit stores a position for each, even the idle ones. */
  readonly partitions: readonly string[];
  /** Once this is true the batch reads no further, and commits what it has. */
  readonly isStopping: () => boolean;
  readonly dataLoss: DataLoss;
  readonly now: () => number;
}

/** One sink's share of the batch. */
export interface Delivery {
  readonly lane: Lane;
  transaction: Transaction | undefined;
  rows: number;
  deadLetters: number;
  /** The first few of those. */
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
  private deliveries: Delivery[];
  private readonly from: Positions;
  private readonly until: Map<string, number>;

  constructor(
    private readonly plan: Plan,
    private readonly setting: BatchSetting,
  ) {
    const { lanes, ranges } = plan;
    this.startedAt = setting.now();
    const unstored = setting.partitions.filter((id) => lanes.some((lane) => !lane.committed.has(id)));
    const partitions = [...ranges.map((range) => range.partition), ...unstored];
    this.from = new Map(partitions.map((id) => [id, lanes[0].position(id)]));
    this.until = new Map(this.from);
    this.deliveries = lanes.map((lane) => ({
      lane,
      transaction: undefined,
      rows: 0,
      deadLetters: 0,
      examples: [],
      commitMs: 0,
    }));
  }

  /** The ranges that were read, which a limit on bytes or a stop can make shorter than the planned ones. */
  get ranges(): Range[] {
    const all = [...this.until].map(([partition, until]) => ({
      partition,
      from: this.from.get(partition) ?? until,
      until,
    }));
    return all.filter(({ from, until }) => until > from);
  }

  /** How far it has read, if the sink takes part. */
  readingFor(lane: Lane): Positions | undefined {
    return this.deliveries.some((delivery) => delivery.lane === lane) ? this.until : undefined;
  }

  /** Resolves to the sinks that committed. */
  async run(): Promise<readonly Delivery[]> {
    const { source, decoder, letters } = this.setting;
    try {
      await this.forEachSink(async (delivery) => {
        delivery.transaction = await delivery.lane.sink.begin(this.from);
      });
      const chunks$ = writeOverlapped(decoder.decode(this.read()), (chunk) => this.write(chunk));
      await lastValueFrom(chunks$, { defaultValue: undefined });
      await this.forEachSink(async (delivery) => this.timed(delivery, delivery.transaction?.prepare?.()));
      if (this.deliveries.length === 0 || this.ranges.length === 0) return await this.abort();
      // Nothing is visible yet. Dead letters go first, since a sink that has committed never reads these records again.
      await source.confirm(this.plan.ranges);
      await letters?.commit(this.from);
      await this.forEachSink(async (delivery) => {
        await this.timed(delivery, delivery.transaction?.commit(this.until));
        delivery.transaction = undefined;
        delivery.lane.advance(this.until);
      });
      return this.deliveries;
    } catch (error) {
      await this.abort();
      throw error;
    }
  }

  /** The plan's records, less those that are dead letters already. `until` follows what is read. */
  private async *read(): AsyncIterable<RecordSet> {
    const { source, letters, maxRecords, maxBytes, isStopping } = this.setting;
    if (this.deliveries.length === 0) return;
    for await (const fetched of source.read(this.plan.ranges, maxBytes)) {
      const { partition, position, lostFrom } = fetched;
      if (lostFrom !== undefined) this.noteGap({ partition, from: lostFrom, until: position }, fetched.file?.name);
      const skip = this.plan.skip.get(partition);
      if (skip) for (const { lane } of this.deliveries) await letters?.resend(lane, fetched, skip);
      const records = skip ? withoutOffsets(fetched, skip) : fetched;
      if (!fetched.isPartial) this.until.set(partition, position);
      this.records += records.count;
      this.bytes += valueBytes(records);
      yield records;
      const isFull = source.offsetsPerFile !== undefined && this.records >= maxRecords;
      if (this.deliveries.length === 0 || (!fetched.isPartial && (isFull || isStopping()))) return;
    }
  }

  /** Appends a chunk's rows to every sink. What could not be read, and what a sink refuses, are that sink's letters. */
  private async write(chunk: Chunk): Promise<void> {
    const { letters } = this.setting;
    if (!letters && chunk.bad.length > 0) throw badRecordError(undefined, chunk.bad[0]);
    addLosses(this.losses, chunk.losses);
    const refused = new Map<Delivery, BadRecord[]>();
    await this.forEachSink(async (delivery) => {
      const appended =
        chunk.rows.numRows > 0 ? await delivery.transaction?.append(chunk.rows, chunk.origins) : undefined;
      const { rejected = [], fractionDigits = 0 } = appended ?? {};
      refused.set(delivery, refusedIn(chunk, rejected));
      delivery.rows += chunk.rows.numRows - rejected.length;
      this.losses.fractionDigits += fractionDigits;
    });
    for (const [delivery, rejected] of refused) {
      const bad = chunk.bad.concat(rejected);
      if (bad.length === 0) continue;
      if (!letters) throw badRecordError(delivery.lane.name, bad[0]);
      delivery.deadLetters += bad.length;
      for (const record of bad.slice(0, EXAMPLE_LETTERS - delivery.examples.length))
        delivery.examples.push({
          origin: describeOrigin(originOf(record)),
          column: record.column,
          reason: record.reason,
        });
      await letters.add(delivery.lane, bad);
    }
  }

  /** Takes one step in all sinks at once, and lets each finish it before any error is acted on. */
  private async forEachSink(step: (delivery: Delivery) => Promise<void>): Promise<void> {
    const taking = this.deliveries;
    const outcomes = await Promise.allSettled(taking.map(step));
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === 'fulfilled') continue;
      if (outcome.reason instanceof ReplayError) throw outcome.reason;
      this.deliveries = this.deliveries.filter((delivery) => delivery !== taking[index]);
      await taking[index].transaction?.abort();
      taking[index].lane.fail(outcome.reason);
    }
  }

  private async timed(delivery: Delivery, step: Promise<void> | undefined): Promise<void> {
    const began = this.setting.now();
    await step;
    delivery.commitMs += this.setting.now() - began;
  }

  private async abort(): Promise<[]> {
    for (const { lane } of this.deliveries) lane.isSettled = false;
    await Promise.all(this.deliveries.map(async ({ transaction }) => transaction?.abort()));
    await this.setting.letters?.abort();
    return [];
  }

  private noteGap(gap: Range, file: string | undefined): void {
    const { partition, from, until } = gap;
    const { source, dataLoss } = this.setting;
    dataLoss(
      source.offsetsPerFile
        ? `${file ? `the file ${file}` : 'a file'} was removed or changed before every sink had committed it. Put it back as it was`
        : `${until - from} offsets of ${partitionName(partition)}, ${from} to ${until - 1}, were deleted before they were read, by retention or by hand`,
      source.offsetsPerFile ? undefined : 'run weir seek --to earliest --forward-only',
    );
    this.gaps.push(gap);
  }
}
