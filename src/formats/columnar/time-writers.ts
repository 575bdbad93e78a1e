// Arrow's dates and times, in every unit, as ISO 8601 in JSON strings.
import * as arrow from 'apache-arrow';
import { type ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import { FIRST_DAY, LAST_DAY, SECONDS_PER_DAY } from '../../columns/calendar.js';
import { writeScaled } from '../../columns/number-text.js';
import type { ValueWriter } from '../../columns/text-writers.js';
import { type Instant, instantOf, writeInstant, writeSeconds } from '../../columns/time-text.js';
import { WideInteger } from '../../columns/wide-integer.js';
import type { DataType } from '../../types/data-types.js';

const is = arrow.DataType;
const QUOTE = 0x22;
const UTC = /^(?:(?:Etc\/)?(?:UTC|GMT|UCT|Zulu|Universal)|Z|[+-]00:?00)$/i;
const JULIAN_DAY_OF_1970 = 2_440_588;
const [DATE_LENGTH, CLOCK_LENGTH] = ['2025-01-31'.length, '23:59:59.000000'.length];
/** A day on each side, which a zone's offset may bring back into range. */
const [EARLIEST, LATEST] = [(FIRST_DAY - 1) * SECONDS_PER_DAY, (LAST_DAY + 2) * SECONDS_PER_DAY];

/** Takes a reason that can go on with ", which TYPE cannot hold". */
export type Refuse = (reason: string) => void;

const wide = new WideInteger();

export function timeWriter(
  type: arrow.DataType,
  data: arrow.Data,
  wanted: DataType | undefined,
  refuse: Refuse,
): ValueWriter {
  const view = viewOf(data.values);
  if (is.isTimestamp(type)) {
    const { unit, timezone } = type;
    const isWallClock = wanted?.kind === 'date' || (wanted?.kind === 'timestamp' && !wanted.zoned);
    const wouldShift = isWallClock && Boolean(timezone) && !UTC.test(timezone ?? '');
    const isInt96 = is.isFixedSizeBinary(data.type);
    return (out, row) => {
      const instant = isInt96 ? int96At(view, row * 12) : instantAt(view, row, 2, unit);
      if (wouldShift) refuse(`the value is an instant in the zone ${timezone}`);
      if (!writeTimestamp(out, instant, unit, refuse)) return;
      if (timezone) out.push(0x5a);
      out.push(QUOTE);
    };
  }
  if (is.isDate(type)) {
    const isInDays = type.unit === arrow.DateUnit.DAY;
    return (out, row) => {
      const instant = isInDays
        ? { seconds: view.getInt32(row * 4, true) * SECONDS_PER_DAY, nanos: 0 }
        : instantAt(view, row, 2, arrow.TimeUnit.MILLISECOND);
      if (!writeTimestamp(out, instant, arrow.TimeUnit.MILLISECOND, refuse)) return;
      if (instant.seconds % SECONDS_PER_DAY === 0 && instant.nanos === 0) out.length -= CLOCK_LENGTH + 1;
      out.push(QUOTE);
    };
  }
  if (is.isDuration(type)) return (out, row) => writeDuration(out, view, row, 2, type.unit);
  if (is.isTime(type)) return clockWriter(type, data, wanted);
  if (is.isInterval(type)) return (out, row) => out.appendAscii(calendarInterval(type.unit, view, row));
  throw new Error(`the type ${arrow.Type[type.typeId]} is not supported`);
}

/** Months and days have no fixed length, so the parts stay apart. */
function calendarInterval(unit: arrow.IntervalUnit, view: DataView, row: number): string {
  const word = (index: number): number => view.getInt32(index * 4, true);
  if (unit === arrow.IntervalUnit.YEAR_MONTH) return `{"months":${word(row)}}`;
  if (unit === arrow.IntervalUnit.DAY_TIME) return `{"days":${word(2 * row)},"milliseconds":${word(2 * row + 1)}}`;
  return `{"months":${word(4 * row)},"days":${word(4 * row + 1)},"nanoseconds":${view.getBigInt64(16 * row + 8, true)}}`;
}

/** A time of day has no logical type. It goes into an integer as its count, and into all else as `23:59:59.000000`. */
function clockWriter({ unit, bitWidth }: arrow.Time, data: arrow.Data, wanted: DataType | undefined): ValueWriter {
  if (wanted?.kind === 'integer') return (out, row) => writeScaled(out, Number(data.values[row]), 0);
  const view = viewOf(data.values);
  return (out, row) => {
    const time = instantAt(view, row, bitWidth / 32, unit);
    if (time.seconds < 0 || time.seconds >= SECONDS_PER_DAY) return writeDuration(out, view, row, bitWidth / 32, unit);
    const start = out.length + 1;
    writeTimestamp(out, time, unit, () => {});
    out.bytes.copyWithin(start, start + DATE_LENGTH + 1, out.length);
    out.length -= DATE_LENGTH + 1;
    out.push(QUOTE);
  };
}

/** Leaves the closing quote to the caller, unless it returns false. */
function writeTimestamp(out: ByteBuffer, instant: Instant, unit: arrow.TimeUnit, refuse: Refuse): boolean {
  const { seconds } = instant;
  if (seconds < EARLIEST || seconds > LATEST) {
    refuse('the time is outside the years 1 to 9999');
    out.appendAscii(`"${seconds} s from 1970"`);
    return false;
  }
  out.push(QUOTE);
  writeInstant(out, instant, 3 * unit);
  return true;
}

function writeDuration(out: ByteBuffer, view: DataView, row: number, words: number, unit: arrow.TimeUnit): void {
  wide.load(view, row * words * 4, words, true);
  for (let finer: number = unit; finer < 3; finer++) wide.multiplyAdd(1000, 0);
  out.push(QUOTE);
  writeSeconds(out, wide, 9);
  out.push(QUOTE);
}

/** Arrow numbers its units from seconds (0) to nanoseconds (3), so each adds three digits. */
function instantAt(view: DataView, row: number, words: number, unit: arrow.TimeUnit): Instant {
  wide.load(view, row * words * 4, words, true);
  return instantOf(wide, 3 * unit);
}

/** An INT96 holds the nanoseconds of the day, and then the Julian day. */
function int96At(view: DataView, at: number): Instant {
  const nanos = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  const seconds = Math.floor(nanos / 1e9);
  const days = view.getInt32(at + 8, true) - JULIAN_DAY_OF_1970;
  return { seconds: days * SECONDS_PER_DAY + seconds, nanos: nanos - seconds * 1e9 };
}
