// One Avro scalar into one column. Types that belong together are copied. Any other pair goes through the value's
// text and the column's converter, and so follows the same rules as JSON.
import type { Builder, BytesBuilder, FixedBuilder } from '../../columns/builders.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { FIRST_DAY, LAST_DAY } from '../../columns/calendar.js';
import { shortestSingle, writeFloat } from '../../columns/number-text.js';
import { POWERS_OF_TEN, setSafeInteger } from '../../columns/wide-integer.js';
import { type DecimalType, type IntegerType, integerRange } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import { holdsNumbers, isCount } from '../declared/meaning.js';
import { checkUtf8 } from '../declared/utf8.js';
import { BadValue } from '../values/bad-value.js';
import type { Converter } from '../values/converter.js';
import { Numeral } from '../values/numeral.js';
import type { Input } from './input.js';
import type { AvroRecord, AvroScalar } from './schema.js';
import { isNumber, writeScalar, writeUuid } from './text.js';

/** Reads the next value into a row of the column that it is bound to, or throws BadValue. */
export type Step = (row: number) => void;

export interface ScalarTarget {
  readonly input: Input;
  readonly column: Builder;
  readonly converter: Converter;
  /** Whether a time without a zone is one in UTC. */
  readonly isUtc: boolean;
}

const scratch = new ByteBuffer();
const numeral = new Numeral();

/** Undefined if no value of the type fits the column. */
export function scalarStep(type: AvroScalar | AvroRecord, target: ScalarTarget): Step | undefined {
  const { kind } = target.column.type;
  if (type.kind === 'record') return kind === 'binary' ? undefined : spelledStep(type, target);
  const hasBytes = type.kind === 'string' || type.kind === 'bytes' || type.kind === 'fixed';
  if (kind === 'binary') return hasBytes ? copyStep(type, target, false) : undefined;
  if (hasBytes) return contentStep(type, target);
  if (type.kind === 'boolean') return booleanStep(target);
  if (type.kind === 'float' || type.kind === 'double') return floatStep(type.kind === 'float', target);
  return type.kind === 'enum' ? spelledStep(type, target) : countStep(type, target);
}

function spelledStep(type: AvroScalar | AvroRecord, target: ScalarTarget): Step {
  const isNumeral = isNumber(type);
  return (row) => {
    scratch.length = 0;
    writeScalar(scratch, type, target.input);
    convertScratch(target, isNumeral, row);
  };
}

function convertScratch({ column, converter }: ScalarTarget, isNumeral: boolean, row: number): void {
  const end = scratch.length;
  scratch.push(0);
  if (isNumeral && numeral.parse(scratch.bytes, 0, end)) converter.fromNumeral(numeral, row);
  else converter.fromText(scratch.bytes, 0, end, row);
  column.valid[row] = 1;
}

function booleanStep({ input, column, converter }: ScalarTarget): Step {
  return (row) => {
    converter.fromBoolean(input.boolean() === 1, row);
    column.valid[row] = 1;
  };
}

function contentStep(type: AvroScalar, target: ScalarTarget): Step | undefined {
  const held = target.column.type;
  const { meaning } = type;
  if (meaning?.kind === 'decimal' && held.kind === 'decimal' && held.scale >= meaning.scale) {
    return decimalStep(type, held.scale - meaning.scale, held, target);
  }
  if (meaning && type.kind !== 'string') return spelledStep(type, target);
  if (held.kind === 'string' && !held.maxLength) return copyStep(type, target, true);
  if (type.kind === 'string' || held.kind === 'string') return spelledStep(type, target);
  return held.kind === 'uuid' ? uuidStep(type, target) : undefined;
}

function copyStep(type: AvroScalar, { input, column }: ScalarTarget, isText: boolean): Step {
  const target = column as BytesBuilder;
  const size = type.kind === 'fixed' ? type.size : -1;
  return (row) => {
    const start = input.take(size < 0 ? input.int() : size);
    const { bytes, view, at: end } = input;
    const out = target.open(row);
    let bits = 0;
    if (end - start > 256) {
      out.append(bytes, start, end);
      bits = 0x80;
    } else {
      out.reserve(end - start);
      let to = out.length;
      let at = start;
      for (; at + 4 <= end; at += 4, to += 4) {
        const word = view.getInt32(at, true);
        out.view.setInt32(to, word, true);
        bits |= word;
      }
      for (; at < end; at++) bits |= out.bytes[to++] = bytes[at];
      out.length = to;
    }
    if (isText && (bits & 0x80808080) !== 0) checkUtf8(bytes, start, end);
    target.close(row);
    target.valid[row] = 1;
  };
}

