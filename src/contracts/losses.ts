import { WeirError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import type { Source } from './source.js';

/** What is left out on purpose, counted. */
export interface Losses {
  tombstones: number;
  /** Rows that a transform left out. */
  filtered: number;
  /** Fields that are not in the schema. */
  extraFields: number;
  firstExtraField: string | undefined;
  /** Timestamps with digits of a second finer than their column holds. */
  fractionDigits: number;
}

export function noLosses(): Losses {
  return { tombstones: 0, filtered: 0, extraFields: 0, firstExtraField: undefined, fractionDigits: 0 };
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

/** Reports that records are gone. It throws unless `failOnDataLoss` is false. */
export type DataLoss = (problem: string, otherRemedy?: string) => void;

export function onDataLoss(source: Pick<Source, 'failOnDataLoss'>, log: Logger): DataLoss {
  return (problem, otherRemedy) => {
    if (source.failOnDataLoss)
      throw new WeirError(
        `${problem}. To accept that and go on, set failOnDataLoss: false${otherRemedy ? `, or ${otherRemedy}` : ''}.`,
      );
    log('warn', `${problem}; going on, since failOnDataLoss is false`, { dataLoss: true });
  };
}
