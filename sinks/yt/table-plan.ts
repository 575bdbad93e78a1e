// Gets the table ready: creates it, adds columns to it and mounts it, and gives a queue its producer.
import type { TableChange, TablePlan } from '../../src/internal.js';
import { ConfigError, type Schema, type SinkContext, WeirError } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { alterStatic, columnsToAdd, Remounting } from './evolution.js';
import { tryInTransaction } from './master-transaction.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import { setUpProducer } from './queue-producer.js';
import {
  checkDecimals,
  confirmTable,
  createTable,
  describeTable,
  existingTable,
  type LiveColumn,
  type LiveTable,
  missingTable,
  newTableAttributes,
  notMounted,
  plannedColumns,
} from './table.js';
import { formatYtType } from './type-v3.js';
import { formatYson } from './yson.js';

export function tablePlan(
  client: YtClient,
  options: YtOptions,
  { pipeline, isInGroup, evolve, log }: SinkContext,
  schema: Schema,
): TablePlan<{ table: LiveTable; encoder: RowEncoder }> {
  const { path } = options;
  const planned = plannedColumns(schema, options);

  function creation(): TableChange<LiveTable> {
    const { kind, attributes } = newTableAttributes(planned, options);
    const create = (transactionId?: string): Promise<void> => createTable(client, planned, options, transactionId);
    return {
      action: `create the ${kind} table ${path.shown}, with these attributes`,
      statement: formatYson(attributes),
      untried: kind !== 'static' && 'creating and mounting the table, which needs the permissions write and mount',
      trial: kind === 'static' && (() => tryInTransaction(client, pipeline, create)),
      predict: () => ({ id: '', kind, columns: planned, isStrict: true, tabletCount: 1 }),
      apply: () => create().then(() => existingTable(client, path)),
    };
  }

  /** An unmounted table that has Weir's rows was unmounted on purpose. An empty one may be from an interrupted start. */
  async function mayMount(table: LiveTable): Promise<boolean> {
    if (options.create === 'never') return false;
    return (await new ProgressAttribute(client, table, pipeline, options).read()).size === 0;
  }

  async function mountWith(table: LiveTable, added: readonly LiveColumn[]): Promise<void> {
    // The positions are read before the state, since another worker may mount the table and commit in between.
    const isAllowed = await mayMount(table);
    const remounting = new Remounting(client, options);
    let tabletState = await remounting.run(added);
    if (tabletState === 'unmounted' && isAllowed) {
      await client.call('mount_table', { path: path.ypath });
      tabletState = await remounting.run(added);
    }
    if (tabletState !== 'mounted') throw notMounted(path, tabletState);
  }

  /** Throws where `mountWith` would, going by the table's present state. */
  async function checkMountable(table: LiveTable): Promise<void> {
    const { tabletState, alteredBy } = table;
    if (tabletState === 'mounted' || tabletState === 'transient' || alteredBy !== undefined) return;
    if (!(await mayMount(table)) || tabletState !== 'unmounted') throw notMounted(path, tabletState);
  }

  /** The lock needs the same permission as a commit. No pipeline uses its attribute, so it blocks no writer. */
  function tryWriting({ id }: LiveTable): Promise<void> {
    const lock = { path: `#${id}`, mode: 'shared', attribute_key: 'checked_by_weir' };
    return tryInTransaction(client, pipeline, (transaction_id) => client.call('lock', { ...lock, transaction_id }));
  }

  return async (runner) => {
    const { findings } = runner;
    const live = await describeTable(client, path);
    if (!live && options.create === 'never') throw missingTable(path);
    const table = live ?? (await runner.change(creation()));
    const isDynamic = table.kind !== 'static';
    checkKind(table, options, isInGroup);
    if (live) await findings?.attempt(() => tryWriting(live));
    if (live && isDynamic) await findings?.attempt(() => checkMountable(live));
    if (table.kind === 'queue') await runner.defer(() => setUpProducer(client, options, runner));
    findings?.untried("sending rows to a data proxy, and the account's quota");

    const added = evolve ? columnsToAdd(table, planned) : [];
    checkDecimals(added, options);
    // This throws before any change if the table would not fit even with the added columns.
    const predicted = new RowEncoder(schema, { ...table, columns: [...table.columns, ...added] }, planned, options);
    if (added.length === 0) {
      const needsMounting = isDynamic && (table.tabletState !== 'mounted' || table.alteredBy !== undefined);
      if (needsMounting && !findings) await mountWith(table, []);
      return { table, encoder: predicted };
    }
    const columns = added.map(({ name, type }) => `${name} (${formatYtType(type)})`).join(', ');
    const encoder = await runner.change({
      action: `add ${columns} to the table ${path.shown}${isDynamic ? ', unmounting it for that' : ''}`,
      untried: isDynamic && 'unmounting the table, which needs the permission mount',
      predict: () => predicted,
      async apply() {
        await (isDynamic ? mountWith(table, added) : alterStatic(client, table, added, options, pipeline));
        const actual = new RowEncoder(schema, await confirmTable(client, path, table), planned, options);
        log('info', `added ${added.map(({ name }) => name).join(', ')} to the table ${path.shown}`);
        return actual;
      },
    });
    return { table, encoder };
  };
}

function checkKind(table: LiveTable, options: YtOptions, isInGroup: boolean | undefined): void {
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
