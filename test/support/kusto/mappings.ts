// Ingestion mappings, and the binding of a record's fields to a table's columns.
import type { Table } from './database.js';
import { badRequest, unknown } from './errors.js';
import { csvFields, type Format, malformedJson } from './formats.js';
import { isObject, type Json, JsonNumber, lowerKeys, parseExact, parseSettings } from './json.js';
import { maxValueSize } from './policies.js';
import { fromUnix } from './time.js';
import { type Cell, columnType, fromJson, fromText, missing } from './values.js';

export type MappingKind = 'csv' | 'json';

export interface MappedColumn {
  column: string;
  datatype: string;
  path?: string;
  ordinal?: number;
  constant?: string;
  transform?: string;
}

export interface Mapping {
  name: string;
  kind: MappingKind;
  columns: MappedColumn[];
  updatedOn: string;
}

type Step = string | number;

const KNOWN = ['column', 'name', 'datatype', 'csvdatatype', 'path', 'ordinal', 'constvalue', 'transform'];
const UNIX_DIGITS = new Map([
  ['DateTimeFromUnixSeconds', 0],
  ['DateTimeFromUnixMilliseconds', 3],
  ['DateTimeFromUnixMicroseconds', 6],
  ['DateTimeFromUnixNanoseconds', 9],
]);
const INVALID = 'BadRequest_InvalidMapping';

function invalid(reason: string): Error {
  return badRequest(`The mapping is invalid: ${reason}.`, INVALID);
}

function steps(path: string): Step[] {
  const matches = [...path.slice(1).matchAll(/\.([\p{L}\p{N}_-]+)|\['([^']*)'\]|\["([^"]*)"\]|\[(\d+)\]/gu)];
  if (`$${matches.map(([all]) => all).join('')}` !== path) throw unknown(`the JSON path ${path}`, INVALID);
  return matches.map(([, bare, single, double, index]) => bare ?? single ?? double ?? Number(index));
}

function parseColumn(entry: unknown, kind: MappingKind, table: Table): MappedColumn {
  if (!isObject(entry)) throw invalid('an element is not an object');
  const { properties = {}, ...outer } = lowerKeys(entry);
  if (!isObject(properties)) throw invalid('Properties is not an object');
  const given: Record<string, string | undefined> = {};
  for (const [name, value] of Object.entries({ ...outer, ...lowerKeys(properties) })) {
    if (!KNOWN.includes(name)) throw unknown(`the mapping property '${name}'`, INVALID);
    if (typeof value === 'string' || typeof value === 'number') given[name] = String(value);
    else if (value !== null) throw invalid(`${name} is not a string`);
  }
  const { column = given.name ?? '', datatype = '', path, ordinal, constvalue: constant } = given;
  const transform = given.transform === 'None' ? undefined : given.transform;
  if (!table.column(column)) throw invalid(`table '${table.name}' has no column '${column}'`);
  if (datatype && columnType(datatype) !== table.column(column)?.type) throw invalid(`'${column}' is not ${datatype}`);
  if (transform !== undefined && !UNIX_DIGITS.has(transform)) throw unknown(`the transform '${transform}'`, INVALID);
  const [own, foreign] = kind === 'csv' ? [ordinal, path] : [path, ordinal];
  if (foreign !== undefined || (own === undefined) === (constant === undefined)) {
    throw invalid(`'${column}' needs either ${kind === 'csv' ? 'an Ordinal' : 'a Path'} or a ConstValue`);
  }
  if (path !== undefined) steps(path);
  if (ordinal !== undefined && !/^\d+$/.test(ordinal)) throw invalid(`'${ordinal}' is not an ordinal`);
  return { column, datatype, path, ordinal: ordinal === undefined ? undefined : Number(ordinal), constant, transform };
}

export function parseMapping(json: string, kind: MappingKind, table: Table): MappedColumn[] {
  const entries = parseSettings(json);
  if (!Array.isArray(entries) || entries.length === 0) throw invalid('a JSON array of columns is expected');
  const columns = entries.map((entry) => parseColumn(entry, kind, table));
  if (new Set(columns.map(({ column }) => column)).size < columns.length) throw invalid('a column is mapped twice');
  return columns;
}

/** A cluster shows a mapping in a flat form, whichever form created it. */
export function printMapping({ kind, columns }: Mapping): string {
  const flat = ({ column, datatype, path, ordinal = 0, constant, transform }: MappedColumn) =>
    kind === 'csv'
      ? {
          Name: column,
          DataType: datatype,
          CsvDataType: null,
          Ordinal: ordinal,
          ConstValue: constant ?? null,
          transform,
        }
      : { column, path: path ?? null, datatype, transform: transform ?? null, ConstValue: constant };
  return JSON.stringify(columns.map(flat));
}

function follow(record: Json, path: Step[]): Json {
  let value = record;
  for (const step of path) {
    if (typeof step === 'number') value = Array.isArray(value) ? (value[step] ?? null) : null;
    else value = value instanceof Map ? (value.get(step) ?? null) : null;
  }
  return value;
}

/** Turns a record's text into a row, or into undefined where the format drops a bad record silently. */
export function rowReader(
  table: Table,
  format: Format,
  mapping?: MappedColumn[],
): (text: string) => Cell[] | undefined {
  const cells = table.columns.map(({ name, type, profile }, position): ((record: Json) => Cell) => {
    const mapped = mapping?.find(({ column }) => column === name);
    const limit = maxValueSize(profile);
    if (mapping && !mapped) return () => missing(type);
    if (mapped?.constant !== undefined) {
      const constant = fromText(mapped.constant, type, limit);
      return () => constant;
    }
    const path = format === 'csv' ? [mapped?.ordinal ?? position] : mapped?.path ? steps(mapped.path) : [name];
    const digits = UNIX_DIGITS.get(mapped?.transform ?? '');
    return (record) => {
      let value = follow(record, path);
      if (digits !== undefined) {
        const text = value instanceof JsonNumber ? value.text : value;
        value = typeof text === 'string' ? fromUnix(text, digits) : null;
      }
      return format === 'csv' && typeof value === 'string'
        ? fromText(value, type, limit)
        : fromJson(value, type, limit);
    };
  });
  let width: number | undefined;
  return (text) => {
    const record = format === 'csv' ? csvFields(text) : parseExact(text);
    if (format === 'csv' && Array.isArray(record)) {
      width ??= record.length;
      if (record.length !== width) {
        throw badRequest(`A record has ${record.length} fields, after one of ${width}.`, 'Stream_WrongNumberOfFields');
      }
    } else if (!(record instanceof Map)) {
      if (format === 'multijson') throw malformedJson();
      return undefined;
    }
    return cells.map((cell) => cell(record));
  };
}
