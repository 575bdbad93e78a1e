// Single Arrow values of any layout as JSON. The type is looked at once, when a writer is bound to a column.
import { isUtf8 } from 'node:buffer';
import * as arrow from 'apache-arrow';
import { parseJson } from '../../base/json.js';
import { type ByteBuffer, bufferOf, viewOf } from '../../columns/byte-buffer.js';
import { writeBase64, writeUuid } from '../../columns/bytes-text.js';
import { writeJsonString } from '../../columns/json-writers.js';
import { scaledText, writeFloat } from '../../columns/number-text.js';
import { textWriter, type ValueWriter } from '../../columns/text-writers.js';
import { isJsonField } from '../../types/arrow.js';
import { type DataType, MAX_DECIMAL_DIGITS } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import { type Refuse, timeWriter } from './time-writers.js';

const is = arrow.DataType;
const QUOTE = 0x22;
const INLINE_BYTES = 12;
/** Arrow sets no limit, but each value would be written with this many zeros. */
const MAX_SCALE = 1000;

/** Where a value is going. */
export interface OutputField {
  /** Undefined if no column takes it, or if it is part of a VARIANT. */
  readonly wanted: DataType | undefined;
  readonly path: string;
  readonly refuse: (column: string, reason: string) => void;
}

/** Appends the bytes of a value, which lie between `start` and `end`. */
type BytesWriter = (out: ByteBuffer, view: DataView, start: number, end: number) => void;

export function isBinaryUuid({ metadata }: arrow.Field): boolean {
  return metadata.get('ARROW:extension:name') === 'arrow.uuid';
}

export function scalarWriter(field: arrow.Field<arrow.DataType>, data: arrow.Data, output: OutputField): ValueWriter {
  const { type } = field;
  const { wanted } = output;
  const refuse: Refuse = (reason) => {
    if (wanted) output.refuse(output.path, `${reason}, which ${formatType(wanted)} cannot hold`);
  };
  if (is.isBool(type)) return textWriter({ kind: 'boolean' }, data);
  if (is.isInt(type)) return textWriter({ kind: 'integer', bits: type.bitWidth, signed: type.isSigned }, data);
  if (is.isFloat(type)) return floatWriter(type, data, wanted);
  if (is.isDecimal(type)) return decimalWriter(type, data);
  if (is.isUtf8(type) || is.isLargeUtf8(type) || is.isUtf8View(type)) {
    if (isJsonField(field) && wanted?.kind !== 'string') return bytesWriter(data, embeddedJson(output));
    return bytesWriter(data, wanted?.kind === 'binary' ? quotedBase64 : writeJsonString);
  }
  if (is.isBinary(type) || is.isLargeBinary(type) || is.isBinaryView(type) || is.isFixedSizeBinary(type)) {
    if (wanted?.kind === 'binary') return bytesWriter(data, quotedBase64);
    if (isBinaryUuid(field) || wanted?.kind === 'uuid') return bytesWriter(data, quotedUuid);
    return bytesWriter(data, wanted && wanted.kind !== 'json' ? binaryAsText(refuse) : quotedBase64);
  }
  return timeWriter(type, data, wanted, refuse);
}

function floatWriter(type: arrow.Float, data: arrow.Data, wanted: DataType | undefined): ValueWriter {
  const { values } = data;
  const isHalf = type.precision === arrow.Precision.HALF;
  // A DOUBLE gets the very number that a FLOAT holds, and text gets the digits that people know it by.
  const isShort = type.precision === arrow.Precision.SINGLE && wanted?.kind !== 'float';
  return (out, row) => {
    const value = isHalf ? arrow.util.uint16ToFloat64(values[row]) : values[row];
    const size = Math.abs(value);
    if (!Number.isFinite(value)) out.appendAscii(`"${value}"`);
    // The shortest digits of a large whole number are another integer.
    else if (size >= (isShort ? 2 ** 24 : 2 ** 53) && size < 1e38 && wanted?.kind !== 'float')
      out.appendAscii(String(BigInt(value)));
    else writeFloat(out, value, isShort);
  };
}

function decimalWriter({ bitWidth, precision, scale }: arrow.Decimal, data: arrow.Data): ValueWriter {
  if (scale > MAX_SCALE) throw new Error(`a decimal column has ${scale} digits after the point`);
  if (bitWidth === 128 && scale >= 0 && scale <= MAX_DECIMAL_DIGITS)
    return textWriter({ kind: 'decimal', precision, scale }, data);
  const view = viewOf(data.values);
  return (out, row) => {
    let value = 0n;
    for (let at = (row + 1) * (bitWidth / 8) - 4; at >= row * (bitWidth / 8); at -= 4)
      value = (value << 32n) | BigInt(view.getUint32(at, true));
    value = BigInt.asIntN(bitWidth, value);
    out.appendAscii(scale < 0 ? `${value}e${-scale}` : scaledText(value, scale));
  };
}

/** Finds a value's bytes: by offsets, by a fixed width, or by a view, which holds a short value itself. */
function bytesWriter(data: arrow.Data, write: BytesWriter): ValueWriter {
  const { type, valueOffsets, stride } = data;
  const view = viewOf(data.values);
  const checked: BytesWriter = (out, source, start, end) => {
    if (!(start >= 0 && start <= end && end <= source.byteLength)) throw new Error('a value lies outside its column');
    write(out, source, start, end);
  };
  if (is.isFixedSizeBinary(type)) return (out, row) => checked(out, view, row * stride, (row + 1) * stride);
  if (!is.isUtf8View(type) && !is.isBinaryView(type))
    return (out, row) => checked(out, view, Number(valueOffsets[row]), Number(valueOffsets[row + 1]));
  const buffers = data.variadicBuffers.map(viewOf);
  return (out, row) => {
    const at = row * 16;
    const length = view.getInt32(at, true);
    const start = length > INLINE_BYTES ? view.getInt32(at + 12, true) : at + 4;
    checked(out, length > INLINE_BYTES ? buffers[view.getInt32(at + 8, true)] : view, start, start + length);
  };
}

function bytesOf(view: DataView, start: number, end: number): Buffer {
  return bufferOf(view).subarray(start, end);
}

function quotedBase64(out: ByteBuffer, view: DataView, start: number, end: number): void {
  out.push(QUOTE);
  writeBase64(out, bufferOf(view), start, end);
  out.push(QUOTE);
}

/** Sixteen bytes are the UUID itself. Any others can only be its text. */
function quotedUuid(out: ByteBuffer, view: DataView, start: number, end: number): void {
  const bytes = bytesOf(view, start, end);
  if (bytes.length !== 16) return out.append(Buffer.from(JSON.stringify(bytes.toString())));
  out.push(QUOTE);
  writeUuid(out, bytes, 0);
  out.push(QUOTE);
}

/** Older writers mark no column as text. */
function binaryAsText(refuse: Refuse): BytesWriter {
  return (out, view, start, end) => {
    if (isUtf8(bytesOf(view, start, end))) return writeJsonString(out, view, start, end);
    refuse('the value is binary and not UTF-8');
    quotedBase64(out, view, start, end);
  };
}

/** Text that was not checked could end the value and start another. */
function embeddedJson({ wanted, path, refuse }: OutputField): BytesWriter {
  return (out, view, start, end) => {
    const bytes = bytesOf(view, start, end);
    if (parseJson(bytes.toString()) !== undefined) return out.append(bytes);
    if (wanted) refuse(path, 'a column that is marked as JSON holds text that is not');
    writeJsonString(out, view, start, end);
  };
}
