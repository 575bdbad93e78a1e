// A schema for JSON records, from a sample of them.
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { types } from '../../types/constructors.js';
import {
  type DataType,
  type Field,
  foldName,
  MAX_FIELDS,
  MAX_TYPE_DEPTH,
  type Schema,
} from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';
import { BadValue } from '../values/bad-value.js';
import { ScalarGuess } from '../values/scalar-guess.js';
import { textStart } from './reader.js';
import { JsonScanner } from './scanner.js';

const [QUOTE, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"[]{}');
/** Nested objects with more distinct keys than this have data for keys, and later records will bring others. */
const MAX_STRUCT_KEYS = 200;

/** All that has been seen at one place in the records. */
class ValueGuess {
  scalar: ScalarGuess | undefined;
  element: ValueGuess | undefined;
  /** By folded name, since that is how fields are matched to columns. */
  members: Map<string, { name: string; guess: ValueGuess }> | undefined;
  /** Set if no column but a VARIANT would keep these values whole. */
  isIrregular = false;

  get type(): DataType {
    const { scalar, element, members } = this;
    if (this.isIrregular || members?.size === 0 || [scalar, element, members].filter(Boolean).length > 1)
      return types.json;
    if (element) return types.array(element.type);
    return members ? types.struct(this.fields) : (scalar?.type ?? types.string);
  }

  get fields(): Field[] {
    return [...(this.members?.values() ?? [])].map(({ name, guess }) => ({ name, type: guess.type, nullable: true }));
  }
}

/** Records that are not JSON objects are passed over: they will be dead letters. */
export function guessJsonSchema(sample: readonly RecordSet[]): Schema | undefined {
  const root = new ValueGuess();
  const walk = new Walk();
  for (const { bytes, spans, count } of sample) {
    for (let at = 0; at < count * SPAN.size; at += SPAN.size) {
      if (spans[at + SPAN.valueStart] >= 0)
        walk.record(root, bytes, spans[at + SPAN.valueStart], spans[at + SPAN.valueEnd]);
    }
  }
  // A column with such a name would be filled from the record's origin, and not with the field's value.
  const fields = root.fields.filter((field) => !isOriginColumn(field));
  return fields.length > 0 ? types.struct(fields) : undefined;
}

class Walk {
  private readonly json = new JsonScanner();
  private readonly text = new ByteBuffer();

  record(root: ValueGuess, bytes: Buffer, start: number, end: number): void {
    const { json } = this;
    json.enter(bytes, start, end);
    try {
      const first = json.space(textStart(bytes, start, end));
      if (bytes[first] === OPEN_OBJECT && json.space(json.skip(first, 0)) === end) this.object(root, first, 1);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
    } finally {
      json.leave();
    }
  }

  private value(guess: ValueGuess, at: number, depth: number): number {
    const { json } = this;
    const first = json.bytes[at];
    const isContainer = first === OPEN_OBJECT || first === OPEN_ARRAY;
    guess.isIrregular ||= isContainer && depth + 1 >= MAX_TYPE_DEPTH;
    if (guess.isIrregular || first === 0x6e) return json.skip(at, 0);
    if (isContainer)
      return first === OPEN_OBJECT ? this.object(guess, at, depth + 1) : this.array(guess, at, depth + 1);
    const end = json.skip(at, 0);
    guess.scalar ??= new ScalarGuess();
    if (first === QUOTE) guess.scalar.seeText(this.string(at));
    else if (first === 0x74 || first === 0x66) guess.scalar.seeBoolean();
    else guess.scalar.seeNumber(json.bytes.toString('latin1', at, end));
    return end;
  }

  private array(guess: ValueGuess, from: number, depth: number): number {
    const element = (guess.element ??= new ValueGuess());
    return this.items(from, CLOSE_ARRAY, (at) => this.value(element, at, depth));
  }

  private object(guess: ValueGuess, from: number, depth: number): number {
    const { json } = this;
    const members = (guess.members ??= new Map());
    const firstNames = new Map<string, string>();
    return this.items(from, CLOSE_OBJECT, (at) => {
      const name = this.string(at);
      const start = json.colon(json.skip(at, 0));
      // Names that differ only in case are one column, unless an object has them both.
      const twin = firstNames.get(foldName(name)) ?? name;
      firstNames.set(foldName(name), twin);
      const first = members.get(foldName(name))?.name;
      const key = members.has(`=${name}`) || (twin !== name && first !== name) ? `=${name}` : foldName(name);
      if (!members.has(key) && name !== '' && members.size < (depth === 1 ? MAX_FIELDS : MAX_STRUCT_KEYS))
        members.set(key, { name, guess: new ValueGuess() });
      const member = members.get(key);
      guess.isIrregular ||= !member;
      return member ? this.value(member.guess, start, depth) : json.skip(start, 0);
    });
  }

  private items(from: number, close: number, read: (at: number) => number): number {
    const { json } = this;
    let at = json.space(from + 1);
    while (json.bytes[at] !== close) {
      at = json.space(read(at));
      if (json.bytes[at] !== close) at = json.comma(at, close);
    }
    return at + 1;
  }

  private string(at: number): string {
    this.text.length = 0;
    this.json.string(at, this.text);
    return this.text.bytes.toString('utf8', 0, this.text.length);
  }
}
