// The commonest forms of numbers, booleans, dates and instants, stored in one pass over their bytes. A shortcut refuses
// nothing: whatever is unusual or wrong it leaves to the column's converter, which alone knows the rules.
import type { Builder, FixedBuilder } from '../../columns/builders.js';
import { daysFromCivil, daysInMonth, SECONDS_PER_DAY, setMicros } from '../../columns/calendar.js';
import { POWERS_OF_TEN, setSafeInteger } from '../../columns/wide-integer.js';
import { integerRange } from '../../types/data-types.js';
import { twoDigits } from '../values/date-time.js';
import type { JsonScanner } from './scanner.js';

const NOT_TAKEN = -1;
/** The kinds of shortcut. An integer or a decimal is scaled to a whole number. */
const SCALED = 0;
const DOUBLE = 1;
const BOOLEAN = 2;
const DATE = 3;
const INSTANT = 4;
const [PLUS, ZERO, DOT, DASH, COLON, QUOTE] = Buffer.from('+0.-:"');
/** The first four letters of each, as a little-endian word. */
const TRUE = 0x65757274;
const FALS = 0x736c6166;
/** A double holds this many digits exactly. */
const MAX_DIGITS = 15;
const LARGEST = 10 ** MAX_DIGITS - 1;
const NO_DAY = -(2 ** 30);
const DATE_LENGTH = '"2025-01-01"'.length;
const SHORTEST_INSTANT = '"2025-01-01T00:00:00Z"'.length;

export function shortcutFor(column: Builder): Shortcut | undefined {
  const { type } = column;
  const fixed = column as FixedBuilder;
  if (type.kind === 'boolean') return new Shortcut(BOOLEAN, fixed);
  if (type.kind === 'date') return new Shortcut(DATE, fixed);
  if (type.kind === 'timestamp') return new Shortcut(INSTANT, fixed, 0, 0, type.zoned ? SECONDS_PER_DAY - 1 : 0);
  if (type.kind === 'float' && type.bits === 64) return new Shortcut(DOUBLE, fixed);
  if (type.kind === 'integer') {
    const [min, max] = integerRange(type).map(Number);
    return new Shortcut(SCALED, fixed, 0, Math.max(min, -LARGEST), Math.min(max, LARGEST));
  }
  if (type.kind !== 'decimal' || type.scale > MAX_DIGITS) return undefined;
  const max = POWERS_OF_TEN[Math.min(type.precision, MAX_DIGITS)] - 1;
  return new Shortcut(SCALED, fixed, type.scale, -max, max);
}

/** One class serves all types, so that the compiler can inline it. */
export class Shortcut {
  constructor(
    private readonly kind: number,
    private readonly column: FixedBuilder,
    private readonly scale = 0,
    private readonly min = -LARGEST,
    /** For an instant, that of its offset's seconds. */
    private readonly max = LARGEST,
  ) {}

  /** Stores the value at `at` and returns where it ends, or a negative number if it does not take it. */
  read(json: JsonScanner, at: number, row: number): number {
    const { kind } = this;
    if (kind <= DOUBLE) return this.number(json.bytes, at, row);
    if (kind === BOOLEAN) return this.boolean(json, at, row);
    return kind === DATE ? this.date(json, at, row) : this.instant(json, at, row);
  }

  private number(bytes: Buffer, from: number, row: number): number {
    const first = bytes[from] === DASH ? from + 1 : from;
    let at = first;
    let value = 0;
    let digit = bytes[at] - ZERO;
    for (; digit >>> 0 <= 9; digit = bytes[++at] - ZERO) value = value * 10 + digit;
    const digits = at - first;
    if (digits === 0 || (digits > 1 && bytes[first] === ZERO)) return NOT_TAKEN;
    let places = 0;
    if (digit === DOT - ZERO) {
      for (digit = bytes[++at] - ZERO; digit >>> 0 <= 9; digit = bytes[++at] - ZERO, places++)
        value = value * 10 + digit;
      if (places === 0) return NOT_TAKEN;
    }
    if (digits + places > MAX_DIGITS || (bytes[at] | 0x20) === 0x65) return NOT_TAKEN;
    const { view, width } = this.column;
    if (this.kind === DOUBLE) {
      view.setFloat64(row * 8, (first > from ? -value : value) / POWERS_OF_TEN[places], true);
      return at;
    }
    if (places > this.scale) return NOT_TAKEN;
    value = (first > from ? 0 - value : value) * POWERS_OF_TEN[this.scale - places];
    if (value < this.min || value > this.max) return NOT_TAKEN;
    if (width >= 8) setSafeInteger(view, row * width, width >> 2, value);
    else if (width === 4) view.setInt32(row * 4, value, true);
    else if (width === 2) view.setInt16(row * 2, value, true);
    else view.setInt8(row, value);
    return at;
  }

