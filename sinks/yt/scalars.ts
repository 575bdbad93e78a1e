// Simple values as binary YSON, straight from Arrow buffers, each checked against its column's type.
import type { Data } from 'apache-arrow';
import {
  bufferOf,
  type CellWriter,
  type LossCounter,
  parseJson,
  textOf,
  type ValueEncoder,
} from '../../src/internal.js';
import {
  ByteBuffer,
  type DataType,
  getBit,
  getMicros,
  getSeconds,
  hexValue,
  integerRange,
  integerRangeTest,
  jsonWriter,
  type ScalarType,
  setSafeInteger,
  shortestSingle,
  textWriter,
  viewOf,
} from '../../src/sdk.js';
import { jsonToYson, MARKER, writeInteger, writeStringHead } from './binary-yson.js';
import { type Composite, INTEGERS, type Primitive } from './type-v3.js';
import { Attributed, MAX_VALUE_DEPTH, parseYson, YsonError } from './yson.js';

const [DAY, SECOND] = [86_400_000_000n, 1_000_000n];
/** In days. The narrow types end with the year 2105. */
const [NARROW_END, WIDE_START, WIDE_END] = [49_673n, -53_375_809n, 53_375_808n];
/** Where each byte of a stored UUID stands in its text. As in SPYT, the first three groups are reversed. */
export const UUID_PLACES = [6, 4, 2, 0, 11, 9, 16, 14, 19, 21, 24, 26, 28, 30, 32, 34];

interface IntegerColumn {
  readonly kinds: readonly string[];
  readonly signed: boolean;
  /** Of the Arrow value: days, microseconds or the integer itself. */
  readonly range: [bigint, bigint];
  readonly inSeconds?: boolean;
}

const INTEGER_COLUMNS: Readonly<Partial<Record<Primitive, IntegerColumn>>> = {
  ...Object.fromEntries(
    INTEGERS.map((name) => {
      const signed = !name.startsWith('u');
      return [
        name,
        { kinds: ['integer'], signed, range: integerRange({ bits: Number(name.replace(/\D+/, '')), signed }) },
      ];
    }),
  ),
  date: { kinds: ['date'], signed: false, range: [0n, NARROW_END - 1n] },
  date32: { kinds: ['date'], signed: true, range: [WIDE_START, WIDE_END - 1n] },
  timestamp: { kinds: ['timestamp'], signed: false, range: [0n, NARROW_END * DAY - 1n] },
  timestamp64: { kinds: ['timestamp'], signed: true, range: [WIDE_START * DAY, WIDE_END * DAY - 1n] },
  datetime: { kinds: ['timestamp'], signed: false, range: [0n, NARROW_END * DAY - 1n], inSeconds: true },
  datetime64: { kinds: ['timestamp'], signed: true, range: [WIDE_START * DAY, WIDE_END * DAY - 1n], inSeconds: true },
  interval: { kinds: ['duration', 'integer'], signed: true, range: [1n - NARROW_END * DAY, NARROW_END * DAY - 1n] },
  interval64: {
    kinds: ['duration', 'integer'],
    signed: true,
    range: [-9_223_339_708_800n * SECOND, 9_223_339_708_800n * SECOND],
  },
};

/** Undefined if no value of the type belongs in such a column. */
export function primitiveEncoder(type: DataType, live: Primitive): ValueEncoder | undefined {
  const { kind } = type;
  const integer = INTEGER_COLUMNS[live];
  if (integer) return integer.kinds.includes(kind) ? integerEncoder(type as ScalarType, live, integer) : undefined;
  switch (live) {
    case 'bool':
      return kind === 'boolean' ? booleanEncoder : undefined;
    case 'float':
    case 'double':
      return kind === 'float' ? floatEncoder(live === 'float' && type.bits === 64) : undefined;
    case 'string':
    case 'utf8':
      return ['string', 'json', 'uuid'].includes(kind) || (kind === 'binary' && live === 'string')
        ? bytesEncoder
        : undefined;
    case 'json':
      return kind === 'json'
        ? bytesEncoder
        : kind === 'string'
          ? checkedBytes(jsonProblem, bytesEncoder)
          : viaJson(type, putString);
    case 'uuid':
      return kind === 'string' || kind === 'uuid' ? uuidEncoder : undefined;
    case 'yson':
      return kind === 'binary' ? checkedBytes(ysonProblem, rawEncoder) : viaJson(type, jsonToYson);
    default:
      return undefined;
  }
}

function integerEncoder(type: ScalarType, live: string, { signed, range, inSeconds }: IntegerColumn): ValueEncoder {
  const own = type.kind === 'integer' ? integerRange(type) : undefined;
  const isAlwaysInRange = own !== undefined && own[0] >= range[0] && own[1] <= range[1];
  return (data, counter) => {
    const write = inSeconds ? secondsWriter(data, signed, counter) : integerWriter(data, signed);
    if (isAlwaysInRange) return write;
    const fits = integerRangeTest(data, ...range);
    return (out, row) => (fits(row) ? write(out, row) : `${valueText(type, data, row)} is out of range for ${live}`);
  };
}

function integerWriter({ values }: Data, signed: boolean): CellWriter {
  if (values.BYTES_PER_ELEMENT < 8)
    return (out, row) => writeInteger(out, values[row] < 0 ? -1 : 0, values[row] | 0, signed);
  const view = viewOf(values);
  return (out, row) => writeInteger(out, view.getInt32(row * 8 + 4, true), view.getInt32(row * 8, true), signed);
}

