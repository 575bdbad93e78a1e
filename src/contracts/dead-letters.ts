import { definer } from './part.js';
import type { Findings } from './sink.js';

export interface DeadLetter {
  readonly sink: string;
  readonly column: string | undefined;
  readonly reason: string;
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  /** For a record from a file: its path from the source's folder, and its line. */
  readonly file?: string;
  readonly line?: number;
  readonly timestamp: Date | undefined;
  readonly key: Buffer | undefined;
  readonly value: Buffer | undefined;
  readonly headers: readonly { readonly key: string; readonly value: Buffer | undefined }[];
}

/** The account of one sink and partition. The count only grows, so it serves for compare-and-set. */
export interface Tally {
  readonly count: number;
  /** Kept for the engine, and replaced with each count. */
  readonly note: string;
}

/** As a Sink, with tallies in place of positions. */
export interface DeadLetterStore {
  recover(): Promise<ReadonlyMap<string, Tally>>;
  /** As `placeId` in a sink's description. */
  placeId?(): Promise<string>;
  /** As a sink's. It gives the destination, for messages. */
  rehearse?(findings: Findings): Promise<string>;
  /** Takes the count of the first tally that the transaction will raise. */
  begin(key: string, count: number): Promise<DeadLetterTransaction>;
  close(): Promise<void>;
}

export interface DeadLetterTransaction {
  append(letters: readonly DeadLetter[]): Promise<void>;
  /** Throws a ConflictError unless each count in `from` is still the stored one, or none is stored. */
  commit(from: ReadonlyMap<string, number>, until: ReadonlyMap<string, Tally>): Promise<void>;
  abort(): Promise<void>;
}

export const defineDeadLetterStore = definer<DeadLetterStore>();
