// Any Avro value as JSON, for VARIANT columns.
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { writeBase64 } from '../../columns/bytes-text.js';
import { writeJsonString } from '../../columns/json-writers.js';
import { MAX_RECORD_BYTES } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import { checkUtf8 } from '../values/utf8.js';
import type { Input } from './input.js';
import { type AvroList, type AvroRecord, type AvroScalar, type AvroType, type AvroUnion, nameOf } from './schema.js';
import { isNumber, writeScalar } from './text.js';

const [QUOTE, COMMA, CLOSE_OBJECT] = Buffer.from('",}');

/** The kind of JSON value that a type is written as. */
function formOf(type: AvroType): string {
  if (type.kind === 'map' || (type.kind === 'record' && !type.logical)) return 'object';
  if (type.kind === 'null' || type.kind === 'boolean' || type.kind === 'array') return type.kind;
  return isNumber(type as AvroScalar) ? 'number' : 'string';
}

export class JsonWriter {
  private readonly scratch = new ByteBuffer();
  /** What stands before each field of a record, and before each branch of a union whose branches need their names. */
  private readonly keys = new Map<AvroRecord | AvroUnion, readonly Buffer[]>();
  private out = this.scratch;
  private limit = 0;

  constructor(private readonly input: Input) {}

  write(out: ByteBuffer, type: AvroType, depth: number): void {
    this.out = out;
    this.limit = out.length + MAX_RECORD_BYTES;
    this.value(type, depth);
  }

  private value(type: AvroType, depth: number): void {
    if (this.out.length > this.limit) throw new BadValue('the value takes more than 64 MiB as JSON');
    switch (type.kind) {
      case 'union':
        return this.union(type, depth);
      case 'array':
      case 'map':
        return this.list(type, this.input.deeper(depth));
      case 'record':
        return type.logical ? this.scalar(type) : this.record(type, this.input.deeper(depth));
      default:
        return this.scalar(type);
    }
  }

  private scalar(type: AvroScalar | AvroRecord): void {
    const { input, out, scratch } = this;
    if ((type.kind === 'bytes' || type.kind === 'fixed') && !type.logical) {
      out.push(QUOTE);
      writeBase64(out, input.bytes, input.content(type), input.at);
      return out.push(QUOTE);
    }
    scratch.length = 0;
    writeScalar(scratch, type, input);
    // NaN and the infinities end in a letter, and JSON has them only as text.
    const isNumeral = isNumber(type) && scratch.bytes[scratch.length - 1] <= 0x39;
    if (isNumeral || type.kind === 'null' || type.kind === 'boolean') out.append(scratch.bytes, 0, scratch.length);
    else writeJsonString(out, scratch.view, 0, scratch.length);
  }

  private union(type: AvroUnion, depth: number): void {
    const index = this.input.choice(type.branches.length);
    const branch = type.branches[index];
    const key = branch.kind === 'null' ? undefined : this.keysOf(type).at(index);
    if (!key) return this.value(branch, depth);
    this.out.append(key);
    this.value(branch, this.input.deeper(depth));
    this.out.push(CLOSE_OBJECT);
  }

  private record(type: AvroRecord, depth: number): void {
    const { input, out } = this;
    const { at } = input;
    const keys = this.keysOf(type);
    out.push(0x7b);
    for (let field = 0; field < keys.length; field++) {
      out.append(keys[field]);
      this.value(type.fields[field].type, depth);
    }
    out.push(CLOSE_OBJECT);
    input.passed(at);
  }

  private list({ kind, element }: AvroList, depth: number): void {
    const { input, out } = this;
    out.push(kind === 'map' ? 0x7b : 0x5b);
    const first = out.length;
    for (let left = input.block(); left > 0; left = left - 1 || input.block()) {
      const { at } = input;
      if (out.length > first) out.push(COMMA);
      if (kind === 'map') {
        const start = input.take(input.int());
        checkUtf8(input.bytes, start, input.at);
        writeJsonString(out, input.view, start, input.at);
        out.push(0x3a);
      }
      this.value(element, depth);
      input.passed(at);
    }
    out.push(kind === 'map' ? CLOSE_OBJECT : 0x5d);
  }

  private keysOf(type: AvroRecord | AvroUnion): readonly Buffer[] {
    let keys = this.keys.get(type);
    if (!keys) {
      keys = keyTexts(type).map((text) => Buffer.from(text));
      this.keys.set(type, keys);
    }
    return keys;
  }
}

/** A union's value stands bare, unless JSON could not tell two of its branches apart. */
function keyTexts(type: AvroRecord | AvroUnion): string[] {
  if (type.kind === 'record')
    return type.fields.map(({ name }, index) => `${index ? ',' : ''}${JSON.stringify(name)}:`);
  const forms = type.branches.map(formOf).filter((form) => form !== 'number');
  if (new Set(forms).size === forms.length) return [];
  return type.branches.map((branch) => `{${JSON.stringify(nameOf(branch))}:`);
}
