// Arrow buffers under construction. Values are written at a row number and never appended, so a record that turns
// out bad is undone by writing the next one over it.
import * as arrow from 'apache-arrow';
import { toArrowType } from '../types/arrow.js';
import type { ArrayType, DataType, Field, MapType, StructType } from '../types/data-types.js';
import { ByteBuffer } from './byte-buffer.js';

type Buffers = [offsets?: Int32Array, values?: ArrayBufferView];

export abstract class Builder {
  /** One byte for each row, 0 for a null. Its length is the builder's capacity. */
  valid = new Uint8Array(0);
  protected readonly arrowType: arrow.DataType;

  constructor(readonly type: DataType) {
    this.arrowType = toArrowType(type);
  }

  /** Makes rows 0 to `rows - 1` writable. */
  reserve(rows: number): void {
    if (rows > this.valid.length) this.resize(Math.max(rows, this.valid.length * 2, 64));
  }

  setNull(row: number): void {
    this.valid[row] = 0;
  }

  /** Copies the first `rows` rows out. The builder can then be filled again from row 0. */
  abstract finish(rows: number): arrow.Data;

  protected resize(rows: number): void {
    this.valid = enlarged(this.valid, new Uint8Array(rows));
  }

  protected data(rows: number, [offsets, values]: Buffers, children: arrow.Data[] = []): arrow.Data {
    const valid = this.valid.subarray(0, rows);
    let nulls = 0;
    for (let row = valid.indexOf(0); row >= 0 && row < rows; row++) nulls += 1 - valid[row];
    const buffers = [offsets, values, nulls > 0 ? packBits(valid) : undefined];
    return new arrow.Data(this.arrowType, 0, rows, nulls, buffers as Partial<arrow.Data['buffers']>, children);
  }
}

/** Numbers, dates and times, little-endian, `width` bytes each. A boolean takes one byte until it is packed. */
export class FixedBuilder extends Builder {
  bytes = new Uint8Array(0);
  view = new DataView(this.bytes.buffer);

  constructor(
    type: DataType,
    readonly width: number,
  ) {
    super(type);
  }

  finish(rows: number): arrow.Data {
    if (this.type.kind === 'void') return this.data(rows, []);
    if (this.type.kind === 'boolean') return this.data(rows, [undefined, packBits(this.bytes.subarray(0, rows))]);
    const Values: new (buffer: ArrayBufferLike) => ArrayBufferView = this.arrowType.ArrayType;
    return this.data(rows, [undefined, new Values(this.bytes.buffer.slice(0, rows * this.width))]);
  }

  protected override resize(rows: number): void {
    super.resize(rows);
    this.bytes = enlarged(this.bytes, new Uint8Array(rows * this.width));
    this.view = new DataView(this.bytes.buffer);
  }
}

/** Values of varying length: row `n` runs from `offsets[n]` to `offsets[n + 1]`. */
abstract class OffsetsBuilder extends Builder {
  offsets = new Int32Array(1);

  override setNull(row: number): void {
    this.valid[row] = 0;
    this.offsets[row + 1] = this.offsets[row];
  }

  protected override resize(rows: number): void {
    super.resize(rows);
    this.offsets = enlarged(this.offsets, new Int32Array(rows + 1));
  }
}

export class BytesBuilder extends OffsetsBuilder {
  readonly content = new ByteBuffer();

  /** Returns the buffer to append the row's bytes to, before `close`. */
  open(row: number): ByteBuffer {
    this.content.length = this.offsets[row];
    return this.content;
  }

  close(row: number): void {
    this.offsets[row + 1] = this.content.length;
  }

  finish(rows: number): arrow.Data {
    return this.data(rows, [this.offsets.slice(0, rows + 1), this.open(rows).take()]);
  }
}

/** An array, or a map, whose elements are structs of a key and a value. */
export class ListBuilder extends OffsetsBuilder {
  readonly elements: Builder;

  constructor(type: ArrayType | MapType) {
    super(type);
    this.elements = createBuilder(type.kind === 'array' ? type.element : entryType(type));
  }

  finish(rows: number): arrow.Data {
    return this.data(rows, [this.offsets.slice(0, rows + 1)], [this.elements.finish(this.offsets[rows])]);
  }
}

export class StructBuilder extends Builder {
  readonly fields: readonly Field[];
  readonly children: readonly Builder[];

  constructor(type: StructType) {
    super(type);
    this.fields = type.fields;
    this.children = type.fields.map((field) => createBuilder(field.type));
  }

  override setNull(row: number): void {
    this.valid[row] = 0;
    for (const child of this.children) child.setNull(row);
  }

  finish(rows: number): arrow.Data {
    const children = this.children.map((child) => child.finish(rows));
    return this.data(rows, [], children);
  }

  protected override resize(rows: number): void {
    super.resize(rows);
    for (const child of this.children) child.reserve(rows);
  }
}

function entryType({ key, value }: MapType): StructType {
  const fields = [
    { name: 'key', type: key, nullable: false },
    { name: 'value', type: value, nullable: true },
  ];
  return { kind: 'struct', fields };
}

function createBuilder(type: DataType): Builder {
  switch (type.kind) {
    case 'boolean':
    case 'void':
      return new FixedBuilder(type, 1);
    case 'integer':
    case 'float':
      return new FixedBuilder(type, type.bits / 8);
    case 'decimal':
      return new FixedBuilder(type, 16);
    case 'date':
      return new FixedBuilder(type, 4);
    case 'timestamp':
    case 'duration':
      return new FixedBuilder(type, 8);
    case 'string':
    case 'binary':
    case 'uuid':
    case 'json':
      return new BytesBuilder(type);
    case 'array':
    case 'map':
      return new ListBuilder(type);
    case 'struct':
      return new StructBuilder(type);
  }
}

function enlarged<T extends Uint8Array | Int32Array>(old: T, larger: T): T {
  larger.set(old);
  return larger;
}

function packBits(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array(((flags.length + 63) >> 6) * 8);
  for (let row = 0; row < flags.length; row++) bits[row >> 3] |= flags[row] << (row & 7);
  return bits;
}
