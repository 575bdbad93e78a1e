// Dates, times and durations as text. A count with `digits` is in units of 10^-digits seconds: 0, 3, 6 or 9.
import { type ByteBuffer, textOf } from './byte-buffer.js';
import { civilFromDays, SECONDS_PER_DAY } from './calendar.js';
import { putDigits, putPair, scaledText, writeScaled, writeWideScaled } from './number-text.js';
import { POWERS_OF_TEN, WideInteger } from './wide-integer.js';

/** Whole seconds since 1970, rounded down, and the nanoseconds after them. */
export interface Instant {
  seconds: number;
  nanos: number;
}

const DURATION_MARKS = { iso: ['P', 'DT', 'H', 'M', 'S'], clock: ['', '.', ':', ':', ''] };
/** Neighbouring rows mostly share their day. */
const lastDate = { days: 0, civil: civilFromDays(0) };
const instant: Instant = { seconds: 0, nanos: 0 };
const wide = new WideInteger();

export function writeDate(out: ByteBuffer, days: number): void {
  if (days !== lastDate.days) {
    lastDate.days = days;
    lastDate.civil = civilFromDays(days);
  }
  const { civil } = lastDate;
  const year = Math.floor(civil / 512);
  if (year < 0 || year > 9999) {
    out.appendAscii((year < 0 ? '-' : '+') + String(Math.trunc(Math.abs(year) / 10_000)).padStart(2, '0'));
  }
  out.reserve(10);
  const { view, length: at } = out;
  putDigits(view, at + 4, 4, Math.abs(year));
  view.setUint32(at + 4, 0x2d00002d);
  putPair(view, at + 5, (civil >> 5) & 15);
  putPair(view, at + 8, civil & 31);
  out.length = at + 10;
}

/** Writes `2025-01-31T23:59:59.000000`, always with six digits of the second. */
export function writeDateTime(out: ByteBuffer, seconds: number, micros: number, separator: 'T' | ' '): void {
  const days = Math.floor(seconds / SECONDS_PER_DAY) | 0;
  const time = (seconds - days * SECONDS_PER_DAY) | 0;
  writeDate(out, days);
  out.reserve(16);
  const { view, length: at } = out;
  view.setUint8(at, separator.charCodeAt(0));
  putPair(view, at + 1, (time / 3600) | 0);
  view.setUint32(at + 3, 0x3a00003a);
  putPair(view, at + 4, ((time % 3600) / 60) | 0);
  putPair(view, at + 7, time % 60);
  view.setUint8(at + 9, 0x2e);
  putDigits(view, at + 16, 6, micros);
  out.length = at + 16;
}

/** Writes an int64 of microseconds as `-P1DT02H03M04.000005S`, or on a clock as `-1.02:03:04.000005`. */
export function writeDuration(out: ByteBuffer, view: DataView, at: number, style: 'iso' | 'clock'): void {
  const marks = DURATION_MARKS[style];
  wide.load(view, at, 2, true);
  const [micros, seconds, minutes, hours] = [wide.divide(1e6), wide.divide(60), wide.divide(60), wide.divide(24)];
  if (wide.negative) out.push(0x2d);
  out.appendAscii(marks[0]);
  writeScaled(out, wide.limbs[0], 0);
  writePart(out, marks[1], 2, hours);
  writePart(out, marks[2], 2, minutes);
  writePart(out, marks[3], 2, seconds);
  writePart(out, '.', 6, micros);
  out.appendAscii(marks[4]);
}

/** Divides the count down to whole seconds, and returns the remainder in the count's own unit. */
function takeFraction(count: WideInteger, digits: number): number {
  if (digits === 9) return count.divide(1000) + 1000 * count.divide(1e6);
  return count.divide(POWERS_OF_TEN[digits]);
}

/** Splits a count since 1970. This spoils `count`, and the result holds only until the next call. */
export function instantOf(count: WideInteger, digits: number): Instant {
  const nanos = takeFraction(count, digits) * POWERS_OF_TEN[9 - digits];
  instant.seconds = count.negative ? 0 - count.magnitude - Math.sign(nanos) : count.magnitude;
  instant.nanos = count.negative && nanos > 0 ? 1e9 - nanos : nanos;
  return instant;
}

/** Writes `2025-01-31T23:59:59.000000`, with three more digits if `digits` is 9. */
export function writeInstant(out: ByteBuffer, { seconds, nanos }: Instant, digits: number): void {
  writeDateTime(out, seconds, Math.floor(nanos / 1000), 'T');
  if (digits === 9) writePart(out, '', 3, nanos % 1000);
}

export function instantText(count: bigint, digits: number): string {
  return textOf((out) => writeInstant(out, instantOf(wide.set(count), digits), digits));
}

/** Writes `-838:59:59.000`: MySQL's times pass 24 hours, and may be negative. This spoils `count`. */
export function writeClock(out: ByteBuffer, count: WideInteger, digits: number): void {
  const fraction = takeFraction(count, digits);
  const seconds = count.divide(60);
  const minutes = count.divide(60);
  if (count.negative) out.push(0x2d);
  if (count.magnitude < 10) out.push(0x30);
  writeScaled(out, count.magnitude, 0);
  writePart(out, ':', 2, minutes);
  writePart(out, ':', 2, seconds);
  writePart(out, '.', digits, fraction);
}

/** Writes a duration in seconds alone, as `-PT93784.000005S`. This spoils `count`. */
export function writeSeconds(out: ByteBuffer, count: WideInteger, digits: number): void {
  out.appendAscii(count.negative ? '-PT' : 'PT');
  count.negative = false;
  writeWideScaled(out, count, digits);
  out.push(0x53);
}

/** As `writeSeconds`, for a count that is a BigInt or decimal digits. */
export function secondsText(count: bigint | string, digits: number): string {
  return `${scaledText(count, digits).replace(/^-?/, '$&PT')}S`;
}

function writePart(out: ByteBuffer, mark: string, digits: number, value: number): void {
  out.appendAscii(mark);
  out.reserve(digits);
  out.length += digits;
  putDigits(out.view, out.length, digits, value);
}
