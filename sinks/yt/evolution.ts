// Adds the schema's new columns. `alter_table` replaces the whole schema, so the schema is read just before, and sent
// back with every attribute that Weir does not know.
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { missingColumns } from '../../src/internal.js';
import { RetryError, z } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { CODE, hasCode, isLockedOut } from './errors.js';
import { despiteLocks, MasterTransaction } from './master-transaction.js';
import type { YtOptions } from './options.js';
import { ALTERING, ALTERING_VERSION, existingTable, type LiveColumn, type LiveTable, notMounted } from './table.js';
import { optional } from './type-v3.js';
import { Attributed } from './yson.js';

/** A worker that dies with the exclusive lock keeps all others out for this long. */
const EXCLUSIVE_TIMEOUT = 5000;
/** A change that has made no progress for this long is finished by any worker that finds it. */
const ABANDONED_AFTER = 2000;

const wholeSchema = z.object({
  $attributes: z.unknown(),
  $value: z.array(z.looseObject({ name: z.string().optional() })),
});

/** A table that is not strict takes any column, so it needs none added. */
export function columnsToAdd(table: LiveTable, planned: readonly LiveColumn[]): LiveColumn[] {
  const missing = table.isStrict ? missingColumns(planned, table.columns) : [];
  return missing.map(({ name, type }) => ({ name, type: optional(type), isKey: false }));
}

async function alter(
  client: YtClient,
  path: string,
  columns: readonly LiveColumn[],
  transactionId?: string,
): Promise<void> {
  const { value } = await client.call('get', { path: `${path}/@schema` }, { shape: z.object({ value: wholeSchema }) });
  const present = value.$value.flatMap(({ name }) => (name === undefined ? [] : { name }));
  const added = missingColumns(columns, present);
  if (added.length === 0) return;
  const listed = [...value.$value, ...added.map(({ name, type }) => ({ name, type_v3: type }))];
  const schema = new Attributed<unknown>(value.$attributes, listed);
  await client.call('alter_table', { path, schema, transaction_id: transactionId });
}

const isHeldUp = (error: unknown): boolean => isLockedOut(error) || hasCode(error, CODE.tabletState);

/** Takes an exclusive lock. Queueing for it keeps new batches out, whose shared locks might never leave a gap. */
export async function alterStatic(
  client: YtClient,
  { id }: LiveTable,
  columns: readonly LiveColumn[],
  { timeout, transactionTimeout }: YtOptions,
  pipeline: string,
): Promise<void> {
  const transaction = await MasterTransaction.start(client, pipeline, Math.min(transactionTimeout, EXCLUSIVE_TIMEOUT));
  const lock = { path: `#${id}`, mode: 'exclusive', transaction_id: transaction.id };
  try {
    await client.call('lock', { ...lock, waitable: true });
    for (const deadline = Date.now() + timeout; ; await delay(50)) {
      try {
        await despiteLocks(client, 'lock', lock);
        break;
      } catch (error) {
        if (!isHeldUp(error) || Date.now() > deadline) throw error;
      }
    }
    await alter(client, lock.path, columns, transaction.id);
    await transaction.commit();
  } finally {
    await transaction.abort();
  }
}

/**
 * A dynamic table is unmounted, altered and mounted, which no transaction can span. So each action follows from the
 * table's state alone, and an attribute tells every worker that Weir, and not an operator, unmounted the table.
 */
export class Remounting {
  private readonly worker = randomBytes(8).toString('hex');
  private isTakingPart = false;

  constructor(
    private readonly client: YtClient,
    private readonly options: YtOptions,
  ) {}

  /**
   * Adds those of the columns that are missing, and finishes any change that another worker has left half done.
   * Gives the tablets' state, which is `mounted` unless someone else has made it otherwise.
   */
  async run(planned: readonly LiveColumn[]): Promise<string | undefined> {
    try {
      return await this.converge(planned);
    } catch (error) {
      // A change that the server refuses must not leave the table unmounted.
      if (this.isTakingPart && !(error instanceof RetryError)) await this.converge([]).catch(() => {});
      throw error;
    } finally {
      this.isTakingPart = false;
    }
  }

  private async converge(planned: readonly LiveColumn[]): Promise<string | undefined> {
    const { path, timeout } = this.options;
    const deadline = Date.now() + timeout;
    let seen = { state: '', since: 0 };
    let refusedAt = -1;
    for (let pause = 10; Date.now() < deadline; await delay((pause = Math.min(1.5 * pause, 250)))) {
      const table = await existingTable(this.client, path);
      const { tabletState, alteredBy, columns } = table;
      const missing = columnsToAdd(table, planned);
      const state = `${tabletState} ${alteredBy} ${columns.length}`;
      if (state !== seen.state) seen = { state, since: Date.now() };
      if (tabletState === 'transient') continue;
      const isReady = tabletState === 'mounted' && missing.length === 0;
      if (alteredBy === undefined && (isReady || (tabletState !== 'mounted' && !this.isTakingPart))) return tabletState;
      this.isTakingPart ||= missing.length > 0 || Date.now() - seen.since > ABANDONED_AFTER;
      if (!this.isTakingPart) continue;
      try {
        await this.advance(table, missing);
        // If this worker went on, it would remount the table while another worker has other columns to add.
        if (isReady) return tabletState;
      } catch (error) {
        // A schema is also refused if another worker has added a column since it was read.
        if (hasCode(error, CODE.incompatibleSchemas) && refusedAt < columns.length) refusedAt = columns.length;
        else if (!isHeldUp(error)) throw error;
      }
    }
    throw new RetryError(`${path.shown} is still not mounted`);
  }

  private async advance({ id, tabletState, alteredBy }: LiveTable, missing: readonly LiveColumn[]): Promise<void> {
    const { client, options, worker } = this;
    const [path, attribute] = [options.path.ypath, `#${id}/@${ALTERING}`];
    if (tabletState !== 'mounted' && tabletState !== 'unmounted') throw notMounted(options.path, tabletState);
    if (tabletState === 'mounted' && missing.length === 0)
      return despiteLocks(client, 'remove', { path: attribute, force: true });
    if (alteredBy === undefined) await client.set(attribute, { format_version: ALTERING_VERSION, worker });
    if (tabletState === 'mounted') await despiteLocks(client, 'unmount_table', { path });
    else if (missing.length > 0) await alter(client, `#${id}`, missing);
    else await despiteLocks(client, 'mount_table', { path });
  }
}
