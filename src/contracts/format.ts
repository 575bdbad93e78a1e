import type { RecordBatch } from 'apache-arrow';
import type { Schema } from '../types/data-types.js';
import { definer, type PartContext } from './part.js';
import type { RowRun } from './sink.js';
import type { RecordSet } from './source.js';

export interface RecordRef {
  readonly records: RecordSet;
  readonly index: number;
}

export interface BadRecord extends RecordRef {
  /** Undefined when the record as a whole is at fault. */
  readonly column: string | undefined;
  readonly reason: string;
}

/** What is left out on purpose, counted. */
export interface Losses {
  tombstones: number;
  /** Fields that are not in the schema. */
  extraFields: number;
  firstExtraField: string | undefined;
  /** Timestamps with digits of a second finer than their column holds. */
  fractionDigits: number;
}

export function noLosses(): Losses {
  return { tombstones: 0, extraFields: 0, firstExtraField: undefined, fractionDigits: 0 };
}

/** A few MB of records: those that could be read as Arrow rows, and the rest. */
export interface Chunk {
  readonly rows: RecordBatch;
  readonly origins: readonly RowRun[];
  readonly bad: readonly BadRecord[];
  readonly losses: Losses;
  recordOf(row: number): RecordRef;
}

export interface Format {
  /** Each record becomes a row, a bad record or a counted tombstone. Calls do not overlap. */
  decode(source: AsyncIterable<RecordSet>): AsyncIterable<Chunk>;
}

export const defineFormat = definer<Format, PartContext & { readonly schema: Schema }>();
