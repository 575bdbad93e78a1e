import type { RecordBatch } from 'apache-arrow';
import type { Schema } from '../types/data-types.js';
import type { Dialect } from '../types/dialect.js';
import type { VersionedDocument } from './checkpoint.js';
import { definer, type PartContext } from './part.js';
import type { Positions } from './source.js';

/** A destination for rows. A pipeline needs only the core. Each method of the other groups is optional. */
export interface Sink extends SinkCore, SinkInspection, SinkDryRun, SinkCleanup {}

/**
 * The engine calls `open` until it succeeds, then `recover`, then runs one transaction at a time. After any error
 * it aborts, and the error's class says what follows: a RetryError leads to `recover` and a new plan, and anything
 * else stops the pipeline. Retries, batching and dead letters are the engine's work, not the sink's.
 */
interface SinkCore {
  /** Checks the destination against the schema, or creates it, or adds columns to it if the context says `evolve`. */
  open(schema: Schema): Promise<SinkDescription>;
  /**
   * Finishes or undoes whatever was left half done for these partitions, and readies them for `begin`. Returns every
   * position that this pipeline has committed, also for partitions that were not asked about.
   */
  recover(partitions: readonly string[]): Promise<Positions>;
  /** The first partition in `from` is one that the batch means to move. */
  begin(from: Positions): Promise<Transaction>;
  /** Leaves no socket, timer or file open. It may be called at any point, and more than once. */
  close(): Promise<void>;
}

/** Tells what the destination holds. These methods need no `open`, and change nothing. */
interface SinkInspection {
  /** The columns that a pipeline without a schema should fill, if the table exists. */
  tableSchema?(): Promise<Schema | undefined>;
  /**
   * The positions up to which this pipeline's rows are visible, which are none if there is no table yet. A batch that
   * is recorded but waits for `recover` does not count.
   */
  positions?(): Promise<Positions>;
  /** When each partition's position was last stored, for `weir status`. */
  commitTimes?(): Promise<ReadonlyMap<string, Date>>;
  /** Reads the rows back, for `weir read` and `weir verify`. */
  read?(schema: Schema): AsyncIterable<RecordBatch>;
}

/** Tells what a write would do. These methods need no `open`, and leave no lasting change. */
interface SinkDryRun {
  /** For `weir check`, in place of `open`. It throws what `open` would throw. */
  rehearse?(schema: Schema, findings: Findings): Promise<Rehearsal>;
  /**
   * What becomes of rows that are written again after `weir seek` has committed a lower position, with no rows. A sink
   * without this method is only moved forward.
   */
  rewinding?(schema: Schema): Promise<Rewinding>;
}

/** Removes what the sink has stored for its own use. The sink is open. */
interface SinkCleanup {
  /** Drops the position of a partition that will never be written again, such as that of a one-off write. */
  forget?(partition: string): Promise<void>;
}

/** All of a sink that a command may call without changing the pipeline. */
export type ReadOnlySink = SinkInspection & SinkDryRun & Pick<SinkCore, 'close'>;

export interface SinkDescription {
  /** Where the rows go, for messages. It holds no secret. */
  readonly destination: string;
  /** `idempotent`: rows may be written again, but a repeat only replaces itself. */
  readonly guarantee: 'exactly-once' | 'idempotent' | 'at-least-once';
  /** Set if a commit that fails can leave some of its rows visible, although the guarantee is exactly-once. */
  readonly commitsInParts?: boolean;
  /** Set if the destination is on this machine's disk: its `placeId`, which the workers of a group must share. */
  readonly placeId?: string;
}

/** Collects what `rehearse` finds, for `weir check` to print. None of it may hold a secret. */
export interface Findings {
  /** Something that a run would do. `action` completes "it would ...". */
  change(action: string, statement?: string): void;
  /** Something that cannot be tried without a lasting change. */
  untried(what: string): void;
  /** Runs one trial. A WeirError from it is reported as a problem, and the rehearsal goes on. */
  attempt(trial: () => unknown): Promise<void>;
}

export interface Rehearsal extends Pick<SinkDescription, 'destination' | 'guarantee'> {
  /** Says what the schema's types can lose in this destination. */
  readonly dialect?: Dialect;
  /** Checks a chunk's values as `append` would, and sends nothing. */
  readonly screen?: (chunk: RecordBatch) => Appended;
}

/** A row that the destination has already is `added` once more, or else by its key `replaced`, `ignored` or `rejected`. */
export type Rewinding =
  { readonly repeats: 'added' | 'replaced' | 'ignored' | 'rejected' } | { readonly refusal: string };

export interface Transaction {
  /**
   * Takes every row that the destination can hold exactly, and names the others. It resolves when there is room for
   * the next chunk. Other sinks get the same chunk, so it must not be changed.
   */
  append(chunk: RecordBatch, origins: readonly RowRun[]): Promise<Appended>;
  /**
   * Does all that is left of the writing, and makes nothing visible. Every sink of a batch prepares before any
   * commits, so a fault that shows here holds back the others too.
   */
  prepare?(): Promise<void>;
  /**
   * Makes the rows and the positions visible together, if each position in `from` is still the stored one or none
   * is stored. Otherwise it throws a ConflictError. `until` has the same partitions as `from`.
   */
  commit(until: Positions): Promise<void>;
  /** Never throws. It may follow a failed commit, and must not undo one that took effect. */
  abort(): Promise<void>;
}

/** Consecutive rows of a chunk that come from one partition, with their offsets there, which only ever rise. */
export interface RowRun {
  readonly partition: string;
  readonly firstRow: number;
  readonly offsets: Float64Array;
}

export interface Appended {
  readonly rejected: readonly Rejection[];
  /** How many timestamps lost digits of a second that their column does not hold. */
  readonly fractionDigits?: number;
}

/** A row that was left out, and would be on any attempt. An outage or a wrong setting is never a reason. */
export interface Rejection {
  readonly row: number;
  readonly column: string | undefined;
  readonly reason: string;
}

export interface SinkContext extends PartContext {
  /** Milliseconds between a worker's ticks. Undefined if it runs once. */
  readonly interval: number | undefined;
  /** Whether the sink is made for one `write`, whose key is its only partition, and not a pipeline. */
  readonly isOneOff: boolean;
  /** Whether `open` should add the columns that the table lacks, as nullable. Other workers may be doing the same. */
  readonly evolve?: boolean;
  /** Whether other workers write the same pipeline's other partitions at the same time. */
  readonly isInGroup?: boolean;
  /** The sink's name in the config. */
  readonly name: string;
  /**
   * A document in the checkpoint store, for a sink that cannot keep positions in its destination. The key should
   * name that destination, so that renaming the sink repeats nothing.
   */
  checkpoint(key: string): VersionedDocument;
}

export const defineSink = definer<Sink, SinkContext>();

/** Each guarantee for people: its name, and its name with what it means for a crash. */
export const GUARANTEES: Record<SinkDescription['guarantee'], { readonly name: string; readonly explained: string }> = {
  'exactly-once': { name: 'exactly once', explained: 'exactly once' },
  idempotent: { name: 'by key', explained: 'by key: a crash can write rows again, which changes nothing' },
  'at-least-once': { name: 'at least once', explained: 'at least once: a crash can repeat rows' },
};

/** Aborts the transaction if the work fails. */
export async function orAbort<T>(transaction: Transaction, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    await transaction.abort();
    throw error;
  }
}
