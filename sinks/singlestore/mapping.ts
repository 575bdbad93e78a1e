// Matches a schema to a live table, and decides for each column how its values are written and checked.
import type { Data } from 'apache-arrow';
import { quoteName } from '../../clients/sql/client.js';
import { type ColumnMatch, cannotTake, type LossCounter, matchColumns } from '../../src/internal.js';
import {
  type DataType,
  findByName,
  getBit,
  getMicros,
  getSeconds,
  isNested,
  jsonWriter,
  type Schema,
  SECONDS_PER_DAY,
  textWriter,
  types,
  type ValueWriter,
  viewOf,
  WeirError,
  writeDateTime,
  writeFloat,
} from '../../src/sdk.js';
import {
  bytesCheck,
  type Check,
  isNumberColumn,
  numberCheck,
  textCheck,
  textFormatCheck,
  timeCheck,
} from './checks.js';
import { fieldsNamed } from './create-table.js';
import type { SinglestoreOptions } from './options.js';
import type { LiveColumn, LiveTable, ServerLimits } from './table.js';
import { isBytesType, isTextType, singlestoreDialect } from './types.js';

interface SqlValueEncoder {
  /** A number needs no quotes, a time needs no escapes, text needs both, and bytes go as hex. */
  readonly form: 'number' | 'time' | 'text' | 'bytes';
  readonly check: Check | undefined;
  /** Undefined when the column's own bytes are the value. */
  readonly writer?: (data: Data, counter: LossCounter) => ValueWriter;
}

export interface MappedColumn extends ColumnMatch<LiveColumn, SqlValueEncoder> {
  /** Why a null cannot be stored, if it cannot. */
  readonly nullProblem: string | undefined;
}

export interface Mapping {
  readonly table: LiveTable;
  /** The columns of the key come first. */
  readonly columns: readonly MappedColumn[];
  readonly keyLength: number;
  readonly maxRowBytes: number;
}

export function mapSchema(
  schema: Schema,
  table: LiveTable,
  options: SinglestoreOptions,
  server: ServerLimits,
): Mapping {
  const matches = matchColumns(schema, table, {
    quote: quoteName,
    usesFieldNames: true,
    typeFor: ({ type }) => singlestoreDialect.fromLogical(type).type,
    requirement: ({ nullable, hasDefault }) => !nullable && !hasDefault && 'is NOT NULL without a default',
    encoderFor({ name, type }, live) {
      const encoder = encoderFor(type, live, server);
      if (!encoder) return cannotTake(quoteName(name), live.declared, type);
      if (live.base !== 'timestamp' || server.isUtc) return encoder;
      return `${quoteName(name)} is a TIMESTAMP on a server whose zone is not UTC; use DATETIME(6)`;
    },
  });
  const written = new Set(matches.map(({ live }) => live.name));
  const key = options.mode === 'append' ? [] : chooseKey(schema, table, options, written);
  const columns = matches.map((column): MappedColumn => {
    const { live } = column;
    let nullProblem = live.nullable ? undefined : "the value is null, but the table's column is NOT NULL";
    if (key.includes(live.name)) nullProblem = 'the value is null, but the column is part of the key';
    else if (live.base === 'timestamp' && server.isSinglestore)
      nullProblem ??= 'SingleStore would store the current time for a null in a TIMESTAMP';
    return { ...column, nullProblem };
  });
  columns.sort((a, b) => Number(key.includes(b.live.name)) - Number(key.includes(a.live.name)));
  // The margin leaves room for the statement around the row.
  const maxRowBytes = server.maxPacketBytes - columns.reduce((sum, { live }) => sum + 6 * live.name.length + 32, 1024);
  return { table, columns, keyLength: key.length, maxRowBytes };
}

