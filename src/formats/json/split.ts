// Cuts a JSON file into records: lines, the elements of an array, or objects that follow one another in any layout.
// It follows only strings and brackets. The reader checks the rest.
import { WeirError } from '../../base/errors.js';
import { type FileSlice, type InputFile, sliceOf } from '../../contracts/files.js';
import { utf8Of } from '../encodings/decode.js';
import { brokenFile, CutOffError } from '../file-errors.js';
import { MAX_RECORD_BYTES } from '../row-decoder.js';
import { MAX_JSON_DEPTH } from './scanner.js';

const [LF, CR, QUOTE, COMMA, COLON, BACKSLASH] = Buffer.from('\n\r",:\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

/** In place of a record's end: it cannot be told from the bytes so far. */
const UNFINISHED = -1;
/** In place of a record's end: its strings or brackets are wrong. */
const BROKEN = -2;

export async function* splitJson(file: InputFile, encoding: string | undefined): AsyncIterable<FileSlice> {
  const splitter = new Splitter(file.name);
  let pieces: Buffer[] = [];
  let [length, wanted] = [0, 0];
  for await (const piece of utf8Of(file, encoding)) {
    pieces.push(piece);
    length += piece.length;
    if (length < wanted) continue;
    const { slice, rest } = splitter.cut(Buffer.concat(pieces, length + 1), false);
    if (slice.count > 0) yield slice;
    // An unfinished record is scanned again only when the text has doubled, which keeps the time linear.
    [pieces, length, wanted] = [[rest], rest.length, Math.min(2 * rest.length, MAX_RECORD_BYTES + 1)];
  }
  const { slice } = splitter.cut(Buffer.concat(pieces, length + 1), true);
  if (slice.count > 0) yield slice;
}

class Splitter {
  /** The text, and one zero after it. */
  private bytes: Buffer = Buffer.alloc(0);
  private end = 0;
  private isLast = false;
  private line = 1;
  /** The spaces since the start of the line, or -1 once there has been anything else on it. */
  private indent = 0;
  /** The line breaks inside the record that was last measured. */
  private breaks = 0;
  private isInArray = false;
  private hasLooseRecords = false;
  private readonly openers = new Uint8Array(MAX_JSON_DEPTH + 1);

  constructor(private readonly name: string) {}

  /** `rest` must start the text of the next call. */
  cut(bytes: Buffer, isLast: boolean): { slice: FileSlice; rest: Buffer } {
    this.bytes = bytes;
    this.end = bytes.length - 1;
    this.isLast = isLast;
    const [spans, lines]: number[][] = [[], []];
    let at = this.nextRecord(0);
    while (at < this.end) {
      const end = this.recordEnd(at);
      if (end === UNFINISHED) break;
      spans.push(at, end, -1, -1, 0);
      lines.push(this.line);
      this.line += this.breaks;
      this.indent = -1;
      this.hasLooseRecords ||= !this.isInArray && bytes[at] === OPEN_OBJECT;
      at = this.nextRecord(end);
    }
    if (isLast && this.isInArray) throw new CutOffError(this.name, 'its array is not closed');
    if (this.end - at > MAX_RECORD_BYTES)
      throw new WeirError(
        `the record on line ${this.line} of ${this.name} is larger than 64 MiB. A file must be objects, or one array of them.`,
      );
    return { slice: sliceOf(bytes, spans, lines), rest: bytes.subarray(at, this.end) };
  }

  /** Passes what stands between records: space, commas, remarks, an array's own brackets, and the marks of joined files. */
  private nextRecord(from: number): number {
    const { bytes, end } = this;
    for (let at = from; at < end; at++) {
      const byte = bytes[at];
      if (byte === LF || byte === CR) {
        if (at === end - 1 && byte === CR && !this.isLast) return at;
        if (byte === LF || bytes[at + 1] !== LF) this.line++;
        this.indent = 0;
      } else if (byte === 0x20 || byte === 0x09 || byte === COMMA || byte === 0x1a || byte === 0x1e) {
        if (this.indent >= 0) this.indent++;
      } else if (byte === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) {
        at += 2;
      } else if (this.isInArray ? byte === CLOSE_ARRAY : byte === OPEN_ARRAY && this.opensRecords(at)) {
        this.isInArray = !this.isInArray;
        this.indent = -1;
      } else if (this.isRemark(at) && (this.isLast || this.lineEnd(at) < end)) {
        at = this.lineEnd(at) - 1;
      } else return at;
    }
    return end;
  }

  /** A line of comment, or the fence around text that was copied from Markdown. */
  private isRemark(at: number): boolean {
    const { bytes } = this;
    return (
      bytes[at] !== OPEN_OBJECT && this.indent >= 0 && /^(?:\/\/ |# |```)/.test(bytes.toString('latin1', at, at + 3))
    );
  }

  /** Among JSON Lines, `[1, 2]` or `[INFO] started` is just a bad line. */
  private opensRecords(at: number): boolean {
    const next = this.afterSpaces(at + 1);
    if (this.hasLooseRecords || (next + 4 > this.end && !this.isLast)) return false;
    return next === this.end || /^(?:[{\]\r\n]|null)/.test(this.bytes.toString('latin1', next, next + 4));
  }

  private recordEnd(start: number): number {
    const { bytes, isInArray } = this;
    if (!this.isLast && (this.afterSpaces(start + 1) + 4 > this.end || this.isRemark(start))) return UNFINISHED;
    const end = isInArray || bytes[start] === OPEN_OBJECT ? this.valueEnd(start) : BROKEN;
    if (end === UNFINISHED) {
      if (!this.isLast) return UNFINISHED;
      if (isInArray || (this.standsAlone(start) && this.afterBlanks(start + 1) < this.end))
        throw new CutOffError(this.name, `the record on line ${this.line} is not closed`);
    } else if (end !== BROKEN) {
      const next = this.afterSpaces(end);
      if (next === this.end) return this.isLast ? end : UNFINISHED;
      const byte = bytes[next];
      const follows = byte === COMMA ? bytes[this.afterSpaces(next + 1)] : byte;
      if (follows === 0 && !this.isLast && this.afterSpaces(next + 1) === this.end) return UNFINISHED;
      if (follows < 0x20 || follows === OPEN_OBJECT || follows === 0xef) return end;
      if (isInArray && (byte === COMMA || byte === CLOSE_ARRAY)) return end;
    }
    if (isInArray && this.indent < 0)
      throw brokenFile(this.name, `is not JSON on line ${this.line}, and it is not clear where its next record begins`);
    return this.brokenEnd(start);
  }

  /** An object that opens where no value may stand shows that the line before was cut short. */
  private valueEnd(start: number): number {
    const { bytes, end, openers } = this;
    let depth = 0;
    let previous = COLON;
    this.breaks = 0;
    for (let at = start; at < end; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        for (let inner = bytes[++at]; inner !== QUOTE; inner = bytes[++at]) {
          if (inner === BACKSLASH) inner = bytes[++at];
          if (inner > CR) continue;
          if (at >= end) return UNFINISHED;
          if (inner === LF || inner === CR) return BROKEN;
        }
      } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
        const isElement = depth > 0 && openers[depth - 1] === OPEN_ARRAY;
        const mayOpen = isElement ? previous === COMMA || previous === OPEN_ARRAY : previous === COLON;
        if (!mayOpen || depth > MAX_JSON_DEPTH) return BROKEN;
        openers[depth++] = byte;
      } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
        if (depth === 0) return at > start ? at : BROKEN;
        if (openers[--depth] !== byte - 2) return BROKEN;
        if (depth === 0) return at + 1;
      } else if (byte <= 0x20 || byte === COMMA) {
        if (depth === 0) return at > start ? at : BROKEN;
        if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) this.breaks++;
        if (byte !== COMMA) continue;
      }
      previous = byte;
    }
    return UNFINISHED;
  }

  /**
   * A broken record is its line. If that is left open, the lines that are laid out as its inside belong to it too,
   * so that no object in there is taken for a record.
   */
  private brokenEnd(start: number): number {
    const { bytes } = this;
    const isPretty = this.standsAlone(start);
    const ownIndent = Math.max(0, this.indent);
    let end = this.lineEnd(start);
    const isOpen =
      bytes[start] === OPEN_OBJECT && !/\},?\s*$/.test(bytes.toString('latin1', Math.max(start, end - 16), end));
    for (let isClosed = !isOpen; !isClosed; ) {
      const first = this.afterBlanks(end);
      if (first === this.end && !this.isLast) return UNFINISHED;
      let indent = 0;
      while (bytes[first - indent - 1] === 0x20 || bytes[first - indent - 1] === 0x09) indent++;
      const byte = bytes[first];
      const isInside = indent > ownIndent || (isPretty && indent === ownIndent && byte !== OPEN_OBJECT);
      if (first === this.end || !isInside) break;
      isClosed = indent === ownIndent && byte === CLOSE_OBJECT;
      end = this.lineEnd(first);
    }
    if (end === this.end && !this.isLast) return UNFINISHED;
    this.breaks = 0;
    for (let at = start; at < end; at++)
      if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) this.breaks++;
    return end;
  }

  /** Whether an object opens on a line of its own, as a pretty-printed one does. */
  private standsAlone(start: number): boolean {
    const next = this.bytes[this.afterSpaces(start + 1)];
    return this.bytes[start] === OPEN_OBJECT && (next === LF || next === CR);
  }

  private lineEnd(from: number): number {
    let at = from;
    while (at < this.end && this.bytes[at] !== LF && this.bytes[at] !== CR) at++;
    return at;
  }

  private afterSpaces(from: number): number {
    let at = from;
    while (this.bytes[at] === 0x20 || this.bytes[at] === 0x09) at++;
    return at;
  }

  private afterBlanks(from: number): number {
    let at = this.afterSpaces(from);
    while (this.bytes[at] === LF || this.bytes[at] === CR) at = this.afterSpaces(at + 1);
    return at;
  }
}
