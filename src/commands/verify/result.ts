const EXAMPLES = 5;

export type Fault = 'missing' | 'repeated' | 'foreign';

/** What was found in one sink. */
export interface Comparison {
  /** The columns by which rows were told apart. */
  by: readonly string[];
  /** In the table. */
  rows: number;
  /** Of the source, from where the sink started to what it has committed. */
  records: number;
  /** Those records that have their row. */
  matched: number;
  deadLetters: number;
  /** Tombstones, and rows that a transform filters out. */
  leftOut: number;
  /** In a table that keeps one row for each key: records that share the row of another. */
  replaced: number;
  missing: number;
  repeated: number;
  foreign: number;
  /** Rows of records before the sink's start or after its position: a backfill's, or a running worker's. */
  outside: number;
  unchecked: {
    /** Offsets, or for the files source files, that the sink has passed and the source holds no longer. */
    removed: number;
    /** Rows that may stem from records that are gone, or that cannot be read now. */
    rows: number;
    /** Records without a row whose dead letters may be among those that were taken away. */
    records: number;
  };
  examples: { fault: Fault; where: string }[];
}

export type SinkResult = { readonly sink: string } & (
  | ({ readonly status: 'ok' | 'differs' } & Comparison)
  | { readonly status: 'skipped' | 'failed'; readonly reason: string }
);

export interface VerifyResult {
  readonly pipeline: string;
  readonly ok: boolean;
  /** What `unchecked.removed` counts. */
  readonly unit: 'offset' | 'file';
  readonly sinks: readonly SinkResult[];
}

export function emptyComparison(by: readonly string[]): Comparison {
  const counts = { rows: 0, records: 0, matched: 0, deadLetters: 0, leftOut: 0, replaced: 0 };
  const faults = { missing: 0, repeated: 0, foreign: 0 };
  return { by, ...counts, ...faults, outside: 0, unchecked: { removed: 0, rows: 0, records: 0 }, examples: [] };
}

/** Counts a fault. `where` is asked only while examples are wanted. */
export function note(comparison: Comparison, fault: Fault, where: () => string, count = 1): void {
  if (comparison[fault] < EXAMPLES) comparison.examples.push({ fault, where: where() });
  comparison[fault] += count;
}
