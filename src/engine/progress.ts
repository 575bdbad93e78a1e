import { type Losses, noLosses } from '../contracts/format.js';
import type { Logger } from '../log.js';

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

export function addLosses(total: Losses, more: Losses): void {
  total.tombstones += more.tombstones;
  total.filtered += more.filtered;
  total.extraFields += more.extraFields;
  total.fractionDigits += more.fractionDigits;
  total.firstExtraField ??= more.firstExtraField;
}

/** Logs each kind of allowed loss the first time that it happens. Progress events go on counting them. */
export class LossNotices {
  private readonly total = noLosses();

  constructor(private readonly log: Logger) {}

  add(losses: Losses): void {
    const { total, log } = this;
    if (losses.extraFields > 0 && total.extraFields === 0) {
      const example =
        losses.firstExtraField === undefined ? '' : `, such as ${JSON.stringify(losses.firstExtraField.slice(0, 60))}`;
      log('warn', `records have fields that are not in the schema${example}; those fields are left out`);
    }
    if (losses.fractionDigits > 0 && total.fractionDigits === 0) {
      log('warn', 'timestamps have digits of a second finer than their column holds; those digits are left out');
    }
    if (losses.tombstones > 0 && total.tombstones === 0) log('info', 'tombstones (records with no value) are skipped');
    addLosses(total, losses);
  }
}
