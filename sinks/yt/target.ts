import { ConfigError, type Schema, type SinkContext, WeirError, z } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { RowEncoder } from './encoder.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import { createTable, describeTable, type LiveTable, missingTable, plannedColumns, untilMounted } from './table.js';

/** A table that exists, fits the schema and is ready for rows. */
export interface Target {
  readonly client: YtClient;
  readonly options: YtOptions;
  readonly table: LiveTable;
  readonly encoder: RowEncoder;
  readonly progress: ProgressAttribute;
}

export async function openTarget(
  client: YtClient,
  schema: Schema,
  options: YtOptions,
  { pipeline, isInGroup }: SinkContext,
): Promise<Target> {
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
  const encoder = new RowEncoder(schema, table, planned, options);
  const progress = new ProgressAttribute(client, `#${table.id}`, pipeline, options.transactionTimeout);
  if (kind !== 'static' && table.tabletState !== 'mounted') {
    // One that has had rows from us was unmounted on purpose. Any other may be ours, from a start that was cut short.
    const isNew = create === 'ifMissing' && (await progress.read()).size === 0;
    // Read again, since another worker may have mounted it and committed in between.
    const state = await client.get(`${path.ypath}/@tablet_state`, z.string());
    if (state === 'unmounted' && isNew) await client.call('mount_table', { path: path.ypath });
    else if (state !== 'transient' && state !== 'mounted')
      throw new WeirError(`${path.shown} is ${state}. Mount it: yt mount-table ${path.shown}`);
    await untilMounted(client, path, options.timeout);
  }
  return { client, options, table, encoder, progress };
}

/** Throws unless the path still leads to the table that was opened. */
export async function confirmTable({ client, table, options: { path } }: Target): Promise<void> {
  if ((await client.get(`${path.ypath}/@id`, z.string())) === table.id) return;
  throw new WeirError(
    `${path.shown} was removed or replaced while the pipeline ran. Start again to write to the new table from the beginning.`,
  );
}
