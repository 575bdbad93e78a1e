import type { BytesBuilder } from '../../columns/builders.js';
import { countCharacters, hexValue } from '../../columns/byte-buffer.js';
import { BadValue, quoted } from './bad-value.js';
import { Converter } from './converter.js';
import type { Numeral } from './numeral.js';

/** A number or a boolean becomes the text that it was written as. */
export class StringConverter extends Converter<BytesBuilder> {
  constructor(
    column: BytesBuilder,
    private readonly maxLength = Number.POSITIVE_INFINITY,
  ) {
    super(column);
  }

  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    if (end - start > this.maxLength && countCharacters(bytes, start, end) > this.maxLength) {
      throw new BadValue(`text of ${countCharacters(bytes, start, end)} characters is too long for ${this.typeName}`);
    }
    this.column.open(row).append(bytes, start, end);
    this.column.close(row);
  }

  override fromNumeral(value: Numeral, row: number): void {
    this.fromText(value.bytes, value.start, value.end, row);
  }

  override fromBoolean(value: boolean, row: number): void {
    const word = value ? TRUE : FALSE;
    this.fromText(word, 0, word.length, row);
  }
}

const TRUE = Buffer.from('true');
const FALSE = Buffer.from('false');

const SEXTETS = new Int8Array(256).fill(-1);
for (const last of ['+/', '-_']) {
  const alphabet = Buffer.from(`ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789${last}`);
  for (const [value, letter] of alphabet.entries()) SEXTETS[letter] = value;
}

/** Reads base64 in either alphabet, padded or not. Node's own decoder would skip over any byte that it cannot read. */
export class BinaryConverter extends Converter<BytesBuilder> {
  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    const out = this.column.open(row);
    out.reserve(end - start);
    let last = end;
    while (last > start && (bytes[last - 1] === 0x3d || isLineBreak(bytes[last - 1]))) last--;
    let pending = 0;
    let bits = 0;
    let at = start;
    for (; at < last; at++) {
      const sextet = SEXTETS[bytes[at]];
      if (sextet < 0 && isLineBreak(bytes[at])) continue;
      if (sextet < 0) break;
      pending = (pending << 6) | sextet;
      bits += 6;
      if (bits >= 8) {
        bits -= 8;
        out.bytes[out.length++] = pending >> bits;
        pending &= (1 << bits) - 1;
      }
    }
    if (at < last || bits === 6 || pending !== 0) {
      throw new BadValue(`expected BINARY as base64, found ${quoted(bytes, start, end)}`);
    }
    this.column.close(row);
  }
}

function isLineBreak(byte: number): boolean {
  return byte === 0x0a || byte === 0x0d;
}

/** Reads 32 hex digits, with or without the usual dashes, and stores them with the dashes, in lower case. */
export class UuidConverter extends Converter<BytesBuilder> {
  override fromText(bytes: Buffer, start: number, end: number, row: number): void {
    const out = this.column.open(row);
    let at = start;
    let digits = 0;
    for (; digits < 32 && at < end; digits++, at++) {
      if (digits >= 8 && digits <= 20 && digits % 4 === 0) {
        out.push(0x2d);
        if (bytes[at] === 0x2d) at++;
      }
      if (hexValue(bytes[at]) < 0) break;
      out.push(bytes[at] | 0x20);
    }
    if (digits < 32 || at !== end) throw this.wrongType(quoted(bytes, start, end));
    this.column.close(row);
  }
}
