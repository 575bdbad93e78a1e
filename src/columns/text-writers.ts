// Arrow values as text. The type is looked at once, when a writer is bound to a column.
import type { Data } from 'apache-arrow';
import type { ScalarType } from '../types/data-types.js';
import { type ByteBuffer, Literal, viewOf } from './byte-buffer.js';
import { civilFromDays, getMicros, getSeconds, SECONDS_PER_DAY } from './calendar.js';
import { putDigits, putPair, writeFloat, writeScaled, writeWideScaled } from './number-text.js';
import { getSafeInteger, WideInteger } from './wide-integer.js';

/** Appends the value in one row of the column that it is bound to. */
export type ValueWriter = (out: ByteBuffer, row: number) => void;

const BASE64 = Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/');
const DURATION_MARKS = { iso: ['P', 'DT', 'H', 'M', 'S'], clock: ['', '.', ':', ':', ''] };
const [TRUE, FALSE] = ['true', 'false'].map((word) => new Literal(Buffer.from(word)));
/** Neighbouring rows mostly share their day. */
const lastDate = { days: 0, civil: civilFromDays(0) };
const wide = new WideInteger();

export function isNull(data: Data, row: number): boolean {
  return data.nullCount > 0 && (data.nullCount === data.length || !getBit(data.nullBitmap, data.offset + row));
}

export function getBit(bits: Uint8Array, index: number): boolean {
  return (bits[index >> 3] & (1 << (index & 7))) !== 0;
}

/**
 * The plain text of values that are not null: numbers with all their digits, ISO 8601 dates and times, base64 for
 * binary, and strings as they are, unescaped.
 */
export function textWriter(type: ScalarType, data: Data): ValueWriter {
  const numbers: ArrayLike<number> = data.values;
  switch (type.kind) {
    case 'boolean':
      return (out, row) => out.appendLiteral(getBit(data.values, data.offset + row) ? TRUE : FALSE);
    case 'integer':
      if (type.bits === 64) return wideWriter(viewOf(data.values), 2, type.signed, 0);
      return (out, row) => writeScaled(out, numbers[row], 0);
    case 'float':
      return (out, row) => writeFloat(out, numbers[row], type.bits === 32);
    case 'decimal':
      return wideWriter(viewOf(data.values), 4, true, type.scale);
    case 'date':
      return (out, row) => writeDate(out, numbers[row]);
    case 'timestamp': {
      const view = viewOf(data.values);
      return (out, row) => {
        writeDateTime(out, getSeconds(view, row * 8), getMicros(view, row * 8), 'T');
        if (type.zoned) out.push(0x5a);
      };
    }
    case 'duration': {
      const view = viewOf(data.values);
      return (out, row) => writeDuration(out, view, row * 8, 'iso');
    }
    case 'void':
      return () => {};
    case 'string':
    case 'uuid':
    case 'json':
      return (out, row) => out.append(data.values, data.valueOffsets[row], data.valueOffsets[row + 1]);
    case 'binary':
      return (out, row) => writeBase64(out, data.values, data.valueOffsets[row], data.valueOffsets[row + 1]);
  }
}

function wideWriter(view: DataView, words: number, signed: boolean, scale: number): ValueWriter {
  return (out, row) => {
    const small = getSafeInteger(view, row * words * 4, words, signed);
    if (Number.isNaN(small)) {
      wide.load(view, row * words * 4, words, signed);
      writeWideScaled(out, wide, scale);
    } else {
      writeScaled(out, small, scale);
    }
  };
}

function writeDate(out: ByteBuffer, days: number): void {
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

function writePart(out: ByteBuffer, mark: string, digits: number, value: number): void {
  out.appendAscii(mark);
  out.reserve(digits);
  out.length += digits;
  putDigits(out.view, out.length, digits, value);
}

function writeBase64(out: ByteBuffer, source: Uint8Array, start: number, end: number): void {
  out.reserve(Math.ceil((end - start) / 3) * 4);
  const { bytes } = out;
  let at = out.length;
  for (let index = start; index < end; index += 3) {
    const left = end - index;
    const group = (source[index] << 16) | (left > 1 ? source[index + 1] << 8 : 0) | (left > 2 ? source[index + 2] : 0);
    bytes[at++] = BASE64[group >> 18];
    bytes[at++] = BASE64[(group >> 12) & 63];
    bytes[at++] = left > 1 ? BASE64[(group >> 6) & 63] : 0x3d;
    bytes[at++] = left > 2 ? BASE64[group & 63] : 0x3d;
  }
  out.length = at;
}
