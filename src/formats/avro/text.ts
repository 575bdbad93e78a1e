// Avro scalars as text, for a column of another type or for JSON.
import { type ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import { writeUuid } from '../../columns/bytes-text.js';
import { writeFloat, writeScaled, writeWideScaled } from '../../columns/number-text.js';
import { WideInteger } from '../../columns/wide-integer.js';
import { BadValue } from '../values/bad-value.js';
import { checkUtf8 } from '../values/utf8.js';
import { writeDecimal, writeTemporal } from '../writer-schemas/logical-text.js';
import { isTemporal } from '../writer-schemas/logical-types.js';
import { Input, InvalidAvro } from './input.js';
import type { AvroRecord, AvroScalar } from './schema.js';

const wide = new WideInteger();
const halves = viewOf(new Int32Array(2));
const inner = new Input();

/** Whether the type's text is a numeral. */
export function isNumber({ kind, logical }: AvroScalar | AvroRecord): boolean {
  if (logical) return logical.kind === 'decimal' || logical.kind === 'scaled decimal';
  return kind === 'int' || kind === 'long' || kind === 'float' || kind === 'double';
}

/** Reads a scalar and writes its text. A record must be one that stands for a decimal. */
export function writeScalar(out: ByteBuffer, type: AvroScalar | AvroRecord, input: Input): void {
  switch (type.kind) {
    case 'null':
      return out.appendAscii('null');
    case 'boolean':
      return out.appendAscii(input.boolean() ? 'true' : 'false');
    case 'int':
    case 'long':
      input.integer(type.kind === 'long');
      halves.setInt32(0, input.low, true);
      halves.setInt32(4, input.high, true);
      wide.load(halves, 0, 2, true);
      return isTemporal(type.logical) ? writeTemporal(out, type.logical, wide) : writeWideScaled(out, wide, 0);
    case 'float':
    case 'double':
      return writeFloat(out, input.float(type.kind === 'float'), type.kind === 'float');
    case 'enum':
      return out.append(type.symbols[input.choice(type.symbols.length)]);
    case 'record': {
      const scale = input.int();
      return writeDecimal(out, input.bytes, input.take(input.int()), input.at, scale);
    }
    default:
      return writeContent(out, type, input.bytes, input.content(type), input.at);
  }
}

function writeContent(out: ByteBuffer, { kind, logical }: AvroScalar, bytes: Buffer, start: number, end: number): void {
  if (logical?.kind === 'decimal') return writeDecimal(out, bytes, start, end, logical.scale);
  if (logical?.kind === 'scaled decimal') return writeBigDecimal(out, bytes, start, end);
  if (logical?.kind === 'calendar duration') return writeCalendarDuration(out, bytes, start);
  if (logical?.kind === 'uuid' && kind === 'fixed') return writeUuid(out, bytes, start);
  checkUtf8(bytes, start, end);
  out.append(bytes, start, end);
}

/** The bytes are Avro themselves: the unscaled value, and then the scale. */
function writeBigDecimal(out: ByteBuffer, bytes: Buffer, start: number, end: number): void {
  try {
    inner.enter(bytes, start, end);
    writeDecimal(out, bytes, inner.take(inner.int()), inner.at, inner.int());
    inner.leave();
  } catch (error) {
    throw error instanceof InvalidAvro ? new BadValue(`the bytes are not a big-decimal: ${error.message}`) : error;
  }
}

/** ISO 8601. Without months, an INTERVAL column can read it. */
function writeCalendarDuration(out: ByteBuffer, bytes: Buffer, start: number): void {
  const months = bytes.readUInt32LE(start);
  out.appendAscii(months > 0 ? `P${months}M` : 'P');
  writeScaled(out, bytes.readUInt32LE(start + 4), 0);
  out.appendAscii('DT');
  writeScaled(out, bytes.readUInt32LE(start + 8), 3);
  out.appendAscii('S');
}
