// Dead letters commit before the sinks do, with a note of their offsets. If a sink then fails, its replay leaves
// those records out, whatever the batch's new bounds are and whether or not they would still be refused.

import { RetryError } from '../base/errors.js';
import type { DeadLetter, DeadLetterStore, DeadLetterTransaction, Tally } from '../contracts/dead-letters.js';
import type { BadRecord } from '../contracts/format.js';
import { originOf } from '../contracts/origin.js';
import { type Positions, type RecordSet, SPAN } from '../contracts/source.js';
import { Runs } from '../storage/runs.js';

/** The dead letters of one sink and partition: how many there ever were, and the latest ones' offsets, in order. */
export interface Lettered {
  readonly count: number;
  readonly offsets: readonly number[];
  readonly unsent?: Tally['unsent'];
}

interface Account {
  readonly name: string;
  readonly lettered: Map<string, Lettered>;
}

export class DeadLetters {
  constructor(private readonly store: DeadLetterStore) {}

  async recover(sink: string): Promise<Map<string, Lettered>> {
    const tallies = [...byPartition(await this.store.recover(), sink)];
    return new Map(
      tallies.map(([partition, { note, ...rest }]) => [partition, { ...rest, offsets: [...new Runs(note).from(0)] }]),
    );
  }

  /** Forgets the offsets that a sink has passed, so that filling its table afresh gives those records another try. */
  async release({ name, lettered }: Account, committed: Positions): Promise<void> {
    const passed = [...lettered].filter(([partition, { offsets }]) => offsets[0] < (committed.get(partition) ?? 0));
    if (passed.length === 0) return;
    const from = new Map(passed.map(([partition, { count }]) => [tallyKey(name, partition), count]));
    const until = new Map<string, Tally>();
    for (const [partition, { count, offsets, unsent }] of passed) {
      const ahead = offsets.filter((offset) => offset >= (committed.get(partition) ?? 0));
      lettered.set(partition, { count, offsets: ahead, unsent });
      until.set(tallyKey(name, partition), { count, note: Runs.format(ahead) });
    }
    try {
      await (await this.store.begin(...[...from][0])).commit(from, until);
    } catch (error) {
      // It is tried again when the sink is next settled.
      if (!(error instanceof RetryError)) throw error;
    }
  }

  forBatch(): BatchLetters {
    return new BatchLetters(this.store);
  }
}

/** The dead letters of one batch. They are written as they come, and nothing is begun until the first. */
export class BatchLetters {
  private transaction: Promise<DeadLetterTransaction> | undefined;
  private readonly added = new Map<Account, Map<string, number[]>>();

  constructor(private readonly store: DeadLetterStore) {}

  add(account: Account, bad: readonly BadRecord[]): Promise<void> {
    for (const { records, index } of bad) this.addedTo(account, records.partition).push(records.offsets[index]);
    return this.append(account, bad);
  }

  /** Of the records that the batch skips, writes those again whose letters were counted but may not be in the store. */
  async resend(account: Account, records: RecordSet, skipped: ReadonlySet<number>): Promise<void> {
    const unsent = account.lettered.get(records.partition)?.unsent;
    if (!unsent?.size) return;
    const bad = Array.from(records.offsets.subarray(0, records.count)).flatMap((offset, index) => {
      const fault = skipped.has(offset) ? unsent.get(offset) : undefined;
      return fault ? { records, index, column: fault.column, reason: fault.reason } : [];
    });
    if (bad.length === 0) return;
    this.addedTo(account, records.partition);
    await this.append(account, bad);
  }

  /** `positions` is where the batch began. Offsets before it need no remembering. */
  async commit(positions: Positions): Promise<void> {
    const from = new Map<string, number>();
    const until = new Map<string, Tally>();
    for (const [{ name, lettered }, partitions] of this.added) {
      for (const [partition, added] of partitions) {
        const before = lettered.get(partition) ?? { count: 0, offsets: [] };
        const kept = before.offsets.filter((offset) => offset >= (positions.get(partition) ?? 0));
        const offsets = kept.concat(added).sort((a, b) => a - b);
        const after = { ...before, count: before.count + added.length, offsets };
        from.set(tallyKey(name, partition), before.count);
        until.set(tallyKey(name, partition), { count: after.count, note: Runs.format(after.offsets) });
        // If the commit fails, every sink of the batch reads this afresh.
        lettered.set(partition, after);
      }
    }
    await (await this.transaction)?.commit(from, until);
    this.transaction = undefined;
  }

  async abort(): Promise<void> {
    await (await this.transaction?.catch(() => undefined))?.abort();
  }

  /** The offsets that the batch adds to a tally, which from now on is one that it commits. */
  private addedTo(account: Account, partition: string): number[] {
    const partitions = this.added.get(account) ?? new Map<string, number[]>();
    const offsets = partitions.get(partition) ?? [];
    this.added.set(account, partitions.set(partition, offsets));
    return offsets;
  }

  private async append({ name, lettered }: Account, bad: readonly BadRecord[]): Promise<void> {
    const first = bad[0].records.partition;
    this.transaction ??= this.store.begin(tallyKey(name, first), lettered.get(first)?.count ?? 0);
    await (await this.transaction).append(bad.map((record) => toDeadLetter(name, record)));
  }
}

function tallyKey(sink: string, partition: string): string {
  return `${sink} ${partition}`;
}

/** One sink's entries among a store's tallies. */
export function byPartition<T>(tallies: ReadonlyMap<string, T>, sink: string): Map<string, T> {
  const prefix = tallyKey(sink, '');
  const own = [...tallies].filter(([key]) => key.startsWith(prefix));
  return new Map(own.map(([key, tally]) => [key.slice(prefix.length), tally]));
}

function toDeadLetter(sink: string, { records, index, column, reason }: BadRecord): DeadLetter {
  const { bytes } = records;
  const slice = (start: number, end: number) => (start < 0 ? undefined : bytes.subarray(start, end));
  const spans = records.spans.subarray(index * SPAN.size);
  const headers: DeadLetter['headers'][number][] = [];
  records.forEachHeader(index, (keyStart, keyEnd, valueStart, valueEnd) => {
    headers.push({ key: bytes.toString('utf8', keyStart, keyEnd), value: slice(valueStart, valueEnd) });
  });
  const time = new Date(records.timestamps[index]);
  const timestamp = time.getTime() >= 0 && time.getUTCFullYear() <= 9999 ? time : undefined;
  const key = slice(spans[SPAN.keyStart], spans[SPAN.keyEnd]);
  const value = slice(spans[SPAN.valueStart], spans[SPAN.valueEnd]);
  const needsFile = records.file?.layout === undefined ? undefined : true;
  const origin = { ...originOf({ records, index }), partitionId: records.partition, needsFile };
  return { sink, column, reason, ...origin, timestamp, key, value, headers };
}
