/** Bytes that are written again and again, such as a key, packed to be copied four at a time. */
export class Literal {
  readonly length: number;
  readonly words: Int32Array;

  constructor(bytes: Uint8Array) {
    const padded = Buffer.concat([bytes, Buffer.alloc(3)]);
    this.length = bytes.length;
    this.words = Int32Array.from({ length: Math.ceil(bytes.length / 4) }, (_, word) => padded.readInt32LE(word * 4));
  }
}

/** A growing run of bytes. Hot loops call `reserve`, write to `bytes` or `view` themselves, and then set `length`. */
export class ByteBuffer {
  bytes: Buffer;
  view: DataView;
  length = 0;
  /** The length of `bytes`, which is quicker to read here. */
  capacity = 256;

  constructor() {
    this.bytes = Buffer.allocUnsafeSlow(this.capacity);
    this.view = viewOf(this.bytes);
  }

  /** Makes room for `count` more bytes. This may replace `bytes` and `view`. */
  reserve(count: number): void {
    if (this.length + count > this.capacity) this.grow(this.length + count);
  }

  push(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
  }

  append(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { bytes } = this;
    let at = this.length;
    // A bulk copy costs a subarray, which only a long run repays.
    if (end - start > 64) bytes.set(source.subarray(start, end), at);
    else for (let index = start; index < end; index++) bytes[at++] = source[index];
    this.length += end - start;
  }

  appendLiteral({ words, length }: Literal): void {
    this.reserve(length + 3);
    const { view, length: at } = this;
    for (let word = 0; word < words.length; word++) view.setInt32(at + word * 4, words[word], true);
    this.length = at + length;
  }

  appendAscii(text: string): void {
    this.reserve(text.length);
    for (let index = 0; index < text.length; index++) this.bytes[this.length++] = text.charCodeAt(index);
  }

  /** Returns a copy of the content and empties the buffer. */
  take(): Buffer {
    const copy = Buffer.allocUnsafeSlow(this.length);
    this.bytes.copy(copy, 0, 0, this.length);
    this.length = 0;
    return copy;
  }

  private grow(needed: number): void {
    const bytes = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(bytes, 0, 0, this.length);
    this.bytes = bytes;
    this.view = viewOf(bytes);
    this.capacity = bytes.length;
  }
}

const scratch = new ByteBuffer();

/** What `write` appends, as a string. Calls must not be nested. */
export function textOf(write: (out: ByteBuffer) => void): string {
  scratch.length = 0;
  write(scratch);
  return scratch.bytes.toString('utf8', 0, scratch.length);
}

export function viewOf(array: ArrayBufferView): DataView {
  return new DataView(array.buffer, array.byteOffset, array.byteLength);
}

export function bufferOf(array: ArrayBufferView): Buffer {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** The number of characters in valid UTF-8. */
export function countCharacters(bytes: Uint8Array, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if ((bytes[at] & 0xc0) !== 0x80) count++;
  return count;
}

/** The value of a hex digit, or -1. */
export function hexValue(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  return (byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x66 ? (byte | 0x20) - 0x57 : -1;
}

/** Seven bits to a byte, the lowest first. The value is an integer from 0 to 2^53. */
export function writeVarint(out: ByteBuffer, value: number): void {
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) out.push(0x80 | (rest % 0x80));
  out.push(rest);
}
