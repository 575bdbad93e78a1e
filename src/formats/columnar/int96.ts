// Spark writes timestamps as INT96. The Parquet library turns those into 64 bits of nanoseconds, and silently wraps a
// date such as 9999-12-31 round into another century. Twelve plain bytes are encoded in just the same way, so it is
// shown a footer that calls them that. The footer is in Thrift's compact protocol.

const THRIFT = {
  true: 1,
  false: 2,
  byte: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  set: 10,
  struct: 12,
};
const SCHEMA_FIELD = 2;
/** A schema element's first field, `type`, with the values INT96 and FIXED_LEN_BYTE_ARRAY. */
const [TYPE_FIELD, INT96, FIXED_LENGTH] = [0x15, 6, 14];
/** The field `type_length` with the value 12, under its full number so that it can come last. */
const LENGTH_12 = Buffer.of(THRIFT.i32, 4, 24);

/** The footer with each INT96 column declared as 12 bytes, or undefined if there is none. */
export function withInt96AsBytes(footer: Buffer): Buffer | undefined {
  const thrift = new Thrift(footer);
  const pieces: Buffer[] = [];
  let copied = 0;
  for (let field = 0, header = thrift.byte(); header !== 0; header = thrift.byte()) {
    field = header >> 4 ? field + (header >> 4) : thrift.varint() / 2;
    if (field !== SCHEMA_FIELD) {
      thrift.skip(header & 15);
      continue;
    }
    for (let left = thrift.list().size; left > 0; left--) {
      const start = thrift.at;
      thrift.skip(THRIFT.struct);
      if (footer[start] !== TYPE_FIELD || footer[start + 1] !== INT96) continue;
      pieces.push(footer.subarray(copied, start + 1), Buffer.of(FIXED_LENGTH));
      copied = thrift.at - 1;
      pieces.push(footer.subarray(start + 2, copied), LENGTH_12);
    }
    break;
  }
  return copied > 0 ? Buffer.concat([...pieces, footer.subarray(copied)]) : undefined;
}

class Thrift {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  byte(): number {
    return this.bytes.readUInt8(this.at++);
  }

  varint(): number {
    let value = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 128) value += ((byte = this.byte()) & 0x7f) * scale;
    return value;
  }

  list(): { size: number; type: number } {
    const header = this.byte();
    return { size: header >> 4 === 15 ? this.varint() : header >> 4, type: header & 15 };
  }

  skip(type: number): void {
    if (type === THRIFT.byte) this.byte();
    else if (type === THRIFT.i16 || type === THRIFT.i32 || type === THRIFT.i64) this.varint();
    else if (type === THRIFT.double || type === THRIFT.binary) {
      const length = type === THRIFT.double ? 8 : this.varint();
      this.at += length;
    } else if (type === THRIFT.list || type === THRIFT.set) {
      const list = this.list();
      for (let left = list.size; left > 0; left--) this.skip(Math.max(list.type, THRIFT.byte));
    } else if (type === THRIFT.struct) {
      for (let header = this.byte(); header !== 0; header = this.byte()) {
        if (header >> 4 === 0) this.varint();
        this.skip(header & 15);
      }
    } else if (type !== THRIFT.true && type !== THRIFT.false) throw new Error('its footer is damaged');
  }
}
