// A replay is a pass over a fixed set of letters, which is written down here before any row is sent. The pass reads
// them at their records' own offsets, in partitions of its own, so the sink's positions there say which it has taken.
import { z } from 'zod';
import type { DeadLetter } from '../../contracts/dead-letters.js';
import { type Positions, partitionIdentity, partitionName } from '../../contracts/source.js';
import type { Documents } from '../../pipeline/read-only.js';
import { Runs } from '../../storage/runs.js';
import { digest } from '../../storage/staged-commit.js';
import { StoredState } from '../../storage/stored-state.js';

const FORMAT_VERSION = 1;
const OF_PASS = /^replay (\d+) of (.*)$/;
/** Stands for the identity of a topic in letters that do not name it. */
const UNKNOWN = 'unknown';

const share = z.object({
  offsets: z.string().regex(/^[\d,-]*$/),
  /** When the last of these letters failed. A later letter of the same record is a new one. */
  newest: z.number(),
});
const shape = z.object({ passes: z.array(z.object({ isDone: z.boolean(), streams: z.record(z.string(), share) })) });

export type Shares = Record<string, z.output<typeof share>>;

export interface Pass {
  /** From 1. */
  readonly number: number;
  readonly isDone: boolean;
  readonly streams: ReadonlyMap<string, { readonly offsets: Runs; readonly newest: number }>;
}

/** A stream is a partition of the source, under a shorter id. */
export function streamOf(partition: string): string {
  return `${partitionName(partition)}@${digest(partitionIdentity(partition))}`;
}

export function unknownStream(name: string): string {
  return `${name}@${UNKNOWN}`;
}

export function passPartition(pass: number, stream: string): string {
  return `replay ${pass} of ${stream}`;
}

/** The pass that a partition belongs to, or 0 if it is the source's. */
export function passOf(partition: string): number {
  return Number(OF_PASS.exec(partition)?.[1] ?? 0);
}

/** Where a letter's record came from, and in which pass it failed. */
export function placeOf({ partitionId: id, topic, partition }: DeadLetter): { stream: string; pass: number } {
  if (id === undefined) return { stream: unknownStream(`${topic}/${partition}`), pass: 0 };
  return { stream: OF_PASS.exec(id)?.[2] ?? streamOf(id), pass: passOf(id) };
}

/** The passes of one sink. Each is done before the next begins. */
export class Ledger {
  private readonly state: StoredState<z.output<typeof shape>>;

  constructor(checkpoints: Documents, sink: string) {
    this.state = new StoredState(checkpoints.document(`replays-${digest(sink)}`), shape, FORMAT_VERSION);
  }

  get location(): string {
    return this.state.location;
  }

  async passes(): Promise<Pass[]> {
    return ((await this.state.read())?.passes ?? []).map(({ isDone, streams }, index) => ({
      number: index + 1,
      isDone,
      streams: new Map(
        Object.entries(streams).map(([stream, { offsets, newest }]) => [
          stream,
          { offsets: new Runs(offsets), newest },
        ]),
      ),
    }));
  }

  /** Does nothing if another process has begun the pass of that number. */
  async begin(number: number, streams: Shares): Promise<void> {
    await this.state.update((stored = { passes: [] }) =>
      stored.passes.length === number - 1 ? { passes: [...stored.passes, { isDone: false, streams }] } : stored,
    );
  }

  async finish(number: number): Promise<void> {
    await this.state.update(({ passes } = { passes: [] }) => ({
      passes: passes.map((pass, index) => (index === number - 1 ? { ...pass, isDone: true } : pass)),
    }));
  }
}

/** The pass that has taken a letter, if any has. `positions` are the sink's, for the pass that is not done. */
export function takerOf(
  letter: { stream: string; offset: number; pass: number; failedAt: number },
  passes: readonly Pass[],
  positions: Positions,
): Pass | undefined {
  const { stream, offset } = letter;
  return passes.findLast(({ number, isDone, streams }) => {
    const taken = streams.get(stream);
    if (number <= letter.pass || !taken?.offsets.has(offset)) return false;
    if (letter.pass === 0 && letter.failedAt > taken.newest) return false;
    return isDone || offset < (positions.get(passPartition(number, stream)) ?? 0);
  });
}
