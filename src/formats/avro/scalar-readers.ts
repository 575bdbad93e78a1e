// One Avro scalar into one column. Types that belong together are copied, and any other pair goes through text.
import type { BytesBuilder } from '../../columns/builders.js';
import { writeUuid } from '../../columns/bytes-text.js';
import { BadValue } from '../values/bad-value.js';
import { checkUtf8 } from '../values/utf8.js';
import { decimalReader, floatReader, integerReader } from './number-readers.js';
import type { AvroRecord, AvroScalar } from './schema.js';
import { type ScalarBinding, textReader, type ValueReader, viaText } from './value-reader.js';

/** Undefined if no value of the type fits the column. */
export function scalarReader(type: AvroScalar | AvroRecord, binding: ScalarBinding): ValueReader | undefined {
  const { kind } = binding.column.type;
  if (type.kind === 'record') return kind === 'binary' ? undefined : viaText(type, binding);
  const hasBytes = type.kind === 'string' || type.kind === 'bytes' || type.kind === 'fixed';
  if (kind === 'binary') return hasBytes ? copyReader(type, binding, false) : undefined;
  if (hasBytes) return contentReader(type, binding);
  if (type.kind === 'boolean') return booleanReader(binding);
  if (type.kind === 'float' || type.kind === 'double') return floatReader(type.kind === 'float', binding);
  return type.kind === 'enum' ? viaText(type, binding) : integerReader(type, binding);
}

function booleanReader({ input, column, converter }: ScalarBinding): ValueReader {
  return (row) => {
    converter.fromBoolean(input.boolean() === 1, row);
    column.valid[row] = 1;
  };
}

function contentReader(type: AvroScalar, binding: ScalarBinding): ValueReader | undefined {
  const held = binding.column.type;
  const { logical } = type;
  if (logical?.kind === 'decimal' && held.kind === 'decimal' && held.scale >= logical.scale) {
    return decimalReader(type, held.scale - logical.scale, held, binding);
  }
  if (logical && type.kind !== 'string') return viaText(type, binding);
  if (held.kind === 'string' && !held.maxLength) return copyReader(type, binding, true);
  if (type.kind === 'string' || held.kind === 'string') return viaText(type, binding);
  return held.kind === 'uuid' ? uuidReader(type, binding) : undefined;
}

function copyReader(type: AvroScalar, { input, column }: ScalarBinding, isText: boolean): ValueReader {
  const builder = column as BytesBuilder;
  const size = type.kind === 'fixed' ? type.size : -1;
  return (row) => {
    const start = input.take(size < 0 ? input.int() : size);
    const { bytes, view, at: end } = input;
    const out = builder.open(row);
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
    builder.close(row);
    builder.valid[row] = 1;
  };
}

function uuidReader(type: AvroScalar, binding: ScalarBinding): ValueReader {
  const { input } = binding;
  return textReader(binding, false, (out) => {
    const start = input.content(type);
    if (input.at - start !== 16) throw new BadValue(`expected UUID, found ${input.at - start} bytes`);
    writeUuid(out, input.bytes, start);
  });
}
