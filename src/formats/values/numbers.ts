import type { FixedBuilder } from '../../columns/builders.js';
import { isBetweenSingles, shortestSingle } from '../../columns/number-text.js';
import { getSafeInteger, setSafeInteger, WideInteger } from '../../columns/wide-integer.js';
import { type DecimalType, type IntegerType, integerRange } from '../../types/data-types.js';
import { BadValue, quoted } from './bad-value.js';
import { Converter } from './converter.js';
import type { Numeral } from './numeral.js';

const wide = new WideInteger();
const scratch = new DataView(new ArrayBuffer(16));

export class BooleanConverter extends Converter<FixedBuilder> {
  override fromBoolean(value: boolean, row: number): void {
    this.column.bytes[row] = value ? 1 : 0;
  }

  override fromNumeral(value: Numeral, row: number): void {
    const number = value.scaledSmall(0);
    if (number !== 0 && number !== 1) throw this.wrongType(String(value));
    this.fromBoolean(number === 1, row);
  }

  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    if (isWord('true', bytes, start, end) || isWord('1', bytes, start, end)) this.fromBoolean(true, row);
    else if (isWord('false', bytes, start, end) || isWord('0', bytes, start, end)) this.fromBoolean(false, row);
    else throw this.wrongType(quoted(bytes, start, end));
  }
}

/** Whether the text is the given lower-case word, in any case. */
function isWord(word: string, bytes: Buffer, start: number, end: number): boolean {
  if (end - start !== word.length) return false;
  for (let index = 0; index < word.length; index++) {
    const byte = bytes[start + index];
    if ((byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte) !== word.charCodeAt(index)) return false;
  }
  return true;
}

export class IntegerConverter extends Converter<FixedBuilder> {
  private readonly min: number;
  private readonly max: number;

  constructor(column: FixedBuilder, type: IntegerType) {
    super(column);
    [this.min, this.max] = integerRange(type).map(Number);
  }

  override fromNumeral(value: Numeral, row: number): void {
    const { view, width } = this.column;
    let number = value.scaledSmall(0);
    if (Number.isNaN(number)) {
      this.scaleIntoScratch(value);
      number = getSafeInteger(scratch, 0, 4, true);
      if (Number.isNaN(number)) return this.copyScratch(value, row);
    }
    if (number < this.min || number > this.max) throw this.outOfRange(value);
    if (width === 8) setSafeInteger(view, row * 8, 2, number);
    else if (width === 4) view.setInt32(row * 4, number, true);
    else if (width === 2) view.setInt16(row * 2, number, true);
    else view.setInt8(row, number);
  }

  private scaleIntoScratch(value: Numeral): void {
    const scaling = value.scaleInto(wide, 0, 20);
    if (scaling === 'too large') throw this.outOfRange(value);
    if (scaling !== 'exact') throw new BadValue(`${String(value)} has a fraction, which ${this.typeName} cannot hold`);
    wide.store(scratch, 0, 4);
  }

  private copyScratch(value: Numeral, row: number): void {
    const { view, width } = this.column;
    const upper = scratch.getInt32(4, true);
    const sign = this.min < 0 ? upper >> 31 : 0;
    if (width < 8 || scratch.getInt32(8, true) !== sign) throw this.outOfRange(value);
    view.setInt32(row * 8, scratch.getInt32(0, true), true);
    view.setInt32(row * 8 + 4, upper, true);
  }
}

export class DecimalConverter extends Converter<FixedBuilder> {
  private readonly limit: number;

  constructor(
    column: FixedBuilder,
    private readonly type: DecimalType,
  ) {
    super(column);
    this.limit = Number(`1e${type.precision}`);
  }

  override fromNumeral(value: Numeral, row: number): void {
    const { precision, scale } = this.type;
    const small = value.scaledSmall(scale);
    if (Math.abs(small) < this.limit) return setSafeInteger(this.column.view, row * 16, 4, small);
    const scaling = value.scaleInto(wide, scale, precision);
    if (scaling === 'too large') throw this.outOfRange(value);
    if (scaling !== 'exact') throw new BadValue(`${String(value)} has more decimal places than ${this.typeName} holds`);
    wide.store(this.column.view, row * 16, 4);
  }
}

const NOT_FINITE: readonly (readonly [string, number])[] = [
  ['nan', Number.NaN],
  ...['infinity', '+infinity', 'inf', '+inf'].map((word) => [word, Number.POSITIVE_INFINITY] as const),
  ...['-infinity', '-inf'].map((word) => [word, Number.NEGATIVE_INFINITY] as const),
];

/** A fraction takes the nearest float, which is what the type means. A whole number must come back as written. */
export class FloatConverter extends Converter<FixedBuilder> {
  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    const special = bytes[end - 1] > 0x39 ? NOT_FINITE.find(([word]) => isWord(word, bytes, start, end)) : undefined;
    if (special) this.store(special[1], row);
    else super.fromText(bytes, start, end, row);
  }

  override fromNumeral(value: Numeral, row: number): void {
    const single = this.column.width === 4;
    const float = single ? toSingle(value) : value.toDouble();
    if (!Number.isFinite(float) || (float === 0 && value.significand !== 0)) throw this.outOfRange(value);
    if (value.whole && value.significand >= (single ? 2 ** 24 : 2 ** 53)) this.checkWhole(value, float, single);
    this.store(float, row);
  }

  private checkWhole(value: Numeral, float: number, single: boolean): void {
    // Programs print a large float either in full, or as its shortest digits padded with zeros.
    if (value.compareMagnitude(float) === 0) return;
    const shortest = (single ? shortestSingle(float) : float).toExponential().replace(/e.*|\D/g, '');
    if (value.bytes.toString('latin1', value.start, value.end).replace(/^\D?0*|0+$/g, '') === shortest) return;
    throw new BadValue(`${String(value)} would be rounded as a ${this.typeName}; use BIGINT or DECIMAL`);
  }

  private store(float: number, row: number): void {
    const { view, width } = this.column;
    if (width === 8) view.setFloat64(row * 8, float, true);
    else view.setFloat32(row * 4, float, true);
  }
}

function toSingle(value: Numeral): number {
  const double = value.toDouble();
  if (!isBetweenSingles(double)) return Math.fround(double);
  return Math.fround(double * (1 + value.compareMagnitude(double) * 2 ** -40));
}
