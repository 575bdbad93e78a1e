import { ConfigError, type Schema, type SinkContext, type SinkDescription, WeirError } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { alterStatic, missingColumns, Remounting } from './evolution.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import {
  checkDecimals,
  createTable,
  describeTable,
  type LiveColumn,
  type LiveTable,
  missingTable,
  notMounted,
  plannedColumns,
} from './table.js';

const SCHEMA_CACHE_LIFETIME = 300_000;

/** A table that exists, fits the schema and is ready for rows. */
export interface OpenTable {
  readonly client: YtClient;
  readonly options: YtOptions;
  readonly table: LiveTable;
  readonly encoder: RowEncoder;
  readonly progress: ProgressAttribute;
  /** Undefined for a static table. */
  readonly remounting: Remounting | undefined;
  /** Until then, a proxy may go by a former schema. Any worker may have added columns just before this one opened. */
  readonly staleUntil: number;
}

export async function openTarget(
  client: YtClient,
  schema: Schema,
  options: YtOptions,
  { pipeline, isInGroup, evolve, log }: SinkContext,
): Promise<OpenTable> {
  const { path, create } = options;
  const planned = plannedColumns(schema, options);
  let table = await describeTable(client, path);
  if (!table && create === 'ifMissing') {
    await createTable(client, planned, options);
    // If someone else was first, the table has their schema.
    table = await describeTable(client, path);
  }
  if (!table) throw missingTable(path);
  const { kind } = table;
  checkKind(table, options, isInGroup);
  const progress = new ProgressAttribute(client, `#${table.id}`, pipeline, options.transactionTimeout);
  const remounting = kind === 'static' ? undefined : new Remounting(client, options);
  const added = evolve ? missingColumns(table, planned) : [];
  checkDecimals(added, options);
  // A table that would not fit the schema even with these columns is left as it is.
  let encoder = new RowEncoder(schema, { ...table, columns: [...table.columns, ...added] }, planned, options);
  const target = {
    client,
    options,
    table,
    progress,
    remounting,
    staleUntil: evolve ? Date.now() + SCHEMA_CACHE_LIFETIME : 0,
  };
  if (!remounting && added.length > 0) await alterStatic(client, table, added, options, pipeline);
  if (remounting && (added.length > 0 || table.tabletState !== 'mounted' || table.alteredBy !== undefined))
    await mountWith(added, target, remounting);
  if (added.length > 0) {
    encoder = new RowEncoder(schema, await confirmTable(target), planned, options);
    log('info', `added ${added.map(({ name }) => name).join(', ')} to the table ${path.shown}`);
  }
  return { ...target, encoder };
}

export function describeSink({ kind }: LiveTable, { path, proxy }: YtOptions): SinkDescription {
  return {
    destination: `${path.shown} at ${proxy} (${kind})`,
    guarantee: kind === 'sorted' ? 'idempotent' : 'exactly-once',
  };
}

export function checkKind(table: LiveTable, options: YtOptions, isInGroup: boolean | undefined): void {
  const { kind } = table;
  const { path } = options;
  if ((options.kind ?? kind) !== kind)
    throw new WeirError(`${path.shown} is a ${kind} table, but the sink says kind: ${options.kind}`);
  if (options.maxRowWeight !== undefined && kind !== 'static')
    throw new ConfigError(`maxRowWeight applies only to a static table, and ${path.shown} is dynamic`);
  if (options.producer && kind !== 'queue')
    throw new ConfigError(`producer applies only to a queue, and ${path.shown} is a ${kind} table`);
  if (isInGroup && kind === 'static' && table.columns[0]?.isKey)
    throw new ConfigError(
      `${path.shown} is a sorted static table, which takes one writer at a time, in the order of its keys. Use kind: sorted, or leave the source's group out.`,
    );
}

async function mountWith(
  added: readonly LiveColumn[],
  { client, options, progress }: Omit<OpenTable, 'encoder'>,
  remounting: Remounting,
): Promise<void> {
  // One that has had rows from us was unmounted on purpose. Any other may be ours, from a start that was cut short.
  // This is read before the state, since another worker may mount it and commit in between.
  const isNew = options.create === 'ifMissing' && (await progress.read()).size === 0;
  let tabletState = await remounting.run(added);
  if (tabletState === 'unmounted' && isNew) {
    await client.call('mount_table', { path: options.path.ypath });
    tabletState = await remounting.run(added);
  }
  if (tabletState !== 'mounted') throw notMounted(options.path, tabletState);
}

/** Describes the table, and throws unless the path still leads to the one that was opened. */
export async function confirmTable({
  client,
  table,
  options: { path },
}: Omit<OpenTable, 'encoder'>): Promise<LiveTable> {
  const now = await describeTable(client, path);
  if (now?.id === table.id) return now;
  throw new WeirError(
    `${path.shown} was removed or replaced while the pipeline ran. Start again to write to the new table from the beginning.`,
  );
}
