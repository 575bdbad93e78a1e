// One Avro scalar into one column. Types that belong together are copied, and any other pair goes through text.
import type { BytesBuilder } from '../../columns/builders.js';
import { checkUtf8 } from '../declared/utf8.js';
import { BadValue } from '../values/bad-value.js';
import { countStep, decimalStep, floatStep } from './number-steps.js';
import type { AvroRecord, AvroScalar } from './schema.js';
import { type ScalarTarget, type Step, spelledStep, textStep } from './spelled-step.js';
import { writeUuid } from './text.js';

/** Undefined if no value of the type fits the column. */
export function scalarStep(type: AvroScalar | AvroRecord, target: ScalarTarget): Step | undefined {
  const { kind } = target.column.type;
  if (type.kind === 'record') return kind === 'binary' ? undefined : spelledStep(type, target);
  const hasBytes = type.kind === 'string' || type.kind === 'bytes' || type.kind === 'fixed';
  if (kind === 'binary') return hasBytes ? copyStep(type, target, false) : undefined;
  if (hasBytes) return contentStep(type, target);
  if (type.kind === 'boolean') return booleanStep(target);
  if (type.kind === 'float' || type.kind === 'double') return floatStep(type.kind === 'float', target);
  return type.kind === 'enum' ? spelledStep(type, target) : countStep(type, target);
}

function booleanStep({ input, column, converter }: ScalarTarget): Step {
  return (row) => {
    converter.fromBoolean(input.boolean() === 1, row);
    column.valid[row] = 1;
  };
}

function contentStep(type: AvroScalar, target: ScalarTarget): Step | undefined {
  const held = target.column.type;
  const { meaning } = type;
  if (meaning?.kind === 'decimal' && held.kind === 'decimal' && held.scale >= meaning.scale) {
    return decimalStep(type, held.scale - meaning.scale, held, target);
  }
  if (meaning && type.kind !== 'string') return spelledStep(type, target);
  if (held.kind === 'string' && !held.maxLength) return copyStep(type, target, true);
  if (type.kind === 'string' || held.kind === 'string') return spelledStep(type, target);
  return held.kind === 'uuid' ? uuidStep(type, target) : undefined;
}

function copyStep(type: AvroScalar, { input, column }: ScalarTarget, isText: boolean): Step {
  const target = column as BytesBuilder;
  const size = type.kind === 'fixed' ? type.size : -1;
  return (row) => {
    const start = input.take(size < 0 ? input.int() : size);
    const { bytes, view, at: end } = input;
    const out = target.open(row);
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
    target.close(row);
    target.valid[row] = 1;
  };
}

function uuidStep(type: AvroScalar, target: ScalarTarget): Step {
  const { input } = target;
  return textStep(target, false, (out) => {
    const start = input.content(type);
    if (input.at - start !== 16) throw new BadValue(`expected UUID, found ${input.at - start} bytes`);
    writeUuid(out, input.bytes, start);
  });
}
