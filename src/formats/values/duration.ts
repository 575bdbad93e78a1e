import type { FixedBuilder } from '../../columns/builders.js';
import { setMicros } from '../../columns/calendar.js';
import { WideInteger } from '../../columns/wide-integer.js';
import { BadValue, quoted } from './bad-value.js';
import { Converter } from './converter.js';
import type { Numeral } from './numeral.js';
import type { TimeOptions } from './options.js';
import { type FractionCounter, MICROS_SCALE } from './times.js';

const ISO = /^(-?)P(?=.)(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:[.,](\d+))?S)?)?$/i;
const CLOCK = /^(-?)(?:(\d+)[. ])?(\d+):([0-5]\d):([0-5]\d)(?:\.(\d+))?$/;
const LONGEST = { seconds: 9_223_372_036_854, micros: 775_807 };
const wide = new WideInteger();

/** Reads `P1DT2H3M4.5S`, `1.02:03:04.5`, or a number in `epochUnit`. */
export class DurationConverter extends Converter<FixedBuilder> {
  constructor(
    column: FixedBuilder,
    private readonly options: TimeOptions,
    private readonly counter: FractionCounter,
  ) {
    super(column);
  }

  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    const text = bytes.toString('latin1', start, Math.min(end, start + 100));
    const [matched, sign, days, hours, minutes, seconds, fraction = ''] = ISO.exec(text) ?? CLOCK.exec(text) ?? [];
    if (matched?.length !== end - start) return super.fromText(bytes, start, end, row);
    const whole =
      ((Number(days ?? 0) * 24 + Number(hours ?? 0)) * 60 + Number(minutes ?? 0)) * 60 + Number(seconds ?? 0);
    if (!this.store(row, sign === '-', whole, Number(fraction.slice(0, 6).padEnd(6, '0'))))
      throw this.outOfRange(quoted(bytes, start, end));
    if (/[1-9]/.test(fraction.slice(6))) this.counter.fractionDigits++;
  }

  override fromNumeral(value: Numeral, row: number): void {
    const { epochUnit } = this.options;
    if (!epochUnit) throw new BadValue(`${String(value)} as an interval needs the option epochUnit: s, ms, us or ns`);
    const scaling = value.scaleInto(wide, MICROS_SCALE[epochUnit], 19);
    const micros = wide.divide(1e6);
    if (scaling === 'too large' || !this.store(row, wide.negative, wide.magnitude, micros))
      throw this.outOfRange(value);
    if (scaling === 'fraction dropped') this.counter.fractionDigits++;
  }

  private store(row: number, negative: boolean, seconds: number, micros: number): boolean {
    const sign = negative ? -1 : 1;
    setMicros(this.column.view, row * 8, sign * seconds, sign * micros);
    return seconds < LONGEST.seconds || (seconds === LONGEST.seconds && micros <= LONGEST.micros);
  }
}
