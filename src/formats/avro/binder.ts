// Binds a writer's schema to the pipeline's columns, once. What comes out is a tree of closures: no code is generated.
import { type Builder, type BytesBuilder, ListBuilder, StructBuilder } from '../../columns/builders.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { SpanSet } from '../../columns/span-set.js';
import type { Losses } from '../../contracts/losses.js';
import type { Field } from '../../types/data-types.js';
import { formatType } from '../../types/ddl.js';
import { JsonReader } from '../json/reader.js';
import { BadValue } from '../values/bad-value.js';
import type { Converter } from '../values/converter.js';
import { createConverter } from '../values/create-converter.js';
import type { TimeOptions } from '../values/options.js';
import { rowBranches } from './columns.js';
import type { Input } from './input.js';
import { JsonWriter } from './json.js';
import { AMBIGUOUS, matchFields } from './match-fields.js';
import { scalarReader } from './scalar-readers.js';
import { type AvroList, type AvroRecord, type AvroType, nameOf } from './schema.js';
import type { ValueReader } from './value-reader.js';

/** A column, with what its place in the schema adds. `depth` counts the containers around it. */
interface OutputColumn {
  readonly column: Builder;
  readonly nullable: boolean;
  readonly depth: number;
}

/** A union may never take the branch that does not fit, so a misfit is refused only when a value has it. */
function refusal(reason: string): ValueReader {
  return () => {
    throw new BadValue(reason);
  };
}

function nullReader({ column, nullable }: Omit<OutputColumn, 'depth'>, what: string): ValueReader {
  return nullable ? (row) => column.setNull(row) : refusal(`${what}, but the column is NOT NULL`);
}

export class Binder {
  private readonly json: JsonWriter;
  private readonly mapKeys = new SpanSet();
  /** Unions of records that hold such unions would otherwise be bound once for each path. */
  private readonly bound = new Map<Builder, Map<AvroType, ValueReader>>();

  constructor(
    private readonly input: Input,
    private readonly options: TimeOptions,
    private readonly losses: Losses,
  ) {
    this.json = new JsonWriter(input);
  }

  row(type: AvroType, column: StructBuilder, isWanted: (field: Field) => boolean): ValueReader {
    const branches = rowBranches(type);
    const readers = branches.map((branch) =>
      branch.kind === 'record' ? this.struct(branch, column, 1, isWanted) : refusal('the record is null'),
    );
    return type.kind === 'union' && branches === type.branches ? this.union(readers) : readers[0];
  }

  private reader(type: AvroType, output: OutputColumn): ValueReader {
    const readers = this.bound.get(output.column) ?? new Map<AvroType, ValueReader>();
    const read = readers.get(type) ?? this.bind(type, output) ?? refusal(misfit(type, output.column));
    this.bound.set(output.column, readers.set(type, read));
    return read;
  }

  private bind(type: AvroType, output: OutputColumn): ValueReader | undefined {
    const { column, depth } = output;
    if (type.kind === 'null') return nullReader(output, 'the value is null');
    if (column.type.kind === 'json') return this.variant(type, output);
    switch (type.kind) {
      case 'union':
        return this.union(type.branches.map((branch) => this.reader(branch, output)));
      case 'array':
      case 'map':
        if (column instanceof ListBuilder) return this.list(type, column, depth + 1);
        return type.kind === 'map' && column instanceof StructBuilder
          ? this.mapAsStruct(type, column, depth)
          : undefined;
      case 'record':
        if (column instanceof StructBuilder) return this.struct(type, column, depth + 1, () => true);
        if (column.type.kind === 'map') return this.recordAsMap(type, column as ListBuilder, depth + 1);
        if (!type.logical) return undefined;
    }
    const converter = createConverter(column, this.options, this.losses);
    return (
      converter && scalarReader(type, { input: this.input, column, converter, isUtc: this.options.timeZone === 'UTC' })
    );
  }

  private union(readers: readonly ValueReader[]): ValueReader {
    const { input } = this;
    return (row) => readers[input.choice(readers.length)](row);
  }

  private variant(type: AvroType, output: OutputColumn): ValueReader {
    const { input, json } = this;
    const column = output.column as BytesBuilder;
    const branches = type.kind === 'union' ? type.branches : undefined;
    const setNull = nullReader(output, 'the value is null');
    return (row) => {
      const { at } = input;
      if (branches?.[input.choice(branches.length)].kind === 'null') return setNull(row);
      input.at = at;
      json.write(column.open(row), type, output.depth);
      column.close(row);
      column.valid[row] = 1;
    };
  }

