// Arrow values as JSON, in the forms that the JSON format reads back to the same values.
import type { Data, RecordBatch } from 'apache-arrow';
import { fromArrowSchema } from '../types/arrow.js';
import type { DataType, ScalarType } from '../types/data-types.js';
import { ByteBuffer, Literal, viewOf } from './byte-buffer.js';
import { isNull, textWriter, type ValueWriter } from './text-writers.js';

const [QUOTE, COMMA, BACKSLASH] = Buffer.from('",\\');
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
);

export interface Member {
  readonly name: string;
  readonly write: ValueWriter;
}

/** The chunk as JSON Lines. */
export function toJsonLines(chunk: RecordBatch, out = new ByteBuffer()): Buffer {
  const write = jsonWriter(fromArrowSchema(chunk.schema), chunk.data);
  for (let row = 0; row < chunk.numRows; row++) {
    write(out, row);
    out.push(0x0a);
  }
  return out.take();
}

/** `isQuoted` picks the numbers that go as strings, for a reader that would round them. */
export function jsonWriter(type: DataType, data: Data, isQuoted?: (type: DataType) => boolean): ValueWriter {
  const write = presentWriter(type, data, isQuoted);
  if (data.nullCount === 0) return write;
  return (out, row) => (isNull(data, row) ? out.appendAscii('null') : write(out, row));
}

function presentWriter(type: DataType, data: Data, isQuoted?: (type: DataType) => boolean): ValueWriter {
  switch (type.kind) {
    case 'boolean':
    case 'integer':
    case 'decimal':
    case 'json':
      return isQuoted?.(type) ? quotedWriter(type, data) : textWriter(type, data);
    case 'float': {
      const [bare, quoted] = [textWriter(type, data), quotedWriter(type, data)];
      return (out, row) => (Number.isFinite(data.values[row]) ? bare(out, row) : quoted(out, row));
    }
    case 'array':
      return listWriter('[]', data.valueOffsets, jsonWriter(type.element, data.children[0], isQuoted));
    case 'map': {
      const [keys, values] = data.children[0].children;
      const writeEntry = entryWriter(quotedWriter(type.key, keys), jsonWriter(type.value, values, isQuoted));
      return listWriter('{}', data.valueOffsets, writeEntry);
    }
    case 'struct':
      return objectWriter(
        type.fields.map((field, at) => ({
          name: field.name,
          write: jsonWriter(field.type, data.children[at], isQuoted),
        })),
      );
    default:
      return quotedWriter(type, data);
  }
}

export function objectWriter(members: readonly Member[]): ValueWriter {
  if (members.length === 0) return (out) => out.appendAscii('{}');
  const keys = members.map(({ name }, at) => new Literal(Buffer.from(`${at ? ',' : '{'}${JSON.stringify(name)}:`)));
  const writers = members.map(({ write }) => write);
  return (out, row) => {
    for (let index = 0; index < keys.length; index++) {
      out.appendLiteral(keys[index]);
      writers[index](out, row);
    }
    out.push(0x7d);
  };
}

export function entryWriter(writeKey: ValueWriter, writeValue: ValueWriter): ValueWriter {
  return (out, entry) => {
    writeKey(out, entry);
    out.push(0x3a);
    writeValue(out, entry);
  };
}

function listWriter(brackets: '[]' | '{}', offsets: Int32Array, writeElement: ValueWriter): ValueWriter {
  return (out, row) => writeList(out, brackets, offsets[row], offsets[row + 1], writeElement);
}

export function writeList(out: ByteBuffer, brackets: string, first: number, end: number, write: ValueWriter): void {
  out.push(brackets.charCodeAt(0));
  for (let element = first; element < end; element++) {
    if (element > first) out.push(COMMA);
    write(out, element);
  }
  out.push(brackets.charCodeAt(1));
}

/** Always writes a JSON string: a string as it is, and any other value as the text of its JSON. */
export function jsonAsText(write: ValueWriter): ValueWriter {
  const json = new ByteBuffer();
  return (out, row) => {
    json.length = 0;
    write(json, row);
    if (json.bytes[0] === 0x22) out.append(json.bytes, 0, json.length);
    else writeJsonString(out, json.view, 0, json.length);
  };
}

/** The value's plain text as a JSON string. */
export function quotedWriter(type: ScalarType, data: Data): ValueWriter {
  if (type.kind === 'string' || type.kind === 'json') {
    const { values, valueOffsets } = data;
    const view = viewOf(values);
    return (out, row) => writeJsonString(out, view, valueOffsets[row], valueOffsets[row + 1]);
  }
  const write = textWriter(type, data);
  return (out, row) => {
    out.push(QUOTE);
    write(out, row);
    out.push(QUOTE);
  };
}

export function writeJsonString(out: ByteBuffer, text: DataView, start: number, end: number): void {
  out.reserve(end - start + 2);
  let { view, length: at } = out;
  view.setUint8(at++, QUOTE);
  for (let index = start; index < end; ) {
    // Four bytes at a time, unless one is a quote, a backslash or a control character.
    if (index + 4 <= end) {
      const word = text.getInt32(index, true);
      const hits = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020);
      if ((hits & ~word & 0x80808080) === 0) {
        view.setInt32(at, word, true);
        at += 4;
        index += 4;
        continue;
      }
    }
    const byte = text.getUint8(index++);
    if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH) {
      view.setUint8(at++, byte);
    } else {
      out.length = at;
      out.appendAscii(ESCAPES[byte]);
      out.reserve(end - index + 1);
      ({ view, length: at } = out);
    }
  }
  view.setUint8(at++, QUOTE);
  out.length = at;
}
