// The proleptic Gregorian calendar and 64-bit microseconds, in plain numbers: a Date or a BigInt for each value
// would cost more than the rest of its decoding.

export const SECONDS_PER_DAY = 86_400;
const DAYS_PER_ERA = 146_097;
/** From 0000-03-01, where years start in this arithmetic so that a leap day comes last, to 1970-01-01. */
const EPOCH_SHIFT = 719_468;
const TWO_32 = 2 ** 32;

/** Days since 1970-01-01, for a year from 1 on. */
export function daysFromCivil(year: number, month: number, day: number): number {
  const years = month > 2 ? year : year - 1;
  const dayOfYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day - 1;
  return years * 365 + (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0) + dayOfYear - EPOCH_SHIFT;
}

export const FIRST_DAY = daysFromCivil(1, 1, 1);
export const LAST_DAY = daysFromCivil(9999, 12, 31);

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return 30 + ((month + (month >> 3)) & 1);
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** The date as `year * 512 + month * 32 + day`. */
export function civilFromDays(days: number): number {
  const era = Math.floor((days + EPOCH_SHIFT) / DAYS_PER_ERA);
  const day = (days + EPOCH_SHIFT - era * DAYS_PER_ERA) | 0;
  const year = ((day - ((day / 1460) | 0) + ((day / 36_524) | 0) - ((day / 146_096) | 0)) / 365) | 0;
  const dayOfYear = day - (365 * year + (year >> 2) - ((year / 100) | 0));
  const fromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9;
  const dayOfMonth = dayOfYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  return (era * 400 + year + (month <= 2 ? 1 : 0)) * 512 + month * 32 + dayOfMonth;
}

/** Stores `seconds * 1e6 + micros` as an int64. The product may pass 2^53, so it is formed in halves. */
export function setMicros(view: DataView, at: number, seconds: number, micros: number): void {
  const upper = Math.floor(seconds / TWO_32);
  const lower = (seconds - upper * TWO_32) * 1e6 + micros;
  const carry = Math.floor(lower / TWO_32);
  view.setUint32(at, lower - carry * TWO_32, true);
  view.setInt32(at + 4, upper * 1e6 + carry, true);
}

// 2^32 = 4294 * 1e6 + 967296, which splits an int64 of microseconds without leaving the exact integers.
function excessMicros(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 967_296 + view.getUint32(at, true);
}

/** The whole seconds of an int64 of microseconds, rounded down. */
export function getSeconds(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 4294 + Math.floor(excessMicros(view, at) / 1e6);
}

/** What `getSeconds` leaves over: 0 to 999,999. */
export function getMicros(view: DataView, at: number): number {
  const excess = excessMicros(view, at);
  return (excess - Math.floor(excess / 1e6) * 1e6) | 0;
}
