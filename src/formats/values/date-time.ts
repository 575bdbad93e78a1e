import { daysFromCivil, daysInMonth } from '../../columns/calendar.js';
import { DateWords } from './date-words.js';

const [COLON, COMMA, DASH, SPACE] = Buffer.from(':,- ');
/** Stands for missing digits. It stays negative when it is one half of a year. */
const NONE = -100_000;
const HALF_DAY = 43_200;
/** A year of two digits below this is in the 2000s, as POSIX has it. */
const PIVOT_YEAR = 69;

/** The order of a date that does not begin with its year. */
export type DateOrder = 'day first' | 'month first';
export type DateOutcome = 'ok' | 'invalid' | 'order unknown' | 'century unknown';

/** A date with an optional time and offset, as it was written. Reused from value to value. */
export class DateTime {
  days = 0;
  secondOfDay = 0;
  micros = 0;
  /** Digits that are not zero followed the microseconds. */
  finer = false;
  hasTime = false;
  hasOffset = false;
  offsetSeconds = 0;
  order: DateOrder | undefined;

  private readonly allowsShortYears: boolean;
  private readonly words = new DateWords();
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;

  /** Takes the option of that name. */
  constructor(dateFormat: string | undefined) {
    this.order = orderOf(dateFormat);
    this.allowsShortYears = /[^y]yy$/i.test(dateFormat ?? '');
  }

  /** The byte at `end` must be no part of a date. */
  parse(bytes: Buffer, start: number, end: number): DateOutcome {
    this.bytes = bytes;
    this.at = start;
    this.secondOfDay = this.micros = this.offsetSeconds = 0;
    this.finer = this.hasOffset = this.hasTime = false;
    this.skipSpaces(end);
    const first = this.at;
    let date = this.date();
    if (date === 'invalid') date = this.dateInWords(first);
    if (date !== 'ok') return date;
    if (bytes[this.at] === COMMA && bytes[this.at + 1] === SPACE) this.at++;
    while (bytes[this.at] === SPACE && bytes[this.at + 1] === SPACE) this.at++;
    const separator = bytes[this.at];
    if (this.at + 1 < end && (separator === SPACE || (separator | 0x20) === 0x74) && isDigit(bytes[this.at + 1])) {
      this.at++;
      this.hasTime = true;
      if (!this.time()) return 'invalid';
    }
    this.skipSpaces(end);
    if (this.at < end && this.hasTime && bytes[this.at] !== 0x5a && !this.halfOfDay(end)) return 'invalid';
    if (this.at < end && !this.offset()) return 'invalid';
    this.skipSpaces(end);
    return this.at === end ? 'ok' : 'invalid';
  }

  private date(): DateOutcome {
    const { bytes, at: start } = this;
    let at = start;
    let first = 0;
    for (; at < start + 4 && isDigit(bytes[at]); at++) first = first * 10 + (bytes[at] - 0x30);
    const yearFirst = at - start === 4;
    const separator = bytes[at++];
    if (separator !== DASH && separator !== 0x2f && separator !== 0x2e) return 'invalid';
    const second = oneOrTwoDigits(bytes, at);
    at += isDigit(bytes[at + 1]) ? 2 : 1;
    if (first < 1 || second < 1 || bytes[at++] !== separator) return 'invalid';
    if (yearFirst) {
      this.at = at + (isDigit(bytes[at + 1]) ? 2 : 1);
      return this.setDate(first, second, oneOrTwoDigits(bytes, at));
    }
    const isShort = !isDigit(bytes[at + 2]);
    const year = isShort ? fullYear(twoDigits(bytes, at)) : twoDigits(bytes, at) * 100 + twoDigits(bytes, at + 2);
    this.at = at + (isShort ? 2 : 4);
    if (year < 1) return 'invalid';
    if (isShort && !this.allowsShortYears) return this.unlessInvalid('century unknown', year, first, second);
    if (!this.order) return 'order unknown';
    return this.order === 'month first' ? this.setDate(year, first, second) : this.setDate(year, second, first);
  }

  private unlessInvalid(outcome: DateOutcome, year: number, first: number, second: number): DateOutcome {
    return this.setDate(year, Math.min(first, second), Math.max(first, second)) === 'ok' ? outcome : 'invalid';
  }

