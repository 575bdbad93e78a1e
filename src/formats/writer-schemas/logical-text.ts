// Counts and binary decimals as text, in the forms that every column's converter reads.
import type { ByteBuffer } from '../../columns/byte-buffer.js';
import { FIRST_DAY, LAST_DAY, SECONDS_PER_DAY } from '../../columns/calendar.js';
import { scaledText, writeWideScaled } from '../../columns/number-text.js';
import { instantOf, writeClock, writeDate, writeInstant } from '../../columns/time-text.js';
import { WideInteger } from '../../columns/wide-integer.js';
import { MAX_DECIMAL_DIGITS } from '../../types/data-types.js';
import { BadValue } from '../values/bad-value.js';
import type { TemporalType } from './logical-types.js';

const MAX_DECIMAL_BYTES = 4096;
const MAX_SCALE = 16_384;
const wide = new WideInteger();
const words = new DataView(new ArrayBuffer(16));

/** Writes a date, a timestamp or a time on a clock, with every digit that was counted. This spoils `count`. */
export function writeTemporal(out: ByteBuffer, type: TemporalType, count: WideInteger): void {
  if (type.kind === 'time') return writeClock(out, count, type.digits);
  if (type.kind === 'date') {
    const days = count.negative ? 0 - count.magnitude : count.magnitude;
    checkDay(days);
    return writeDate(out, days);
  }
  const instant = instantOf(count, type.digits);
  checkDay(Math.floor(instant.seconds / SECONDS_PER_DAY));
  writeInstant(out, instant, type.digits);
  if (type.zoned) out.push(0x5a);
}

function checkDay(days: number): void {
  if (days < FIRST_DAY || days > LAST_DAY)
    throw new BadValue('the value is outside the years 1 to 9999; a BIGINT column keeps its count');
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
  return scale < 0 ? String(unscaled * 10n ** BigInt(-scale)) : scaledText(unscaled, scale);
}
