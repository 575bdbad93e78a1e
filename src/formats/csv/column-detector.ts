import type { DataType } from '../../types/data-types.js';
import { type DateOrder, DateTime, orderOf } from '../values/date-time.js';
import type { Cells } from './cells.js';
import type { DecimalMark, ParseOptions } from './layout.js';
import { LocalNumber } from './local-number.js';
import type { CsvOptions } from './options.js';
import { type Example, Votes } from './votes.js';
import { NOT_FINITE_WORDS, nullWords, type Words } from './words.js';

const MARK_OPTION = 'Set the option decimalMark: point or comma';
const ORDER_OPTION = 'Set the option dateFormat: dd/MM/yyyy or MM/dd/yyyy';
const NO_CLUE = 'and no other row shows which';
const number = new LocalNumber();

/** Finds one column's parse options from its values. */
export class ColumnDetector {
  readonly parseOptions: ParseOptions;
  readonly marks = new Votes<DecimalMark>(['point', 'comma']);
  readonly orders = new Votes<DateOrder>(['day first', 'month first']);
  /** The value that cannot be read without an option, and why. */
  ambiguity: (Example & { readonly why: string }) | undefined;
  private mayBeNumber: boolean;
  private mayBeDate: boolean;
  private hasPlainDates = false;
  private shortYear: Example | undefined;
  private readonly dates: DateTime;
  private readonly nulls: Words;

  /** `kind` is undefined while the schema is being guessed. */
  constructor(
    readonly cell: number,
    readonly kind: DataType['kind'] | undefined,
    private readonly options: CsvOptions,
  ) {
    this.parseOptions = { mark: options.decimalMark, order: orderOf(options.dateFormat) };
    this.mayBeNumber = !kind || (['integer', 'float', 'decimal'].includes(kind) && !options.decimalMark);
    this.mayBeDate = !kind || kind === 'date' || kind === 'timestamp';
    this.dates = new DateTime(options.dateFormat);
    this.nulls = nullWords(options);
  }

  get isOpen(): boolean {
    return this.mayBeNumber || this.mayBeDate;
  }

  get needsMore(): boolean {
    const { parseOptions, marks, orders } = this;
    return this.isOpen && ((marks.isNeeded && !parseOptions.mark) || (orders.isNeeded && !parseOptions.order));
  }

  see(cells: Cells, line: number): void {
    if (!this.isOpen || cells.isBlank(this.cell)) return;
    const { bytes, length } = cells.copy(this.cell);
    if (this.mayBeNumber && this.seeNumber(bytes, length, line)) this.mayBeDate = false;
    else if (this.mayBeDate && this.seeDate(bytes, length, line)) this.mayBeNumber = false;
    else if (!this.kind && !this.nulls.has(bytes, 0, length) && !NOT_FINITE_WORDS.has(bytes, 0, length))
      this.mayBeNumber = this.mayBeDate = false;
  }

  /** Draws what follows from the rows so far. `fileMark` is the one that the file's fractions agree on. */
  conclude(fileMark: DecimalMark | undefined): void {
    const { parseOptions, marks, orders, shortYear } = this;
    if (this.mayBeNumber) {
      // Whole numbers may never show a mark, and a point needs no proof where it is known to be one.
      const isLed = this.kind === 'integer' || (fileMark === 'point' && marks.ambiguous?.text.includes('.'));
      parseOptions.mark ??= marks.winner ?? (isLed ? fileMark : undefined);
      if (this.kind && marks.isContested && marks.ambiguous)
        this.ambiguity = {
          ...marks.ambiguous,
          why: `is in a column with both decimal points and commas. ${MARK_OPTION}`,
        };
      this.mayBeNumber = !parseOptions.mark || marks.isContested;
    }
    if (this.mayBeDate) {
      parseOptions.order ??= orders.winner;
      if (this.kind && orders.isContested && orders.ambiguous)
        this.ambiguity = {
          ...orders.ambiguous,
          why: `is in a column with both days and months first. ${ORDER_OPTION}`,
        };
      const hasFullYears = this.hasPlainDates || orders.isNeeded || orders.winner !== undefined;
      if (shortYear && !hasFullYears && (this.kind || !shortYear.text.includes('.'))) {
        const why = 'has a year of two digits. Set the option dateFormat: dd/MM/yy or MM/dd/yy, for 1969 to 2068';
        this.ambiguity = { ...shortYear, why };
      }
      this.mayBeDate = orders.isContested || !hasFullYears || (orders.isNeeded && !parseOptions.order);
    }
  }

