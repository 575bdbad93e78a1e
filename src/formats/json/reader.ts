// Walks a record and its schema together, and leaves each value in its column's Arrow buffers.
import { type Builder, type BytesBuilder, ListBuilder, StructBuilder } from '../../columns/builders.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { SpanSet } from '../../columns/span-set.js';
import type { Losses } from '../../contracts/losses.js';
import type { Field } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import type { RowReader } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import type { Converter } from '../values/converter.js';
import { createConverter } from '../values/create-converter.js';
import type { TimeOptions } from '../values/options.js';
import { Keys } from './keys.js';
import { JsonScanner } from './scanner.js';
import { type Shortcut, shortcutFor } from './shortcut.js';

const [QUOTE, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"[]{}');

/** Where the values at one place in the schema go. One shape serves all types, which keeps the walk monomorphic. */
interface ColumnBinding {
  readonly column: Builder;
  readonly nullable: boolean;
  readonly depth: number;
  /** Set for STRING, whose text is unescaped straight into the column. */
  readonly text: BytesBuilder | undefined;
  /** Set for VARIANT, which keeps its JSON. */
  readonly raw: BytesBuilder | undefined;
  readonly shortcut: Shortcut | undefined;
  readonly converter: Converter | undefined;
  /** An array's element, or a map's key and value. */
  readonly children: readonly ColumnBinding[];
  readonly members: Members | undefined;
}

/** The fields of a struct, and which of them the current object has filled. */
interface Members {
  readonly fields: readonly Field[];
  /** Undefined for a field that is filled from elsewhere. */
  readonly bindings: readonly (ColumnBinding | undefined)[];
  readonly wanted: number;
  readonly keys: Keys;
  /** Counts objects, so that the marks below need no clearing. */
  visit: number;
  readonly filledIn: Float64Array;
  /** A key that matches inexactly waits for the object's end, since the exact one may yet come. */
  readonly waitingIn: Float64Array;
  readonly waitingAt: Float64Array;
}

const AMBIGUOUS = -1;

/** Passes a byte-order mark, or a schema registry's framing: a 0 and an id, or a 1 and a GUID. No JSON starts so. */
export function textStart(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start];
  if (first <= 1) return Math.min(start + (first === 0 ? 5 : 17), end);
  return first === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf ? start + 3 : start;
}

export class JsonReader implements RowReader {
  private readonly json = new JsonScanner();
  private readonly scratch = new ByteBuffer();
  private readonly mapKeys = new SpanSet();
  private readonly root: Members;

  constructor(
    row: StructBuilder,
    isWanted: (field: Field) => boolean,
    private readonly options: TimeOptions,
    private readonly losses: Losses,
  ) {
    this.root = this.members(row, 1, isWanted);
  }

  read(bytes: Buffer, start: number, end: number, row: number): void {
    const { json } = this;
    json.enter(bytes, start, end);
    try {
      const first = json.space(textStart(bytes, start, end));
      if (bytes[first] !== OPEN_OBJECT) throw json.expected('an object', first);
      const last = json.space(this.struct(this.root, 1, first, row));
      if (last !== end) throw json.expected('the end of the record', last);
    } finally {
      json.leave();
    }
  }

  /** Reads a text that is the value of one field alone, as a CSV cell is. */
  readField(field: number, bytes: Buffer, start: number, end: number, row: number): void {
    const { json } = this;
    json.enter(bytes, start, end);
    try {
      const last = json.space(this.value(this.root.bindings[field] as ColumnBinding, json.space(start), row));
      if (last !== end) throw json.expected('the end of the value', last);
    } finally {
      json.leave();
    }
  }

  private value(binding: ColumnBinding, at: number, row: number): number {
    const { json } = this;
    const { shortcut, text } = binding;
    let end = shortcut === undefined ? -1 : shortcut.read(json, at, row);
    if (text !== undefined && json.bytes[at] === QUOTE) {
      end = this.string(at, text.open(row));
      text.close(row);
    }
    if (end < 0) return this.otherValue(binding, at, row);
    binding.column.valid[row] = 1;
    return end;
  }

