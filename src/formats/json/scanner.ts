// JSON's grammar (RFC 8259) and UTF-8, checked on raw bytes. Methods take a position and return the next one.
import { ByteBuffer, hexValue, viewOf } from '../../columns/byte-buffer.js';
import { BadValue } from '../values/bad-value.js';
import { Numeral } from '../values/numeral.js';

export const MAX_JSON_DEPTH = 256;

// Not exported: the compiler folds a module's own constants, but loads an exported one at each use.
const [QUOTE, COMMA, COLON, BACKSLASH] = Buffer.from('",:\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

const SHORT_ESCAPES = new Uint8Array(256);
for (const [letter, escaped] of ['""', '\\\\', '//', 'b\b', 'f\f', 'n\n', 'r\r', 't\t']) {
  SHORT_ESCAPES[letter.charCodeAt(0)] = escaped.charCodeAt(0);
}

/** The record is not JSON, so no column is to blame. */
class BrokenJson extends BadValue {
  override within(): this {
    return this;
  }
}

export class JsonScanner {
  bytes: Buffer = Buffer.alloc(0);
  view = viewOf(this.bytes);
  end = 0;
  /** The last string held half a surrogate pair, which JSON allows and UTF-8 does not. */
  loneSurrogate = false;
  readonly numeral = new Numeral();
  private start = 0;
  private lastWord = 0;
  private borrowed = 0;
  private readonly discarded = new ByteBuffer();

  /**
   * Begins a record. Until `leave`, the byte at `end`, which must exist, is replaced by 0. No token may hold that
   * byte, so every loop stops there without comparing positions.
   */
  enter(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = viewOf(bytes);
      this.lastWord = bytes.length - 4;
    }
    this.start = start;
    this.end = end;
    this.borrowed = bytes[end];
    bytes[end] = 0;
  }

  leave(): void {
    this.bytes[this.end] = this.borrowed;
  }

  space(from: number): number {
    const { bytes } = this;
    let at = from;
    for (let byte = bytes[at]; byte <= 0x20; byte = bytes[++at]) {
      if (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09) break;
    }
    return at;
  }

  /** Passes the colon after a key, and the space around it. */
  colon(from: number): number {
    const at = this.space(from);
    if (this.bytes[at] !== COLON) throw this.expected('":"', at);
    return this.space(at + 1);
  }

  /** Passes the comma that must stand at `at`, where the bracket `close` does not. */
  comma(at: number, close: number): number {
    if (this.bytes[at] !== COMMA) throw this.expected(`"," or "${String.fromCharCode(close)}"`, at);
    return this.space(at + 1);
  }

  word(at: number, word: 'true' | 'false' | 'null'): number {
    for (let index = 1; index < word.length; index++) {
      if (this.bytes[at + index] !== word.charCodeAt(index)) throw this.expected('a value', at);
    }
    return at + word.length;
  }

  /** Reads a number into `numeral`. */
  number(at: number): number {
    const end = this.numeral.scan(this.bytes, at, false);
    if (end < 0) throw this.expected('a value', at);
    return end;
  }

  /** Appends the string that opens at `from` to `out`, unescaped, and leaves room for one more byte there. */
  string(from: number, out: ByteBuffer): number {
    const { bytes, view } = this;
    if (bytes[from] !== QUOTE) throw this.expected('a string', from);
    this.loneSurrogate = false;
    for (let at = from + 1; ; ) {
      out.reserve(64);
      const into = out.view;
      let to = out.length;
      // Copies four bytes at a time, up to a quote, a backslash or a control character.
      const stop = Math.min(this.lastWord + 1, at + out.capacity - to - 8);
      while (at < stop) {
        const word = view.getInt32(at, true);
        into.setInt32(to, word, true);
        const matches = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
        const special = (matches | (word - 0x20202020) | word) & 0x80808080;
        if (special === 0) {
          at += 4;
          to += 4;
          continue;
        }
        let size = (31 - Math.clz32(special & (0 - special))) >> 3;
        if (((word >> (size << 3)) & 0x80) === 0) {
          at += size;
          to += size;
          break;
        }
        if (size === 0) size = characterSize(word);
        if (size === 0) break;
        at += size;
        to += size;
      }
      out.length = to;
      const byte = bytes[at];
      if (byte === QUOTE) return at + 1;
      if (byte >= 0x80) at = this.multibyte(at, out);
      else if (byte === BACKSLASH) at = this.escape(at, out);
      else if (byte < 0x20) throw this.expected('a closing quote', at);
      else out.bytes[out.length++] = bytes[at++];
    }
  }

  /** Checks the value at `from` and passes it. `depth` counts the containers around it. */
  skip(from: number, depth: number): number {
    const { bytes } = this;
    const first = bytes[from];
    if (first === QUOTE) return this.skipString(from);
    if (first === 0x74) return this.word(from, 'true');
    if (first === 0x66) return this.word(from, 'false');
    if (first === 0x6e) return this.word(from, 'null');
    if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return this.number(from);
    if (depth >= MAX_JSON_DEPTH) throw new BrokenJson(`the record is nested more than ${MAX_JSON_DEPTH} deep`);
    const close = first === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
    let at = this.space(from + 1);
    if (bytes[at] === close) return at + 1;
    for (;;) {
      if (first === OPEN_OBJECT) at = this.colon(this.skipString(at));
      at = this.space(this.skip(at, depth + 1));
      if (bytes[at] === close) return at + 1;
      at = this.comma(at, close);
    }
  }

  /** Appends the value at `from` to `out` as it was written, less the space between its tokens. */
  copy(from: number, depth: number, out: ByteBuffer): number {
    const { bytes } = this;
    const end = this.skip(from, depth);
    out.reserve(end - from);
    let inString = false;
    for (let at = from; at < end; at++) {
      const byte = bytes[at];
      if (inString || byte > 0x20) out.bytes[out.length++] = byte;
      if (byte === BACKSLASH) out.bytes[out.length++] = bytes[++at];
      else if (byte === QUOTE) inString = !inString;
    }
    return end;
  }

  expected(what: string, at: number): BrokenJson {
    const byte = this.bytes[at];
    const shown =
      byte > 0x20 && byte < 0x7f ? `"${String.fromCharCode(byte)}"` : `0x${byte.toString(16).padStart(2, '0')}`;
    const found = at >= this.end ? 'the end of the record' : shown;
    return new BrokenJson(`invalid JSON: expected ${what} at byte ${at - this.start}, found ${found}`);
  }

  private skipString(at: number): number {
    this.discarded.length = 0;
    return this.string(at, this.discarded);
  }

  private multibyte(at: number, out: ByteBuffer): number {
    const { bytes } = this;
    const size = characterSize(bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24));
    if (size === 0) throw this.expected('valid UTF-8', at);
    out.append(bytes, at, at + size);
    return at + size;
  }

  private escape(at: number, out: ByteBuffer): number {
    const { bytes } = this;
    const short = SHORT_ESCAPES[bytes[at + 1]];
    if (short !== 0) {
      out.push(short);
      return at + 2;
    }
    if (bytes[at + 1] !== 0x75) throw this.expected('an escape', at + 1);
    const unit = this.hex(at + 2);
    const high = unit >> 10 === 0x36;
    const next = high && bytes[at + 6] === BACKSLASH && bytes[at + 7] === 0x75 ? this.hex(at + 8) : 0;
    if (next >> 10 === 0x37) {
      pushCodePoint(out, 0x10000 + ((unit & 0x3ff) << 10) + (next & 0x3ff));
      return at + 12;
    }
    if (unit >> 11 === 0x1b) this.loneSurrogate = true;
    pushCodePoint(out, unit);
    return at + 6;
  }

  private hex(from: number): number {
    let value = 0;
    for (let at = from; at < from + 4; at++) {
      const digit = hexValue(this.bytes[at]);
      if (digit < 0) throw this.expected('a hex digit', at);
      value = value * 16 + digit;
    }
    return value;
  }
}

/** The size of the character beyond ASCII that a little-endian word begins with, or 0 if that is not valid UTF-8. */
function characterSize(word: number): number {
  if ((word & 0xc0e0) === 0x80c0) return (word & 0x1e) === 0 ? 0 : 2;
  if ((word & 0xc0c0f0) === 0x8080e0) {
    const top = ((word & 0x0f) << 1) | ((word >> 13) & 1);
    const isSurrogate = top === 0x1b;
    return top === 0 || isSurrogate ? 0 : 3;
  }
  if ((word & 0xc0c0c0f8) !== (0x808080f0 | 0)) return 0;
  const plane = ((word & 0x07) << 2) | ((word >> 12) & 3);
  return plane === 0 || plane > 16 ? 0 : 4;
}

function pushCodePoint(out: ByteBuffer, point: number): void {
  const trailing = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  out.push(trailing === 0 ? point : ((0xff80 >> trailing) & 0xff) | (point >> (6 * trailing)));
  for (let shift = 6 * trailing - 6; shift >= 0; shift -= 6) out.push(0x80 | ((point >> shift) & 63));
}