function uuidStep(type: AvroScalar, target: ScalarTarget): Step {
  const { input } = target;
  return (row) => {
    const start = input.content(type);
    if (input.at - start !== 16) throw new BadValue(`expected UUID, found ${input.at - start} bytes`);
    scratch.length = 0;
    writeUuid(scratch, input.bytes, start);
    convertScratch(target, false, row);
  };
}

function decimalStep(type: AvroScalar, shift: number, held: DecimalType, target: ScalarTarget): Step {
  const { input } = target;
  const column = target.column as FixedBuilder;
  const limit = POWERS_OF_TEN[Math.min(held.precision, 15)];
  const factor = Number(`1e${shift}`);
  const spelled = spelledStep(type, target);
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
      spelled(row);
    }
  };
}

function floatStep(isSingle: boolean, target: ScalarTarget): Step {
  const { input } = target;
  const column = target.column as FixedBuilder;
  if (column.type.kind !== 'float') {
    const wantsEveryDigit = holdsNumbers(column.type);
    return (row) => {
      const value = input.float(isSingle);
      scratch.length = 0;
      // The shortest digits of a large float, padded with zeros, are another integer.
      if (wantsEveryDigit && Number.isInteger(value) && Math.abs(value) >= 2 ** 24) {
        scratch.appendAscii(String(BigInt(value)));
      } else {
        writeFloat(scratch, value, isSingle);
      }
      convertScratch(target, true, row);
    };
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
function countStep(type: AvroScalar, target: ScalarTarget): Step {
  const held = target.column.type;
  const isLong = type.kind === 'long';
  const count = isCount(type.meaning) && !holdsNumbers(held) ? type.meaning : undefined;
  const spelled = spelledStep(count ? type : { kind: isLong ? 'long' : 'int' }, target);
  const within = (min: number, max: number, factor: number): Step =>
    rangeStep(isLong, { min, max, factor }, target, spelled);
  if (held.kind === 'integer')
    return isLong && held.bits === 64 && held.signed ? longStep(target) : within(...safeRange(held), 1);
  if (held.kind === 'float') return wholeFloatStep(isLong, target);
  if (count?.kind === 'date' && held.kind === 'date') return within(FIRST_DAY, LAST_DAY, 1);
  const isSameClock =
    count?.kind === 'timestamp' && held.kind === 'timestamp' && (count.zoned || !held.zoned || target.isUtc);
  if ((isSameClock || (count?.kind === 'time' && held.kind === 'duration')) && count.digits <= 6) {
    // 2^52 microseconds are 142 years, so these need no check of the year.
    const factor = POWERS_OF_TEN[6 - count.digits];
    return within(-(2 ** 52) / factor, 2 ** 52 / factor, factor);
  }
  return spelled;
}

function safeRange(type: IntegerType): [min: number, max: number] {
  const [min, max] = integerRange(type).map(Number);
  return [Math.max(min, Number.MIN_SAFE_INTEGER), Math.min(max, Number.MAX_SAFE_INTEGER)];
}

function longStep({ input, column }: ScalarTarget): Step {
  const fixed = column as FixedBuilder;
  return (row) => {
    input.long();
    fixed.view.setInt32(row * 8, input.low, true);
    fixed.view.setInt32(row * 8 + 4, input.high, true);
    fixed.valid[row] = 1;
  };
}

/** Stores an integer in the range, times its factor. Any other is left to `otherwise`. */
function rangeStep(
  isLong: boolean,
  { min, max, factor }: { min: number; max: number; factor: number },
  target: ScalarTarget,
  otherwise: Step,
): Step {
  const { input } = target;
  const column = target.column as FixedBuilder;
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

function wholeFloatStep(isLong: boolean, target: ScalarTarget): Step {
  const { input } = target;
  const column = target.column as FixedBuilder;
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
