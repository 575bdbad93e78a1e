// Dead letters commit before the sinks do, with a note of their offsets. If a sink then fails, its next batch leaves
// those records out, whatever that batch's bounds are and whether or not the records would still be refused.
import { RetryError } from '../base/errors.js';
import type { DeadLetterStore, Tally } from '../contracts/dead-letters.js';
import type { Positions } from '../contracts/source.js';
import { Runs } from '../storage/runs.js';

/** A tally, with its note read: the offsets of the latest dead letters, in order. */
interface Entry extends Omit<Tally, 'note'> {
  readonly offsets: readonly number[];
}

/** One compare-and-set on the store's tallies. */
export interface TallyUpdate {
  readonly from: Map<string, number>;
  readonly until: Map<string, Tally>;
}

const NO_LETTERS: Entry = { count: 0, offsets: [] };

/** One sink's tallies, by partition. Without a store it stays empty. */
export class DeadLetterAccount {
  private entries = new Map<string, Entry>();

  constructor(
    readonly sink: string,
    private readonly store: DeadLetterStore | undefined,
  ) {}

  async recover(): Promise<void> {
    const tallies = this.store ? [...byPartition(await this.store.recover(), this.sink)] : [];
    this.entries = new Map(
      tallies.map(([partition, { note, ...rest }]) => [partition, { ...rest, offsets: [...new Runs(note).from(0)] }]),
    );
  }

  /** The offsets at or after `position` whose records are dead letters already. */
  deadLetteredOffsets(partition: string, position: number): number[] {
    return this.entry(partition).offsets.filter((offset) => offset >= position);
  }

  unsent(partition: string): Tally['unsent'] {
    return this.entry(partition).unsent;
  }

  /** The arguments for the store's `begin`. */
  keyAndCount(partition: string): [key: string, count: number] {
    return [tallyKey(this.sink, partition), this.entry(partition).count];
  }

  /**
   * Counts new letters, forgets the offsets before `position`, and adds that change to `update`. If the update then
   * fails to commit, the account must recover.
   */
  count(partition: string, added: readonly number[], position: number, update: TallyUpdate): void {
    const [key, before] = this.keyAndCount(partition);
    const offsets = this.deadLetteredOffsets(partition, position).concat(added);
    offsets.sort((a, b) => a - b);
    const count = before + added.length;
    this.entries.set(partition, { ...this.entry(partition), count, offsets });
    update.from.set(key, before);
    update.until.set(key, { count, note: Runs.format(offsets) });
  }

  /** Forgets the offsets that the sink has passed, so that filling its table afresh gives those records another try. */
  async release(committed: Positions): Promise<void> {
    const positionOf = (partition: string): number => committed.get(partition) ?? 0;
    const passed = [...this.entries.keys()].filter((id) => this.entry(id).offsets[0] < positionOf(id));
    if (!this.store || passed.length === 0) return;
    const update: TallyUpdate = { from: new Map(), until: new Map() };
    for (const partition of passed) this.count(partition, [], positionOf(partition), update);
    try {
      const transaction = await this.store.begin(...this.keyAndCount(passed[0]));
      await transaction.commit(update.from, update.until);
    } catch (error) {
      // The sink's next recovery tries again.
      if (!(error instanceof RetryError)) throw error;
    }
  }

  private entry(partition: string): Entry {
    return this.entries.get(partition) ?? NO_LETTERS;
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
