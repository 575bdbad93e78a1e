// Arrow values as text. The type is looked at once, when a writer is bound to a column.
import type { Data } from 'apache-arrow';
import type { ScalarType } from '../types/data-types.js';
import { type ByteBuffer, Literal, viewOf } from './byte-buffer.js';
import { writeBase64 } from './bytes-text.js';
import { getMicros, getSeconds } from './calendar.js';
import { writeFloat, writeScaled, writeWideScaled } from './number-text.js';
import { writeDate, writeDateTime, writeDuration } from './time-text.js';
import { getSafeInteger, WideInteger } from './wide-integer.js';

/** Appends the value in one row of the column that it is bound to. */
export type ValueWriter = (out: ByteBuffer, row: number) => void;

const [TRUE, FALSE] = ['true', 'false'].map((word) => new Literal(Buffer.from(word)));
const wide = new WideInteger();

export function isNull(data: Data, row: number): boolean {
  return data.nullCount > 0 && (data.nullCount === data.length || !getBit(data.nullBitmap, data.offset + row));
}

export function getBit(bits: Uint8Array, index: number): boolean {
  return (bits[index >> 3] & (1 << (index & 7))) !== 0;
}

/**
 * The plain text of values that are not null: numbers with all their digits, ISO 8601 dates and times, base64 for
 * binary, and strings as they are, unescaped.
 */
export function textWriter(type: ScalarType, data: Data): ValueWriter {
  const numbers: ArrayLike<number> = data.values;
  switch (type.kind) {
    case 'boolean':
      return (out, row) => out.appendLiteral(getBit(data.values, data.offset + row) ? TRUE : FALSE);
    case 'integer':
      if (type.bits === 64) return wideWriter(viewOf(data.values), 2, type.signed, 0);
      return (out, row) => writeScaled(out, numbers[row], 0);
    case 'float':
      return (out, row) => writeFloat(out, numbers[row], type.bits === 32);
    case 'decimal':
      return wideWriter(viewOf(data.values), 4, true, type.scale);
    case 'date':
      return (out, row) => writeDate(out, numbers[row]);
    case 'timestamp': {
      const view = viewOf(data.values);
      return (out, row) => {
        writeDateTime(out, getSeconds(view, row * 8), getMicros(view, row * 8), 'T');
        if (type.zoned) out.push(0x5a);
      };
    }
    case 'duration': {
      const view = viewOf(data.values);
      return (out, row) => writeDuration(out, view, row * 8, 'iso');
    }
    case 'void':
      return () => {};
    case 'string':
    case 'uuid':
    case 'json':
      return (out, row) => out.append(data.values, data.valueOffsets[row], data.valueOffsets[row + 1]);
    case 'binary':
      return (out, row) => writeBase64(out, data.values, data.valueOffsets[row], data.valueOffsets[row + 1]);
  }
}

function wideWriter(view: DataView, words: number, signed: boolean, scale: number): ValueWriter {
  return (out, row) => {
    const small = getSafeInteger(view, row * words * 4, words, signed);
    if (Number.isNaN(small)) {
      wide.load(view, row * words * 4, words, signed);
      writeWideScaled(out, wide, scale);
    } else {
      writeScaled(out, small, scale);
    }
  };
}
