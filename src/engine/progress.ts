/** One batch that at least one sink has committed. */
export interface Progress {
  readonly pipeline: string;
  /** Counts from 1 in each run. It is for display: safety rests on the ranges. */
  readonly batch: number;
  /** When the batch began, as ISO 8601. */
  readonly timestamp: string;
  readonly durationMs: number;
  /** Each runs from `from` up to but not including `until`, in a partition named like `orders/0`. */
  readonly ranges: readonly ProgressRange[];
  /** Offsets that were deleted before they could be read. Only with `failOnDataLoss: false`. */
  readonly gaps: readonly ProgressRange[];
  /** Records read, tombstones included, and the bytes of their values. */
  readonly records: number;
  readonly bytes: number;
  readonly tombstones: number;
  /** Rows that a transform left out. */
  readonly filtered: number;
  /** Fields that were left out because the schema does not name them. */
  readonly extraFields: number;
  /** Timestamps that lost digits of a second, finer than their column holds. */
  readonly truncatedTimestamps: number;
  /** `lag` counts the offsets, or files, that the sink had still to read in this worker's partitions, as of the last tick. */
  readonly sinks: readonly {
    readonly name: string;
    readonly rows: number;
    readonly deadLetters: number;
    readonly lag: number;
    /** How long it took, once the last row was handed over, to make the batch visible. */
    readonly commitMs: number;
  }[];
}

export interface ProgressRange {
  readonly partition: string;
  readonly from: number;
  readonly until: number;
}
