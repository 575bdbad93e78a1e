// Exactly-once for a destination without transactions. Rows are staged where readers cannot see them. A
// compare-and-swap then records the new positions with a plan that names the staged data, and that record is the
// commit. Any worker that finds a recorded plan publishes it, and staged data can be moved only once.
import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { ConflictError, WeirError } from '../base/errors.js';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import type { Positions } from '../contracts/source.js';
import { timesOf, withTimes } from './commit-times.js';
import { StoredState, storedPositions } from './stored-state.js';

const FORMAT_VERSION = 1;
/** The note that holds a log's id. */
const ID = '+log';
/**
 * An epoch, which each backward seek raises. Data staged in an older epoch cannot commit, even if its position is the
 * stored one again, because it may have been discarded when that position was passed.
 */
const REWINDS = '+rewinds';

export interface Staging<Plan> {
  readonly plan: z.ZodType<Plan>;
  /** Makes staged data visible. It may be called again, late, or by two workers at once. Commits count from 1. */
  publish(plan: Plan, commit: number): Promise<void>;
  /** The attempts that have something staged, by their `attemptName`. Not needed where leftovers expire. */
  listAttempts?(): Promise<string[]>;
  discard?(attempt: string): Promise<void>;
  /** Whether a plan is left, for now, to the worker that is assigned its partitions. By default anyone publishes it. */
  isLeftToOwner?(plan: Plan): boolean;
}

export interface StagedState<Plan = unknown> {
  /** For the partitions of a plan that was left to its owner, these are the positions from before that plan. */
  readonly positions: Positions;
  /** Keys that start with `+` are a sink's own counters. They are compared as positions are, but kept apart. */
  readonly counters: Positions;
  /** Text that a caller stored beside a position. */
  readonly notes: ReadonlyMap<string, string>;
  /** The plans that were left to their owners. */
  readonly waiting: readonly Plan[];
}

interface Log<Plan> {
  commits: number;
  positions: Record<string, number>;
  notes: Record<string, string>;
  times?: Record<string, number>;
  unpublished: { commit: number; plan: Plan; from?: Record<string, number> }[];
}

function emptyLog<Plan>(): Log<Plan> {
  return { commits: 0, positions: {}, notes: {}, unpublished: [] };
}

const isCounter = (key: string): boolean => key.startsWith('+');

/** A short name for any text, in letters and digits. */
export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

/** Throws unless each position in `from` is the stored one, or none is stored. */
export function checkPositions(stored: Positions, from: Positions): void {
  for (const [partition, position] of from) {
    if ((stored.get(partition) ?? position) !== position)
      throw new ConflictError('another writer has moved the positions');
  }
}

export class StagedCommit<Plan> {
  private readonly log: StoredState<Log<Plan>>;
  private readonly rewinds = { lastSeen: 0, atAttempt: 0 };

  constructor(
    document: VersionedDocument,
    private readonly staging: Staging<Plan>,
  ) {
    const shape = z.object({
      commits: z.int(),
      positions: storedPositions,
      notes: z.record(z.string(), z.string()),
      times: storedPositions.optional(),
      unpublished: z.array(z.object({ commit: z.int(), plan: staging.plan, from: storedPositions.optional() })),
    });
    this.log = new StoredState(document, shape, FORMAT_VERSION);
  }

  /** A unique name to stage under. It holds one position of `from`, so anyone can tell when it can no longer commit. */
  attemptName(from: Positions): string {
    this.rewinds.atAttempt = this.rewinds.lastSeen;
    const [partition, position] = [...from][0] ?? ['', 0];
    return `${digest(partition)}_${position}_${randomBytes(8).toString('hex')}`;
  }

  /**
   * Publishes the recorded plans, and discards staged data that can never commit. `partitions` are the caller's own.
   */
  async recover(partitions: readonly string[] = []): Promise<StagedState<Plan>> {
    // Attempts are listed before the log is read, so an attempt that commits later is not taken for an obsolete one.
    const attempts = (await this.staging.listAttempts?.()) ?? [];
    const log = await this.log.read();
    this.rewinds.lastSeen = log?.positions[REWINDS] ?? 0;
    if (!log) return { positions: new Map(), counters: new Map(), notes: new Map(), waiting: [] };
    const waiting = log.unpublished.filter(
      ({ plan, from }) =>
        from && this.staging.isLeftToOwner?.(plan) && !partitions.some((partition) => Object.hasOwn(from, partition)),
    );
    await this.publish(log.unpublished.filter((entry) => !waiting.includes(entry)));
    const entries = Object.entries(log.positions);
    const positions = new Map(entries.filter(([key]) => !isCounter(key)));
    for (const { from = {} } of waiting.toReversed())
      for (const [partition, position] of Object.entries(from)) positions.set(partition, position);
    const byDigest = new Map(
      attempts.length > 0 ? [...positions].map(([partition, at]) => [digest(partition), at]) : [],
    );
    for (const attempt of attempts) {
      const [partition, from] = attempt.split('_');
      if ((byDigest.get(partition) ?? -1) > Number(from)) await this.staging.discard?.(attempt);
    }
    return {
      positions,
      counters: new Map(entries.filter(([key]) => isCounter(key))),
      notes: new Map(Object.entries(log.notes)),
      waiting: waiting.map(({ plan }) => plan),
    };
  }

