// YSON as values: a parser for its text and binary forms, and a writer for the text form. Rows are written elsewhere.

export class Uint64 {
  constructor(readonly value: bigint) {}
}

export class Attributed<T = Yson> {
  constructor(
    readonly attributes: T,
    readonly value: T,
  ) {}
}

/** An int64 is a bigint and a double is a number. Strings are bytes, and so are keys, one to a character. */
export type Yson = null | boolean | number | bigint | Uint64 | Buffer | Yson[] | Map<string, Yson> | Attributed;

export class YsonError extends Error {}
/** The bytes end inside a value. */
class YsonCutShort extends YsonError {}

const MAX_DEPTH = 256;
/** The limit for a value that Weir sends. The server's limit also counts the row and the types around the value. */
export const MAX_VALUE_DEPTH = 128;
const WORD = /^(?:%(?:true|false|nan|[+-]?inf)|[+-]?\d+u?|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|[A-Z_][\w.-]*)$/i;
const LITERALS: Readonly<Record<string, Yson>> = {
  '%true': true,
  '%false': false,
  '%nan': Number.NaN,
  '%inf': 1 / 0,
  '%+inf': 1 / 0,
  '%-inf': -1 / 0,
};
const ESCAPES: Readonly<Record<string, string | undefined>> = {
  n: '\n',
  t: '\t',
  r: '\r',
  a: '\x07',
  b: '\b',
  f: '\f',
  v: '\v',
};

const ESCAPE =
  /\\(x[\da-fA-F]{1,2}|u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|[0-3][0-7]{2}|[0-7]{1,2}|.)/gs;

/** Gives the bytes of an escape, one to a character. */
function unescape(_: string, code: string): string {
  if (/^[0-7]/.test(code)) return String.fromCharCode(Number.parseInt(code, 8));
  if (code.length === 1) return ESCAPES[code] ?? code;
  const numbers = code.split('\\').map((part) => Number.parseInt(part.slice(1), 16));
  if (code[0] === 'x') return String.fromCharCode(numbers[0]);
  if (numbers[0] > 0x10ffff || /\p{Surrogate}/u.test(String.fromCodePoint(...numbers)))
    throw new YsonError(`\\${code} is not a character`);
  return Buffer.from(String.fromCodePoint(...numbers)).toString('latin1');
}

class YsonParser {
  at = 0;

  /** With `isWhole` false, more bytes may follow, so a bare word at the very end is not yet known to be over. */
  constructor(
    private readonly bytes: Buffer,
    private readonly isWhole = true,
    private readonly maxDepth = MAX_DEPTH,
  ) {}

  /** Skips white space, and gives the next byte, or -1 at the end. */
  peek(): number {
    while (this.bytes[this.at] === 0x20 || (this.bytes[this.at] >= 0x09 && this.bytes[this.at] <= 0x0d)) this.at++;
    return this.bytes[this.at] ?? -1;
  }

  take(sign: string): boolean {
    if (this.peek() !== sign.charCodeAt(0)) return false;
    this.at++;
    return true;
  }

  node(depth = 0): Yson {
    if (depth > this.maxDepth) throw new YsonError(`it is nested more than ${this.maxDepth} deep`);
    if (this.take('<')) {
      const attributes = this.map('>', depth);
      if (this.peek() === 0x3c) throw this.unexpected();
      return new Attributed<Yson>(attributes, this.node(depth + 1));
    }
    if (this.take('{')) return this.map('}', depth);
    if (!this.take('[')) return this.scalar();
    const items: Yson[] = [];
    this.items(']', () => items.push(this.node(depth + 1)));
    return items;
  }

  private items(close: string, item: () => unknown): void {
    while (!this.take(close)) {
      item();
      if (!this.take(';') && this.peek() !== close.charCodeAt(0)) throw this.unexpected();
    }
  }

  private map(close: string, depth: number): Map<string, Yson> {
    const map = new Map<string, Yson>();
    this.items(close, () => {
      const key = this.scalar();
      if (!Buffer.isBuffer(key) || key.length === 0 || !this.take('=')) throw this.unexpected();
      map.set(key.toString('latin1'), this.node(depth + 1));
    });
    return map;
  }

  private scalar(): Yson {
    const marker = this.peek();
    if (marker === 0x22) return this.quoted();
    if (marker !== 0x23 && (marker < 1 || marker > 6)) return this.word();
    this.at++;
    if (marker === 0x23) return null;
    if (marker === 3) return this.slice(8).readDoubleLE();
    if (marker === 4 || marker === 5) return marker === 5;
    const varint = this.varint();
    if (marker === 6) return new Uint64(varint);
    const signed = (varint >> 1n) ^ -(varint & 1n);
    return marker === 2 ? signed : this.slice(Number(signed));
  }

