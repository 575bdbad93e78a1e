import type { VersionedDocument } from './checkpoint.js';
import { definer, type PartContext } from './part.js';
import type { Findings } from './sink.js';

export interface DeadLetter {
  readonly sink: string;
  readonly column: string | undefined;
  readonly reason: string;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** The partition's id, which tells a recreated topic from its namesake. Older letters have none. */
  readonly partitionId?: string;
  /** For a record from a file: its path from the source's folder, and its line. */
  readonly file?: string;
  readonly line?: number;
  /** Set if the value cannot be decoded without the rest of its file, such as a CSV header. */
  readonly needsFile?: boolean;
  readonly timestamp: Date | undefined;
  readonly key: Buffer | undefined;
  readonly value: Buffer | undefined;
  readonly headers: readonly { readonly key: string; readonly value: Buffer | undefined }[];
}

export interface StoredLetter extends DeadLetter {
  readonly pipeline: string;
  readonly failedAt: Date;
}

/** How many dead letters one sink has had in one partition. The count only grows, so it is the compare-and-set value. */
export interface Tally {
  readonly count: number;
  /** The engine's text, which the store keeps as it is. Each commit replaces it. */
  readonly note: string;
  /**
   * From `recover`: letters that were counted but may not have been written, by their offsets. The engine appends them
   * again, without counting them, before it lets the sink pass their records.
   */
  readonly unsent?: ReadonlyMap<number, Pick<DeadLetter, 'column' | 'reason'>>;
}

/** Works as a Sink does, but commits tallies where a sink commits positions. */
export interface DeadLetterStore {
  recover(): Promise<ReadonlyMap<string, Tally>>;
  /** As `placeId` in a sink's description. */
  placeId?(): Promise<string>;
  /** For `weir check`, as a sink's `rehearse`. It gives the destination, for messages. */
  rehearse?(findings: Findings): Promise<string>;
  /** Takes the count of the first tally that the transaction will raise. */
  begin(key: string, count: number): Promise<DeadLetterTransaction>;
  /** Every letter that is still there, of any pipeline, in any order and perhaps repeated. It changes nothing. */
  read?(): AsyncIterable<StoredLetter>;
  /** The count of each tally. Unlike `recover`, it changes nothing. */
  counts?(): Promise<ReadonlyMap<string, number>>;
  close(): Promise<void>;
}

export interface DeadLetterContext extends PartContext {
  /** A document in the checkpoint store, for a store that cannot keep its tallies beside its letters. */
  readonly checkpoint?: (key: string) => VersionedDocument;
}

export interface DeadLetterTransaction {
  append(letters: readonly DeadLetter[]): Promise<void>;
  /** Throws a ConflictError unless each count in `from` is still the stored one, or none is stored. */
  commit(from: ReadonlyMap<string, number>, until: ReadonlyMap<string, Tally>): Promise<void>;
  abort(): Promise<void>;
}

type Unchecked = Readonly<Record<string, unknown>>;

/** Completes a built-in store's options from the source's, before either is checked. `refuse` reports a bad key. */
export type InheritOptions = (
  options: Unchecked,
  source: Unchecked,
  refuse: (key: string, problem: string) => void,
) => Unchecked;

export const defineDeadLetterStore = definer<DeadLetterStore, DeadLetterContext>();
