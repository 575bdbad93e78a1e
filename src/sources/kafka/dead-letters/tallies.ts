import { z } from 'zod';
import type { VersionedDocument } from '../../../contracts/checkpoint.js';
import type { DeadLetter, Tally } from '../../../contracts/dead-letters.js';
import { Runs } from '../../../storage/runs.js';
import { checkPositions } from '../../../storage/staged-commit.js';
import { StoredState } from '../../../storage/stored-state.js';

const FORMAT_VERSION = 1;
/** A commit keeps this many distinct reasons for a tally, so that the document stays small. */
const MAX_REASONS = 100;
const REASON_IS_LOST = 'its reason was lost in a crash. Replay it to learn that';

/** Letters that failed alike, and that are counted but not known to be in the topic. */
const group = z.object({
  failedAt: z.number(),
  column: z.string().optional(),
  reason: z.string(),
  offsets: z.string(),
});
const shape = z.object({
  tallies: z.record(z.string(), z.object({ count: z.int(), note: z.string(), unsent: z.array(group) })),
});
type UnsentGroup = z.output<typeof group>;

/** What a transaction has for one tally. */
export class PendingLetters {
  readonly offsets = new Set<number>();
  private readonly byReason = new Map<string, { column?: string; reason: string; offsets: number[] }>();

  add({ offset, column, reason }: DeadLetter): void {
    const exact = JSON.stringify([column, reason]);
    const isKept = this.byReason.has(exact) || this.byReason.size < MAX_REASONS;
    const alike = this.byReason.get(isKept ? exact : '') ?? {
      ...(isKept ? { column, reason } : { reason: REASON_IS_LOST }),
      offsets: [],
    };
    this.byReason.set(isKept ? exact : '', alike);
    alike.offsets.push(offset);
    this.offsets.add(offset);
  }

  /** Less the letters that are on record already. */
  groups(failedAt: number, isKnown: (offset: number) => boolean): UnsentGroup[] {
    return [...this.byReason.values()]
      .map(({ offsets, ...rest }) => ({
        ...rest,
        failedAt,
        offsets: Runs.format(offsets.filter((offset) => !isKnown(offset))),
      }))
      .filter(({ offsets }) => offsets !== '');
  }
}

/** A topic has no compare-and-set, so the tallies of its letters are kept in the checkpoint. */
export class Tallies {
  private readonly state: StoredState<z.output<typeof shape>>;

  constructor(document: VersionedDocument) {
    this.state = new StoredState(document, shape, FORMAT_VERSION);
  }

  async read(): Promise<Map<string, Tally>> {
    const entries = Object.entries((await this.state.read())?.tallies ?? {});
    return new Map(entries.map(([key, { count, note, unsent }]) => [key, { count, note, unsent: byOffset(unsent) }]));
  }

  /** From here on the records are dead letters. Gives the time at which each first failed, by tally and offset. */
  async record(
    from: ReadonlyMap<string, number>,
    until: ReadonlyMap<string, Tally>,
    pending: ReadonlyMap<string, PendingLetters>,
  ): Promise<Map<string, Map<number, UnsentGroup>>> {
    const failedAt = Date.now();
    const { tallies } = await this.state.update((stored = { tallies: {} }) => {
      checkPositions(new Map(Object.entries(stored.tallies).map(([key, { count }]) => [key, count])), from);
      const changed = [...until].map(([key, { count, note }]) => {
        // With nothing left in its note, the sink has passed all of a tally's records.
        const earlier = note === '' ? [] : (stored.tallies[key]?.unsent ?? []);
        const known = byOffset(earlier);
        const added = pending.get(key)?.groups(failedAt, (offset) => known.has(offset)) ?? [];
        return [key, { count, note, unsent: earlier.concat(added) }] as const;
      });
      return { tallies: { ...stored.tallies, ...Object.fromEntries(changed) } };
    });
    return new Map([...pending.keys()].map((key) => [key, byOffset(tallies[key].unsent)]));
  }

  /** Notes that these letters are in the topic. */
  async markSent(sent: ReadonlyMap<string, PendingLetters>): Promise<void> {
    const rest = (key: string, unsent: UnsentGroup[]): UnsentGroup[] =>
      unsent
        .map((each) => ({
          ...each,
          offsets: Runs.format(
            [...new Runs(each.offsets).from(0)].filter((offset) => !sent.get(key)?.offsets.has(offset)),
          ),
        }))
        .filter(({ offsets }) => offsets !== '');
    await this.state.update(({ tallies } = { tallies: {} }) => ({
      tallies: Object.fromEntries(
        Object.entries(tallies).map(([key, tally]) => [
          key,
          sent.has(key) ? { ...tally, unsent: rest(key, tally.unsent) } : tally,
        ]),
      ),
    }));
  }
}

function byOffset(groups: readonly UnsentGroup[]): Map<number, UnsentGroup & { column: string | undefined }> {
  return new Map(
    groups.flatMap((each) => {
      const shared = { ...each, column: each.column };
      return Array.from(new Runs(each.offsets).from(0), (offset) => [offset, shared] as const);
    }),
  );
}
