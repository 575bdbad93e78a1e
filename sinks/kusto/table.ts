// What the cluster says about the table.
import { mapInGroups } from '../../src/internal.js';
import { type Field, WeirError, z } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isMissingEntity } from './errors.js';
import { quoteName, quoteText } from './kql.js';
import type { KustoOptions } from './options.js';
import { kustoDialect } from './types.js';

export const DEFAULT_VALUE_BYTES = 2 ** 20;

export interface LiveColumn {
  readonly name: string;
  readonly type: string;
  /** Past this many bytes Kusto cuts a string and nulls a dynamic value. */
  readonly maxBytes: number;
  /** The encoding policy that sets another limit than the default. */
  readonly profile?: string;
}

/** One column of an ingestion mapping. */
export interface MappingEntry {
  readonly column: string;
  readonly path?: string;
  readonly ordinal?: number;
  readonly constant?: string;
  readonly transform?: string;
}

export interface IngestionMapping {
  readonly kind: 'json' | 'csv';
  readonly columns: readonly MappingEntry[];
}

const PROFILES = [
  ['BigObject32', 2 ** 25],
  ['BigObject', 2 ** 21],
] as const;
const TABLE_SCHEMA = z.object({
  OrderedColumns: z.array(z.object({ Name: z.string(), CslType: z.string().regex(/^\w+$/) })),
});
const ENCODING = z.object({ MaxValueSize: z.number().nullish() }).nullable();

export function parseDescription<T>(shape: z.ZodType<T>, text: unknown, what: string): T {
  try {
    return shape.parse(JSON.parse(typeof text === 'string' && text !== '' ? text : 'null'));
  } catch {
    throw new WeirError(`Kusto describes ${what} in a form that Weir does not know`);
  }
}

export async function showColumns(client: KustoClient, table: string): Promise<LiveColumn[] | undefined> {
  try {
    const [row] = await client.command(`.show table ${quoteName(table)} schema as json`, 'user');
    const columns = row && parseDescription(TABLE_SCHEMA, row.Schema, `the table ${table}`).OrderedColumns;
    return columns?.map(({ Name, CslType }) => ({ name: Name, type: CslType, maxBytes: DEFAULT_VALUE_BYTES }));
  } catch (error) {
    if (isMissingEntity(error) && !/(of|kind) 'Database'|Database '[^']*' (was|does) not/i.test(error.message))
      return undefined;
    throw error;
  }
}

export function missingTable({ table, database }: KustoOptions): WeirError {
  return new WeirError(
    `the table ${table} does not exist in the database ${database}. Create it, or set create: ifMissing.`,
  );
}

export function plannedColumn({ name, type }: Field): LiveColumn {
  return { name, type: kustoDialect.fromLogical(type).type, maxBytes: DEFAULT_VALUE_BYTES };
}

/** The table's columns with their size limits. */
export async function describeExisting(client: KustoClient, options: KustoOptions): Promise<LiveColumn[]> {
  const shown = await showColumns(client, options.table);
  if (!shown) throw missingTable(options);
  return withLimits(client, options.table, shown);
}

/** The table's present columns. Throws if any of those in `opened` has since been dropped, retyped or made smaller. */
export async function describeAgain(
  client: KustoClient,
  options: KustoOptions,
  opened: readonly LiveColumn[],
): Promise<LiveColumn[]> {
  const columns = await describeExisting(client, options);
  const byName = new Map(columns.map((column) => [column.name, column]));
  const changed = opened.find(({ name, type, maxBytes }) => {
    const now = byName.get(name);
    return now?.type !== type || now.maxBytes < maxBytes;
  });
  if (!changed) return columns;
  throw new WeirError(
    `the column ${changed.name} of the table ${options.table} was changed or dropped while the pipeline ran. Start again.`,
  );
}

export function withLimits(client: KustoClient, table: string, columns: readonly LiveColumn[]): Promise<LiveColumn[]> {
  return mapInGroups(columns, (column) => withLimit(client, table, column), 8);
}

async function withLimit(client: KustoClient, table: string, column: LiveColumn): Promise<LiveColumn> {
  if (column.type !== 'string' && column.type !== 'dynamic') return column;
  const [row] = await client.command(
    `.show column ${quoteName(table)}.${quoteName(column.name)} policy encoding`,
    'user',
  );
  const policy = parseDescription(ENCODING, row?.Policy, `the encoding of ${column.name}`);
  const maxBytes = policy?.MaxValueSize || DEFAULT_VALUE_BYTES;
  // The staging table's limit can only be raised by a profile, so the largest profile within this limit counts.
  const [profile, raised] = PROFILES.find(([, bytes]) => bytes <= maxBytes) ?? [];
  return { ...column, maxBytes: raised ?? Math.min(maxBytes, DEFAULT_VALUE_BYTES), profile };
}

export async function showMapping(client: KustoClient, table: string, name: string): Promise<IngestionMapping> {
  const rows = await client.command(`.show table ${quoteName(table)} ingestion mappings`, 'user');
  const kindOf = ({ Kind }: { Kind?: unknown }): string => String(Kind).toLowerCase();
  const usable = rows.filter(
    (row) => ['json', 'csv'].includes(kindOf(row)) && !String(row.Name).startsWith('weir_log_'),
  );
  const row = usable.filter(({ Name }) => Name === name).sort((a, b) => kindOf(b).localeCompare(kindOf(a)))[0];
  if (!row) {
    const known = usable.map(({ Name }) => quoteText(String(Name))).join(', ') || 'none';
    throw new WeirError(`the table ${table} has no JSON or CSV ingestion mapping ${quoteText(name)}; it has ${known}.`);
  }
  const entries = parseDescription(z.array(z.record(z.string(), z.unknown())), row.Mapping, `the mapping ${name}`);
  return { kind: kindOf(row) === 'csv' ? 'csv' : 'json', columns: entries.map(mappingEntry) };
}

/** Mappings come in a flat form and in one with `Properties`, and with keys in either case. */
function mappingEntry(entry: Record<string, unknown>): MappingEntry {
  const flat = Object.entries({ ...entry, ...((entry.Properties ?? entry.properties) as object) });
  const get = (...keys: string[]): string | undefined => {
    const value = flat.find(([key, given]) => keys.includes(key.toLowerCase()) && given !== null)?.[1];
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  };
  const [ordinal, transform] = [get('ordinal'), get('transform')];
  const source = {
    path: get('path'),
    ordinal: ordinal === undefined ? undefined : Number(ordinal),
    constant: get('constvalue'),
  };
  return {
    column: get('column', 'name') ?? '',
    ...source,
    transform: transform === 'None' || !transform ? undefined : transform,
  };
}
