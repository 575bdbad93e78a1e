// Counts and binary decimals as text, in the spellings that every column's converter reads.
import type { ByteBuffer } from '../../columns/byte-buffer.js';
import { FIRST_DAY, LAST_DAY, SECONDS_PER_DAY } from '../../columns/calendar.js';
import { putDigits, writeScaled, writeWideScaled } from '../../columns/number-text.js';
import { writeDateTime } from '../../columns/text-writers.js';
import { POWERS_OF_TEN, WideInteger } from '../../columns/wide-integer.js';
import { MAX_DECIMAL_DIGITS } from '../../types/data-types.js';
import { BadValue } from '../values/bad-value.js';
import type { TemporalType } from './logical-types.js';

const MAX_DECIMAL_BYTES = 4096;
const MAX_SCALE = 16_384;
const CLOCK_LENGTH = 'T00:00:00.000000'.length;
const wide = new WideInteger();
const words = new DataView(new ArrayBuffer(16));

/** Writes a date, a timestamp or a time on a clock, with every digit that was counted. This spoils `value`. */
export function writeTemporal(out: ByteBuffer, count: TemporalType, value: WideInteger): void {
  const sign = value.negative ? -1 : 1;
  if (count.kind === 'date') {
    writeInstant(out, sign * magnitude(value) * SECONDS_PER_DAY, 0);
    out.length -= CLOCK_LENGTH;
    return;
  }
  const { digits } = count;
  let fraction = 0;
  for (let place = 0; place < digits; place += 3) fraction += value.divide(1000) * POWERS_OF_TEN[place];
  if (count.kind === 'time') return writeClock(out, value, fraction, digits);
  const borrows = value.negative && fraction > 0;
  const nanos = (borrows ? POWERS_OF_TEN[digits] - fraction : fraction) * POWERS_OF_TEN[9 - digits];
  writeInstant(out, sign * magnitude(value) - Number(borrows), Math.floor(nanos / 1000));
  if (digits === 9) writePart(out, '', 3, nanos % 1000);
  if (count.zoned) out.push(0x5a);
}

function magnitude({ limbs }: WideInteger): number {
  return (limbs[2] * 2 ** 32 + limbs[1]) * 2 ** 32 + limbs[0];
}

function writeInstant(out: ByteBuffer, seconds: number, micros: number): void {
  if (seconds < FIRST_DAY * SECONDS_PER_DAY || seconds >= (LAST_DAY + 1) * SECONDS_PER_DAY) {
    throw new BadValue('the value is outside the years 1 to 9999; a BIGINT column keeps its count');
  }
  writeDateTime(out, seconds, micros, 'T');
}

/** MySQL's times pass 24 hours, and may be negative. */
function writeClock(out: ByteBuffer, whole: WideInteger, fraction: number, digits: number): void {
  const seconds = whole.divide(60);
  const minutes = whole.divide(60);
  if (whole.negative) out.push(0x2d);
  if (magnitude(whole) < 10) out.push(0x30);
  writeScaled(out, magnitude(whole), 0);
  writePart(out, ':', 2, minutes);
  writePart(out, ':', 2, seconds);
  writePart(out, '.', digits, fraction);
}

function writePart(out: ByteBuffer, mark: string, digits: number, value: number): void {
  out.appendAscii(mark);
  out.reserve(digits);
  out.length += digits;
  putDigits(out.view, out.length, digits, value);
}

/** Writes a big-endian two's complement integer, divided by `10^scale`. */
export function writeDecimal(out: ByteBuffer, bytes: Buffer, start: number, end: number, scale: number): void {
  const size = end - start;
  if (size === 0) throw new BadValue('the decimal has no bytes');
  if (size > 16 || scale < 0 || scale > MAX_DECIMAL_DIGITS) {
    return out.appendAscii(longDecimal(bytes.subarray(start, end), scale));
  }
  const fill = bytes[start] < 0x80 ? 0 : 0xff;
  for (let index = 0; index < 16; index++) words.setUint8(index, index < size ? bytes[end - 1 - index] : fill);
  wide.load(words, 0, 4, true);
  writeWideScaled(out, wide, scale);
}

function longDecimal(bytes: Buffer, scale: number): string {
  if (bytes.length > MAX_DECIMAL_BYTES || Math.abs(scale) > MAX_SCALE) {
    throw new BadValue(`a decimal may have ${MAX_DECIMAL_BYTES} bytes and a scale of ${MAX_SCALE} at most`);
  }
  const unscaled = BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
