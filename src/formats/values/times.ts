import type { FixedBuilder } from '../../columns/builders.js';
import { FIRST_DAY, LAST_DAY, SECONDS_PER_DAY, setMicros } from '../../columns/calendar.js';
import { instantOf } from '../../columns/time-text.js';
import { WideInteger } from '../../columns/wide-integer.js';
import { BadValue, quoted } from './bad-value.js';
import { Converter } from './converter.js';
import { DateTime } from './date-time.js';
import type { Numeral } from './numeral.js';
import type { TimeOptions } from './options.js';
import { TimeZone } from './time-zone.js';

export const MICROS_SCALE = { s: 6, ms: 3, us: 0, ns: -3 };
const NEEDS = {
  'order unknown': 'needs the option dateFormat: dd/MM/yyyy or MM/dd/yyyy',
  'century unknown': 'has a year of two digits, and needs the option dateFormat: dd/MM/yy or MM/dd/yy',
};
const wide = new WideInteger();

/** Told whenever digits of a second are dropped. */
export interface FractionCounter {
  fractionDigits: number;
}

/** Reads a date or time from text or from a count since 1970. Subclasses store it. */
export abstract class TimeConverter extends Converter<FixedBuilder> {
  readonly parsed: DateTime;

  constructor(
    column: FixedBuilder,
    protected readonly options: TimeOptions,
  ) {
    super(column);
    this.parsed = new DateTime(options.dateFormat);
  }

  /** Stores `parsed`, or returns why it cannot. */
  protected abstract store(row: number): string | undefined;

  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    const outcome = this.parsed.parse(bytes, start, end);
    if (outcome === 'invalid') return super.fromText(bytes, start, end, row);
    const problem = outcome === 'ok' ? this.store(row) : NEEDS[outcome];
    if (problem) throw new BadValue(`${quoted(bytes, start, end)} ${problem}`);
  }

  override fromNumeral(value: Numeral, row: number): void {
    const { epochUnit } = this.options;
    if (!epochUnit) {
      throw new BadValue(`${String(value)} as a ${this.typeName} needs the option epochUnit: s, ms, us or ns`);
    }
    const scaling = value.scaleInto(wide, MICROS_SCALE[epochUnit], 18);
    if (scaling === 'too large') throw this.outOfRange(`${String(value)} ${epochUnit}`);
    const { parsed } = this;
    parsed.finer = scaling === 'fraction dropped';
    // Dropping digits moves a time back, before 1970 as after it.
    if (parsed.finer && wide.negative) wide.multiplyAdd(1, 1);
    const { seconds, nanos } = instantOf(wide, 6);
    parsed.micros = (nanos / 1000) | 0;
    parsed.days = Math.floor(seconds / SECONDS_PER_DAY) | 0;
    parsed.secondOfDay = (seconds - parsed.days * SECONDS_PER_DAY) | 0;
    parsed.hasOffset = true;
    parsed.offsetSeconds = 0;
    const problem = this.store(row);
    if (problem) throw new BadValue(`${String(value)} ${epochUnit} ${problem}`);
  }
}

const OUT_OF_RANGE = 'is outside the years 1 to 9999';

export class DateConverter extends TimeConverter {
  protected store(row: number): string | undefined {
    const { days, secondOfDay, micros, finer, offsetSeconds } = this.parsed;
    if (days < FIRST_DAY || days > LAST_DAY) return OUT_OF_RANGE;
    if (secondOfDay || micros || finer || offsetSeconds) return 'has a time or an offset, which DATE cannot hold';
    this.column.view.setInt32(row * 4, days, true);
    return undefined;
  }
}

export class TimestampConverter extends TimeConverter {
  private readonly zone: TimeZone;

  constructor(
    column: FixedBuilder,
    options: TimeOptions,
    private readonly zoned: boolean,
    private readonly counter: FractionCounter,
  ) {
    super(column, options);
    this.zone = new TimeZone(zoned ? options.timeZone : 'UTC');
  }

  protected store(row: number): string | undefined {
    const { parsed, zone } = this;
    if (!this.zoned && parsed.offsetSeconds !== 0) return 'has an offset, which TIMESTAMP_NTZ cannot hold';
    const local = parsed.days * SECONDS_PER_DAY + parsed.secondOfDay;
    const offset = parsed.hasOffset ? parsed.offsetSeconds : zone.fixedOffset;
    const { ambiguousTime } = this.options;
    const seconds = offset === undefined ? zone.instant(local, ambiguousTime ?? 'earlier') : local - offset;
    if (Number.isNaN(seconds)) return `never occurs in ${zone.name}, where the clocks skip it`;
    if (offset === undefined && !ambiguousTime && seconds !== zone.instant(local, 'later')) {
      return `occurs twice in ${zone.name}, and needs the option ambiguousTime: earlier or later`;
    }
    if (seconds < FIRST_DAY * SECONDS_PER_DAY || seconds >= (LAST_DAY + 1) * SECONDS_PER_DAY) return OUT_OF_RANGE;
    if (parsed.finer) this.counter.fractionDigits++;
    setMicros(this.column.view, row * 8, seconds, parsed.micros);
    return undefined;
  }
}