  private dateInWords(start: number): DateOutcome {
    const { words } = this;
    this.at = words.scan(this.bytes, start);
    if (this.at < 0) return 'invalid';
    const outcome = this.setDate(words.hasShortYear ? fullYear(words.year) : words.year, words.month, words.day);
    return outcome === 'ok' && words.hasShortYear && !this.allowsShortYears ? 'century unknown' : outcome;
  }

  private setDate(year: number, month: number, day: number): DateOutcome {
    if (year < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return 'invalid';
    this.days = daysFromCivil(year, month, day);
    return 'ok';
  }

  /** Passes AM or PM, if that comes next. Browsers put a narrow no-break space before it. */
  private halfOfDay(end: number): boolean {
    const { bytes } = this;
    const at =
      this.at + (bytes[this.at] === 0xe2 && bytes[this.at + 1] === 0x80 && bytes[this.at + 2] === 0xaf ? 3 : 0);
    const letter = bytes[at] | 0x20;
    if (letter !== 0x61 && letter !== 0x70) return true;
    this.at = at + 1;
    const hasPoints = this.take(0x2e);
    if ((!this.take(0x4d) && !this.take(0x6d)) || (hasPoints && !this.take(0x2e))) return false;
    if (this.secondOfDay >= (letter === 0x70 && this.secondOfDay < 3600 ? 0 : HALF_DAY + 3600)) return false;
    this.secondOfDay = (this.secondOfDay % HALF_DAY) + (letter === 0x70 ? HALF_DAY : 0);
    this.skipSpaces(end);
    return true;
  }

  private time(): boolean {
    const { bytes } = this;
    const hour = oneOrTwoDigits(bytes, this.at);
    let at = this.at + (isDigit(bytes[this.at + 1]) ? 2 : 1);
    const minute = bytes[at] === COLON ? twoDigits(bytes, at + 1) : NONE;
    at += 3;
    const hasSeconds = minute >= 0 && bytes[at] === COLON;
    const second = hasSeconds ? twoDigits(bytes, at + 1) : 0;
    if (hour > 23 || minute < 0 || minute > 59 || second < 0 || second > 59) return false;
    this.secondOfDay = hour * 3600 + minute * 60 + second;
    this.at = hasSeconds ? at + 3 : at;
    return hasSeconds && (bytes[at + 3] === 0x2e || bytes[at + 3] === 0x2c) ? this.fraction(at + 4) : true;
  }

  private fraction(start: number): boolean {
    const { bytes } = this;
    let at = start;
    let micros = 0;
    for (; at < start + 6 && isDigit(bytes[at]); at++) micros = micros * 10 + (bytes[at] - 0x30);
    for (let digits = at - start; digits < 6; digits++) micros *= 10;
    for (; isDigit(bytes[at]); at++) if (bytes[at] !== 0x30) this.finer = true;
    this.micros = micros;
    this.at = at;
    return at > start;
  }

  private offset(): boolean {
    this.hasOffset = true;
    if (this.take(0x5a) || this.take(0x7a) || this.takeWord('UTC') || this.takeWord('GMT')) return true;
    const negative = this.take(DASH);
    if (!negative && !this.take(0x2b)) return false;
    const hours = this.pair();
    const minutes = this.take(COLON) || isDigit(this.bytes[this.at]) ? this.pair() : 0;
    const seconds = hours * 3600 + minutes * 60;
    this.offsetSeconds = negative ? 0 - seconds : seconds;
    return hours >= 0 && hours <= 23 && minutes >= 0 && minutes <= 59;
  }

  private pair(): number {
    this.at += 2;
    return twoDigits(this.bytes, this.at - 2);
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

export function orderOf(dateFormat: string | undefined): DateOrder | undefined {
  if (dateFormat === undefined || /^y|mmm/i.test(dateFormat)) return undefined;
  return /^d/i.test(dateFormat) ? 'day first' : 'month first';
}

function fullYear(short: number): number {
  return short + (short < PIVOT_YEAR ? 2000 : 1900);
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

/** Far below zero if they are not digits. */
export function twoDigits(bytes: Buffer, at: number): number {
  return isDigit(bytes[at]) && isDigit(bytes[at + 1]) ? (bytes[at] - 0x30) * 10 + (bytes[at + 1] - 0x30) : NONE;
}

function oneOrTwoDigits(bytes: Buffer, at: number): number {
  const first = bytes[at];
  if (!isDigit(first)) return NONE;
  const second = bytes[at + 1];
  return isDigit(second) ? (first - 0x30) * 10 + (second - 0x30) : first - 0x30;
}
