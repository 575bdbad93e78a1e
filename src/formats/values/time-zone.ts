import { SECONDS_PER_DAY } from '../../columns/calendar.js';

const FIXED_OFFSET = /^(?:UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?(?::(\d\d))?)?$/;
const MAX_CACHED_DAYS = 50_000;

function parseOffset(text: string): number | undefined {
  const match = FIXED_OFFSET.exec(text);
  if (!match || text === '') return undefined;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** The offsets around one day. At most one change falls in it; `changesAt` is an instant, in seconds. */
interface Offsets {
  before: number;
  after: number;
  changesAt: number;
}

/** Turns readings of a wall clock into instants. Asking Intl is slow, so it is asked once for each day. */
export class TimeZone {
  /** The offset in seconds, if it never changes. */
  readonly fixedOffset: number | undefined;
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly days = new Map<number, Offsets>();

  /** Takes an IANA name or an offset such as `+05:30`, and throws a RangeError for anything else. */
  constructor(readonly name: string) {
    this.fixedOffset = parseOffset(name);
    if (this.fixedOffset === undefined) {
      this.format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    }
  }

  /** The first or last instant at which clocks showed `local`, or NaN if they skipped it. Both are in seconds. */
  instant(local: number, which: 'earlier' | 'later'): number {
    const { before, after, changesAt } = this.offsetsAround(Math.floor(local / SECONDS_PER_DAY));
    const fitsBefore = local - before < changesAt;
    const fitsAfter = local - after >= changesAt;
    if (fitsBefore && (which === 'earlier' || !fitsAfter)) return local - before;
    return fitsAfter ? local - after : Number.NaN;
  }

  private offsetsAround(day: number): Offsets {
    const known = this.days.get(day);
    if (known) return known;
    let low = (day - 1) * SECONDS_PER_DAY;
    let high = (day + 2) * SECONDS_PER_DAY;
    const [before, after] = [this.offsetAt(low), this.offsetAt(high)];
    while (before !== after && high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.offsetAt(middle) === before) low = middle;
      else high = middle;
    }
    if (this.days.size >= MAX_CACHED_DAYS) this.days.clear();
    const offsets = { before, after, changesAt: high };
    this.days.set(day, offsets);
    return offsets;
  }

  private offsetAt(seconds: number): number {
    const text = this.format?.format(seconds * 1000) ?? '';
    return this.fixedOffset ?? parseOffset(text.slice(text.indexOf('GMT'))) ?? Number.NaN;
  }
}