  private otherValue(binding: ColumnBinding, at: number, row: number): number {
    const { json } = this;
    const { converter, column, raw } = binding;
    const first = json.bytes[at];
    let end: number;
    if (first === 0x6e) {
      end = json.word(at, 'null');
      if (!binding.nullable) throw new BadValue('the value is null, but the column is NOT NULL');
      column.setNull(row);
      return end;
    }
    if (converter !== undefined && first !== OPEN_OBJECT && first !== OPEN_ARRAY) {
      end = this.scalar(converter, first, at, row);
    } else if (raw !== undefined) {
      end = json.copy(at, binding.depth, raw.open(row));
      raw.close(row);
    } else {
      end = this.container(binding, first, at, row);
    }
    column.valid[row] = 1;
    return end;
  }

  private string(at: number, out: ByteBuffer): number {
    const end = this.json.string(at, out);
    if (this.json.loneSurrogate) throw new BadValue('the text holds half a surrogate pair, which UTF-8 cannot store');
    return end;
  }

  private scalar(converter: Converter, first: number, at: number, row: number): number {
    const { json, scratch } = this;
    let end: number;
    if (first === QUOTE) {
      scratch.length = 0;
      end = this.string(at, scratch);
      scratch.bytes[scratch.length] = 0;
      converter.fromText(scratch.bytes, 0, scratch.length, row);
    } else if (first === 0x74 || first === 0x66) {
      end = json.word(at, first === 0x74 ? 'true' : 'false');
      converter.fromBoolean(first === 0x74, row);
    } else {
      end = json.number(at);
      converter.fromNumeral(json.numeral, row);
    }
    return end;
  }

  private container(binding: ColumnBinding, first: number, at: number, row: number): number {
    const { members, children, column, depth } = binding;
    if (first === OPEN_OBJECT && members) return this.struct(members, depth + 1, at, row);
    if (first === OPEN_ARRAY && children.length === 1) return this.list(binding, CLOSE_ARRAY, at, row);
    if (first === OPEN_OBJECT && children.length === 2) return this.list(binding, CLOSE_OBJECT, at, row);
    const end = this.json.skip(at, depth);
    const found = { [OPEN_OBJECT]: 'an object', [OPEN_ARRAY]: 'an array', [QUOTE]: 'a string' }[first];
    const shown = found ?? this.json.bytes.toString('latin1', at, Math.min(end, at + 60));
    const hint = column.type.kind === 'string' ? '; a VARIANT column keeps any JSON' : '';
    throw new BadValue(`expected ${formatType(column.type)}, found ${shown}${hint}`);
  }

  private struct(members: Members, depth: number, from: number, row: number): number {
    const { json } = this;
    const { bytes } = json;
    const { keys, filledIn } = members;
    const visit = ++members.visit;
    let filled = 0;
    let previous = keys.opening;
    let at = from;
    for (;;) {
      let key = bytes[at] === CLOSE_OBJECT ? undefined : keys.guess(json, at, previous);
      if (key === undefined) {
        const next = json.space(at === from ? from + 1 : at);
        if (bytes[next] === CLOSE_OBJECT) {
          at = next;
          break;
        }
        key = keys.lookUp(json, at, at === from ? next : json.comma(next, CLOSE_OBJECT), previous);
      }
      previous = key;
      at += key.length;
      if (bytes[at] <= 0x20) at = json.space(at);
      const { field } = key;
      if (key.exact) {
        if (filledIn[field] === visit) throw new BadValue('the field appears twice').within(key.name);
        filledIn[field] = visit;
        filled++;
        at = this.field(members, field, at, row);
      } else {
        if (field < 0) this.noteExtraField(key.name);
        else this.defer(members, field, at);
        at = json.skip(at, depth);
      }
    }
    if (filled < members.wanted) this.fillRest(members, row);
    return at + 1;
  }

