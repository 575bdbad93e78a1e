// Numbers as text, written straight into a byte buffer.
import type { ByteBuffer } from './byte-buffer.js';
import { POWERS_OF_TEN, type WideInteger } from './wide-integer.js';

const ZERO = 0x30;
const MINUS = 0x2d;
const DOT = 0x2e;

/** Digits are produced last first, into the end of this array. */
const digits = new Uint8Array(48);

/** Writes `count` digits of a value below 2^31 that end before `end`. */
export function putDigits(bytes: Uint8Array, end: number, count: number, value: number): void {
  let rest = value | 0;
  for (let at = end - 1; at >= end - count; at--) {
    const higher = (rest / 10) | 0;
    bytes[at] = ZERO + rest - higher * 10;
    rest = higher;
  }
}

function writeDigits(out: ByteBuffer, negative: boolean, first: number, scale: number): void {
  out.reserve(digits.length + 2);
  const { bytes } = out;
  const point = digits.length - scale;
  let at = out.length;
  if (negative) bytes[at++] = MINUS;
  if (first >= point) bytes[at++] = ZERO;
  for (let index = first; index < point; index++) bytes[at++] = digits[index];
  if (scale > 0) bytes[at++] = DOT;
  for (let index = point; index < digits.length; index++) bytes[at++] = index < first ? ZERO : digits[index];
  out.length = at;
}

/** Writes `value / 10^scale`, with exactly `scale` digits after the point. `value` is an integer of 53 bits at most. */
export function writeScaled(out: ByteBuffer, value: number, scale: number): void {
  let first = digits.length;
  let magnitude = Math.abs(value);
  if (magnitude >= 1e9) {
    const upper = Math.floor(magnitude / 1e9);
    putDigits(digits, first, 9, magnitude - upper * 1e9);
    first -= 9;
    magnitude = upper;
  }
  for (let rest = magnitude | 0; rest > 0; ) {
    const higher = (rest / 10) | 0;
    digits[--first] = ZERO + rest - higher * 10;
    rest = higher;
  }
  writeDigits(out, value < 0, first, scale);
}

/** As `writeScaled`, for any width. This spoils `value`. */
export function writeWideScaled(out: ByteBuffer, value: WideInteger, scale: number): void {
  let first = digits.length;
  for (; !value.isZero; first -= 6) putDigits(digits, first, 6, value.divide(1e6));
  while (first < digits.length && digits[first] === ZERO) first++;
  writeDigits(out, value.negative, first, scale);
}

/** Writes the shortest text that reads back as the same float, or NaN, Infinity or -Infinity. */
export function writeFloat(out: ByteBuffer, value: number, single: boolean): void {
  if (Object.is(value, -0)) {
    out.appendAscii('-0.0');
    return;
  }
  const limit = single ? 1e7 : 1e15;
  for (let scale = 0; scale <= 15; scale++) {
    const scaled = Math.round(value * POWERS_OF_TEN[scale]);
    if (!(Math.abs(scaled) < limit)) break;
    const readBack = scaled / POWERS_OF_TEN[scale];
    if ((single ? Math.fround(readBack) : readBack) === value) {
      writeScaled(out, scaled, scale);
      return;
    }
  }
  out.appendAscii(String(single ? shortestSingle(value) : value));
}

/** The double with the fewest decimal digits that rounds to the given 32-bit float. */
export function shortestSingle(value: number): number {
  for (let precision = 1; precision < 9; precision++) {
    const candidate = Number(value.toPrecision(precision));
    if (Math.fround(candidate) === value && !isBetweenSingles(candidate)) return candidate;
  }
  return Number(value.toPrecision(9));
}

/** Whether a double lies exactly half way between two 32-bit floats, where rounding twice can go wrong. */
export function isBetweenSingles(value: number): boolean {
  const nearest = Math.fround(value);
  const mirrored = 2 * value - nearest;
  return nearest !== value && Number.isFinite(nearest) && Math.fround(mirrored) === mirrored;
}
