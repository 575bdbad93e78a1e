// The minimum and maximum of a column in a row group, by which readers skip row groups.
import { Entries } from './entries.js';
import { PHYSICAL } from './metadata.js';
import type { Leaf } from './schema.js';
import { startOf, type Values, widthOf } from './values.js';

/** Longer bounds would swell the footer. */
const MAX_BOUND_BYTES = 1024;

/** The rows that hold the minimum and the maximum, or nothing if the values have no order. */
type Extremes = [] | [least: number, greatest: number];

export class Bounds {
  private readonly candidates = new Entries();
  private isKnown = true;

  constructor(private readonly leaf: Leaf) {}

  add(values: Values): void {
    if (!this.isKnown || values.rows.length === 0) return;
    const runs = this.extremes(values).map((row) => [startOf(values, row), startOf(values, row + 1)]);
    this.isKnown = runs.length > 0 && runs.every(([start, end]) => end - start <= MAX_BOUND_BYTES);
    if (this.isKnown) for (const [start, end] of runs) this.candidates.codeOf(values.view, start, end);
  }

  /** Gives the bounds of all that was added, if it has any, and begins again. */
  take(): { min?: Buffer; max?: Buffer } {
    const { candidates } = this;
    const codes = this.isKnown && candidates.count > 0 ? this.extremes(candidates.values(widthOf(this.leaf))) : [];
    const [min, max] = codes.map((code) =>
      Buffer.from(candidates.content.bytes.subarray(candidates.offsets[code], candidates.offsets[code + 1])),
    );
    // -0 equals +0, so Parquet asks for -0 as a minimum and +0 as a maximum.
    if (this.leaf.type.kind === 'float' && min) {
      if (isZero(min)) min[min.length - 1] = 0x80;
      if (isZero(max)) max[max.length - 1] = 0;
    }
    candidates.clear();
    this.isKnown = true;
    return { min, max };
  }

  private extremes(values: Values): Extremes {
    const { type, physical } = this.leaf;
    if (type.kind === 'float') return floatExtremes(values);
    if (physical === PHYSICAL.int32 || physical === PHYSICAL.int64)
      return integerExtremes(values, type.kind === 'integer' && !type.signed ? 1 << 31 : 0);
    return bytesExtremes(values, type.kind === 'decimal' ? 0x80 : 0);
  }
}

function isZero(float: Buffer): boolean {
  return (float.length === 4 ? float.readFloatLE() : float.readDoubleLE()) === 0;
}

/** A column with NaN gets no bounds, since readers disagree on where NaN sorts. */
function floatExtremes({ view, width, rows }: Values): Extremes {
  // Row numbers get an array of their own. Beside floats V8 would make them floats too, and in turn the lengths of all
  // buffers, which is slow.
  let [least, greatest] = [rows[0], rows[0]];
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    const value = width === 4 ? view.getFloat32(row * 4, true) : view.getFloat64(row * 8, true);
    if (Number.isNaN(value)) return [];
    if (value < min) {
      least = row;
      min = value;
    }
    if (value > max) {
      greatest = row;
      max = value;
    }
  }
  return [least, greatest];
}

/** `flip` inverts the top bit of unsigned integers, so that they can be compared as signed ones. */
function integerExtremes({ view, width, rows }: Values, flip: number): Extremes {
  const upperOf = (row: number): number => view.getInt32(row * width + width - 4, true) ^ flip;
  const lowerOf = (row: number): number => view.getInt32(row * width, true) ^ (1 << 31);
  let [least, greatest] = [rows[0], rows[0]];
  let [minUpper, minLower, maxUpper, maxLower] = [upperOf(least), lowerOf(least), upperOf(least), lowerOf(least)];
  for (let index = 1; index < rows.length; index++) {
    const row = rows[index];
    const upper = upperOf(row);
    const lower = lowerOf(row);
    if (upper > maxUpper || (upper === maxUpper && lower > maxLower)) {
      greatest = row;
      maxUpper = upper;
      maxLower = lower;
    } else if (upper < minUpper || (upper === minUpper && lower < minLower)) {
      least = row;
      minUpper = upper;
      minLower = lower;
    }
  }
  return [least, greatest];
}

/** Bytes compare as unsigned. For a signed big-endian number, `flip` inverts the top bit of the first byte. */
function bytesExtremes(values: Values, flip: number): Extremes {
  const { rows } = values;
  let least = rows[0];
  let greatest = least;
  let minPrefix = prefixOf(values, least, flip);
  let maxPrefix = minPrefix;
  for (let index = 1; index < rows.length; index++) {
    const row = rows[index];
    const prefix = prefixOf(values, row, flip);
    if (prefix >= maxPrefix && isBefore(values, greatest, row, flip)) {
      greatest = row;
      maxPrefix = prefix;
    } else if (prefix <= minPrefix && isBefore(values, row, least, flip)) {
      least = row;
      minPrefix = prefix;
    }
  }
  return [least, greatest];
}

/** A number that sorts as the value's first four bytes do, which decides most comparisons. */
function prefixOf(values: Values, row: number, flip: number): number {
  const start = startOf(values, row);
  const length = startOf(values, row + 1) - start;
  let prefix = 0;
  if (length >= 4) prefix = values.view.getInt32(start);
  else for (let at = 0; at < length; at++) prefix |= values.view.getUint8(start + at) << (24 - 8 * at);
  return prefix ^ ((flip ^ 0x80) << 24);
}

function isBefore(values: Values, row: number, other: number, flip: number): boolean {
  const { view } = values;
  const start = startOf(values, row);
  const otherStart = startOf(values, other);
  const length = startOf(values, row + 1) - start;
  const otherLength = startOf(values, other + 1) - otherStart;
  const shared = Math.min(length, otherLength);
  let at = 0;
  while (at + 4 <= shared && view.getInt32(start + at, true) === view.getInt32(otherStart + at, true)) at += 4;
  for (; at < shared; at++) {
    const turn = at === 0 ? flip : 0;
    const difference = (view.getUint8(start + at) ^ turn) - (view.getUint8(otherStart + at) ^ turn);
    if (difference !== 0) return difference < 0;
  }
  return length < otherLength;
}