  private field(members: Members, field: number, at: number, row: number): number {
    try {
      return this.value(members.bindings[field] as ColumnBinding, at, row);
    } catch (error) {
      throw error instanceof BadValue ? error.within(members.fields[field].name) : error;
    }
  }

  /** The value counts as an extra field until `fillRest` takes it. */
  private defer(members: Members, field: number, at: number): void {
    members.waitingAt[field] = members.waitingIn[field] === members.visit ? AMBIGUOUS : at;
    members.waitingIn[field] = members.visit;
    this.losses.extraFields++;
  }

  private fillRest(members: Members, row: number): void {
    const { bindings, visit, fields } = members;
    for (let field = 0; field < bindings.length; field++) {
      const binding = bindings[field];
      if (binding === undefined || members.filledIn[field] === visit) continue;
      if (members.waitingIn[field] !== visit) {
        if (!binding.nullable)
          throw new BadValue('the field is missing, but the column is NOT NULL').within(fields[field].name);
        binding.column.setNull(row);
      } else if (members.waitingAt[field] === AMBIGUOUS) {
        throw new BadValue('two fields differ from this name only in case or spaces').within(fields[field].name);
      } else {
        this.losses.extraFields--;
        this.field(members, field, members.waitingAt[field] | 0, row);
      }
    }
  }

  private noteExtraField(name: string): void {
    this.losses.extraFields++;
    this.losses.firstExtraField ??= name;
  }

  /** Reads an array, or an object as a map. */
  private list({ column, children }: ColumnBinding, close: number, from: number, row: number): number {
    const { json } = this;
    const { offsets, elements } = column as ListBuilder;
    const isMap = close === CLOSE_OBJECT;
    const element = children[isMap ? 1 : 0];
    let index = offsets[row];
    let at = json.space(from + 1);
    try {
      for (let more = json.bytes[at] !== close; more; index++) {
        elements.reserve(index + 1);
        if (isMap) {
          if (json.bytes[at] !== QUOTE) throw json.expected('a string', at);
          at = json.colon(this.value(children[0], at, index));
          elements.valid[index] = 1;
        }
        at = json.space(this.value(element, at, index));
        more = json.bytes[at] !== close;
        if (more) at = json.comma(at, close);
      }
    } catch (error) {
      throw error instanceof BadValue ? error.within(`[${index - offsets[row]}]`) : error;
    }
    offsets[row + 1] = index;
    const repeated = isMap ? this.mapKeys.firstRepeatedValue(children[0].column, offsets[row], index) : -1;
    if (repeated >= 0) throw new BadValue('the key appears twice').within(`[${repeated - offsets[row]}]`);
    return at + 1;
  }

  private bind(column: Builder, nullable: boolean, depth: number): ColumnBinding {
    const { type } = column;
    const elements = column instanceof ListBuilder ? [column.elements] : [];
    const children = type.kind === 'map' ? (elements[0] as StructBuilder).children : elements;
    return {
      column,
      nullable,
      depth,
      text: type.kind === 'string' && !type.maxLength ? (column as BytesBuilder) : undefined,
      raw: type.kind === 'json' ? (column as BytesBuilder) : undefined,
      shortcut: shortcutFor(column),
      converter: createConverter(column, this.options, this.losses),
      children: children.map((child) => this.bind(child, true, depth + 1)),
      members: column instanceof StructBuilder ? this.members(column, depth + 1, () => true) : undefined,
    };
  }

  private members(column: StructBuilder, depth: number, isWanted: (field: Field) => boolean): Members {
    const { fields } = column;
    const bindings = fields.map((field, index) =>
      isWanted(field) ? this.bind(column.children[index], field.nullable, depth) : undefined,
    );
    return {
      fields,
      bindings,
      wanted: bindings.filter(Boolean).length,
      keys: new Keys(fields.map((field) => (isWanted(field) ? field.name : undefined))),
      visit: 0,
      filledIn: new Float64Array(fields.length),
      waitingIn: new Float64Array(fields.length),
      waitingAt: new Float64Array(fields.length),
    };
  }
}
