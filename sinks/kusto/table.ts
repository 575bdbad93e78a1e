// What the cluster says about the target table.
import { type Field, type Schema, type SinkContext, type VersionedDocument, WeirError, z } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isForbidden, isMissingEntity } from './errors.js';
import { columnList, quoteName, quoteText } from './kql.js';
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

export function parseJson<T>(shape: z.ZodType<T>, text: unknown, what: string): T {
  try {
    return shape.parse(JSON.parse(typeof text === 'string' && text !== '' ? text : 'null'));
  } catch {
    throw new WeirError(`Kusto describes ${what} in a form that Weir does not know`);
  }
}

export async function showColumns(client: KustoClient, table: string): Promise<LiveColumn[] | undefined> {
  try {
    const [row] = await client.command(`.show table ${quoteName(table)} schema as json`, 'user');
    const columns = row && parseJson(TABLE_SCHEMA, row.Schema, `the table ${table}`).OrderedColumns;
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

export function goneTable(table: string, positions: VersionedDocument): WeirError {
  const remedy = `To fill it from the start, delete ${positions.location}`;
  return new WeirError(
    `the table ${table} is gone, but positions for it are still stored, so a new one would miss the earlier rows. ${remedy}`,
  );
}

export function createCommand(table: string, columns: readonly LiveColumn[]): string {
  return `.create table ${quoteName(table)} ${columnList(columns)}`;
}

export function plannedColumn({ name, type }: Field): LiveColumn {
  return { name, type: kustoDialect.fromLogical(type).type, maxBytes: DEFAULT_VALUE_BYTES };
}

/** Describes the target, after creating it if that is asked for. */
export async function openTable(
  client: KustoClient,
  schema: Schema,
  options: KustoOptions,
  positions: VersionedDocument,
  { log, evolve }: SinkContext,
): Promise<LiveColumn[]> {
  const { table, create, mode } = options;
  const planned = schema.fields.map(plannedColumn);
  // Read first, since a second worker may create the table and commit to it in between.
  const hasWritten = (await positions.read()) !== undefined;
  let columns: LiveColumn[] | undefined;
  try {
    columns = await showColumns(client, table);
  } catch (error) {
    if (!isForbidden(error) || mode === 'transactional' || create !== 'never' || options.mapping || evolve) throw error;
    log(
      'warn',
      `this login may not read the schema of ${table}, so Weir assumes ${columnList(planned)}. Kusto silently drops a column of another name, and nulls a value of another type. The role Database Viewer lets Weir check.`,
    );
    return planned;
  }
  if (!columns && create === 'ifMissing') {
    if (hasWritten) throw goneTable(table, positions);
    await client.command(createCommand(table, planned), 'user');
    // That command succeeds, and changes nothing, if someone else has just created the table.
    columns = await showColumns(client, table);
  }
  if (!columns) throw missingTable(options);
  return withLimits(client, table, columns);
}

/** The target's columns as they are now. They may have grown since it was opened, and nothing else. */
export async function describeAgain(
  client: KustoClient,
  options: KustoOptions,
  opened: readonly LiveColumn[],
): Promise<LiveColumn[]> {
  const shown = await showColumns(client, options.table);
  if (!shown) throw missingTable(options);
  const columns = await withLimits(client, options.table, shown);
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

async function withLimits(client: KustoClient, table: string, columns: readonly LiveColumn[]): Promise<LiveColumn[]> {
  const described: LiveColumn[] = [];
  for (let at = 0; at < columns.length; at += 8) {
    described.push(...(await Promise.all(columns.slice(at, at + 8).map((column) => withLimit(client, table, column)))));
  }
  return described;
}

async function withLimit(client: KustoClient, table: string, column: LiveColumn): Promise<LiveColumn> {
  if (column.type !== 'string' && column.type !== 'dynamic') return column;
  const [row] = await client.command(
    `.show column ${quoteName(table)}.${quoteName(column.name)} policy encoding`,
    'user',
  );
  const policy = parseJson(ENCODING, row?.Policy, `the encoding of ${column.name}`);
  const maxBytes = policy?.MaxValueSize || DEFAULT_VALUE_BYTES;
  // The staging table gets a raised limit by a profile, so the largest one within the column's limit is what counts.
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
  const entries = parseJson(z.array(z.record(z.string(), z.unknown())), row.Mapping, `the mapping ${name}`);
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
