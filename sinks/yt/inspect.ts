// Looking at a table and its positions without changing them.
import {
  type Findings,
  type Positions,
  type Rehearsal,
  type Rewinding,
  type Schema,
  type SinkContext,
  z,
} from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { isLockedOut } from './errors.js';
import { missingColumns } from './evolution.js';
import { MasterTransaction } from './master-transaction.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import { producerPath } from './queue-producer.js';
import {
  checkDecimals,
  createTable,
  describeTable,
  type LiveColumn,
  type LiveTable,
  missingTable,
  newTableAttributes,
  notMounted,
  plannedColumns,
} from './table.js';
import { checkKind, describeSink } from './table-plan.js';
import { formatYtType } from './type-v3.js';
import { ytDialects } from './types.js';
import { formatYson } from './yson.js';

const TRIAL_TIMEOUT = 5000;
const BACKFILL = 'To write a range again, backfill it with weir run --once --from TIME --until TIME';

async function progressOf(
  client: YtClient,
  options: YtOptions,
  { pipeline }: SinkContext,
): Promise<ProgressAttribute | undefined> {
  const table = await describeTable(client, options.path);
  return table && new ProgressAttribute(client, `#${table.id}`, pipeline, options.transactionTimeout);
}

export async function visiblePositions(client: YtClient, options: YtOptions, context: SinkContext): Promise<Positions> {
  return (await progressOf(client, options, context))?.read() ?? new Map();
}

export async function commitTimes(
  client: YtClient,
  options: YtOptions,
  context: SinkContext,
): Promise<ReadonlyMap<string, Date>> {
  return (await progressOf(client, options, context))?.commitTimes() ?? new Map();
}

export async function rewinding(client: YtClient, { path }: YtOptions): Promise<Rewinding> {
  const table = await describeTable(client, path);
  if (table?.kind === 'queue')
    return { refusal: `a queue drops every row whose offset is below one that it has had. ${BACKFILL}` };
  if (table?.kind === 'static' && table.columns[0]?.isKey)
    return { refusal: 'a sorted static table takes rows only in the order of its keys. Fill a new table instead' };
  return { repeats: table?.kind === 'sorted' ? 'replaced' : 'added' };
}

export async function rehearse(
  client: YtClient,
  options: YtOptions,
  context: SinkContext,
  schema: Schema,
  findings: Findings,
): Promise<Rehearsal> {
  const { path } = options;
  const planned = plannedColumns(schema, options);
  const live = await describeTable(client, path);
  const table = live ?? (await rehearseCreation(client, options, context, planned, findings));
  const { kind } = table;
  checkKind(table, options, context.isInGroup);
  if (live) await findings.attempt(() => tryWriting(client, live, context));
  if (live && kind !== 'static') await findings.attempt(() => checkMounted(client, options, context, live));
  if (kind === 'queue') {
    const { ypath, shown } = producerPath(options);
    if (!(await client.get(`${ypath}/@id`, z.string()))) findings.change(`create the queue producer ${shown}`);
    findings.untried(`writing to the queue producer ${shown}`);
  }
  findings.untried("sending rows to a data proxy, and the account's quota");

  const added = context.evolve ? missingColumns(table, planned) : [];
  checkDecimals(added, options);
  const encoder = new RowEncoder(schema, { ...table, columns: [...table.columns, ...added] }, planned, options);
  if (added.length > 0) {
    const columns = added.map(({ name, type }) => `${name} (${formatYtType(type)})`).join(', ');
    findings.change(`add ${columns} to the table ${path.shown}${kind === 'static' ? '' : ', unmounting it for that'}`);
    if (kind !== 'static') findings.untried('unmounting the table, which needs the permission mount');
  }
  return {
    ...describeSink(table, options),
    dialect: ytDialects[0],
    screen: (chunk) => encoder.encode(chunk),
  };
}

/** Gives the table as it would be. */
async function rehearseCreation(
  client: YtClient,
  options: YtOptions,
  context: SinkContext,
  columns: readonly LiveColumn[],
  findings: Findings,
): Promise<LiveTable> {
  if (options.create === 'never') throw missingTable(options.path);
  const { kind, attributes } = newTableAttributes(columns, options);
  findings.change(`create the ${kind} table ${options.path.shown}, with these attributes`, formatYson(attributes));
  if (kind !== 'static')
    findings.untried('creating and mounting the table, which needs the permissions write and mount');
  else await findings.attempt(() => thenAbort(client, context, (id) => createTable(client, columns, options, id)));
  return { id: '', kind, columns, isStrict: true, tabletState: undefined, tabletCount: 1, alteredBy: undefined };
}

/** The lock needs the permission that a commit needs. It is on an attribute that no pipeline has, so it holds none up. */
function tryWriting(client: YtClient, { id }: LiveTable, context: SinkContext): Promise<void> {
  const lock = { path: `#${id}`, mode: 'shared', attribute_key: 'checked_by_weir' };
  return thenAbort(client, context, (transaction) => client.call('lock', { ...lock, transaction_id: transaction }));
}

/** A run mounts a table that it has just created, or that a worker has unmounted to add columns. */
async function checkMounted(
  client: YtClient,
  options: YtOptions,
  context: SinkContext,
  { tabletState, alteredBy }: LiveTable,
): Promise<void> {
  if (tabletState === 'mounted' || tabletState === 'transient' || alteredBy !== undefined) return;
  const isNew = options.create === 'ifMissing' && (await visiblePositions(client, options, context)).size === 0;
  if (!isNew || tabletState !== 'unmounted') throw notMounted(options.path, tabletState);
}

/** Nobody else ever sees what the trial does. Another writer's lock is no fault. */
async function thenAbort(
  client: YtClient,
  { pipeline }: SinkContext,
  trial: (transaction: string) => Promise<unknown>,
): Promise<void> {
  const transaction = await MasterTransaction.start(client, pipeline, TRIAL_TIMEOUT);
  try {
    await trial(transaction.id);
  } catch (error) {
    if (!isLockedOut(error)) throw error;
  } finally {
    await transaction.abort();
  }
}
