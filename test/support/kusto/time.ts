// A datetime is held as ISO text with seven fraction digits, so that text order is time order.

const DATETIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d+))?)?(Z|[+-]\d\d:\d\d)?)?$/;
const TIMESPAN = /^(-?)(?:(\d{1,8})\.)?([01]?\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{1,7}))?$/;
const TICKS_PER_SECOND = 10_000_000n;

function format(wholeSecondMs: number, ticks: string): string | null {
  if (!(wholeSecondMs >= -62_135_596_800_000 && wholeSecondMs < 253_402_300_800_000)) return null;
  return `${new Date(wholeSecondMs).toISOString().slice(0, 20)}${ticks}Z`;
}

export function parseDatetime(text: string): string | null {
  const match = DATETIME.exec(text);
  if (!match) return null;
  const [, date, minute = '00:00', second = '00', fraction = '', zone = 'Z'] = match;
  // Date.parse would carry 30 February into March and 24:00 into the next day.
  if (minute >= '24' || new Date(date).getUTCDate() !== Number(date.slice(8))) return null;
  return format(Date.parse(`${date}T${minute}:${second}${zone}`), fraction.slice(0, 7).padEnd(7, '0'));
}

/** `digits` is how many decimal places of a second one unit is: 0 for seconds, 9 for nanoseconds. */
export function fromUnix(text: string, digits: number): string | null {
  const match = /^(-?\d+)(?:\.(\d+))?$/.exec(text);
  if (!match) return null;
  const [, whole, fraction = ''] = match;
  const ticks = (BigInt(whole + fraction) * TICKS_PER_SECOND) / 10n ** BigInt(digits + fraction.length);
  const rest = ((ticks % TICKS_PER_SECOND) + TICKS_PER_SECOND) % TICKS_PER_SECOND;
  return format(Number((ticks - rest) / 10_000n), String(rest).padStart(7, '0'));
}

/** A clock reading. It falls between two milliseconds, as a cluster's do, so a JavaScript Date cannot hold it. */
export function timestamp(ms: number): string {
  return new Date(ms).toISOString().replace('Z', '4321Z');
}

export function parseTimespan(text: string): string | null {
  const match = TIMESPAN.exec(text);
  if (!match) return null;
  const [, sign, days = '0', hours, minutes, seconds, fraction = ''] = match;
  const digits = fraction.padEnd(7, '0');
  const whole = Number(days) * 86_400 + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  const ticks = BigInt(`${sign}${whole}${digits}`);
  if (BigInt.asIntN(64, ticks) !== ticks) return null;
  const clock = `${hours.padStart(2, '0')}:${minutes}:${seconds}`;
  return `${ticks < 0n ? '-' : ''}${Number(days) ? `${Number(days)}.` : ''}${clock}${Number(digits) ? `.${digits}` : ''}`;
}

/** NaN if the text is not a timespan. */
export function timespanMs(text: string): number {
  const [, sign, days = 0, hours, minutes, seconds, fraction = 0] = TIMESPAN.exec(text) ?? [];
  const total = Number(days) * 86_400 + Number(hours) * 3600 + Number(minutes) * 60 + Number(`${seconds}.${fraction}`);
  return total * (sign ? -1000 : 1000);
}

export function timespanBetween(from: string, to: string): string | null {
  const ms = Math.max(0, Date.parse(to) - Date.parse(from));
  return parseTimespan(`${Math.floor(ms / 86_400_000)}.${new Date(ms).toISOString().slice(11, 23)}`);
}
