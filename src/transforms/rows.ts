// Rows as JavaScript objects, for users' functions. No value changes on its way there and back.
import type { Data } from 'apache-arrow';
import { WeirError } from '../base/errors.js';
import { parseJson } from '../base/json.js';
import { textOf, viewOf } from '../columns/byte-buffer.js';
import { getMicros, getSeconds } from '../columns/calendar.js';
import { getBit, isNull, textWriter } from '../columns/text-writers.js';
import { RawJson } from '../formats/chunker/chunk-builder.js';
import { type DataType, scalarsIn } from '../types/data-types.js';

type Getter = (row: number) => unknown;

/** A Date that keeps the microseconds beyond its milliseconds, and gives them in its JSON unless it has been changed. */
class FinerDate extends Date {
  readonly #milliseconds: number;
  readonly #micros: string;

  constructor(milliseconds: number, micros: number) {
    super(milliseconds);
    this.#milliseconds = milliseconds;
    this.#micros = String(micros).padStart(3, '0');
  }

  override toJSON(): string {
    return this.getTime() === this.#milliseconds ? super.toJSON().replace('Z', `${this.#micros}Z`) : super.toJSON();
  }
}

/** Reads values as the type `Row` describes them. */
export function getter(type: DataType, data: Data): Getter {
  const get = presentGetter(type, data);
  return data.nullCount === 0 ? get : (row) => (isNull(data, row) ? null : get(row));
}

function presentGetter(type: DataType, data: Data): Getter {
  const { values, valueOffsets: starts, children } = data;
  const elements = <T>(row: number, get: (element: number) => T): T[] =>
    Array.from({ length: starts[row + 1] - starts[row] }, (_, index) => get(starts[row] + index));
  switch (type.kind) {
    case 'void':
      return () => null;
    case 'boolean':
      return (row) => getBit(values, data.offset + row);
    case 'integer':
    case 'float':
      return (row) => values[row];
    case 'binary':
      return (row) => Buffer.from(values.subarray(starts[row], starts[row + 1]));
    case 'timestamp':
      return dateGetter(viewOf(values));
    case 'array': {
      const get = getter(type.element, children[0]);
      return (row) => elements(row, get);
    }
    case 'map': {
      const [key, value] = [type.key, type.value].map((part, index) => getter(part, children[0].children[index]));
      return (row) => new Map(elements(row, (entry) => [key(entry), value(entry)]));
    }
    case 'struct': {
      const getters = type.fields.map((field, index) => getter(field.type, children[index]));
      // Every key is there to begin with, so that even `__proto__` is set as a plain field.
      const blank: Record<string, unknown> = Object.fromEntries(type.fields.map(({ name }) => [name, null]));
      return (row) => {
        const object = { ...blank };
        for (let index = 0; index < getters.length; index++) object[type.fields[index].name] = getters[index](row);
        return object;
      };
    }
    default: {
      const write = textWriter(type, data);
      return (row) => textOf((out) => write(out, row));
    }
  }
}

function dateGetter(view: DataView): Getter {
  return (row) => {
    const micros = getMicros(view, row * 8);
    const milliseconds = getSeconds(view, row * 8) * 1000 + Math.floor(micros / 1000);
    return micros % 1000 === 0 ? new Date(milliseconds) : new FinerDate(milliseconds, micros % 1000);
  };
}

/** Readies a user's value for `ChunkBuilder`: a string in a VARIANT's place is JSON text, as it was when read. */
export function jsonMarker(type: DataType): (value: unknown) => unknown {
  if (!scalarsIn(type).some(({ kind }) => kind === 'json')) return (value) => value;
  if (type.kind === 'array') {
    const mark = jsonMarker(type.element);
    return (value) => (Array.isArray(value) ? value.map(mark) : value);
  }
  if (type.kind !== 'map' && type.kind !== 'struct')
    return (value) => (typeof value === 'string' ? asJson(value) : value);
  const ofAll = type.kind === 'map' ? jsonMarker(type.value) : undefined;
  const ofFields = new Map<unknown, typeof ofAll>(
    type.kind === 'struct' ? type.fields.map((field) => [field.name, jsonMarker(field.type)]) : [],
  );
  return (value) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
    const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
    return new Map(entries.map(([key, member]) => [key, (ofAll ?? ofFields.get(key))?.(member) ?? member]));
  };
}

function asJson(value: string): RawJson {
  if (parseJson(value) !== undefined) return new RawJson(value);
  throw new WeirError('a string for a VARIANT must be JSON text; put other text through JSON.stringify');
}
