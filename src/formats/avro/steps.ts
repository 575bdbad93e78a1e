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
import type { SpellingOptions } from '../values/options.js';
import { rowBranches } from './columns.js';
import type { Input } from './input.js';
import { JsonWriter } from './json.js';
import { AMBIGUOUS, matchFields } from './match-fields.js';
import { scalarStep } from './scalar-steps.js';
import { type AvroList, type AvroRecord, type AvroType, nameOf } from './schema.js';
import type { Step } from './spelled-step.js';

/** A column, with what its place in the schema adds. `depth` counts the containers around it. */
interface Place {
  readonly column: Builder;
  readonly nullable: boolean;
  readonly depth: number;
}

/** A union may never take the branch that does not fit, so a misfit is refused only when a value has it. */
function refusal(reason: string): Step {
  return () => {
    throw new BadValue(reason);
  };
}

function nullStep({ column, nullable }: Omit<Place, 'depth'>, what: string): Step {
  return nullable ? (row) => column.setNull(row) : refusal(`${what}, but the column is NOT NULL`);
}

export class Binder {
  private readonly json: JsonWriter;
  private readonly mapKeys = new SpanSet();
  /** Unions of records that hold such unions would otherwise be bound once for each path. */
  private readonly bound = new Map<Builder, Map<AvroType, Step>>();

  constructor(
    private readonly input: Input,
    private readonly options: SpellingOptions,
    private readonly losses: Losses,
  ) {
    this.json = new JsonWriter(input);
  }

  row(type: AvroType, column: StructBuilder, isWanted: (field: Field) => boolean): Step {
    const branches = rowBranches(type);
    const steps = branches.map((branch) =>
      branch.kind === 'record' ? this.struct(branch, column, 1, isWanted) : refusal('the record is null'),
    );
    return type.kind === 'union' && branches === type.branches ? this.union(steps) : steps[0];
  }

  private step(type: AvroType, place: Place): Step {
    const steps = this.bound.get(place.column) ?? new Map<AvroType, Step>();
    const step = steps.get(type) ?? this.bind(type, place) ?? refusal(misfit(type, place.column));
    this.bound.set(place.column, steps.set(type, step));
    return step;
  }

  private bind(type: AvroType, place: Place): Step | undefined {
    const { column, depth } = place;
    if (type.kind === 'null') return nullStep(place, 'the value is null');
    if (column.type.kind === 'json') return this.variant(type, place);
    switch (type.kind) {
      case 'union':
        return this.union(type.branches.map((branch) => this.step(branch, place)));
      case 'array':
      case 'map':
        if (column instanceof ListBuilder) return this.list(type, column, depth + 1);
        return type.kind === 'map' && column instanceof StructBuilder
          ? this.mapAsStruct(type, column, depth)
          : undefined;
      case 'record':
        if (column instanceof StructBuilder) return this.struct(type, column, depth + 1, () => true);
        if (column.type.kind === 'map') return this.recordAsMap(type, column as ListBuilder, depth + 1);
        if (!type.meaning) return undefined;
    }
    const converter = createConverter(column, this.options, this.losses);
    return (
      converter && scalarStep(type, { input: this.input, column, converter, isUtc: this.options.timeZone === 'UTC' })
    );
  }

  private union(steps: readonly Step[]): Step {
    const { input } = this;
    return (row) => steps[input.choice(steps.length)](row);
  }

  private variant(type: AvroType, place: Place): Step {
    const { input, json } = this;
    const column = place.column as BytesBuilder;
    const branches = type.kind === 'union' ? type.branches : undefined;
    const setNull = nullStep(place, 'the value is null');
    return (row) => {
      const { at } = input;
      if (branches?.[input.choice(branches.length)].kind === 'null') return setNull(row);
      input.at = at;
      json.write(column.open(row), type, place.depth);
      column.close(row);
      column.valid[row] = 1;
    };
  }

  private struct(record: AvroRecord, column: StructBuilder, depth: number, isWanted: (field: Field) => boolean): Step {
    const steps = record.fields.map((field) => this.extraField(field.name, field.type, depth));
    const names = record.fields.map(({ name }) => name);
    for (const [index, source] of matchFields(names, column.fields, isWanted)) {
      const { name, nullable } = column.fields[index];
      const place = { column: column.children[index], nullable, depth };
      const at = source === undefined || source === AMBIGUOUS ? steps.length : source;
      names[at] = name;
      if (source === undefined) steps[at] = nullStep(place, 'the field is missing');
      else if (source === AMBIGUOUS) steps[at] = refusal('two fields differ from this name only in case or spaces');
      else steps[at] = this.step(record.fields[source].type, place);
    }
    return (row) => {
      let field = 0;
      try {
        for (; field < steps.length; field++) steps[field](row);
      } catch (error) {
        throw error instanceof BadValue ? error.within(names[field]) : error;
      }
      column.valid[row] = 1;
    };
  }

  private extraField(name: string, type: AvroType, depth: number): Step {
    const { input, losses } = this;
    return () => {
      input.skip(type, depth);
      losses.extraFields++;
      losses.firstExtraField ??= name;
    };
  }

  private list(type: AvroList, column: ListBuilder, depth: number): Step | undefined {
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
  private item({ kind, element }: AvroList, { type, elements }: ListBuilder, depth: number): Step | undefined {
    const place = { column: elements, nullable: type.kind === 'array', depth };
    if (kind === 'array') return type.kind === 'array' || isEntry(element) ? this.step(element, place) : undefined;
    if (type.kind === 'array') return undefined;
    const entries = elements as StructBuilder;
    const key = this.step({ kind: 'string' }, { column: entries.children[0], nullable: false, depth });
    const value = this.step(element, { column: entries.children[1], nullable: true, depth });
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

  private recordAsMap({ fields }: AvroRecord, column: ListBuilder, depth: number): Step {
    const entries = column.elements as StructBuilder;
    const [keys, values] = entries.children;
    const converter = createConverter(keys, this.options, this.losses) as Converter;
    const names = fields.map(({ name }) => Buffer.from(`${name}\0`));
    const steps = fields.map(({ type }) => this.step(type, { column: values, nullable: true, depth }));
    return (row) => {
      const first = column.offsets[row];
      entries.reserve(first + steps.length);
      let field = 0;
      try {
        for (; field < steps.length; field++) {
          converter.fromText(names[field], 0, names[field].length - 1, first + field);
          steps[field](first + field);
          entries.valid[first + field] = keys.valid[first + field] = 1;
        }
      } catch (error) {
        throw error instanceof BadValue ? error.within(fields[field].name) : error;
      }
      this.closeList(column, row, first + steps.length);
    };
  }

  /** Its keys are known only from each value, so it is matched to the fields as a JSON object is. */
  private mapAsStruct(type: AvroList, column: StructBuilder, depth: number): Step {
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
