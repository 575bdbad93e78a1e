// Finds where records end. A line break ends one unless it is inside quotes that close as they should.
import { MAX_RECORD_BYTES } from '../row-decoder.js';
import type { Dialect } from './layout.js';

const [LF, CR, SPACE] = Buffer.from('\n\r ');
/** DOS ends a file with it. */
const CONTROL_Z = 0x1a;
const NEEDS_MORE = -1;
const BROKEN = -2;

export class Cutter {
  /** The last record, without its line end, and the line on which it starts. */
  start = 0;
  end = 0;
  line = 0;
  /** Where the next record starts. */
  at = 0;
  nextLine: number;
  private bytes: Buffer = Buffer.alloc(0);
  private isLast = false;
  /** The next of each, at or after `at`. The runtime finds them faster than a loop does. */
  private lineFeed = -1;
  private carriageReturn = -1;
  private quote = -1;
  /** Line breaks inside the current record. */
  private breaks = 0;

  /** `width` is the number of fields in a row, or 0 if that is not known yet. */
  constructor(
    private readonly dialect: Dialect,
    private readonly width: number,
    firstLine: number,
  ) {
    this.nextLine = firstLine;
  }

  /** Takes whole lines, which begin with the next record. */
  enter(bytes: Buffer, isLast: boolean): void {
    this.bytes = bytes;
    this.isLast = isLast;
    this.at = 0;
    this.lineFeed = this.carriageReturn = -1;
    this.quote = this.dialect.quote < 0 ? bytes.length : -1;
  }

  /** Moves to the next record that is not blank. Returns false if these lines hold no whole one. */
  next(): boolean {
    const { bytes } = this;
    for (let start = this.at; start < bytes.length; start = this.at) {
      if (this.lineFeed < start) this.lineFeed = this.find(LF, start);
      if (this.carriageReturn < start) this.carriageReturn = this.find(CR, start);
      if (this.quote < start) this.quote = this.find(this.dialect.quote, start);
      let end = Math.min(this.lineFeed, this.carriageReturn);
      this.breaks = 0;
      if (this.quote < end) end = this.endOfQuoted(start, end);
      if (end === NEEDS_MORE) return false;
      this.start = start;
      this.end = end;
      this.line = this.nextLine;
      this.nextLine += this.breaks + 1;
      this.at = end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1);
      if (!this.isBlank(start, end)) return true;
    }
    return false;
  }

  private find(byte: number, from: number): number {
    const at = this.bytes.indexOf(byte, from);
    return at < 0 ? this.bytes.length : at;
  }

  /** A record with a stray quote ends with its line, so that the rows after it are not lost in it. */
  private endOfQuoted(start: number, firstLineEnd: number): number {
    const { bytes, width } = this;
    const { delimiter, quote } = this.dialect;
    let mayBeRows: boolean | undefined;
    for (let at = start, fields = 1; ; at++, fields++) {
      while (bytes[at] === SPACE && delimiter !== SPACE) at++;
      const first = at;
      let hasBareQuote = false;
      if (bytes[at] === quote) at = this.afterQuotes(start, at);
      else
        for (; bytes[at] !== delimiter && bytes[at] !== LF && bytes[at] !== CR; at++)
          hasBareQuote ||= bytes[at] === quote;
      if (at === NEEDS_MORE) return at;
      const isEnd = at === BROKEN || bytes[at] !== delimiter;
      const isExtra = fields > width && at > first + (bytes[first] === quote ? 2 : 0);
      if (this.breaks > 0 && (at === BROKEN || hasBareQuote || isExtra || (isEnd && fields < width))) {
        mayBeRows ??= this.isFollowedByRow(firstLineEnd);
        if (mayBeRows) {
          this.breaks = 0;
          return firstLineEnd;
        }
      }
      if (isEnd) return at === BROKEN ? this.lineEnd(first) : at;
    }
  }

  /** The place of the delimiter or line end that follows the field whose quote is at `opening`. */
  private afterQuotes(recordStart: number, opening: number): number {
    const { bytes } = this;
    const { delimiter, quote, backslash } = this.dialect;
    const limit = Math.min(bytes.length, recordStart + MAX_RECORD_BYTES);
    let breaks = 0;
    let at = opening + 1;
    for (; at < limit; at++) {
      const byte = bytes[at];
      if (byte === quote || byte === backslash) {
        if (bytes[at + 1] === quote || bytes[at + 1] === byte) at++;
        else if (byte === quote) break;
      } else if (byte <= CR && (byte === LF || (byte === CR && bytes[at + 1] !== LF))) breaks++;
    }
    if (at >= limit) return this.isLast || limit < bytes.length ? BROKEN : NEEDS_MORE;
    do at++;
    while (bytes[at] === SPACE && delimiter !== SPACE);
    if (bytes[at] !== delimiter && bytes[at] !== LF && bytes[at] !== CR) return BROKEN;
    this.breaks += breaks;
    return at;
  }

  private isFollowedByRow(lineEnd: number): boolean {
    const { bytes, width } = this;
    let at = lineEnd;
    while (bytes[at] === LF || bytes[at] === CR) at++;
    let fields = 1;
    for (const end = this.lineEnd(at); at < end; at++) if (bytes[at] === this.dialect.delimiter) fields++;
    return width > 0 && fields >= width;
  }

  private lineEnd(from: number): number {
    const { bytes } = this;
    let at = from;
    while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
    return at;
  }

  /** Nothing but spaces and empty fields. A lone `""` is the empty text of a file with one column. */
  private isBlank(start: number, end: number): boolean {
    const { bytes } = this;
    const { delimiter, quote } = this.dialect;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === quote && bytes[at + 1] === quote && bytes[at + 2] !== quote && end - start > 2) at++;
      else if (byte !== delimiter && byte !== SPACE && byte !== 0x09 && byte !== CONTROL_Z) return false;
    }
    return true;
  }
}