  private struct(
    record: AvroRecord,
    column: StructBuilder,
    depth: number,
    isWanted: (field: Field) => boolean,
  ): ValueReader {
    const readers = record.fields.map((field) => this.extraField(field.name, field.type, depth));
    const names = record.fields.map(({ name }) => name);
    for (const [index, source] of matchFields(names, column.fields, isWanted)) {
      const { name, nullable } = column.fields[index];
      const output = { column: column.children[index], nullable, depth };
      const at = source === undefined || source === AMBIGUOUS ? readers.length : source;
      names[at] = name;
      if (source === undefined) readers[at] = nullReader(output, 'the field is missing');
      else if (source === AMBIGUOUS) readers[at] = refusal('two fields differ from this name only in case or spaces');
      else readers[at] = this.reader(record.fields[source].type, output);
    }
    return (row) => {
      let field = 0;
      try {
        for (; field < readers.length; field++) readers[field](row);
      } catch (error) {
        throw error instanceof BadValue ? error.within(names[field]) : error;
      }
      column.valid[row] = 1;
    };
  }

  private extraField(name: string, type: AvroType, depth: number): ValueReader {
    const { input, losses } = this;
    return () => {
      input.skip(type, depth);
      losses.extraFields++;
      losses.firstExtraField ??= name;
    };
  }

  private list(type: AvroList, column: ListBuilder, depth: number): ValueReader | undefined {
    const { input } = this;
    const { elements } = column;
    const item = this.item(type, column, depth);
    if (!item) return undefined;
    return (row) => {
      const first = column.offsets[row];
      let index = first;
      try {
        for (let left = input.block(); left > 0; left = left - 1 || input.block(), index++) {
          const { at } = input;
          elements.reserve(index + 1);
          item(index);
          input.passed(at);
        }
      } catch (error) {
        throw error instanceof BadValue ? error.within(`[${index - first}]`) : error;
      }
      this.closeList(column, row, index);
    };
  }

  /** A map's entry is encoded as a record of a key and a value is. Kafka Connect writes other keys as such records. */
  private item({ kind, element }: AvroList, { type, elements }: ListBuilder, depth: number): ValueReader | undefined {
    const output = { column: elements, nullable: type.kind === 'array', depth };
    if (kind === 'array') return type.kind === 'array' || isEntry(element) ? this.reader(element, output) : undefined;
    if (type.kind === 'array') return undefined;
    const entries = elements as StructBuilder;
    const key = this.reader({ kind: 'string' }, { column: entries.children[0], nullable: false, depth });
    const value = this.reader(element, { column: entries.children[1], nullable: true, depth });
    return (index) => {
      key(index);
      value(index);
      entries.valid[index] = 1;
    };
  }

  private closeList(column: ListBuilder, row: number, end: number): void {
    const first = column.offsets[row];
    column.offsets[row + 1] = end;
    column.valid[row] = 1;
    if (column.type.kind !== 'map') return;
    const repeated = this.mapKeys.firstRepeatedValue((column.elements as StructBuilder).children[0], first, end);
    if (repeated >= 0) throw new BadValue('the key appears twice').within(`[${repeated - first}]`);
  }

  private recordAsMap({ fields }: AvroRecord, column: ListBuilder, depth: number): ValueReader {
    const entries = column.elements as StructBuilder;
    const [keys, values] = entries.children;
    const converter = createConverter(keys, this.options, this.losses) as Converter;
    const names = fields.map(({ name }) => Buffer.from(`${name}\0`));
    const readers = fields.map(({ type }) => this.reader(type, { column: values, nullable: true, depth }));
    return (row) => {
      const first = column.offsets[row];
      entries.reserve(first + readers.length);
      let field = 0;
      try {
        for (; field < readers.length; field++) {
          converter.fromText(names[field], 0, names[field].length - 1, first + field);
          readers[field](first + field);
          entries.valid[first + field] = keys.valid[first + field] = 1;
        }
      } catch (error) {
        throw error instanceof BadValue ? error.within(fields[field].name) : error;
      }
      this.closeList(column, row, first + readers.length);
    };
  }

  /** Its keys are known only from each value, so it is matched to the fields as a JSON object is. */
  private mapAsStruct(type: AvroList, column: StructBuilder, depth: number): ValueReader {
    const reader = new JsonReader(column, () => true, this.options, this.losses);
    const text = new ByteBuffer();
    return (row) => {
      text.length = 0;
      this.json.write(text, type, depth);
      text.push(0);
      reader.read(text.bytes, 0, text.length - 1, row);
      column.valid[row] = 1;
    };
  }
}

function isEntry(type: AvroType): boolean {
  return type.kind === 'record' && type.fields.map(({ name }) => name).join() === 'key,value';
}

function misfit(type: AvroType, column: Builder): string {
  const found = 'name' in type ? `${type.kind} ${nameOf(type)}` : type.kind;
  const hint = column.type.kind === 'string' ? '; a VARIANT column keeps any value' : '';
  return `expected ${formatType(column.type)}, found Avro's ${found}${hint}`;
}
