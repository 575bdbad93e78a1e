// Avro's numbers, dates and times into columns. A value that cannot simply be copied is left to its text.
import type { FixedBuilder } from '../../columns/builders.js';
import { FIRST_DAY, LAST_DAY } from '../../columns/calendar.js';
import { shortestSingle, writeFloat } from '../../columns/number-text.js';
import { POWERS_OF_TEN, setSafeInteger } from '../../columns/wide-integer.js';
import { type DecimalType, type IntegerType, integerRange } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import { BadValue } from '../values/bad-value.js';
import { holdsNumbers, isTemporal } from '../writer-schemas/logical-types.js';
import type { AvroScalar } from './schema.js';
import { type ScalarBinding, textReader, type ValueReader, viaText } from './value-reader.js';

export function decimalReader(type: AvroScalar, shift: number, held: DecimalType, binding: ScalarBinding): ValueReader {
  const { input } = binding;
  const column = binding.column as FixedBuilder;
  const limit = POWERS_OF_TEN[Math.min(held.precision, 15)];
  const factor = Number(`1e${shift}`);
  const asText = viaText(type, binding);
  return (row) => {
    const { bytes, at: before } = input;
    const start = input.content(type);
    let value = start < input.at ? (bytes[start] << 24) >> 24 : Number.NaN;
    for (let at = start + 1; at < input.at; at++) value = value * 256 + bytes[at];
    if (Math.abs(value * factor) < limit) {
      setSafeInteger(column.view, row * 16, 4, value * factor);
      column.valid[row] = 1;
    } else {
      input.at = before;
      asText(row);
    }
  };
}

export function floatReader(isSingle: boolean, binding: ScalarBinding): ValueReader {
  const { input } = binding;
  const column = binding.column as FixedBuilder;
  if (column.type.kind !== 'float') {
    const wantsEveryDigit = holdsNumbers(column.type);
    return textReader(binding, true, (out) => {
      const value = input.float(isSingle);
      // The shortest digits of a large float, padded with zeros, are another integer.
      if (wantsEveryDigit && Number.isInteger(value) && Math.abs(value) >= 2 ** 24) {
        out.appendAscii(String(BigInt(value)));
      } else {
        writeFloat(out, value, isSingle);
      }
    });
  }
  return (row) => {
    const value = input.float(isSingle);
    if (column.width === 8) column.view.setFloat64(row * 8, value, true);
    else if (isSingle || fitsSingle(value)) column.view.setFloat32(row * 4, value, true);
    else throw new BadValue(`${value} would be rounded as a FLOAT; use DOUBLE`);
    column.valid[row] = 1;
  };
}

/** Whether a FLOAT is the same number, or is printed with the same digits, as 0.1 is. */
function fitsSingle(value: number): boolean {
  const single = Math.fround(value);
  return Object.is(single, value) || (!Number.isInteger(value) && shortestSingle(single) === value);
}

/** An int or a long, which may count days or parts of a second. */
export function integerReader(type: AvroScalar, binding: ScalarBinding): ValueReader {
  const held = binding.column.type;
  const isLong = type.kind === 'long';
  const time = isTemporal(type.logical) && !holdsNumbers(held) ? type.logical : undefined;
  const asText = viaText(time ? type : { kind: isLong ? 'long' : 'int' }, binding);
  const within = (min: number, max: number, factor: number): ValueReader =>
    rangeReader(isLong, { min, max, factor }, binding, asText);
  if (held.kind === 'integer')
    return isLong && held.bits === 64 && held.signed ? longReader(binding) : within(...safeRange(held), 1);
  if (held.kind === 'float') return wholeFloatReader(isLong, binding);
  if (time?.kind === 'date' && held.kind === 'date') return within(FIRST_DAY, LAST_DAY, 1);
  const isSameClock =
    time?.kind === 'timestamp' && held.kind === 'timestamp' && (time.zoned || !held.zoned || binding.isUtc);
  if ((isSameClock || (time?.kind === 'time' && held.kind === 'duration')) && time.digits <= 6) {
    // 2^52 microseconds are 142 years, so these need no check of the year.
    const factor = POWERS_OF_TEN[6 - time.digits];
    return within(-(2 ** 52) / factor, 2 ** 52 / factor, factor);
  }
  return asText;
}

function safeRange(type: IntegerType): [min: number, max: number] {
  const [min, max] = integerRange(type).map(Number);
  return [Math.max(min, Number.MIN_SAFE_INTEGER), Math.min(max, Number.MAX_SAFE_INTEGER)];
}

function longReader({ input, column }: ScalarBinding): ValueReader {
  const fixed = column as FixedBuilder;
  return (row) => {
    input.long();
    fixed.view.setInt32(row * 8, input.low, true);
    fixed.view.setInt32(row * 8 + 4, input.high, true);
    fixed.valid[row] = 1;
  };
}

/** Stores an integer in the range, times its factor. Any other is left to `otherwise`. */
function rangeReader(
  isLong: boolean,
  { min, max, factor }: { min: number; max: number; factor: number },
  binding: ScalarBinding,
  otherwise: ValueReader,
): ValueReader {
  const { input } = binding;
  const column = binding.column as FixedBuilder;
  return (row) => {
    const { at } = input;
    input.integer(isLong);
    const value = input.nearest;
    if (value < min || value > max) {
      input.at = at;
      return otherwise(row);
    }
    const { view, width } = column;
    if (width === 8) setSafeInteger(view, row * 8, 2, value * factor);
    else if (width === 4) view.setInt32(row * 4, input.low, true);
    else if (width === 2) view.setInt16(row * 2, input.low, true);
    else view.setInt8(row, input.low);
    column.valid[row] = 1;
  };
}

function wholeFloatReader(isLong: boolean, binding: ScalarBinding): ValueReader {
  const { input } = binding;
  const column = binding.column as FixedBuilder;
  return (row) => {
    input.integer(isLong);
    const float = column.width === 4 ? Math.fround(input.nearest) : input.nearest;
    if (Math.floor(float / 2 ** 32) !== input.high || (float | 0) !== input.low) {
      const exact = (BigInt(input.high) << 32n) + BigInt(input.low >>> 0);
      throw new BadValue(`${exact} would be rounded as a ${formatType(column.type)}; use BIGINT or DECIMAL`);
    }
    if (column.width === 4) column.view.setFloat32(row * 4, float, true);
    else column.view.setFloat64(row * 8, float, true);
    column.valid[row] = 1;
  };
}
