import type { DataType } from '../../types/data-types.js';
import { type DateOrder, DateTime, orderOf } from '../values/date-time.js';
import type { Cells } from './cells.js';
import type { DecimalMark, Spelling } from './layout.js';
import { LocalNumber } from './local-number.js';
import type { CsvOptions } from './options.js';
import { type Example, Poll } from './poll.js';
import { NOT_FINITE_WORDS, nullWords, type Words } from './words.js';

const MARK_OPTION = 'Set the option decimalMark: point or comma';
const ORDER_OPTION = 'Set the option dateFormat: dd/MM/yyyy or MM/dd/yyyy';
const NO_CLUE = 'and no other row shows which';
const number = new LocalNumber();

/** What the values of one column show of its spelling. */
export class ColumnSurvey {
  readonly spelling: Spelling;
  readonly marks = new Poll<DecimalMark>(['point', 'comma']);
  readonly orders = new Poll<DateOrder>(['day first', 'month first']);
  /** The value that cannot be read without an option, and why. */
  doubt: (Example & { readonly why: string }) | undefined;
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
    this.spelling = { mark: options.decimalMark, order: orderOf(options.dateFormat) };
    this.mayBeNumber = !kind || (['integer', 'float', 'decimal'].includes(kind) && !options.decimalMark);
    this.mayBeDate = !kind || kind === 'date' || kind === 'timestamp';
    this.dates = new DateTime(options.dateFormat);
    this.nulls = nullWords(options);
  }

  get isOpen(): boolean {
    return this.mayBeNumber || this.mayBeDate;
  }

  get needsMore(): boolean {
    const { spelling, marks, orders } = this;
    return this.isOpen && ((marks.isNeeded && !spelling.mark) || (orders.isNeeded && !spelling.order));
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
  settle(fileMark: DecimalMark | undefined): void {
    const { spelling, marks, orders, shortYear } = this;
    if (this.mayBeNumber) {
      // Whole numbers may never show a mark, and a point needs no proof where it is known to be one.
      const isLed = this.kind === 'integer' || (fileMark === 'point' && marks.doubtful?.text.includes('.'));
      spelling.mark ??= marks.winner ?? (isLed ? fileMark : undefined);
      if (this.kind && marks.isContested && marks.doubtful)
        this.doubt = { ...marks.doubtful, why: `is in a column with both decimal points and commas. ${MARK_OPTION}` };
      this.mayBeNumber = !spelling.mark || marks.isContested;
    }
    if (this.mayBeDate) {
      spelling.order ??= orders.winner;
      if (this.kind && orders.isContested && orders.doubtful)
        this.doubt = { ...orders.doubtful, why: `is in a column with both days and months first. ${ORDER_OPTION}` };
      const hasFullYears = this.hasPlainDates || orders.isNeeded || orders.winner !== undefined;
      if (shortYear && !hasFullYears && (this.kind || !shortYear.text.includes('.'))) {
        const why = 'has a year of two digits. Set the option dateFormat: dd/MM/yy or MM/dd/yy, for 1969 to 2068';
        this.doubt = { ...shortYear, why };
      }
      this.mayBeDate = orders.isContested || !hasFullYears || (orders.isNeeded && !spelling.order);
    }
  }

  /** The file has ended, so what is still open is taken from its other columns, or else from custom. */
  finish(fileMark: DecimalMark | undefined, fileOrder: DateOrder | undefined, isCommaDelimited: boolean): void {
    if (!this.needsMore) return;
    const { spelling, marks, orders } = this;
    if (marks.doubtful) {
      spelling.mark = isCommaDelimited ? this.markAmongCommas(marks.doubtful.text, fileMark) : fileMark;
      const why = `may have a decimal mark or a thousands separator, ${NO_CLUE}. ${MARK_OPTION}`;
      if (!spelling.mark) this.doubt = { ...marks.doubtful, why };
    } else if (orders.doubtful) {
      // No country puts the month first in a date with points.
      spelling.order = fileOrder ?? (/^\s*\d+\./.test(orders.doubtful.text) ? 'day first' : undefined);
      const why = `may begin with the day or with the month, ${NO_CLUE}. ${ORDER_OPTION}`;
      if (!spelling.order) this.doubt = { ...orders.doubtful, why };
    } else spelling.order = 'day first';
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
      marks.doubtful ??= example(bytes, length, line);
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
      if (dayFirst !== monthFirst) orders.doubtful ??= example(bytes, length, line);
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
