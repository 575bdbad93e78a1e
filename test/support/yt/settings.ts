/** How the cluster behaves. A test may change these while it runs. */
export interface Settings {
  /** Before 24.1 there are no wide time types and no queue producers. */
  version: string;
  maxDecimalPrecision: number;
  /** How long a table stays in the state `transient` when it is mounted or unmounted. */
  mountDelayMs: number;
  maxRowsPerTransaction: number;
  /** Whether the user may set `chunk_merger_mode`. */
  mayAdminister: boolean;
  /** Whether the user may mount and unmount tables. */
  mayMount: boolean;
  /** Whether the user may abort transactions. Only a transaction's owner may, and the stand-in has one user. */
  mayAbort: boolean;
  /** What `select_rows` reads and returns at most, unless the request names its own limits. */
  selectRowLimit: number;
  /** For benchmarks: uploads of rows are counted and then treated as empty. */
  discardRows: boolean;
}

export const isBefore = (version: string, release: number) => parseFloat(version) < release;

export function settingsFrom(options: Partial<Settings>): Settings {
  const version = options.version ?? '25.1';
  return {
    version,
    maxDecimalPrecision: options.maxDecimalPrecision ?? (isBefore(version, 25.1) ? 35 : 76),
    mountDelayMs: options.mountDelayMs ?? 20,
    maxRowsPerTransaction: options.maxRowsPerTransaction ?? 100_000,
    mayAdminister: options.mayAdminister ?? false,
    mayMount: options.mayMount ?? true,
    mayAbort: options.mayAbort ?? true,
    selectRowLimit: options.selectRowLimit ?? 1_000_000,
    discardRows: options.discardRows ?? false,
  };
}
