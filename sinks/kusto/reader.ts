import type { RecordBatch } from 'apache-arrow';
import { type DataType, findByName, readBack, type Schema, types } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { quoteName } from './kql.js';
import type { KustoOptions } from './options.js';
import { type LiveColumn, missingTable, showColumns } from './table.js';
import { kustoDialect } from './types.js';

/** The SDK parses replies with JSON.parse, which rounds, so columns of these types are also fetched as text. */
const ROUNDED = ['long', 'decimal', 'dynamic'];

/** Prefers the schema's type if Weir would create this very column type for it. */
function typeOf({ name, type }: LiveColumn, schema: Schema): DataType {
  const wanted = findByName(schema.fields, name)?.type;
  if (type === 'dynamic') return types.json;
  return wanted && wanted.kind !== 'float' && kustoDialect.fromLogical(wanted).type === type
    ? wanted
    : kustoDialect.toLogical(type).type;
}

function toJson(type: string, value: unknown, text: string): string {
  if (value === null || (type === 'dynamic' && typeof value === 'string') || !ROUNDED.includes(type))
    return JSON.stringify(value);
  return typeof value === 'boolean' ? String(value) : text;
}

/** The SDK holds the whole reply in memory. */
export async function* readTable(
  client: KustoClient,
  options: KustoOptions,
  schema: Schema,
): AsyncIterable<RecordBatch> {
  const columns = await showColumns(client, options.table);
  if (!columns) throw missingTable(options);
  const projected = columns.flatMap(({ name, type }, index) => [
    `v${index} = ${quoteName(name)}`,
    ...(ROUNDED.includes(type) ? [`t${index} = tostring(${quoteName(name)})`] : []),
  ]);
  const rows = await client.command(
    `set notruncation;\n${quoteName(options.table)} | project ${projected.join(', ')}`,
    'user',
  );
  const fields = columns.map((live) => ({ name: live.name, type: typeOf(live, schema), nullable: true }));
  yield* readBack(fields, rows, (row) =>
    columns.map(({ type }, index) => toJson(type, row[`v${index}`], String(row[`t${index}`]))),
  );
}
