// Avro's binary encoding, checked as it is read.
import { viewOf } from '../../columns/byte-buffer.js';
import { BadValue } from '../values/bad-value.js';
import type { AvroScalar, AvroType } from './schema.js';

const MAX_DEPTH = 256;
/** Nulls and empty records take no bytes, so a few bytes could claim billions. A record gets this many, and one a byte. */
const FREE_VALUES = 1024;

/** The bytes do not follow the schema. */
export class InvalidAvro extends BadValue {}

export class Input {
  bytes: Buffer = Buffer.alloc(0);
  view = viewOf(this.bytes);
  at = 0;
  /** The last `long` as two 32-bit halves, which hold it even where a double does not. */
  low = 0;
  high = 0;
  private end = 0;
  private freeValues = 0;

  enter(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
    }
    this.at = start;
    this.end = end;
    this.freeValues = FREE_VALUES + end - start;
  }

  leave(): void {
    if (this.at !== this.end) throw new InvalidAvro(`${this.end - this.at} bytes are left over`);
  }

  /** Throws InvalidAvro unless the bytes are one value of the type. */
  check(type: AvroType, bytes: Buffer, start: number, end: number): void {
    this.enter(bytes, start, end);
    this.skip(type, 0);
    this.leave();
  }

  /** As `check`. Most bytes that do not fit are merely left over, and that answer costs no error. */
  fits(type: AvroType, bytes: Buffer, start: number, end: number): boolean {
    try {
      this.enter(bytes, start, end);
      this.skip(type, 0);
      return this.at === end;
    } catch (error) {
      if (error instanceof InvalidAvro) return false;
      throw error;
    }
  }

  int(): number {
    const { bytes } = this;
    let { at } = this;
    let byte = bytes[at++];
    let zigzag = byte & 0x7f;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = bytes[at++];
      if (shift === 28 && byte > 0x0f) throw new InvalidAvro('a number is too large for an int or a length');
      zigzag |= (byte & 0x7f) << shift;
    }
    if (at > this.end) throw endsEarly();
    this.at = at;
    return (zigzag >>> 1) ^ (0 - (zigzag & 1));
  }

  /** Reads into `low` and `high`. */
  long(): void {
    const { bytes } = this;
    let { at } = this;
    let byte = bytes[at++];
    let low = byte & 0x7f;
    let high = 0;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = bytes[at++];
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift === 28) high = (byte & 0x7f) >> 4;
      else if (shift === 63 && byte > 1) throw new InvalidAvro('a number is too large for a long');
      else if (shift > 32) high |= (byte & 0x7f) << (shift - 32);
    }
    if (at > this.end) throw endsEarly();
    this.at = at;
    const sign = 0 - (low & 1);
    this.low = ((low >>> 1) | (high << 31)) ^ sign;
    this.high = (high >>> 1) ^ sign;
  }

  /** Reads an int or a long into `low` and `high`. */
  integer(isLong: boolean): void {
    if (isLong) return this.long();
    this.low = this.int();
    this.high = this.low >> 31;
  }

  /** The double that is nearest to `low` and `high`. */
  get nearest(): number {
    return this.high * 2 ** 32 + (this.low >>> 0);
  }

  boolean(): number {
    const byte = this.bytes[this.take(1)];
    if (byte > 1) throw new InvalidAvro(`a boolean is ${byte}`);
    return byte;
  }

  float(isSingle: boolean): number {
    return isSingle ? this.view.getFloat32(this.take(4), true) : this.view.getFloat64(this.take(8), true);
  }

  /** Passes so many bytes, and returns where they start. */
  take(size: number): number {
    const { at } = this;
    if (size < 0) throw new InvalidAvro('a length is negative');
    if (size > this.end - at) throw endsEarly();
    this.at = at + size;
    return at;
  }

  /** Passes a string, bytes or a fixed value, and returns where the content starts. It ends at `at`. */
  content(type: AvroScalar): number {
    return this.take(type.kind === 'fixed' ? type.size : this.int());
  }

  /** Reads which branch of a union or symbol of an enum follows. */
  choice(count: number): number {
    const index = this.int();
    if (index < 0 || index >= count) throw new InvalidAvro(`a union or an enum of ${count} has the index ${index}`);
    return index;
  }

  /** The number of items in the next block of an array or a map. After the last it is 0. */
  block(): number {
    const count = this.int();
    if (count < 0) this.int(); // The block's size in bytes.
    if (Math.abs(count) > this.end - this.at + this.freeValues) {
      throw new InvalidAvro(`a block claims ${Math.abs(count)} items`);
    }
    return Math.abs(count);
  }

  /** Called after each item or record that may have taken no bytes, with where it began. */
  passed(start: number): void {
    if (this.at === start && --this.freeValues < 0) throw new InvalidAvro('too many values take no bytes');
  }

  /** The depth inside one more container. */
  deeper(depth: number): number {
    if (depth >= MAX_DEPTH) throw new InvalidAvro(`it is nested more than ${MAX_DEPTH} deep`);
    return depth + 1;
  }

  /** Checks a value and passes it. `depth` counts the containers around it. */
  skip(type: AvroType, depth: number): void {
    switch (type.kind) {
      case 'null':
        return;
      case 'boolean':
        return void this.boolean();
      case 'int':
        return void this.int();
      case 'long':
        return this.long();
      case 'float':
      case 'double':
        return void this.take(type.kind === 'float' ? 4 : 8);
      case 'enum':
        return void this.choice(type.symbols.length);
      case 'union':
        return this.skip(type.branches[this.choice(type.branches.length)], depth);
      case 'array':
      case 'map':
        return this.skipItems(type.element, type.kind === 'map', this.deeper(depth));
      case 'record': {
        const { at } = this;
        for (const field of type.fields) this.skip(field.type, this.deeper(depth));
        return this.passed(at);
      }
      default:
        this.content(type);
    }
  }

  private skipItems(element: AvroType, hasKeys: boolean, depth: number): void {
    for (let left = this.block(); left > 0; left = left - 1 || this.block()) {
      const { at } = this;
      if (hasKeys) this.take(this.int());
      this.skip(element, depth);
      this.passed(at);
    }
  }
}

function endsEarly(): InvalidAvro {
  return new InvalidAvro('it ends too early');
}
