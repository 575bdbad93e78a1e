// Numbers as text, written straight into a byte buffer.
import type { ByteBuffer } from './byte-buffer.js';
import { POWERS_OF_TEN, type WideInteger } from './wide-integer.js';

const [ZERO, MINUS, DOT] = Buffer.from('0-.');

/** Two digits as one little-endian word. */
const PAIRS = Uint16Array.from({ length: 100 }, (_, pair) => 0x3030 + Math.floor(pair / 10) + ((pair % 10) << 8));
/** A sign, 39 digits, a point and a zero before it, rounded up. */
const MAX_LENGTH = 48;
const groups = new Int32Array(8);

/** Writes a value below 100 as two digits. */
export function putPair(view: DataView, at: number, value: number): void {
  view.setUint16(at, PAIRS[value], true);
}

/** Writes the last `count` digits of a value below 2^31, so that they end before `end`. */
export function putDigits(view: DataView, end: number, count: number, value: number): void {
  let rest = value | 0;
  let at = end;
  for (; at - 2 >= end - count; at -= 2) {
    const higher = (rest / 100) | 0;
    view.setUint16(at - 2, PAIRS[rest - higher * 100], true);
    rest = higher;
  }
  if (at > end - count) view.setUint8(at - 1, ZERO + (rest % 10));
}

function countDigits(value: number): number {
  if (value < 1e4) return value < 100 ? (value < 10 ? 1 : 2) : value < 1e3 ? 3 : 4;
  return value < 1e6 ? (value < 1e5 ? 5 : 6) : value < 1e7 ? 7 : value < 1e8 ? 8 : 9;
}

/** Makes room for a number of `count` digits, with a digit before the point at least. Returns where they end. */
function beginDigits(out: ByteBuffer, negative: boolean, count: number, scale: number): number {
  out.reserve(MAX_LENGTH);
  if (negative) out.bytes[out.length++] = MINUS;
  for (let zeros = scale + 1 - count; zeros > 0; zeros--) out.bytes[out.length++] = ZERO;
  out.length += count;
  return out.length;
}

function insertPoint(out: ByteBuffer, scale: number): void {
  const { bytes, length: end } = out;
  for (let at = end; at > end - scale; at--) bytes[at] = bytes[at - 1];
  bytes[end - scale] = DOT;
  out.length = end + 1;
}

/** Writes `value / 10^scale`, with exactly `scale` digits after the point. `value` is an integer of 53 bits at most. */
export function writeScaled(out: ByteBuffer, value: number, scale: number): void {
  const magnitude = Math.abs(value);
  const upper = magnitude < 1e9 ? 0 : Math.floor(magnitude / 1e9) | 0;
  const lower = (magnitude - upper * 1e9) | 0;
  const count = upper > 0 ? 9 + countDigits(upper) : countDigits(lower);
  const end = beginDigits(out, value < 0, count, scale);
  putDigits(out.view, end, Math.min(count, 9), lower);
  if (upper > 0) putDigits(out.view, end - 9, count - 9, upper);
  if (scale > 0) insertPoint(out, scale);
}

/** As `writeScaled`, for any width. This spoils `value`. */
export function writeWideScaled(out: ByteBuffer, value: WideInteger, scale: number): void {
  let last = -1;
  do groups[++last] = value.divide(1e6);
  while (!value.isZero);
  const leading = countDigits(groups[last]);
  const end = beginDigits(out, value.negative, 6 * last + leading, scale);
  for (let group = 0; group <= last; group++)
    putDigits(out.view, end - 6 * group, group < last ? 6 : leading, groups[group]);
  if (scale > 0) insertPoint(out, scale);
}

/** As `writeScaled`, for a BigInt or decimal digits, of any length and with any scale from 0 up. */
export function scaledText(value: bigint | string, scale: number): string {
  const text = String(value);
  if (scale === 0) return text;
  const digits = text.replace('-', '').padStart(scale + 1, '0');
  return `${text.startsWith('-') ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** Writes the shortest text that reads back as the same float, or NaN, Infinity or -Infinity. */
export function writeFloat(out: ByteBuffer, value: number, single: boolean): void {
  if (Object.is(value, -0)) {
    out.appendAscii('-0.0');
    return;
  }
  const limit = single ? 1e7 : 1e15;
  for (let scale = 0; scale <= 15; scale++) {
    const scaled = Math.floor(value * POWERS_OF_TEN[scale] + 0.5);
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