function secondsWriter({ values }: Data, signed: boolean, counter: LossCounter): CellWriter {
  const [view, seconds] = [viewOf(values), new DataView(new ArrayBuffer(8))];
  return (out, row) => {
    if (getMicros(view, row * 8) > 0) counter.fractionDigits++;
    setSafeInteger(seconds, 0, 2, getSeconds(view, row * 8));
    return writeInteger(out, seconds.getInt32(4, true), seconds.getInt32(0, true), signed);
  };
}

function valueText(type: ScalarType, data: Data, row: number): string {
  return textOf((out) => textWriter(type, data)(out, row));
}

const booleanEncoder: ValueEncoder =
  ({ values, offset }) =>
  (out, row): undefined => {
    out.push(getBit(values, offset + row) ? MARKER.true : MARKER.false);
  };

function floatEncoder(isNarrowed: boolean): ValueEncoder {
  return ({ values }) =>
    (out, row) => {
      const value: number = values[row];
      const stored = isNarrowed ? Math.fround(value) : value;
      out.reserve(9);
      out.bytes[out.length] = MARKER.double;
      out.view.setFloat64(out.length + 1, stored, true);
      out.length += 9;
      return !isNarrowed || Object.is(stored, value) || shortestSingle(stored) === value
        ? undefined
        : `${value} cannot be stored exactly in a float`;
    };
}

function putString(out: ByteBuffer, bytes: Uint8Array, start: number, end: number): undefined {
  writeStringHead(out, end - start);
  out.append(bytes, start, end);
}

const bytesEncoder: ValueEncoder =
  ({ values, valueOffsets }) =>
  (out, row) =>
    putString(out, values, valueOffsets[row], valueOffsets[row + 1]);
const rawEncoder: ValueEncoder =
  ({ values, valueOffsets }) =>
  (out, row): undefined => {
    out.append(values, valueOffsets[row], valueOffsets[row + 1]);
  };

function checkedBytes(problemOf: (bytes: Buffer) => string | undefined, encoder: ValueEncoder): ValueEncoder {
  return (data, counter) => {
    const { values, valueOffsets } = data;
    const write = encoder(data, counter);
    const bytes = bufferOf(values);
    return (out, row) => problemOf(bytes.subarray(valueOffsets[row], valueOffsets[row + 1])) ?? write(out, row);
  };
}

function jsonProblem(bytes: Buffer): string | undefined {
  return parseJson(bytes.toString()) === undefined ? 'the text is not JSON, which its column needs' : undefined;
}

function ysonProblem(bytes: Buffer): string | undefined {
  try {
    return parseYson(bytes, MAX_VALUE_DEPTH) instanceof Attributed
      ? 'a yson value cannot have attributes at its top'
      : undefined;
  } catch (error) {
    if (!(error instanceof YsonError)) throw error;
    return `the bytes are not YSON: ${error.message}`;
  }
}

function viaJson(
  type: DataType,
  put: (out: ByteBuffer, json: Buffer, start: number, end: number) => string | undefined,
): ValueEncoder {
  return (data) => {
    const [json, write] = [new ByteBuffer(), jsonWriter(type, data)];
    return (out, row) => {
      json.length = 0;
      write(json, row);
      json.push(0);
      return put(out, json.bytes, 0, json.length - 1);
    };
  };
}

const uuidEncoder: ValueEncoder =
  ({ values, valueOffsets }) =>
  (out, row) => {
    const start = valueOffsets[row];
    let isValid = valueOffsets[row + 1] - start === 36;
    for (let dash = start + 8; dash < start + 24; dash += 5) isValid &&= values[dash] === 0x2d;
    writeStringHead(out, 16);
    for (const place of UUID_PLACES) {
      const byte = (hexValue(values[start + place]) << 4) | hexValue(values[start + place + 1]);
      isValid &&= byte >= 0;
      out.push(byte);
    }
    return isValid ? undefined : 'the text is not a UUID';
  };

function decimalWidth(precision: number): number {
  return precision <= 9 ? 4 : precision <= 18 ? 8 : precision <= 38 ? 16 : 32;
}

/** A decimal is its unscaled integer, big-endian, with the top bit flipped. */
export function decimalEncoder(
  type: DataType,
  { precision, scale }: Extract<Composite, { type_name: 'decimal' }>,
): ValueEncoder | undefined {
  const width = decimalWidth(precision);
  const put = (out: ByteBuffer, view: DataView, at: number, size: number): undefined => {
    writeStringHead(out, width);
    out.reserve(width);
    const sign = view.getInt32(at + size - 4, true) >> 31;
    for (let byte = 0; byte < width; byte += 4)
      out.view.setInt32(out.length + width - 4 - byte, byte < size ? view.getInt32(at + byte, true) : sign);
    out.bytes[out.length] ^= 0x80;
    out.length += width;
  };
  if (type.kind !== 'decimal' && type.kind !== 'integer') return undefined;
  if (type.kind === 'decimal' && type.scale === scale && type.precision <= precision) {
    return ({ values }) => {
      const view = viewOf(values);
      return (out, row) => put(out, view, row * 16, 16);
    };
  }
  const rescaled = new DataView(new ArrayBuffer(32));
  return (data) => (out, row) => {
    const text = valueText(type, data, row);
    const [whole, fraction = ''] = text.split('.');
    const unscaled = BigInt(whole + fraction.slice(0, scale).padEnd(scale, '0'));
    if (/[1-9]/.test(fraction.slice(scale)) || String(unscaled).replace('-', '').length > precision)
      return `${text} cannot be stored exactly in decimal(${precision},${scale})`;
    for (let word = 0; word < 4; word++)
      rescaled.setBigInt64(word * 8, BigInt.asIntN(64, unscaled >> BigInt(64 * word)), true);
    return put(out, rescaled, 0, 32);
  };
}
