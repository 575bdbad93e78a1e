// Columns that are filled from where a record came from, and not from its value.
import type { Builder, BytesBuilder, FixedBuilder, ListBuilder, StructBuilder } from '../columns/builders.js';
import { ByteBuffer } from '../columns/byte-buffer.js';
import { setMicros } from '../columns/calendar.js';
import { SpanSet } from '../columns/span-set.js';
import { setSafeInteger } from '../columns/wide-integer.js';
import { type RecordSet, SPAN } from '../contracts/source.js';
import { type DataType, type Field, isNested } from '../types/data-types.js';
import { formatType } from '../types/ddl.js';
import { BadValue } from './values/bad-value.js';
import type { Converter } from './values/converter.js';
import { checkUtf8 } from './values/utf8.js';

/** Fills one row and returns true, or returns false for a null. */
export type OriginFiller = (records: RecordSet, record: number, row: number) => boolean;
type BytesFiller = (bytes: Buffer, start: number, end: number, row: number) => void;
type ConverterOf = (column: Builder) => Converter | undefined;

const isText = (type: DataType): boolean => type.kind === 'string';
const isBytes = (type: DataType): boolean => isText(type) || type.kind === 'binary';

function isHeaders(type: DataType): boolean {
  if (type.kind === 'map') return isText(type.key) && isBytes(type.value);
  if (type.kind !== 'array' || type.element.kind !== 'struct' || type.element.fields.length !== 2) return false;
  const [key, value] = type.element.fields;
  return isText(key.type) && isBytes(value.type) && value.nullable;
}

const ORIGINS = new Map<string, [expected: string, allows: (type: DataType) => boolean]>([
  ['_topic', ['STRING', isText]],
  ['_partition', ['INT or BIGINT', (type) => type.kind === 'integer' && type.bits >= 32]],
  ['_offset', ['BIGINT', (type) => type.kind === 'integer' && type.bits === 64]],
  ['_timestamp', ['TIMESTAMP', (type) => type.kind === 'timestamp']],
  [
    '_key',
    [
      'BINARY, STRING or another simple type',
      (type) => !isNested(type) && type.kind !== 'json' && type.kind !== 'void',
    ],
  ],
  ['_headers', ['ARRAY<STRUCT<key: STRING, value: BINARY>> or MAP<STRING, STRING>', isHeaders]],
  ['_file', ['STRING', isText]],
]);

export function isOriginColumn(field: Field): boolean {
  return ORIGINS.has(field.name);
}

/** Why the column cannot be filled from the origin that its name stands for, if it cannot. */
export function originProblem({ name, type }: Field): string | undefined {
  const [expected, allows] = ORIGINS.get(name) ?? [];
  if (!allows || allows(type)) return undefined;
  return `${name} is filled from each record's origin, so it must be ${expected}, not ${formatType(type)}`;
}

export function originFiller({ name }: Field, column: Builder, converterOf: ConverterOf): OriginFiller {
  const fixed = column as FixedBuilder;
  switch (name) {
    case '_topic':
      return nameFiller(({ topic, file }) => (file ? undefined : topic), bytesFiller(column, converterOf));
    case '_file':
      return nameFiller(({ file }) => file?.name, bytesFiller(column, converterOf));
    case '_partition':
      return (records, _, row) => setInteger(fixed, row, records.partitionNumber);
    case '_offset':
      return (records, record, row) => setInteger(fixed, row, records.offsets[record]);
    case '_timestamp':
      return (records, record, row) => setMilliseconds(fixed, row, records.timestamps[record]);
    case '_key':
      return keyFiller(bytesFiller(column, converterOf));
    default:
      return headersFiller(column as ListBuilder, converterOf);
  }
}

function setInteger({ view, width }: FixedBuilder, row: number, value: number): true {
  if (width === 4) view.setInt32(row * 4, value, true);
  else setSafeInteger(view, row * 8, 2, value);
  return true;
}

function setMilliseconds({ view }: FixedBuilder, row: number, milliseconds: number): boolean {
  const seconds = Math.floor(milliseconds / 1000);
  if (seconds >= 253_402_300_800) throw new BadValue(`the record's time, ${milliseconds} ms, is after the year 9999`);
  setMicros(view, row * 8, seconds, (milliseconds - seconds * 1000) * 1000);
  return milliseconds !== -1;
}

function nameFiller(nameOf: (records: RecordSet) => string | undefined, fill: BytesFiller): OriginFiller {
  let current = '';
  let bytes = Buffer.alloc(0);
  return (records, _, row) => {
    const name = nameOf(records);
    if (name === undefined) return false;
    if (name !== current) {
      current = name;
      bytes = Buffer.from(name);
    }
    fill(bytes, 0, bytes.length, row);
    return true;
  };
}

function keyFiller(fill: BytesFiller): OriginFiller {
  return ({ bytes, spans }, record, row) => {
    const start = spans[record * SPAN.size + SPAN.keyStart];
    if (start >= 0) fill(bytes, start, spans[record * SPAN.size + SPAN.keyEnd], row);
    return start >= 0;
  };
}

function headersFiller(column: ListBuilder, converterOf: ConverterOf): OriginFiller {
  const entries = column.elements as StructBuilder;
  const [keys, values] = entries.children;
  const [fillKey, fillValue] = [bytesFiller(keys, converterOf), bytesFiller(values, converterOf)];
  const seen = new SpanSet();
  let bytes: Buffer;
  let entry = 0;
  const addHeader = (keyStart: number, keyEnd: number, valueStart: number, valueEnd: number): void => {
    entries.reserve(entry + 1);
    entries.valid[entry] = keys.valid[entry] = values.valid[entry] = 1;
    fillKey(bytes, keyStart, keyEnd, entry);
    if (valueStart < 0) values.setNull(entry);
    else fillValue(bytes, valueStart, valueEnd, entry);
    entry++;
  };
  return (records, record, row) => {
    const first = column.offsets[row];
    bytes = records.bytes;
    entry = first;
    records.forEachHeader(record, addHeader);
    column.offsets[row + 1] = entry;
    if (column.type.kind === 'map' && seen.firstRepeatedValue(keys, first, entry) >= 0) {
      throw new BadValue(
        'a header appears twice, which a MAP cannot hold; use ARRAY<STRUCT<key: STRING, value: BINARY>>',
      );
    }
    return true;
  };
}

/** BINARY takes the bytes as they are. Any other type reads them as text. */
function bytesFiller(column: Builder, converterOf: ConverterOf): BytesFiller {
  if (column.type.kind === 'binary') {
    const binary = column as BytesBuilder;
    return (bytes, start, end, row) => {
      binary.open(row).append(bytes, start, end);
      binary.close(row);
    };
  }
  const converter = converterOf(column) as Converter;
  const text = new ByteBuffer();
  return (bytes, start, end, row) => {
    checkUtf8(bytes, start, end);
    text.length = 0;
    text.append(bytes, start, end);
    text.push(0);
    converter.fromText(text.bytes, 0, end - start, row);
  };
}
