import type { RecordBatch } from 'apache-arrow';
import type { RecordRef } from '../../contracts/format.js';
import type { Partition, Positions, Range } from '../../contracts/source.js';
import type { Comparison } from './result.js';

/** What the source no longer holds, or never did. */
export interface Extent {
  readonly partitions: readonly Partition[];
  /** What the sink should hold. */
  readonly ranges: readonly Range[];
  readonly committed: Positions;
  /** Offsets that were deleted, in order within each partition. */
  readonly removed: readonly Range[];
  /** How many records these and any gaps between offsets can have held. */
  readonly unseen: number;
  /** Whether compaction can take records from between others. */
  readonly hasGaps: boolean;
}

/** A table's rows, held in a few bytes each. Each record of the source claims its row; what is left is judged. */
export interface RowIndex {
  /** Whether some rows are unclaimed, and records from outside the sink's ranges could account for them. */
  readonly wantsOutside: boolean;
  /** Whether a record can claim its row without being decoded. */
  readonly knowsOrigins: boolean;
  load(rows: AsyncIterable<RecordBatch>): Promise<void>;
  /** Takes the next chunk of decoded records, for `claim` and `show`. */
  enter(rows: RecordBatch): void;
  /** Tells whether the record has a row. `row` is its index in the entered chunk, or -1 if it gave no row. */
  claim(record: RecordRef, row: number): 'found' | 'replaced' | 'absent';
  /** Notes a record that should have no row. */
  pass(record: RecordRef): void;
  /** The key of an entered row, for people. */
  show(row: number): string | undefined;
  /** Judges the rows that no record has claimed. It may read the table again for examples. */
  judge(extent: Extent, again: () => AsyncIterable<RecordBatch>): Promise<void>;
  readonly comparison: Comparison;
}
