import type { DeadLetter, DeadLetterStore, DeadLetterTransaction } from '../contracts/dead-letters.js';
import type { BadRecord } from '../contracts/format.js';
import { originOf } from '../contracts/origin.js';
import { contentOf } from '../contracts/records.js';
import type { Positions, RecordSet } from '../contracts/source.js';
import type { DeadLetterAccount, TallyUpdate } from './dead-letter-account.js';

/** The dead letters of one batch. They are written as they come, and the transaction begins with the first. */
export class BatchLetters {
  private transaction: Promise<DeadLetterTransaction> | undefined;
  private readonly added = new Map<DeadLetterAccount, Map<string, number[]>>();

  constructor(private readonly store: DeadLetterStore) {}

  add(account: DeadLetterAccount, bad: readonly BadRecord[]): Promise<void> {
    for (const { records, index } of bad) this.addedTo(account, records.partition).push(records.offsets[index]);
    return this.append(account, bad);
  }

  /** Writes again the letters of skipped records that were counted but may not have reached the store. */
  async resend(account: DeadLetterAccount, records: RecordSet, skipped: ReadonlySet<number>): Promise<void> {
    const unsent = account.unsent(records.partition);
    if (!unsent?.size) return;
    const bad = Array.from(records.offsets.subarray(0, records.count)).flatMap((offset, index) => {
      const fault = skipped.has(offset) ? unsent.get(offset) : undefined;
      return fault ? { records, index, column: fault.column, reason: fault.reason } : [];
    });
    if (bad.length === 0) return;
    this.addedTo(account, records.partition);
    await this.append(account, bad);
  }

  /** `positions` is where the batch began. If this fails, every sink of the batch recovers. */
  async commit(positions: Positions): Promise<void> {
    const update: TallyUpdate = { from: new Map(), until: new Map() };
    for (const [account, partitions] of this.added)
      for (const [partition, added] of partitions)
        account.count(partition, added, positions.get(partition) ?? 0, update);
    await (await this.transaction)?.commit(update.from, update.until);
    this.transaction = undefined;
  }

  async abort(): Promise<void> {
    await (await this.transaction?.catch(() => undefined))?.abort();
  }

  /** The offsets that the batch adds to a tally. The call makes that tally part of the commit. */
  private addedTo(account: DeadLetterAccount, partition: string): number[] {
    const partitions = this.added.get(account) ?? new Map<string, number[]>();
    const offsets = partitions.get(partition) ?? [];
    this.added.set(account, partitions.set(partition, offsets));
    return offsets;
  }

  private async append(account: DeadLetterAccount, bad: readonly BadRecord[]): Promise<void> {
    this.transaction ??= this.store.begin(...account.keyAndCount(bad[0].records.partition));
    await (await this.transaction).append(bad.map((record) => toDeadLetter(account.sink, record)));
  }
}

function toDeadLetter(sink: string, { records, index, column, reason }: BadRecord): DeadLetter {
  const time = new Date(records.timestamps[index]);
  const timestamp = time.getTime() >= 0 && time.getUTCFullYear() <= 9999 ? time : undefined;

  const needsFile = records.file?.layout === undefined ? undefined : true;
  const origin = { ...originOf({ records, index }), partitionId: records.partition, needsFile };
  return { sink, column, reason, ...origin, timestamp, ...contentOf({ records, index }) };
}
