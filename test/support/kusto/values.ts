// What ingestion makes of a value. One that does not fit its column is damaged without a word, as on a cluster.
import { type Json, JsonNumber, parseExact, printExact } from './json.js';
import { parseDatetime, parseTimespan } from './time.js';

export const DOTNET_TYPES = {
  bool: 'System.SByte',
  int: 'System.Int32',
  long: 'System.Int64',
  real: 'System.Double',
  decimal: 'System.Data.SqlTypes.SqlDecimal',
  datetime: 'System.DateTime',
  timespan: 'System.TimeSpan',
  guid: 'System.Guid',
  string: 'System.String',
  dynamic: 'System.Object',
};

export type ColumnType = keyof typeof DOTNET_TYPES;

/** A stored value: the text that tostring() gives, but JSON text for a dynamic. */
export type Cell = string | null;

export const GUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

const ALIASES = new Map<string, ColumnType>([
  ['boolean', 'bool'],
  ['double', 'real'],
  ['date', 'datetime'],
  ['time', 'timespan'],
  ['uniqueid', 'guid'],
]);
const DECIMAL_DIGITS = 34;

export function columnType(name: string): ColumnType | undefined {
  return Object.hasOwn(DOTNET_TYPES, name) ? (name as ColumnType) : ALIASES.get(name);
}

function integer(text: string, bits: number): Cell {
  if (/^(?:0|-?[1-9]\d{0,8})$/.test(text)) return text;
  if (!/^[+-]?\d+$/.test(text)) return null;
  const value = BigInt(text);
  return BigInt.asIntN(bits, value) === value ? String(value) : null;
}

function real(text: string): Cell {
  return /^(?:[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|NaN|-?Infinity)$/.test(text) ? String(Number(text)) : null;
}

function decimal(text: string): Cell {
  const match = /^([+-]?)(\d+)(?:\.(\d+))?$/.exec(text);
  if (!match) return null;
  const [, sign, whole, fraction = ''] = match;
  let units = BigInt(whole + fraction);
  const excess = String(units).length - DECIMAL_DIGITS;
  if (excess > 0) {
    const step = 10n ** BigInt(excess);
    units = ((units + step / 2n) / step) * step;
  }
  const digits = String(units).padStart(fraction.length + 1, '0');
  const point = digits.length - fraction.length;
  const places = digits.slice(point).replace(/0+$/, '');
  return `${sign === '-' && units > 0n ? '-' : ''}${digits.slice(0, point)}${places && `.${places}`}`;
}

const SCALARS: Record<Exclude<ColumnType, 'string' | 'dynamic'>, (text: string) => Cell> = {
  bool: (text) => (/^(?:true|1)$/i.test(text) ? 'True' : /^(?:false|0)$/i.test(text) ? 'False' : null),
  int: (text) => integer(text, 32),
  long: (text) => integer(text, 64),
  real,
  decimal,
  datetime: parseDatetime,
  timespan: parseTimespan,
  guid: (text) => (GUID.test(text) ? text.toLowerCase() : null),
};

function fits(text: string, limit: number): boolean {
  return text.length * 3 <= limit || Buffer.byteLength(text) <= limit;
}

function truncate(text: string, limit: number): string {
  if (fits(text, limit)) return text;
  const bytes = Buffer.from(text);
  let end = limit;
  while ((bytes[end] & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

/** A dynamic loses its key order, holds numbers as longs or doubles, and takes a timestamp's text for a datetime. */
function retype(value: Json): Json {
  if (typeof value === 'string') return (value.endsWith('Z') && parseDatetime(value)) || value;
  if (value instanceof JsonNumber) return new JsonNumber(integer(value.text, 64) ?? JSON.stringify(Number(value.text)));
  if (Array.isArray(value)) return value.map(retype);
  if (!(value instanceof Map)) return value;
  return new Map([...value].sort(([a], [b]) => (a < b ? -1 : 1)).map(([key, item]) => [key, retype(item)]));
}

/** `limit` is the column's largest value in bytes. */
export function fromJson(value: Json, type: ColumnType, limit: number): Cell {
  if (value === null) return missing(type);
  if (type === 'dynamic') {
    const text = printExact(retype(value));
    return fits(text, limit) ? text : null;
  }
  const text = typeof value === 'string' ? value : printExact(value);
  return type === 'string' ? truncate(text, limit) : SCALARS[type](text);
}

/** As `fromJson`, for a CSV field or a mapping's constant. */
export function fromText(text: string, type: ColumnType, limit: number): Cell {
  if (text === '') return missing(type);
  const parsed = type === 'dynamic' ? parseExact(text) : undefined;
  return fromJson(parsed === undefined ? text : parsed, type, limit);
}

/** A string is never null. */
export function missing(type: ColumnType): Cell {
  return type === 'string' ? '' : null;
}

/** What tostring() gives, but null stays null. */
export function display(cell: Cell, type: ColumnType): Cell {
  return type === 'dynamic' && cell?.startsWith('"') ? (JSON.parse(cell) as string) : cell;
}
