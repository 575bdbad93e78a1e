// Transforms that choose, name and add columns. A column that is only passed on is not copied.
import { take } from '../columns/take.js';
import type { TimeOptions } from '../formats/values/options.js';
import { types } from '../types/constructors.js';
import type { DataType, Schema } from '../types/data-types.js';
import { parseType } from '../types/ddl.js';
import { cast } from './cast.js';
import type { Transform } from './chain.js';
import { type Column, columnsOf, fieldNamed, stageOf } from './chunks.js';
import { constants } from './constants.js';
import { readPath } from './path.js';
import { Tokens } from './tokens.js';

export type Constant = string | number | bigint | boolean;

const indexOf = (schema: Schema, name: string): number => schema.fields.indexOf(fieldNamed(schema.fields, name));

export function pick(names: readonly string[]): Transform {
  return (input) => {
    const columns = columnsOf(input);
    return stageOf(names.map((name) => columns[indexOf(input, name)]));
  };
}

export function drop(names: readonly string[]): Transform {
  return (input) => {
    const dropped = new Set(names.map((name) => indexOf(input, name)));
    return stageOf(columnsOf(input).filter((_, index) => !dropped.has(index)));
  };
}

export function rename(names: Readonly<Record<string, string>>): Transform {
  return changing(names, (column, name) => ({ ...column, field: { ...column.field, name } }));
}

export function castColumns(newTypes: Readonly<Record<string, string>>, options: TimeOptions): Transform {
  return changing(newTypes, (column, type) => cast(column, parseType(type), options));
}

export function extract(paths: Readonly<Record<string, string>>): Transform {
  return setting(paths, (name, text, input) => {
    const tokens = new Tokens(text);
    const path = readPath(tokens, input);
    tokens.expectEnd();
    return { field: { name, type: path.type, nullable: true }, of: ({ rows }) => path.of(rows) };
  });
}

export function constant(values: Readonly<Record<string, Constant>>): Transform {
  return setting(values, (name, value) => {
    const type = typeOf(value);
    const data = constants(type, [value]);
    return { field: { name, type, nullable: true }, of: ({ rows }) => take(data, new Int32Array(rows.numRows)) };
  });
}

function typeOf(value: Constant): DataType {
  if (typeof value === 'string') return types.string;
  if (typeof value === 'boolean') return types.boolean;
  return typeof value === 'bigint' || Number.isInteger(value) ? types.int64 : types.float64;
}

function changing<T>(settings: Readonly<Record<string, T>>, change: (column: Column, setting: T) => Column): Transform {
  return (input) => {
    const columns = columnsOf(input);
    for (const [name, given] of Object.entries(settings))
      columns[indexOf(input, name)] = change(columns[indexOf(input, name)], given);
    return stageOf(columns);
  };
}

/** A new column goes last, and one with the name of an old one takes its place. */
function setting<T>(
  settings: Readonly<Record<string, T>>,
  make: (name: string, setting: T, input: Schema) => Column,
): Transform {
  return (input) => {
    const columns = new Map(columnsOf(input).map((column) => [column.field.name, column]));
    for (const [name, given] of Object.entries(settings)) columns.set(name, make(name, given, input));
    return stageOf([...columns.values()]);
  };
}