  /** The file has ended, so what is still open is taken from its other columns, or else from custom. */
  finish(fileMark: DecimalMark | undefined, fileOrder: DateOrder | undefined, isCommaDelimited: boolean): void {
    if (!this.needsMore) return;
    const { parseOptions, marks, orders } = this;
    if (marks.ambiguous) {
      parseOptions.mark = isCommaDelimited ? this.markAmongCommas(marks.ambiguous.text, fileMark) : fileMark;
      const why = `may have a decimal mark or a thousands separator, ${NO_CLUE}. ${MARK_OPTION}`;
      if (!parseOptions.mark) this.ambiguity = { ...marks.ambiguous, why };
    } else if (orders.ambiguous) {
      // No country puts the month first in a date with points.
      parseOptions.order = fileOrder ?? (/^\s*\d+\./.test(orders.ambiguous.text) ? 'day first' : undefined);
      const why = `may begin with the day or with the month, ${NO_CLUE}. ${ORDER_OPTION}`;
      if (!parseOptions.order) this.ambiguity = { ...orders.ambiguous, why };
    } else parseOptions.order = 'day first';
  }

  /** Commas part the fields where the mark is a point, so `1.234` is what it seems unless other columns gainsay it. */
  private markAmongCommas(text: string, fileMark: DecimalMark | undefined): DecimalMark | undefined {
    if (text.includes('.')) return fileMark === 'comma' ? undefined : 'point';
    return fileMark ?? (this.kind === 'integer' ? 'point' : undefined);
  }

  private seeNumber(bytes: Buffer, length: number, line: number): boolean {
    const { marks } = this;
    const shown = number.markIn(bytes, 0, length);
    if (shown === 'point' || shown === 'comma') marks.vote(shown);
    if (shown === 'either' && !this.options.decimalMark) {
      marks.isNeeded = true;
      marks.ambiguous ??= example(bytes, length, line);
    }
    return shown !== 'no number';
  }

  private seeDate(bytes: Buffer, length: number, line: number): boolean {
    const { dates, orders } = this;
    const outcome = dates.parse(bytes, 0, length);
    if (outcome === 'ok') this.hasPlainDates = true;
    if (outcome === 'century unknown') this.shortYear ??= example(bytes, length, line);
    if (outcome !== 'order unknown') return outcome !== 'invalid';
    const dayFirst = this.dayOf(bytes, length, 'day first');
    const monthFirst = this.dayOf(bytes, length, 'month first');
    if (dayFirst === undefined && monthFirst === undefined) return false;
    if (dayFirst === undefined) orders.vote('month first');
    else if (monthFirst === undefined) orders.vote('day first');
    else {
      orders.isNeeded = true;
      if (dayFirst !== monthFirst) orders.ambiguous ??= example(bytes, length, line);
    }
    return true;
  }

  private dayOf(bytes: Buffer, length: number, order: DateOrder): number | undefined {
    const { dates } = this;
    dates.order = order;
    const outcome = dates.parse(bytes, 0, length);
    dates.order = undefined;
    return outcome === 'ok' ? dates.days : undefined;
  }
}

function example(bytes: Buffer, length: number, line: number): Example {
  return { text: bytes.toString('utf8', 0, Math.min(length, 60)), line };
}
