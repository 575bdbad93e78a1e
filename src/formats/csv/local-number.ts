import { ByteBuffer } from '../../columns/byte-buffer.js';
import { Numeral } from '../values/numeral.js';
import type { DecimalMark } from './layout.js';

const [POINT, COMMA, MINUS, SPACE] = Buffer.from('.,- ');
/** Beside the mark that is not the decimal one: a space of any width, or an apostrophe. */
const GROUPERS = [' ', "'", '\u00a0', '\u202f', '\u2009', '’'].map((text) => Buffer.from(text));
const TYPESET_MINUS = Buffer.from('\u2212');

/** Reads a number as a spreadsheet shows it: `1.234,5`, `1 234`, `12,34,567.8`, `(5.00)` or `5-`. */
export class LocalNumber {
  /** The last number that was read, in plain notation. */
  readonly numeral = new Numeral();
  private readonly plain = new ByteBuffer();

  read(bytes: Buffer, from: number, to: number, mark: DecimalMark): boolean {
    const { plain } = this;
    let start = from;
    let end = to;
    while (start < end && bytes[start] === SPACE) start++;
    while (end > start && bytes[end - 1] === SPACE) end--;
    plain.length = 0;
    if (bytes[start] === MINUS || bytes[start] === 0x2b) plain.push(bytes[start++]);
    else if (standsAt(TYPESET_MINUS, bytes, start)) {
      plain.push(MINUS);
      start += TYPESET_MINUS.length;
    } else if (bytes[end - 1] === MINUS || (bytes[start] === 0x28 && bytes[end - 1] === 0x29)) {
      plain.push(MINUS);
      if (bytes[--end] !== MINUS) start++;
    }
    let at = this.wholePart(bytes, start, end, mark === 'point' ? COMMA : POINT);
    if (at < 0) return false;
    if (at < end && bytes[at] === (mark === 'point' ? POINT : COMMA)) {
      plain.push(POINT);
      at++;
    } else if (at < end && (bytes[at] | 0x20) !== 0x65) return false;
    plain.append(bytes, at, end);
    plain.push(0);
    return this.numeral.parse(plain.bytes, 0, plain.length - 1);
  }

  /** Which decimal mark the text shows. `either` is a number such as 1.234, and `neither` one that has no mark. */
  markIn(bytes: Buffer, start: number, end: number): DecimalMark | 'either' | 'neither' | 'no number' {
    let at = start;
    while (at < end && bytes[at] >= 0x30 && bytes[at] <= 0x39) at++;
    if (at === end) return 'neither';
    const withPoint = this.read(bytes, start, end, 'point');
    const { exponent } = this.numeral;
    if (!this.read(bytes, start, end, 'comma')) return withPoint ? 'point' : 'no number';
    return !withPoint ? 'comma' : exponent === this.numeral.exponent ? 'neither' : 'either';
  }

  /** Copies the digits before the mark, and returns where they end, or -1 if they are grouped as no number is. */
  private wholePart(bytes: Buffer, start: number, end: number, otherMark: number): number {
    let grouper = -1;
    for (let at = start; ; ) {
      const first = at;
      while (at < end && bytes[at] >= 0x30 && bytes[at] <= 0x39) this.plain.push(bytes[at++]);
      const digits = at - first;
      const gap = at === end ? 0 : bytes[at] === otherMark ? 1 : grouperLength(bytes, at);
      if (gap === 0) return grouper < 0 || digits === 3 ? at : -1;
      // India groups by two, above the last three.
      const isInner = bytes[at] === grouper && (digits === 3 || (digits === 2 && grouper === COMMA));
      if (grouper < 0 ? digits < 1 || digits > 3 || bytes[first] === 0x30 : !isInner) return -1;
      grouper = bytes[at];
      at += gap;
    }
  }
}

function grouperLength(bytes: Buffer, at: number): number {
  if (bytes[at] === POINT || bytes[at] === COMMA) return 0;
  for (const grouper of GROUPERS) if (standsAt(grouper, bytes, at)) return grouper.length;
  return 0;
}

function standsAt(word: Buffer, bytes: Buffer, at: number): boolean {
  for (let index = 0; index < word.length; index++) if (bytes[at + index] !== word[index]) return false;
  return true;
}
