import { ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import { type Dialect, MAX_COLUMNS } from './layout.js';

const SPACE = 0x20;
const PLAIN = 0;
const QUOTED = 1;
const ESCAPED = 2;

/** The fields of one record, found in place. Reused from record to record. */
export class Cells {
  count = 0;
  /** Where each field's content lies, within its quotes if it has them. */
  starts = new Int32Array(64);
  ends = new Int32Array(64);
  private forms = new Uint8Array(64);
  private bytes: Buffer = Buffer.alloc(0);
  private view = viewOf(this.bytes);
  private readonly scratch = new ByteBuffer();

  constructor(public dialect: Dialect) {}

  /** Returns what is wrong with the record, if anything is. */
  split(bytes: Buffer, start: number, end: number): string | undefined {
    const { delimiter, quote, trims } = this.dialect;
    if (bytes !== this.bytes) [this.bytes, this.view] = [bytes, viewOf(bytes)];
    const { view } = this;
    const delimiters = Math.imul(delimiter, 0x01010101);
    const lastWord = Math.min(end, bytes.length - 3);
    let count = 0;
    for (let at = start; at <= end; at++, count++) {
      if (count === this.forms.length && !this.grow()) return `the row has more than ${MAX_COLUMNS} fields`;
      let first = at;
      while (bytes[at] === SPACE && at < end && delimiter !== SPACE) at++;
      if (bytes[at] === quote && at < end) {
        at = this.quoted(count, at + 1, end);
        this.count = count + 1;
        if (at > end) return `the quote that opens field ${count + 1} is not closed`;
        if (at < end && bytes[at] !== delimiter) return strayQuote(count);
        continue;
      }
      if (trims) first = at;
      // Four bytes at a time, while there are four.
      let found = 0;
      for (; at < lastWord; at += 4) {
        const word = view.getInt32(at, true) ^ delimiters;
        found = (word - 0x01010101) & ~word & 0x80808080;
        if (found !== 0) break;
      }
      if (found !== 0) at += (31 - Math.clz32(found & (0 - found))) >> 3;
      else while (at < end && bytes[at] !== delimiter) at++;
      if (at > end) at = end;
      let last = at;
      while (trims && last > first && bytes[last - 1] === SPACE) last--;
      this.starts[count] = first;
      this.ends[count] = last;
      this.forms[count] = PLAIN;
    }
    this.count = count;
    return undefined;
  }

  isQuoted(cell: number): boolean {
    return this.forms[cell] !== PLAIN;
  }

  hasEscapes(cell: number): boolean {
    return this.forms[cell] === ESCAPED;
  }

  isBlank(cell: number): boolean {
    for (let at = this.starts[cell]; at < this.ends[cell]; at++) if (this.bytes[at] !== SPACE) return false;
    return true;
  }

  /** The number of fields up to the last that is not blank. */
  get extent(): number {
    let extent = this.count;
    while (extent > 0 && this.isBlank(extent - 1)) extent--;
    return extent;
  }

  /** The field's content without escapes, followed by a 0. It lasts until the next call. */
  copy(cell: number): ByteBuffer {
    const { bytes, scratch } = this;
    const { quote, backslash } = this.dialect;
    const [start, end] = [this.starts[cell], this.ends[cell]];
    const hasEscapes = this.hasEscapes(cell);
    scratch.length = 0;
    scratch.reserve(end - start + 1);
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (hasEscapes && (byte === quote || (byte === backslash && (bytes[at + 1] === quote || bytes[at + 1] === byte))))
        at++;
      scratch.bytes[scratch.length++] = bytes[at];
    }
    scratch.bytes[scratch.length] = 0;
    return scratch;
  }

  text(cell: number, maxBytes = Number.POSITIVE_INFINITY): string {
    const { bytes, length } = this.copy(cell);
    return bytes.toString('utf8', 0, Math.min(length, maxBytes));
  }

  /** Returns the place after the closing quote and its spaces, or one past `end` if there is none. */
  private quoted(cell: number, start: number, end: number): number {
    const { bytes } = this;
    const { delimiter, quote, backslash } = this.dialect;
    let form = QUOTED;
    let at = start;
    for (; at < end; at++) {
      const byte = bytes[at];
      if (byte !== quote && byte !== backslash) continue;
      if (at + 1 < end && (bytes[at + 1] === quote || bytes[at + 1] === byte)) {
        form = ESCAPED;
        at++;
      } else if (byte === quote) break;
    }
    this.starts[cell] = start;
    this.ends[cell] = at;
    this.forms[cell] = form;
    do at++;
    while (at < end && bytes[at] === SPACE && delimiter !== SPACE);
    return at;
  }

  private grow(): boolean {
    const { starts, ends, forms } = this;
    const size = Math.min(forms.length * 2, MAX_COLUMNS);
    this.count = forms.length;
    if (size === forms.length) return false;
    [this.starts, this.ends, this.forms] = [new Int32Array(size), new Int32Array(size), new Uint8Array(size)];
    this.starts.set(starts);
    this.ends.set(ends);
    this.forms.set(forms);
    return true;
  }
}

function strayQuote(cell: number): string {
  return `text follows the closing quote of field ${cell + 1}. Double a quote inside quotes, or set the option escape: backslash or quote: none`;
}
