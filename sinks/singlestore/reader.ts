import type { RecordBatch } from 'apache-arrow';
import { quoteName, type SqlClient } from '../../clients/sql/client.js';
import { instantText, secondsText } from '../../src/internal.js';
import { type DataType, findByName, readBack, type Schema, types } from '../../src/sdk.js';
import type { LiveColumn, LiveTable } from './table.js';
import { INTEGER_BITS, isTextType, singlestoreDialect } from './types.js';

/** The schema tells what only it knows: that a TINYINT is a boolean, or that a text holds a decimal. */
function typeOf(live: LiveColumn, schema: Schema): DataType {
  const wanted = findByName(schema.fields, live.name)?.type;
  if (live.base === 'decimal' && (live.size ?? 0) > 38) return types.json;
  if (wanted?.kind === 'duration' && live.base === 'bigint') return wanted;
  if (wanted?.kind === 'boolean' && live.declared === 'tinyint(1)') return wanted;
  if (wanted?.kind === 'decimal' && isTextType(live)) return wanted;
  try {
    const { type } = singlestoreDialect.toLogical(live.declared);
    return wanted?.kind === 'timestamp' && type.kind === 'timestamp' ? wanted : type;
  } catch {
    return types.binary;
  }
}

/** The text protocol gives only six digits of a FLOAT. */
function expressionOf({ name, base }: LiveColumn): string {
  return base === 'float' ? `${quoteName(name)} + 0e0` : quoteName(name);
}

function timeAsTimestamp(time: string): string {
  const [hours, minutes, seconds, fraction = ''] = time.replace('-', '').split(/[:.]/);
  const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1e6 + Number(fraction.padEnd(6, '0'));
  return instantText(BigInt(time.startsWith('-') ? -size : size), 6);
}

function toJson(value: Buffer | null, live: LiveColumn, { kind }: DataType): string {
  if (value === null) return 'null';
  if (live.base === 'json') return value.toString();
  if (kind === 'duration') return `"${secondsText(value.toString(), 6)}"`;
  if (live.base === 'decimal' || INTEGER_BITS[live.base]) return value.toString().replace(/^0+(?=\d)/, '');
  if (kind === 'binary') return `"${value.toString('base64')}"`;
  if (kind === 'float') return `"${Number(value.toString()).toExponential()}"`;
  return JSON.stringify(live.base === 'time' ? timeAsTimestamp(value.toString()) : value.toString());
}

export async function* readTable(
  client: SqlClient,
  { name, columns }: LiveTable,
  schema: Schema,
): AsyncIterable<RecordBatch> {
  const fields = columns.map((live) => ({ name: live.name, type: typeOf(live, schema), nullable: true }));
  const rows = client.rows(`SELECT ${columns.map(expressionOf).join(', ')} FROM ${quoteName(name)}`);
  yield* readBack(fields, rows, (values) =>
    values.map((value, index) => toJson(value, columns[index], fields[index].type)),
  );
}
