import { fail } from './errors.js';
import { INT64_MAX, UINT64_MAX, Uint64, withAttributes, type Yson, type YsonMap } from './model.js';

const MAX_DEPTH = 256;
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const LITERALS = new Map<string, Yson>([
  ['%true', true],
  ['%false', false],
  ['%nan', NaN],
  ['%inf', Infinity],
  ['%+inf', Infinity],
  ['%-inf', -Infinity],
]);

export function unescapeC(text: string): string {
  return text.replace(/\\(x[0-9a-fA-F]{1,2}|[0-3][0-7]{2}|[0-7]{1,2}|[^])/g, (_, sign: string) => {
    if (/^[0-7]/.test(sign)) return String.fromCharCode(parseInt(sign, 8));
    if (sign.length > 1) return String.fromCharCode(parseInt(sign.slice(1), 16));
    return ESCAPES[sign] ?? (`"'\`\\?`.includes(sign) ? sign : fail(`Unknown escape \\${sign} in a string`));
  });
}

/** Reads text and binary YSON, in any mix. */
export class YsonReader {
  at = 0;
  private depth = 0;

  constructor(private readonly data: Buffer) {}

  /** The next character that is not white space, or '' at the end. */
  peek(): string {
    for (; this.at < this.data.length; this.at++) {
      const byte = this.data[this.at];
      if (byte !== 32 && (byte < 9 || byte > 13)) return String.fromCharCode(byte);
    }
    return '';
  }

  take(sign: string): boolean {
    if (this.peek() !== sign) return false;
    this.at++;
    return true;
  }

  expect(sign: string): void {
    if (!this.take(sign)) this.fail(sign ? `expected "${sign}"` : 'expected the end');
  }

  value(): Yson {
    if (++this.depth > MAX_DEPTH) this.fail('nested too deeply');
    const value = this.take('<') ? withAttributes(this.pairs('>'), this.bareValue()) : this.bareValue();
    this.depth--;
    return value;
  }

  items(end: string): Yson[] {
    const items: Yson[] = [];
    while (this.peek() !== end) {
      items.push(this.value());
      if (!this.take(';')) break;
    }
    this.expect(end);
    return items;
  }

  pairs(end: string): YsonMap {
    const map: YsonMap = new Map();
    while (this.peek() !== end) {
      const key = this.bareValue();
      if (typeof key !== 'string' || key === '') this.fail('a key must be a string that is not empty');
      if (map.has(key)) this.fail(`duplicate key "${key}"`);
      this.expect('=');
      map.set(key, this.value());
      if (!this.take(';')) break;
    }
    this.expect(end);
    return map;
  }

  private bareValue(): Yson {
    const sign = this.peek();
    this.at++;
    switch (sign) {
      case '\x01': {
        const zigzag = this.varint();
        if (typeof zigzag === 'bigint' || zigzag % 2 === 1) this.fail('bad string length');
        return this.data.toString('latin1', this.skip(zigzag / 2), this.at);
      }
      case '\x02': {
        const zigzag = BigInt(this.varint());
        return (zigzag >> 1n) ^ -(zigzag & 1n);
      }
      case '\x03':
        return this.data.readDoubleLE(this.skip(8));
      case '\x04':
        return false;
      case '\x05':
        return true;
      case '\x06':
        return new Uint64(BigInt(this.varint()));
      case '#':
        return null;
      case '[':
        return this.items(']');
      case '{':
        return this.pairs('}');
      case '"':
        return this.quoted();
      default:
        this.at--;
        return this.word();
    }
  }

  /** Steps over `count` bytes and returns where they start. */
  private skip(count: number): number {
    if (this.at + count > this.data.length) this.fail('premature end of stream');
    this.at += count;
    return this.at - count;
  }

  /** A number while that is exact, which spares most bigint arithmetic. */
  private varint(): number | bigint {
    let small = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.data[this.skip(1)];
      small += (byte & 127) * scale;
      if (byte < 128) return small;
    }
    let large = BigInt(small);
    for (let shift = 49n; shift < 70n; shift += 7n) {
      const byte = this.data[this.skip(1)];
      large |= BigInt(byte & 127) << shift;
      if (byte < 128 && large <= UINT64_MAX) return large;
    }
    return this.fail('a varint exceeds 64 bits');
  }

  private quoted(): string {
    const start = this.at;
    for (let byte = 0; byte !== 0x22; byte = this.data[this.skip(1)]) if (byte === 0x5c) this.skip(1);
    return unescapeC(this.data.toString('latin1', start, this.at - 1));
  }

  private word(): Yson {
    const start = this.at;
    while (this.at < this.data.length && /[\w.%+-]/.test(String.fromCharCode(this.data[this.at]))) this.at++;
    const word = this.data.toString('latin1', start, this.at);
    if (/^[A-Za-z_][\w.-]*$/.test(word)) return word;
    if (/^[+-]?\d+$/.test(word)) {
      const value = BigInt(word);
      return value <= INT64_MAX && value >= -INT64_MAX - 1n ? value : this.fail(`${word} does not fit int64`);
    }
    if (/^\d+u$/.test(word)) {
      const value = BigInt(word.slice(0, -1));
      return value <= UINT64_MAX ? new Uint64(value) : this.fail(`${word} does not fit uint64`);
    }
    if (/^[+-]?\d+\.?\d*([eE][+-]?\d+)?$/.test(word)) return Number(word);
    return LITERALS.get(word) ?? this.fail(`unexpected "${word || this.peek() || 'end of stream'}"`);
  }

  private fail(problem: string): never {
    return fail(`Error parsing YSON at byte ${this.at}: ${problem}`);
  }
}

export function parseYson(data: Buffer): Yson {
  const reader = new YsonReader(data);
  const value = reader.value();
  reader.expect('');
  return value;
}

/** Values separated by semicolons, with no brackets around them. */
export const parseYsonFragment = (data: Buffer) => new YsonReader(data).items('');
