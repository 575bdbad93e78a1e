const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');
const [WEEKDAY, ORDINAL, UNKNOWN] = [-1, -2, -3];

/** A word's letters as one number, so that looking it up makes no string. */
const keyOf = (word: string): number => Buffer.from(word).reduce((key, letter) => key * 27 + (letter - 0x60), 0);

/** The number of a month, or else the kind of word. */
const WORDS = new Map<number, number>([
  ...MONTHS.flatMap((name, index) => [name, name.slice(0, 3)].map((word) => [keyOf(word), index + 1] as const)),
  [keyOf('sept'), 9],
  ...WEEKDAYS.flatMap((name) => [name, name.slice(0, 3)].map((word) => [keyOf(word), WEEKDAY] as const)),
  ...['st', 'nd', 'rd', 'th'].map((word) => [keyOf(word), ORDINAL] as const),
]);

/** A date with an English month: `31 Jan 2025`, `31-JAN-25`, `2025-Jan-31` or `Friday, January 31st, 2025`. */
export class DateWords {
  year = 0;
  month = 0;
  day = 0;
  hasShortYear = false;
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  /** How many the last number had. */
  private digits = 0;

  /** Returns where the date ends, or -1. The text must be followed by a byte that is no part of a date. */
  scan(bytes: Buffer, start: number): number {
    this.bytes = bytes;
    this.at = start;
    this.skipWord(WEEKDAY);
    this.month = this.word();
    const first = this.number();
    const isYearFirst = this.digits === 4 && this.month === 0;
    if (this.digits === 0 || (this.digits > 2 && !isYearFirst)) return -1;
    this.skipWord(ORDINAL);
    this.skipGap();
    if (this.month === 0) this.month = this.word();
    const last = this.number();
    this.hasShortYear = !isYearFirst && this.digits === 2;
    this.year = isYearFirst ? first : last;
    this.day = isYearFirst ? last : first;
    return this.month > 0 && (isYearFirst ? this.digits <= 2 : this.hasShortYear || this.digits === 4) ? this.at : -1;
  }

  /** Passes a word and the gap after it. Gives its meaning, or 0 if there is none. */
  private word(): number {
    let key = 0;
    for (; key < 2 ** 48 && isLetter(this.bytes[this.at]); this.at++) key = key * 27 + (this.bytes[this.at] & 0x1f);
    if (key === 0) return 0;
    this.skipGap();
    return WORDS.get(key) ?? UNKNOWN;
  }

  private skipWord(kind: number): void {
    const { at } = this;
    if (this.word() !== kind) this.at = at;
  }

  private number(): number {
    const { bytes, at: start } = this;
    let value = 0;
    for (; this.at < start + 5 && bytes[this.at] >= 0x30 && bytes[this.at] <= 0x39; this.at++)
      value = value * 10 + (bytes[this.at] - 0x30);
    this.digits = this.at - start;
    return value;
  }

  /** One of `,-./`, a space, or both. */
  private skipGap(): void {
    if (this.bytes[this.at] >= 0x2c && this.bytes[this.at] <= 0x2f) this.at++;
    while (this.bytes[this.at] === 0x20) this.at++;
  }
}

function isLetter(byte: number): boolean {
  return (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x7a;
}
