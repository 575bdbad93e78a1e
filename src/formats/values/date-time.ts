import { daysFromCivil, daysInMonth } from '../../columns/calendar.js';

const COLON = 0x3a;
const DASH = 0x2d;
const SPACE = 0x20;

/** The order of a date that does not begin with its year. */
export type DateOrder = 'day first' | 'month first';

/** A date with an optional time and offset, as it was written. Reused from value to value. */
export class DateTime {
  days = 0;
  secondOfDay = 0;
  micros = 0;
  /** Digits that are not zero followed the microseconds. */
  finer = false;
  hasOffset = false;
  offsetSeconds = 0;

  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;

  constructor(private readonly order: DateOrder | undefined) {}

  /** The byte at `end` must be no part of a date. */
  parse(bytes: Buffer, start: number, end: number): 'ok' | 'invalid' | 'order unknown' {
    this.bytes = bytes;
    this.at = start;
    this.secondOfDay = this.micros = this.offsetSeconds = 0;
    this.finer = this.hasOffset = false;
    this.skipSpaces(end);
    const date = this.date();
    if (date !== 'ok') return date;
    const separator = bytes[this.at];
    if (this.at + 1 < end && (separator === SPACE || (separator | 0x20) === 0x74) && isDigit(bytes[this.at + 1])) {
      this.at++;
      if (!this.time()) return 'invalid';
    }
    this.skipSpaces(end);
    if (this.at < end && !this.offset()) return 'invalid';
    this.skipSpaces(end);
    return this.at === end ? 'ok' : 'invalid';
  }

  private date(): 'ok' | 'invalid' | 'order unknown' {
    const start = this.at;
    const first = this.number(1, 4);
    const yearFirst = this.at - start === 4;
    const separator = this.bytes[this.at];
    if (separator !== DASH && separator !== 0x2f && separator !== 0x2e) return 'invalid';
    this.at++;
    const second = this.number(1, 2);
    if (!this.take(separator)) return 'invalid';
    const third = yearFirst ? this.number(1, 2) : this.number(4, 4);
    if (first < 1 || second < 1 || third < 1) return 'invalid';
    if (!yearFirst && !this.order) return 'order unknown';
    const monthFirst = !yearFirst && this.order === 'month first';
    const year = yearFirst ? first : third;
    const month = monthFirst ? first : second;
    const day = yearFirst ? third : monthFirst ? second : first;
    if (month > 12 || day > daysInMonth(year, month)) return 'invalid';
    this.days = daysFromCivil(year, month, day);
    return 'ok';
  }

  private time(): boolean {
    const hour = this.number(1, 2);
    const minute = this.take(COLON) ? this.number(2, 2) : -1;
    const hasSeconds = this.take(COLON);
    const second = hasSeconds ? this.number(2, 2) : 0;
    if (hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 59) return false;
    this.secondOfDay = hour * 3600 + minute * 60 + second;
    if (!hasSeconds || !(this.take(0x2e) || this.take(0x2c))) return true;
    const start = this.at;
    let micros = this.number(1, 6);
    for (let digits = this.at - start; digits < 6; digits++) micros *= 10;
    this.micros = micros;
    for (; isDigit(this.bytes[this.at]); this.at++) if (this.bytes[this.at] !== 0x30) this.finer = true;
    return micros >= 0;
  }

  private offset(): boolean {
    this.hasOffset = true;
    if (this.take(0x5a) || this.take(0x7a) || this.takeWord('UTC') || this.takeWord('GMT')) return true;
    const negative = this.take(DASH);
    if (!negative && !this.take(0x2b)) return false;
    const hours = this.number(2, 2);
    const minutes = this.take(COLON) || isDigit(this.bytes[this.at]) ? this.number(2, 2) : 0;
    const seconds = hours * 3600 + minutes * 60;
    this.offsetSeconds = negative ? 0 - seconds : seconds;
    return hours >= 0 && hours <= 23 && minutes >= 0 && minutes <= 59;
  }

  /** Reads up to `most` digits, or gives -1 if there are fewer than `least`. */
  private number(least: number, most: number): number {
    const { bytes, at: start } = this;
    let at = start;
    let value = 0;
    for (; at < start + most && isDigit(bytes[at]); at++) value = value * 10 + (bytes[at] - 0x30);
    this.at = at;
    return at - start < least ? -1 : value;
  }

  private take(byte: number): boolean {
    if (this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  private takeWord(word: string): boolean {
    for (let index = 0; index < word.length; index++) {
      if (this.bytes[this.at + index] !== word.charCodeAt(index)) return false;
    }
    this.at += word.length;
    return true;
  }

  private skipSpaces(end: number): void {
    while (this.at < end && this.bytes[this.at] === SPACE) this.at++;
  }
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}
