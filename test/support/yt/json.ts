// YSON as JSON. With `encodeUtf8`, the server's default, each code point of a string stands for one byte.
import { isUtf8 } from 'node:buffer';
import { fail } from './errors.js';
import {
  Attributed,
  bytesOf,
  INT64_MAX,
  isMap,
  textOf,
  UINT64_MAX,
  Uint64,
  withAttributes,
  type Yson,
  type YsonMap,
} from './model.js';
import { doubleText } from './yson-writer.js';

const TOKEN = /\s*([{}[\],:"]|true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|$)/y;

class JsonReader {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly encodeUtf8: boolean,
  ) {}

  all(): Yson[] {
    const values: Yson[] = [];
    for (let token = this.next(); token !== ''; token = this.next()) values.push(this.value(token));
    return values;
  }

  private next(): string {
    TOKEN.lastIndex = this.at;
    const token = TOKEN.exec(this.text) ?? this.fail();
    this.at = TOKEN.lastIndex;
    return token[1];
  }

  private each(end: string, read: (token: string) => void): void {
    let token = this.next();
    if (token === end) return;
    for (; ; token = this.next()) {
      read(token);
      token = this.next();
      if (token === end) return;
      if (token !== ',') this.fail();
    }
  }

  private value(token: string): Yson {
    if (token === '"') return this.string();
    if (token === 'null') return null;
    if (token === 'true' || token === 'false') return token === 'true';
    if (token === '[') {
      const items: Yson[] = [];
      this.each(']', (first) => items.push(this.value(first)));
      return items;
    }
    if (token === '{') {
      const map: YsonMap = new Map();
      this.each('}', (first) => {
        const key = first === '"' ? this.string() : this.fail();
        if (this.next() !== ':' || map.has(key)) this.fail();
        map.set(key, this.value(this.next()));
      });
      return unwrap(map);
    }
    if (!/^-?\d/.test(token)) this.fail();
    if (/[.eE]/.test(token)) return Number(token);
    const value = BigInt(token);
    if (value > UINT64_MAX || value < -INT64_MAX - 1n) this.fail();
    return value > INT64_MAX ? new Uint64(value) : value;
  }

  private string(): string {
    const start = this.at - 1;
    while (this.text[this.at] !== '"') {
      this.at += this.text[this.at] === '\\' ? 2 : 1;
      if (this.at >= this.text.length) this.fail();
    }
    let text: string;
    try {
      text = JSON.parse(this.text.slice(start, ++this.at));
    } catch {
      this.fail();
    }
    if (!this.encodeUtf8) return bytesOf(text);
    return /[\u0100-\uffff]/.test(text) ? fail('With encode_utf8, JSON strings take no code point above 255') : text;
  }

  private fail(): never {
    return fail(`Error parsing JSON at character ${this.at}`);
  }
}

function unwrap(map: YsonMap): Yson {
  const value = map.get('$value');
  if (value !== undefined) {
    const attributes = map.get('$attributes') ?? new Map();
    if (!isMap(attributes)) fail('"$attributes" must be a map');
    const unsigned = map.get('$type') === 'uint64' && typeof value === 'bigint' && value >= 0n;
    return withAttributes(attributes, unsigned ? new Uint64(value) : value);
  }
  const name = (key: string) =>
    key[0] !== '$' ? key : key[1] === '$' ? key.slice(1) : fail(`Key "${key}" starts with a single "$"; double it`);
  return new Map(Array.from(map, ([key, item]) => [name(key), item]));
}

export function parseJsonValues(data: Buffer, encodeUtf8: boolean): Yson[] {
  if (!isUtf8(data)) fail('Error parsing JSON: invalid UTF-8');
  return new JsonReader(data.toString(), encodeUtf8).all();
}

/** Returns text, not bytes. */
export function writeJson(value: Yson, encodeUtf8 = true): string {
  if (typeof value === 'string') {
    if (!encodeUtf8 && !isUtf8(Buffer.from(value, 'latin1'))) fail('Invalid UTF-8 string in JSON');
    return JSON.stringify(encodeUtf8 ? value : textOf(value));
  }
  if (typeof value === 'number') return Number.isFinite(value) ? doubleText(value) : fail(`JSON cannot hold ${value}`);
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Uint64) return String(value.value);
  const write = (item: Yson) => writeJson(item, encodeUtf8);
  if (value instanceof Attributed) return `{"$attributes":${write(value.attributes)},"$value":${write(value.value)}}`;
  if (Array.isArray(value)) return `[${value.map(write).join(',')}]`;
  return `{${Array.from(value, ([key, item]) => `${write(key[0] === '$' ? `$${key}` : key)}:${write(item)}`).join(',')}}`;
}
