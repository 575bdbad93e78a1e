import * as arrow from 'apache-arrow';
import { ByteBuffer, bufferOf } from './byte-buffer.js';
import { getBit, isNull } from './text-writers.js';

const is = arrow.DataType;

/** A copy of these rows of a column in its bound layout. An index of -1 gives a null. */
export function take(data: arrow.Data, given: Int32Array): arrow.Data {
  const { type }: arrow.Data<arrow.DataType> = data;
  const rows = data.nullCount > 0 ? given.map((row) => (row < 0 || isNull(data, row) ? -1 : row)) : given;
  let nulls = 0;
  for (const row of rows) if (row < 0) nulls++;
  const make = (offsets?: Int32Array, values?: ArrayBufferView, children: arrow.Data[] = []): arrow.Data => {
    const buffers = [offsets, values, nulls > 0 ? bitsOf(rows, () => true) : undefined];
    return new arrow.Data(type, 0, rows.length, nulls, buffers as Partial<arrow.Data['buffers']>, children);
  };
  if (is.isNull(type)) return make();
  if (is.isBool(type))
    return make(
      undefined,
      bitsOf(rows, (row) => getBit(data.values, data.offset + row)),
    );
  if (is.isStruct(type))
    return make(
      undefined,
      undefined,
      data.children.map((child) => take(child, rows)),
    );
  if (is.isUtf8(type) || is.isBinary(type)) return make(offsetsOf(data, rows), bytesOf(data, rows));
  if (!is.isList(type) && !is.isMap(type)) return make(undefined, fixedOf(data, rows));
  const offsets = offsetsOf(data, rows);
  const elements = new Int32Array(offsets[rows.length]);
  for (let to = 0; to < rows.length; to++) {
    for (let at = offsets[to]; at < offsets[to + 1]; at++)
      elements[at] = data.valueOffsets[rows[to]] + at - offsets[to];
  }
  return make(offsets, undefined, [take(data.children[0], elements)]);
}

/** The rows from 0 up to `count` that pass a test. */
export function rowsWhere(count: number, passes: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(count);
  let length = 0;
  for (let row = 0; row < count; row++) if (passes(row)) rows[length++] = row;
  return rows.subarray(0, length);
}

function bitsOf(rows: Int32Array, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(((rows.length + 63) >> 6) * 8);
  for (let to = 0; to < rows.length; to++) if (rows[to] >= 0 && isSet(rows[to])) bits[to >> 3] |= 1 << (to & 7);
  return bits;
}

function offsetsOf({ valueOffsets }: arrow.Data, rows: Int32Array): Int32Array {
  const offsets = new Int32Array(rows.length + 1);
  for (let to = 0; to < rows.length; to++)
    offsets[to + 1] = offsets[to] + (rows[to] < 0 ? 0 : valueOffsets[rows[to] + 1] - valueOffsets[rows[to]]);
  return offsets;
}

function bytesOf({ values, valueOffsets }: arrow.Data, rows: Int32Array): Buffer {
  const out = new ByteBuffer();
  for (const row of rows) if (row >= 0) out.append(values, valueOffsets[row], valueOffsets[row + 1]);
  return out.take();
}

function fixedOf(data: arrow.Data, rows: Int32Array): ArrayBufferView {
  const Values: new (buffer: ArrayBufferLike) => ArrayBufferView = data.type.ArrayType;
  const width = data.stride * data.values.BYTES_PER_ELEMENT;
  const [from, bytes] = [bufferOf(data.values), new Uint8Array(rows.length * width)];
  for (let to = 0; to < rows.length; to++) {
    if (rows[to] >= 0)
      for (let byte = 0; byte < width; byte++) bytes[to * width + byte] = from[rows[to] * width + byte];
  }
  return new Values(bytes.buffer);
}
