// A key as text that is the same in the pipeline's type and in whichever type a sink keeps it.
import type { RecordBatch } from 'apache-arrow';
import { WeirError } from '../../base/errors.js';
import { textOf } from '../../columns/byte-buffer.js';
import { UUID_PATTERN } from '../../columns/bytes-text.js';
import { isNull, textWriter } from '../../columns/text-writers.js';
import { fromArrowSchema } from '../../types/arrow.js';
import { types } from '../../types/constructors.js';
import { type DataType, type Field, findByName, isNested } from '../../types/data-types.js';

export function canBeKey(type: DataType): boolean {
  return !isNested(type) && type.kind !== 'json' && type.kind !== 'void';
}

/** Null is the empty text, since Kusto keeps no other null for strings. */
export function valueReader(rows: RecordBatch, wanted: Field): (row: number) => string {
  const { fields } = fromArrowSchema(rows.schema);
  const found = findByName(fields, wanted.name);
  // Rows may be older than the column.
  if (!found) return () => '';
  if (isNested(found.type)) throw new WeirError(`the table's column ${found.name} is nested, and cannot be a key`);
  const data = rows.data.children[fields.indexOf(found)];
  const isTextInBytes = found.type.kind === 'binary' && wanted.type.kind !== 'binary';
  const write = textWriter(isTextInBytes ? types.string : found.type, data);
  const isJson = found.type.kind === 'json';
  const normalize = normalizer(wanted.type);
  return (row) => {
    if (isNull(data, row)) return '';
    const text = textOf((out) => write(out, row));
    return normalize(isJson && text.startsWith('"') ? (JSON.parse(text) as string) : text);
  };
}

function normalizer(type: DataType): (text: string) => string {
  switch (type.kind) {
    case 'boolean':
      return (text) => (text === '1' ? 'true' : text === '0' ? 'false' : text);
    case 'integer':
    case 'decimal':
      return plainNumber;
    case 'float':
      return (text) => String(type.bits === 32 ? Math.fround(Number(text)) : Number(text));
    case 'date':
      return (text) => text.slice(0, 10);
    // A column may hold fewer digits of a second than the record has.
    case 'timestamp':
      return (text) => text.slice(0, 19).replace(' ', 'T');
    case 'string':
    case 'uuid':
      return (text) => (text.length === 36 && UUID_PATTERN.test(text) ? text.toLowerCase() : text);
    default:
      return (text) => text;
  }
}

/** Without an exponent, and without zeros at the end of a fraction. */
function plainNumber(text: string): string {
  if (/\de/i.test(text)) return Number(text).toLocaleString('en', { useGrouping: false, maximumFractionDigits: 20 });
  return text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}

export function keyReader(rows: RecordBatch, key: readonly Field[]): (row: number) => string {
  const readers = key.map((field) => valueReader(rows, field));
  return readers.length === 1 ? readers[0] : (row) => JSON.stringify(readers.map((read) => read(row)));
}

export function showKey(key: readonly Field[], text: string): string {
  const values = key.length === 1 ? [text] : (JSON.parse(text) as string[]);
  const show = (value: string, { kind }: DataType): string => {
    if (kind === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
    return value === '' ? 'null' : value.slice(0, 60);
  };
  return key.map(({ name, type }, index) => `${name} = ${show(values[index], type)}`).join(', ');
}