  /** After a ConflictError nothing was recorded. After any other error the staged data must be left to `recover`. */
  async commit(from: Positions, until: Positions, plan: Plan | undefined, notes?: StagedState['notes']): Promise<void> {
    const assigned = [...from].filter(([key]) => !isCounter(key));
    const began = { from: Object.fromEntries(assigned) };
    await this.log.update((log = emptyLog()) => {
      checkPositions(new Map(Object.entries(log.positions)), from);
      const rewinds = log.positions[REWINDS] ?? 0;
      if (plan !== undefined && rewinds !== this.rewinds.atAttempt)
        throw new ConflictError('the positions were moved back');
      const goesBack = assigned.some(([partition, position]) => (until.get(partition) ?? position) < position);
      const commit = log.commits + 1;
      return {
        commits: commit,
        positions: { ...log.positions, ...Object.fromEntries(until), ...(goesBack && { [REWINDS]: rewinds + 1 }) },
        times: withTimes(log.times, until),
        notes: { ...log.notes, ...Object.fromEntries(notes ?? []) },
        unpublished: plan === undefined ? log.unpublished : [...log.unpublished, { commit, plan, ...began }],
      };
    });
    await this.recover(assigned.map(([partition]) => partition));
  }

  /** The positions up to which rows are visible. It changes nothing. */
  async visiblePositions(isPublished: (plan: Plan) => Promise<boolean>): Promise<Positions> {
    const log = (await this.log.read()) ?? emptyLog();
    const positions = new Map(Object.entries(log.positions).filter(([key]) => !isCounter(key)));
    for (const { plan, from } of log.unpublished.toReversed()) {
      if (await isPublished(plan)) continue;
      if (!from) throw new WeirError(`${this.log.location} holds an unfinished batch. Run the pipeline to finish it.`);
      for (const [partition, position] of Object.entries(from)) positions.set(partition, position);
    }
    return positions;
  }

  async commitTimes(): Promise<ReadonlyMap<string, Date>> {
    const { positions, times } = (await this.log.read()) ?? emptyLog();
    return timesOf(times, Object.keys(positions));
  }

  /** How often a position had been moved back, as of the last `recover`. */
  get timesRewound(): number {
    return this.rewinds.lastSeen;
  }

  /** Changes nothing. A log has an id once `identify` has been called. */
  async summary(): Promise<{ id: string | undefined; commits: number; hasPositions: boolean }> {
    const { notes, commits, positions } = (await this.log.read()) ?? emptyLog();
    return { id: notes[ID], commits, hasPositions: Object.keys(positions).some((key) => !isCounter(key)) };
  }

  /** Gives the log a random id unless it has one, by which a destination can tell it from any other. */
  async identify(): Promise<string> {
    const { notes } = await this.log.update((log = emptyLog()) =>
      log.notes[ID] ? log : { ...log, notes: { ...log.notes, [ID]: randomBytes(8).toString('hex') } },
    );
    return notes[ID];
  }

  async forget(partition: string): Promise<void> {
    await this.log.update((log = emptyLog()) => {
      const { [partition]: _, ...positions } = log.positions;
      return { ...log, positions };
    });
  }

  private async publish(entries: Log<Plan>['unpublished']): Promise<void> {
    if (entries.length === 0) return;
    for (const { plan, commit } of entries) {
      await this.staging.publish(plan, commit).catch(async (error: unknown) => {
        // Another worker may have published it, and cleared away all trace of it since.
        if ((await this.log.read())?.unpublished.some((entry) => entry.commit === commit) ?? true) throw error;
      });
    }
    const published = new Set(entries.map(({ commit }) => commit));
    await this.log.update((log) => {
      if (!log) throw new WeirError(`${this.log.location} was removed while the pipeline ran.`);
      const unpublished = log.unpublished.filter(({ commit }) => !published.has(commit));
      return unpublished.length === log.unpublished.length ? log : { ...log, unpublished };
    });
  }
}
