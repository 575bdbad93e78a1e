// Arrow's dates and times, in every unit, as ISO 8601 in JSON strings.
import * as arrow from 'apache-arrow';
import { type ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import { FIRST_DAY, LAST_DAY, SECONDS_PER_DAY } from '../../columns/calendar.js';
import { putDigits, writeScaled } from '../../columns/number-text.js';
import { type ValueWriter, writeDateTime } from '../../columns/text-writers.js';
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
/** The value that was last loaded. `nanos` is never negative. */
const time = { seconds: 0, nanos: 0 };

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
      if (isInt96) loadInt96(view, row * 12);
      else load(view, row, 2, unit, true);
      if (wouldShift) refuse(`the value is an instant in the zone ${timezone}`);
      if (!writeTimestamp(out, unit, refuse)) return;
      if (timezone) out.push(0x5a);
      out.push(QUOTE);
    };
  }
  if (is.isDate(type)) {
    const isInDays = type.unit === arrow.DateUnit.DAY;
    return (out, row) => {
      if (isInDays) [time.seconds, time.nanos] = [view.getInt32(row * 4, true) * SECONDS_PER_DAY, 0];
      else load(view, row, 2, arrow.TimeUnit.MILLISECOND, true);
      if (!writeTimestamp(out, arrow.TimeUnit.MILLISECOND, refuse)) return;
      if (time.seconds % SECONDS_PER_DAY === 0 && time.nanos === 0) out.length -= CLOCK_LENGTH + 1;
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
    load(view, row, bitWidth / 32, unit, true);
    if (time.seconds < 0 || time.seconds >= SECONDS_PER_DAY) return writeDuration(out, view, row, bitWidth / 32, unit);
    const start = out.length + 1;
    writeTimestamp(out, unit, () => {});
    out.bytes.copyWithin(start, start + DATE_LENGTH + 1, out.length);
    out.length -= DATE_LENGTH + 1;
    out.push(QUOTE);
  };
}

/** Leaves the closing quote to the caller, unless it returns false. */
function writeTimestamp(out: ByteBuffer, unit: arrow.TimeUnit, refuse: Refuse): boolean {
  const { seconds, nanos } = time;
  if (seconds < EARLIEST || seconds > LATEST) {
    refuse('the time is outside the years 1 to 9999');
    out.appendAscii(`"${seconds} s from 1970"`);
    return false;
  }
  out.push(QUOTE);
  writeDateTime(out, seconds, Math.floor(nanos / 1000), 'T');
  if (unit === arrow.TimeUnit.NANOSECOND) writeDigits(out, 3, nanos % 1000);
  return true;
}

function writeDuration(out: ByteBuffer, view: DataView, row: number, words: number, unit: arrow.TimeUnit): void {
  load(view, row, words, unit, false);
  out.appendAscii(wide.negative ? '"-PT' : '"PT');
  if (Number.isSafeInteger(time.seconds)) writeScaled(out, time.seconds, 0);
  else
    out.appendAscii(
      String(view.getBigInt64(row * 8, true))
        .replace('-', '')
        .slice(0, unit ? -3 * unit : undefined),
    );
  out.push(0x2e);
  writeDigits(out, 9, time.nanos);
  out.appendAscii('S"');
}

function writeDigits(out: ByteBuffer, count: number, value: number): void {
  out.reserve(count);
  out.length += count;
  putDigits(out.view, out.length, count, value);
}

/** A unit's number is how many times a second was divided by 1000. Unless `isSigned`, it loads the magnitude. */
function load(view: DataView, row: number, words: number, unit: number, isSigned: boolean): void {
  wide.load(view, row * words * 4, words, true);
  let nanos = 0;
  for (let step = 0; step < unit; step++) nanos = nanos / 1000 + wide.divide(1000) * 1e6;
  const seconds = wide.limbs[1] * 2 ** 32 + wide.limbs[0];
  const isBefore = isSigned && wide.negative;
  time.seconds = isBefore ? 0 - seconds - Math.sign(nanos) : seconds;
  time.nanos = isBefore && nanos > 0 ? 1e9 - nanos : nanos;
}

/** The nanoseconds of the day, and then the Julian day. */
function loadInt96(view: DataView, at: number): void {
  const nanos = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  const seconds = Math.floor(nanos / 1e9);
  time.seconds = (view.getInt32(at + 8, true) - JULIAN_DAY_OF_1970) * SECONDS_PER_DAY + seconds;
  time.nanos = nanos - seconds * 1e9;
}
