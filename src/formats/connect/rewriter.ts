// Turns a payload into the plain JSON that the JSON reader takes: counts become dates and times, base64 decimals
// become numerals, and lists of pairs become objects. All else is copied as it stands.
import { BytesBuilder } from '../../columns/builders.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { WideInteger } from '../../columns/wide-integer.js';
import { types } from '../../types/constructors.js';
import { type DataType, findByName, foldName } from '../../types/data-types.js';
import { Keys } from '../json/keys.js';
import { JsonScanner } from '../json/scanner.js';
import { BadValue } from '../values/bad-value.js';
import { BinaryConverter } from '../values/strings.js';
import { writeDecimal, writeTemporal } from '../writer-schemas/logical-text.js';
import { holdsNumbers, isTemporal, type TemporalType } from '../writer-schemas/logical-types.js';
import type { ConnectField, ConnectType } from './schema.js';

const [QUOTE, COMMA, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('",[]{}');
const AS_OBJECT = { open: '{', before: '', between: ':', after: '', close: '}' };
const AS_STRUCTS = { open: '[', before: '{"key":', between: ',"value":', after: '}', close: ']' };

/** Passes the value at `at`, whose grammar has been checked, and returns its end. */
export type Rewrite = (at: number) => number;

/** The type of a part of a column. Every part of a VARIANT is one. */
function partOf(column: DataType | undefined, name: string): DataType | undefined {
  if (column?.kind === 'struct') return findByName(column.fields, name)?.type;
  if (column?.kind === 'map') return column.value;
  return column?.kind === 'json' ? column : undefined;
}

export class Rewriter {
  private readonly json = new JsonScanner();
  private readonly out = new ByteBuffer();
  private readonly text = new ByteBuffer();
  private readonly wide = new WideInteger();
  private readonly binary = new BytesBuilder(types.binary);
  private readonly base64 = new BinaryConverter(this.binary);
  /** The payload is in `out` up to here. */
  private copied = 0;
  private readonly skip: Rewrite = (at) => this.json.skip(at, 0);

  constructor() {
    this.binary.reserve(1);
  }

  /** The result holds until the next call, and has a spare byte after it. With a key, it is an object of that key. */
  run(rewrite: Rewrite | undefined, key: string | undefined, bytes: Buffer, start: number, end: number): ByteBuffer {
    const { json, out } = this;
    out.length = 0;
    this.copied = start;
    json.enter(bytes, start, end);
    try {
      if (key) out.appendAscii(`{"${key}":`);
      rewrite?.(start);
      this.replace(end, end, key ? '}' : '');
    } catch (error) {
      throw key && error instanceof BadValue ? error.within(key) : error;
    } finally {
      json.leave();
    }
    out.reserve(1);
    return out;
  }

  /** Undefined if such values need no change for that column, or no column takes them. */
  bind(type: ConnectType, column: DataType | undefined): Rewrite | undefined {
    if (!column) return undefined;
    const { logical } = type;
    if (isTemporal(logical)) return holdsNumbers(column) ? undefined : (at) => this.temporal(logical, column, at);
    if (logical?.kind === 'decimal')
      return column.kind === 'binary' ? undefined : (at) => this.decimal(logical.scale, at);
    if (logical?.kind === 'scaled decimal' && column.kind !== 'struct') return this.scaledDecimal();
    if (type.kind === 'struct') return this.struct(type.fields, column);
    if (type.kind === 'map') return this.map(type.key, type.value, column);
    if (type.kind === 'scalar') return undefined;
    const element = this.bind(type.element, column.kind === 'array' ? column.element : column);
    return element && ((at) => this.items(at, OPEN_ARRAY, element));
  }

  /** Copies up to `start`, and puts the text in place of what lies between there and `end`. */
  private replace(start: number, end: number, text = ''): void {
    this.out.append(this.json.bytes, this.copied, start);
    this.out.appendAscii(text);
    this.copied = end;
  }

  private isNumber(at: number): boolean {
    return this.json.bytes[at] !== QUOTE && this.json.bytes[at] <= 0x39;
  }

  private temporal(temporal: TemporalType, column: DataType, at: number): number {
    const { json, out, wide } = this;
    if (!this.isNumber(at) || column.kind === 'binary') return this.skip(at);
    const end = json.number(at);
    if (json.numeral.scaleInto(wide, 0, 19) !== 'exact') {
      throw new BadValue(`expected a ${temporal.kind} as a 64-bit integer, found ${String(json.numeral)}`);
    }
    this.replace(at, end, '"');
    writeTemporal(out, temporal, wide);
    out.push(QUOTE);
    return end;
  }

  /** With decimal.format=NUMERIC it is a numeral already. */
  private decimal(scale: number, at: number): number {
    if (this.json.bytes[at] !== QUOTE) return this.skip(at);
    const end = this.readBase64(at);
    this.writeDecimal(at, end, scale);
    return end;
  }

  private readBase64(at: number): number {
    const { text } = this;
    text.length = 0;
    const end = this.json.string(at, text);
    this.base64.fromText(text.bytes, 0, text.length, 0);
    return end;
  }

  private writeDecimal(start: number, end: number, scale: number): void {
    this.replace(start, end);
    writeDecimal(this.out, this.binary.content.bytes, 0, this.binary.content.length, scale);
  }

  private scaledDecimal(): Rewrite {
    const { json } = this;
    let scale = Number.NaN;
    let value = -1;
    const readScale: Rewrite = (at) => {
      const end = this.skip(at);
      if (this.isNumber(at)) scale = json.numeral.scaledSmall(0);
      return end;
    };
    const findValue: Rewrite = (at) => {
      value = at;
      return this.skip(at);
    };
    const members = this.members(['scale', 'value'], [readScale, findValue]);
    return (at) => {
      if (json.bytes[at] !== OPEN_OBJECT) return this.skip(at);
      scale = Number.NaN;
      value = -1;
      const end = members(at);
      if (Number.isNaN(scale) || value < 0 || json.bytes[value] !== QUOTE) {
        throw new BadValue('expected a decimal as a scale and a value');
      }
      this.readBase64(value);
      this.writeDecimal(at, end, scale);
      return end;
    };
  }

  private struct(fields: readonly ConnectField[], column: DataType): Rewrite | undefined {
    // Most of a wide record may have no column, and a search for each such field would take quadratic time.
    const held = column.kind === 'struct' ? new Set(column.fields.map(({ name }) => foldName(name))) : undefined;
    const rewrites = fields.map(({ name, type }) =>
      held?.has(foldName(name)) === false ? undefined : this.bind(type, partOf(column, name)),
    );
    return rewrites.some(Boolean)
      ? this.members(
          fields.map(({ name }) => name),
          rewrites,
        )
      : undefined;
  }

  private members(names: readonly string[], rewrites: readonly (Rewrite | undefined)[]): Rewrite {
    const { json, skip } = this;
    const keys = new Keys(names);
    return (from) => {
      if (json.bytes[from] !== OPEN_OBJECT) return skip(from);
      let previous = keys.opening;
      for (let at = from; ; ) {
        const next = json.space(at === from ? from + 1 : at);
        if (json.bytes[next] === CLOSE_OBJECT) return next + 1;
        const key = previous.next?.standsAt(json, at)
          ? previous.next
          : keys.lookUp(json, at, at === from ? next : json.space(next + 1), previous);
        previous = key;
        try {
          at = ((key.field >= 0 && rewrites[key.field]) || skip)(json.space(at + key.length));
        } catch (error) {
          throw error instanceof BadValue ? error.within(key.name) : error;
        }
      }
    };
  }

  /** Passes each element of an array, or each value of an object. */
  private items(from: number, open: number, item: Rewrite): number {
    const { json } = this;
    if (json.bytes[from] !== open) return this.skip(from);
    let at = json.space(from + 1);
    let index = 0;
    try {
      for (; json.bytes[at] !== CLOSE_ARRAY && json.bytes[at] !== CLOSE_OBJECT; index++) {
        at = json.space(item(open === OPEN_OBJECT ? json.colon(this.skip(at)) : at));
        if (json.bytes[at] === COMMA) at = json.space(at + 1);
      }
    } catch (error) {
      throw error instanceof BadValue ? error.within(`[${index}]`) : error;
    }
    return at + 1;
  }

  /** Kafka Connect writes a map as an object if its keys are strings, and otherwise as a list of pairs. */
  private map(keyType: ConnectType, valueType: ConnectType, column: DataType): Rewrite | undefined {
    const { json, skip } = this;
    const entry = column.kind === 'array' ? column.element : column;
    const key = this.bind(keyType, column.kind === 'map' ? column.key : partOf(entry, 'key')) ?? skip;
    const value = this.bind(valueType, column.kind === 'struct' ? types.json : partOf(entry, 'value')) ?? skip;
    if (value === skip && keyType.kind === 'scalar' && keyType.plain.kind === 'string') return undefined;
    const hasSimpleKeys = keyType.kind === 'scalar' || keyType.logical !== undefined;
    const form = column.kind !== 'array' && hasSimpleKeys ? AS_OBJECT : AS_STRUCTS;
    const pair: Rewrite = (from) => {
      const keyStart = json.space(from + 1);
      if (json.bytes[from] !== OPEN_ARRAY || json.bytes[keyStart] === CLOSE_ARRAY) throw notPair();
      this.replace(from, keyStart, form.before);
      const comma = json.space(form === AS_OBJECT ? this.quoted(key, keyStart) : key(keyStart));
      if (json.bytes[comma] !== COMMA) throw notPair();
      this.replace(comma, comma + 1, form.between);
      const close = json.space(value(json.space(comma + 1)));
      if (json.bytes[close] !== CLOSE_ARRAY) throw notPair();
      this.replace(close, close + 1, form.after);
      return close + 1;
    };
    return (from) => {
      if (json.bytes[from] !== OPEN_ARRAY) return this.items(from, OPEN_OBJECT, value);
      this.replace(from, from + 1, form.open);
      const end = this.items(from, OPEN_ARRAY, pair);
      this.replace(end - 1, end, form.close);
      return end;
    };
  }

  /** Makes a scalar the key of an object. */
  private quoted(key: Rewrite, at: number): number {
    const { out } = this;
    const start = out.length;
    const end = key(at);
    this.replace(end, end);
    const first = out.bytes[start];
    if (first === QUOTE) return end;
    if (first === 0x6e || first === OPEN_ARRAY || first === OPEN_OBJECT) {
      throw new BadValue('the key is null or nested; use ARRAY<STRUCT<key, value>>');
    }
    out.appendAscii('""');
    out.bytes.copyWithin(start + 1, start, out.length - 2);
    out.bytes[start] = QUOTE;
    return end;
  }
}

function notPair(): BadValue {
  return new BadValue('expected a key and a value as a list of two');
}
