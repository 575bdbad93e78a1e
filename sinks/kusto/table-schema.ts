// The schema that fills an existing table.
import { type DataType, type Field, type Schema, types } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isForbidden } from './errors.js';
import { readsRow, splitPath } from './mapping.js';
import type { KustoOptions } from './options.js';
import { type IngestionMapping, type LiveColumn, showColumns, showMapping } from './table.js';
import { kustoDialect } from './types.js';

const fieldOf = (name: string, type: DataType): Field => ({ name, type, nullable: true });
const typeOf = ({ type }: LiveColumn): DataType => kustoDialect.toLogical(type).type;

/** What a mapping reads. A value that it transforms or looks into is taken as it comes. */
function mappedFields({ kind, columns: entries }: IngestionMapping, columns: readonly LiveColumn[]): Field[] {
  const fields = new Map<string | number, Field>();
  for (const entry of entries) {
    const live = columns.find(({ name }) => name === entry.column);
    const { key, rest } = splitPath(entry.path);
    const source = kind === 'csv' ? entry.ordinal : key;
    if (!live || source === undefined || !readsRow(entry, kind)) continue;
    const type = rest === '' && !entry.transform ? typeOf(live) : types.json;
    if (!fields.has(source)) fields.set(source, fieldOf(kind === 'csv' ? live.name : key, type));
  }
  if (kind === 'json') return [...fields.values()];
  const length = Math.max(-1, ...[...fields.keys()].map(Number)) + 1;
  return Array.from({ length }, (_, ordinal) => fields.get(ordinal) ?? fieldOf(`_c${ordinal}`, types.string));
}

export async function tableSchema(
  client: KustoClient,
  { table, mapping, mode }: KustoOptions,
): Promise<Schema | undefined> {
  const columns = await showColumns(client, table).catch((error: unknown) => {
    // The weaker modes work with a login that may only ingest.
    if (!isForbidden(error) || mode === 'transactional') throw error;
  });
  if (!columns) return undefined;
  const fields =
    mapping === undefined
      ? columns.map((column) => fieldOf(column.name, typeOf(column)))
      : mappedFields(await showMapping(client, table, mapping), columns);
  return fields.length > 0 ? { kind: 'struct', fields } : undefined;
}