  private varint(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const [byte] = this.slice(1);
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && value >> 64n === 0n) return value;
    }
    throw this.unexpected();
  }

  private slice(length: number): Buffer {
    if (length < 0) throw this.unexpected();
    if (this.at + length > this.bytes.length) throw new YsonCutShort('it is cut short');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  private quoted(): Buffer {
    const start = ++this.at;
    for (let [byte] = this.slice(1); byte !== 0x22; [byte] = this.slice(1)) if (byte === 0x5c) this.slice(1);
    return Buffer.from(this.bytes.toString('latin1', start, this.at - 1).replace(ESCAPE, unescape), 'latin1');
  }

  private word(): Yson {
    const start = this.at;
    while (this.at < this.bytes.length && /[\w.%+-]/.test(String.fromCharCode(this.bytes[this.at]))) this.at++;
    if (this.at === this.bytes.length && !this.isWhole) throw new YsonCutShort('it is cut short');
    const word = this.bytes.toString('latin1', start, this.at);
    if (!WORD.test(word) || (word.startsWith('%') && !(word in LITERALS))) throw this.unexpected();
    if (word.startsWith('%')) return LITERALS[word];
    if (/^[A-Z_]/i.test(word)) return Buffer.from(word);
    if (/[.e]/i.test(word)) return Number(word);
    const isUnsigned = /u$/i.test(word);
    if (/[1-9]\d{20}/.test(word)) throw new YsonError(`${word.slice(0, 40)} is out of range`);
    const value = BigInt(isUnsigned ? word.slice(0, -1) : word);
    if (value !== (isUnsigned ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value)))
      throw new YsonError(`${word.slice(0, 40)} is out of range`);
    return isUnsigned ? new Uint64(value) : value;
  }

  private unexpected(): YsonError {
    return this.at >= this.bytes.length
      ? new YsonCutShort('it is cut short')
      : new YsonError(`it is malformed at byte ${this.at}`);
  }
}

export function parseYson(bytes: Buffer, maxDepth = MAX_DEPTH): Yson {
  const parser = new YsonParser(bytes, true, maxDepth);
  const node = parser.node();
  if (parser.peek() >= 0) throw new YsonError(`it goes on after its end, at byte ${parser.at}`);
  return node;
}

/** Parses a stream of rows: values with `;` after each. */
export async function* parseRows(stream: AsyncIterable<Buffer>): AsyncIterable<Yson> {
  let pending: Buffer[] = [];
  let size = 0;
  let wanted = 0;
  function* parsePending(isWhole: boolean): Iterable<Yson> {
    const bytes = Buffer.concat(pending);
    const parser = new YsonParser(bytes, isWhole);
    let done = 0;
    try {
      for (parser.take(';'); parser.peek() >= 0; parser.take(';')) {
        const row = parser.node();
        done = parser.at;
        yield row;
      }
    } catch (error) {
      if (isWhole || !(error instanceof YsonCutShort)) throw error;
    }
    pending = [bytes.subarray(done)];
    size = bytes.length - done;
    // A long row is tried again only when twice as much has come, which keeps the work linear.
    wanted = 2 * size;
  }
  for await (const bytes of stream) {
    pending.push(bytes);
    size += bytes.length;
    if (size >= wanted) yield* parsePending(false);
  }
  yield* parsePending(true);
}

/** Text YSON in plain ASCII, which is safe in a header. Beside Yson it takes strings, whole numbers and plain objects. */
export function formatYson(value: unknown): string {
  if (value === null || value === undefined) return '#';
  if (typeof value === 'boolean') return `%${value}`;
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) return `${value as number}`;
  if (typeof value === 'number')
    return Number.isFinite(value) ? value.toExponential() : Number.isNaN(value) ? '%nan' : value > 0 ? '%inf' : '%-inf';
  if (typeof value === 'string') return formatYson(Buffer.from(value));
  if (Buffer.isBuffer(value)) return `"${value.toString('latin1').replace(/[^ !#-[\]-~]/g, hexEscape)}"`;
  if (value instanceof Uint64) return `${value.value}u`;
  if (value instanceof Attributed) return `<${formatYson(value.attributes).slice(1, -1)}>${formatYson(value.value)}`;
  if (Array.isArray(value)) return `[${value.map(formatYson).join(';')}]`;
  const entries =
    value instanceof Map
      ? [...value].map(([key, member]) => [Buffer.from(key, 'latin1'), member])
      : Object.entries(value);
  return `{${entries.flatMap(([key, member]) => (member === undefined ? [] : `${formatYson(key)}=${formatYson(member)}`)).join(';')}}`;
}

/** Escapes a character that stands for one byte. */
export function hexEscape(byte: string): string {
  return `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

export const keyText = (key: string): string => Buffer.from(key, 'latin1').toString();

/** For replies about tables, not for rows: strings as text, integers as numbers, and attributes under `$attributes`. */
export function toPlain(node: Yson): unknown {
  if (typeof node === 'bigint' || node instanceof Uint64) return Number(node instanceof Uint64 ? node.value : node);
  if (Buffer.isBuffer(node)) return node.toString();
  if (Array.isArray(node)) return node.map(toPlain);
  if (node instanceof Attributed) return { $attributes: toPlain(node.attributes), $value: toPlain(node.value) };
  return node instanceof Map
    ? Object.fromEntries([...node].map(([key, member]) => [keyText(key), toPlain(member)]))
    : node;
}
