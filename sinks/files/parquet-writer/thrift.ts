// Thrift's compact protocol, as far as Parquet's headers and footer need it.
import { writeVarint } from '../../../src/internal.js';
import { ByteBuffer } from '../../../src/sdk.js';

/** A number is an i32, and a bigint an i64. A list holds values of one type. */
type Value = boolean | number | bigint | string | Uint8Array | Byte | Struct | readonly Value[];

export class Byte {
  constructor(readonly value: number) {}
}

export class Struct {
  /** By rising id. */
  constructor(readonly fields: readonly (readonly [id: number, value: Value])[] = []) {}
}

const TYPE = { true: 1, false: 2, byte: 3, i32: 5, i64: 6, binary: 8, list: 9, struct: 12 };

/** Declares a struct by its fields' ids, in rising order. The function that it returns makes one. */
export function struct<Name extends string>(
  ids: Record<Name, number>,
): (values: { [name in Name]?: Value | undefined }) => Struct {
  const names = Object.keys(ids) as Name[];
  return (values) =>
    new Struct(
      names.flatMap((name) => {
        const value = values[name];
        return value === undefined ? [] : [[ids[name], value] as const];
      }),
    );
}

export function serialize(value: Struct): Buffer {
  const out = new ByteBuffer();
  writeValue(out, value);
  return out.bytes.subarray(0, out.length);
}

function typeOf(value: Value): number {
  if (typeof value === 'boolean') return value ? TYPE.true : TYPE.false;
  if (typeof value === 'number') return TYPE.i32;
  if (typeof value === 'bigint') return TYPE.i64;
  if (typeof value === 'string' || value instanceof Uint8Array) return TYPE.binary;
  if (value instanceof Byte) return TYPE.byte;
  return value instanceof Struct ? TYPE.struct : TYPE.list;
}

/** A boolean's value is part of its type code. Integers are zigzag-encoded, and stay far below 2^52. */
function writeValue(out: ByteBuffer, value: Value): void {
  if (typeof value === 'boolean') return;
  if (typeof value === 'number' || typeof value === 'bigint')
    return writeVarint(out, Math.abs(Number(value)) * 2 - (value < 0 ? 1 : 0));
  if (typeof value === 'string') return writeValue(out, Buffer.from(value));
  if (value instanceof Byte) return out.push(value.value);
  if (value instanceof Struct) return writeStruct(out, value);
  if (value instanceof Uint8Array) {
    writeVarint(out, value.length);
    return out.append(value);
  }
  out.push((Math.min(value.length, 15) << 4) | typeOf(value[0] ?? new Struct()));
  if (value.length >= 15) writeVarint(out, value.length);
  for (const element of value) writeValue(out, element);
}

function writeStruct(out: ByteBuffer, { fields }: Struct): void {
  let previous = 0;
  for (const [id, value] of fields) {
    const delta = id - previous;
    out.push(((delta <= 15 ? delta : 0) << 4) | typeOf(value));
    if (delta > 15) writeValue(out, id);
    writeValue(out, value);
    previous = id;
  }
  out.push(0);
}