/** The server matches rows on every unique key, so the chosen key must be the only one on which rows can collide. */
function chooseKey(
  schema: Schema,
  table: LiveTable,
  { mode, key }: SinglestoreOptions,
  written: ReadonlySet<string>,
): readonly string[] {
  const name = quoteName(table.name);
  const list = (columns: readonly string[]): string => `(${columns.map(quoteName).toSorted().join(', ')})`;
  const unique = [...table.uniqueKeys.values()];
  const named =
    key && fieldsNamed(schema, 'key', key).map((field) => findByName(table.columns, field.name)?.name ?? field.name);
  const chosen = named ?? table.uniqueKeys.get('PRIMARY');
  if (!chosen)
    throw new WeirError(
      `mode: ${mode} needs a key, but the table ${name} has no primary key. Add one, or name a unique key with key.`,
    );
  if (!unique.some((columns) => list(columns) === list(chosen))) {
    throw new WeirError(
      `mode: ${mode} needs a primary or unique key on ${list(chosen)}, which the table ${name} lacks.`,
    );
  }
  if (!chosen.every((column) => written.has(column)))
    throw new WeirError(`mode: ${mode} needs all of the key ${list(chosen)} in the schema.`);
  const otherKey = unique.find(
    (columns) => columns.some((column) => written.has(column)) && !chosen.every((column) => columns.includes(column)),
  );
  if (otherKey) {
    throw new WeirError(
      `the table ${name} has a second unique key, ${list(otherKey)}, on which mode: ${mode} would match rows of another key. Drop it, or use mode: append.`,
    );
  }
  return chosen;
}

export function canTake(live: LiveColumn, type: DataType): boolean {
  return encoderFor(type, live, { isSinglestore: false }) !== undefined;
}

function encoderFor(
  type: DataType,
  live: LiveColumn,
  server: Pick<ServerLimits, 'isSinglestore'>,
): SqlValueEncoder | undefined {
  const { kind } = type;
  if (kind === 'void') return { form: 'number', check: undefined, writer: (data) => textWriter(type, data) };
  if (kind === 'duration' && isNumberColumn(live)) return encoderFor(types.int64, live, server);
  if (kind === 'uuid' && live.base !== 'json') return encoderFor(types.string, live, server);
  if (kind === 'binary')
    return isBytesType(live) || live.base === 'bit' ? { form: 'bytes', check: bytesCheck(live) } : undefined;
  if (kind === 'string' || kind === 'json') {
    if (isBytesType(live)) return { form: 'bytes', check: bytesCheck(live) };
    if (isTextType(live) || (kind === 'json' && live.base === 'json')) return { form: 'text', check: textCheck(live) };
    const check = kind === 'string' ? textFormatCheck(live) : undefined;
    return check && { form: 'text', check };
  }
  if (live.base === 'json' || isTextType(live)) {
    const writer = (data: Data) =>
      live.base === 'json' || isNested(type) ? jsonWriter(type, data) : textWriter(type, data);
    return { form: 'text', check: textCheck(live), writer };
  }
  if (isNested(type)) return undefined;
  if (kind === 'date' || kind === 'timestamp') {
    const check = timeCheck(live, server.isSinglestore);
    if (kind === 'date' && live.base === 'date')
      return { form: 'time', check, writer: (data) => textWriter(type, data) };
    if (live.base !== 'datetime' && live.base !== 'timestamp') return undefined;
    return { form: 'time', check, writer: kind === 'date' ? midnightWriter : timestampWriter(live.size ?? 0) };
  }
  return isNumberColumn(live)
    ? { form: 'number', check: numberCheck(type, live), writer: numberWriter(type, live) }
    : undefined;
}

function numberWriter(
  type: Exclude<DataType, { kind: 'array' | 'map' | 'struct' }>,
  live: LiveColumn,
): SqlValueEncoder['writer'] {
  if (type.kind === 'boolean')
    return (data) => (out, row) => out.push(getBit(data.values, data.offset + row) ? 0x31 : 0x30);
  if (type.kind !== 'float' || type.bits === 64 || live.base !== 'float') return (data) => textWriter(type, data);
  // The shortest text of the largest FLOAT lies just above it, which the server calls out of range.
  return ({ values }) =>
    (out, row) =>
      writeFloat(out, values[row], Math.abs(values[row]) < 3e38);
}

function midnightWriter({ values }: Data): ValueWriter {
  return (out, row) => writeDateTime(out, values[row] * SECONDS_PER_DAY, 0, ' ');
}

/** Drops the digits of a second that the column lacks, since a server may round them up into the next second. */
function timestampWriter(digits: number): SqlValueEncoder['writer'] {
  const unit = 10 ** (6 - digits);
  return (data, counter) => {
    const view = viewOf(data.values);
    return (out, row) => {
      const micros = getMicros(view, row * 8);
      const excess = micros % unit;
      if (excess > 0) counter.fractionDigits++;
      writeDateTime(out, getSeconds(view, row * 8), micros - excess, ' ');
    };
  };
}