  private boolean({ bytes, view, end }: JsonScanner, at: number, row: number): number {
    const word = at + 4 <= end ? view.getInt32(at, true) : 0;
    if (word !== TRUE && (word !== FALS || bytes[at + 4] !== 0x65)) return NOT_TAKEN;
    this.column.bytes[row] = word === TRUE ? 1 : 0;
    return word === TRUE ? at + 4 : at + 5;
  }

  private date({ bytes, end }: JsonScanner, from: number, row: number): number {
    const day = from + DATE_LENGTH <= end && bytes[from + 11] === QUOTE ? quotedDay(bytes, from) : NO_DAY;
    if (day === NO_DAY) return NOT_TAKEN;
    this.column.view.setInt32(row * 4, day, true);
    return from + DATE_LENGTH;
  }

  /** ISO 8601 with `Z` or an offset, to the microsecond at most. */
  private instant({ bytes, end }: JsonScanner, from: number, row: number): number {
    if (from + SHORTEST_INSTANT > end || bytes[from + 11] !== 0x54) return NOT_TAKEN;
    if (bytes[from + 14] !== COLON || bytes[from + 17] !== COLON) return NOT_TAKEN;
    let at = from + 20;
    let micros = 0;
    if (bytes[at] === DOT) {
      for (let digit = bytes[++at] - ZERO; digit >>> 0 <= 9 && at < from + 27; digit = bytes[++at] - ZERO)
        micros = micros * 10 + digit;
      if (at === from + 21) return NOT_TAKEN;
      micros *= POWERS_OF_TEN[from + 27 - at];
    }
    const sign = bytes[at++];
    let offset = 0;
    if (sign !== 0x5a) {
      if ((sign !== PLUS && sign !== DASH) || at + 6 > end || bytes[at + 2] !== COLON) return NOT_TAKEN;
      offset = clockSeconds(bytes, at);
      if (offset < 0 || offset > this.max) return NOT_TAKEN;
      at += 5;
    }
    const day = quotedDay(bytes, from);
    const clock = clockSeconds(bytes, from + 12);
    const second = twoDigits(bytes, from + 18);
    if (bytes[at] !== QUOTE || day === NO_DAY || (clock | second) < 0 || second > 59) return NOT_TAKEN;
    const seconds = day * SECONDS_PER_DAY + clock + second + (sign === DASH ? offset : 0 - offset);
    setMicros(this.column.view, row * 8, seconds, micros);
    return at + 1;
  }
}

/** The days since 1970 of `"yyyy-mm-dd`. The first and the last year are left out, since an offset can leave them. */
function quotedDay(bytes: Buffer, from: number): number {
  if (bytes[from] !== QUOTE || bytes[from + 5] !== DASH || bytes[from + 8] !== DASH) return NO_DAY;
  const year = twoDigits(bytes, from + 1) * 100 + twoDigits(bytes, from + 3);
  const month = twoDigits(bytes, from + 6);
  const day = twoDigits(bytes, from + 9);
  if (year < 2 || year > 9998 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return NO_DAY;
  return daysFromCivil(year, month, day);
}

/** The seconds of `hh:mm`, or -1. */
function clockSeconds(bytes: Buffer, at: number): number {
  const hour = twoDigits(bytes, at);
  const minute = twoDigits(bytes, at + 3);
  return (hour | minute) < 0 || hour > 23 || minute > 59 ? -1 : hour * 3600 + minute * 60;
}
