// A replay run sends a fixed set of letters, which is logged here before any row is sent. The run reads each letter
// at its record's offset, in partitions of its own, so the sink's positions there tell which letters have been sent.
import { z } from 'zod';
import type { Documents } from '../../contracts/checkpoint.js';
import type { DeadLetter } from '../../contracts/dead-letters.js';
import { type Positions, partitionIdentity, partitionName } from '../../contracts/source.js';
import { Runs } from '../../storage/runs.js';
import { digest } from '../../storage/staged-commit.js';
import { StoredState } from '../../storage/stored-state.js';

const FORMAT_VERSION = 1;
const REPLAY_PARTITION = /^replay (\d+) of (.*)$/;
/** Stands for the identity of a topic in letters that do not name it. */
const UNKNOWN = 'unknown';

const byShortId = z.record(
  z.string(),
  z.object({
    offsets: z.string().regex(/^[\d,-]*$/),
    /** When the last of these letters failed. A later letter of the same record is a new one. */
    newest: z.number(),
  }),
);
const STORED = z.object({ passes: z.array(z.object({ isDone: z.boolean(), streams: byShortId })) });

/** The letters that a run sends, by their partitions' short ids. */
export type LetterOffsets = z.output<typeof byShortId>;

export interface ReplayRun {
  /** From 1. */
  readonly number: number;
  readonly isDone: boolean;
  /** By short id. */
  readonly partitions: ReadonlyMap<string, { readonly offsets: Runs; readonly newest: number }>;
}

/** A partition's id with its identity hashed, which leaves room for the prefix of a replay's partition. */
export function shortIdOf(partition: string): string {
  return `${partitionName(partition)}@${digest(partitionIdentity(partition))}`;
}

export function unknownShortId(name: string): string {
  return `${name}@${UNKNOWN}`;
}

export function replayPartition(run: number, shortId: string): string {
  return `replay ${run} of ${shortId}`;
}

/** The number of the run that a partition belongs to, or 0 if it is the source's. */
export function runOf(partition: string): number {
  return Number(REPLAY_PARTITION.exec(partition)?.[1] ?? 0);
}

/** The source partition of a letter's record, and the run in which the record failed. */
export function traceLetter({ partitionId: id, topic, partition }: DeadLetter): { shortId: string; run: number } {
  if (id === undefined) return { shortId: unknownShortId(`${topic}/${partition}`), run: 0 };
  return { shortId: REPLAY_PARTITION.exec(id)?.[2] ?? shortIdOf(id), run: runOf(id) };
}

/** The replay runs of one sink. Each is done before the next begins. */
export class ReplayLog {
  private readonly state: StoredState<z.output<typeof STORED>>;

  constructor(checkpoints: Documents, sink: string) {
    this.state = new StoredState(checkpoints.document(`replays-${digest(sink)}`), STORED, FORMAT_VERSION);
  }

  get location(): string {
    return this.state.location;
  }

  async runs(): Promise<ReplayRun[]> {
    return ((await this.state.read())?.passes ?? []).map(({ isDone, streams }, index) => ({
      number: index + 1,
      isDone,
      partitions: new Map(
        Object.entries(streams).map(([id, { offsets, newest }]) => [id, { offsets: new Runs(offsets), newest }]),
      ),
    }));
  }

  /** Does nothing if another process has begun the run of that number. */
  async begin(number: number, streams: LetterOffsets): Promise<void> {
    await this.state.update((stored = { passes: [] }) =>
      stored.passes.length === number - 1 ? { passes: [...stored.passes, { isDone: false, streams }] } : stored,
    );
  }

  async finish(number: number): Promise<void> {
    await this.state.update(({ passes } = { passes: [] }) => ({
      passes: passes.map((run, index) => (index === number - 1 ? { ...run, isDone: true } : run)),
    }));
  }
}

/** The run that has replayed a letter, if any has. `positions` are the sink's, for the run that is not done. */
export function replayOf(
  letter: { shortId: string; offset: number; run: number; failedAt: number },
  runs: readonly ReplayRun[],
  positions: Positions,
): ReplayRun | undefined {
  const { shortId, offset } = letter;
  return runs.findLast(({ number, isDone, partitions }) => {
    const logged = partitions.get(shortId);
    if (number <= letter.run || !logged?.offsets.has(offset)) return false;
    if (letter.run === 0 && letter.failedAt > logged.newest) return false;
    return isDone || offset < (positions.get(replayPartition(number, shortId)) ?? 0);
  });
}
