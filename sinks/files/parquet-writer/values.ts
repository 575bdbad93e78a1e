// The values of a leaf, as the bytes that Parquet stores for them.
import type { Data } from 'apache-arrow';
import { type ByteBuffer, getBit, viewOf } from '../../../src/sdk.js';
import { PHYSICAL } from './metadata.js';
import type { Leaf } from './schema.js';

/**
 * Some rows of a column. With a `width`, row `n` starts at `n * width`, and with none it runs from `offsets[n]` to
 * `offsets[n + 1]`.
 */
export interface Values {
  readonly view: DataView;
  readonly width: number;
  readonly offsets: Int32Array;
  readonly rows: Int32Array;
}

const NO_OFFSETS = new Int32Array(0);

/** The bytes that each value takes, or 0 if that varies. A boolean takes one until its page is packed. */
export function widthOf({ physical }: Leaf): number {
  if (physical === PHYSICAL.bytes) return 0;
  if (physical === PHYSICAL.boolean) return 1;
  if (physical === PHYSICAL.fixedBytes) return 16;
  return physical === PHYSICAL.int32 || physical === PHYSICAL.float ? 4 : 8;
}

/** Most types are stored as Arrow holds them, and are not copied. */
export function valuesOf(leaf: Leaf, data: Data, rows: Int32Array): Values {
  const width = widthOf(leaf);
  return { view: viewOf(storedForm(leaf, data, width)), width, offsets: data.valueOffsets ?? NO_OFFSETS, rows };
}

function storedForm({ type }: Leaf, { values, offset, length }: Data, width: number): ArrayBufferView {
  if (type.kind === 'integer' && type.bits < 32) return new Int32Array(values);
  if (type.kind === 'decimal')
    return width === 16 ? bigEndian(viewOf(values), length) : lowWords(values, length, width / 4);
  if (type.kind !== 'boolean') return values;
  const flags = new Uint8Array(length);
  for (let row = 0; row < length; row++) flags[row] = Number(getBit(values, offset + row));
  return flags;
}

function lowWords(decimals: Uint32Array, count: number, words: number): Uint32Array {
  const low = new Uint32Array(count * words);
  for (let row = 0; row < count; row++)
    for (let word = 0; word < words; word++) low[row * words + word] = decimals[row * 4 + word];
  return low;
}

function bigEndian(decimals: DataView, count: number): DataView {
  const turned = new DataView(new ArrayBuffer(count * 16));
  for (let at = 0; at < count * 16; at += 4) turned.setInt32(at ^ 12, decimals.getInt32(at, true), false);
  return turned;
}

export function startOf({ width, offsets }: Values, row: number): number {
  return width === 0 ? offsets[row] : row * width;
}

/** Appends the values in Parquet's plain encoding, in which a value of varying length follows its length. */
export function writePlain(out: ByteBuffer, values: Values): void {
  if (values.width === 0) appendRuns(out, values);
  else appendFixed(out, values);
}

function appendRuns(out: ByteBuffer, { view, offsets, rows }: Values): void {
  for (let index = 0; index < rows.length; index++) {
    const start = offsets[rows[index]];
    const end = offsets[rows[index] + 1];
    out.reserve(4);
    out.view.setInt32(out.length, end - start, true);
    out.length += 4;
    appendRun(out, view, start, end);
  }
}

function appendFixed(out: ByteBuffer, { view, width, rows }: Values): void {
  let unbroken = 0;
  while (unbroken < rows.length && rows[unbroken] === rows[0] + unbroken) unbroken++;
  if (unbroken > 0) appendRun(out, view, rows[0] * width, (rows[0] + unbroken) * width);
  out.reserve((rows.length - unbroken) * width);
  const output = out.view;
  let to = out.length;
  for (let index = unbroken; index < rows.length; index++, to += width) {
    const start = rows[index] * width;
    if (width === 1) output.setInt8(to, view.getInt8(start));
    else for (let at = 0; at < width; at += 4) output.setInt32(to + at, view.getInt32(start + at, true), true);
  }
  out.length = to;
}

/** The size of what `writePlain` would append. */
export function plainSize({ width, offsets, rows }: Values): number {
  if (width > 0 || rows.length === 0) return rows.length * width;
  return rows.length * 4 + offsets[rows[rows.length - 1] + 1] - offsets[rows[0]];
}

export function appendRun(out: ByteBuffer, view: DataView, start: number, end: number): void {
  if (end - start > 256) return out.append(new Uint8Array(view.buffer, view.byteOffset + start, end - start));
  out.reserve(end - start);
  const output = out.view;
  const shift = out.length - start;
  out.length = end + shift;
  if (end - start < 4) for (let at = start; at < end; at++) output.setInt8(at + shift, view.getInt8(at));
  else {
    for (let at = start; at < end - 4; at += 4) output.setInt32(at + shift, view.getInt32(at, true), true);
    output.setInt32(end - 4 + shift, view.getInt32(end - 4, true), true);
  }
}
