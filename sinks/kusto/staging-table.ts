// A pipeline has one staging table, which all its workers share. Its name is kept in the commit log, as a note beside
// a counter that every commit compares. Raising that counter fences all who still stage into the former table, so
// that it can be dropped. A name is never used again.
import { randomBytes } from 'node:crypto';
import { digest, type Positions, type StagedCommit } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { type MovePlan, STAGING_RETENTION_DAYS } from './extents.js';
import { columnList, quoteName, quoteText } from './kql.js';
import type { LiveColumn } from './table.js';

const GENERATION = '+staging';
const PREFIX = 'weir_staging_';
const DAY = 86_400_000;

const randomId = (): string => randomBytes(6).toString('hex');

export class StagingTable {
  /** `weir_staging_LOG_SHAPE_RANDOM`. While there is no table, it ends after LOG. */
  name = '';
  private generation = 0;
  private exists = false;
  /** Tells this log's tables from those of other pipelines. It serves until the log has a name. */
  private readonly newFamily = PREFIX + randomId();
  private readyAt = Number.NEGATIVE_INFINITY;
  private readonly shape: string;

  constructor(
    private readonly client: KustoClient,
    private readonly commits: StagedCommit<MovePlan>,
    private readonly columns: readonly LiveColumn[],
    /** Rows with a creation time of their own would be past a short retention at once. */
    private readonly holdsOldRows: boolean,
  ) {
    this.shape = digest(JSON.stringify([columns, holdsOldRows])).slice(0, 8);
  }

  /** What a commit of rows that were staged here must compare. */
  get fence(): Positions {
    return new Map([[GENERATION, this.generation]]);
  }

  get isInUse(): boolean {
    return this.name.split('_').length > 3;
  }

  /** Publishes what is recorded, drops former staging tables, and returns the committed positions. */
  async recover(): Promise<Positions> {
    // Listed first: a table is created only after its name is recorded, so none of these is newer than the log.
    const tables = (await this.client.command(`.show tables | where TableName startswith '${PREFIX}'`, 'user')).map(
      ({ TableName }) => String(TableName),
    );
    const { positions, counters, notes } = await this.commits.recover();
    const name = notes.get(GENERATION) ?? '';
    if (name !== this.name || !tables.includes(name)) this.readyAt = Number.NEGATIVE_INFINITY;
    this.name = name;
    this.exists = tables.includes(name);
    this.generation = counters.get(GENERATION) ?? 0;
    for (const table of tables)
      if (name && table !== name && table.startsWith(`${this.family}_`)) await this.drop(table);
    return positions;
  }

  /** Makes sure that the table exists with the right columns and policies, and renews its lease each day. */
  async ready(): Promise<void> {
    if (Date.now() - this.readyAt < DAY) return;
    if (!this.exists || !this.name.startsWith(`${this.family}_${this.shape}_`)) {
      await this.replaceWith(`${this.family}_${this.shape}_${randomId()}`);
      await this.client.command(
        `.create table ${quoteName(this.name)} ${columnList(this.columns)} with (folder='Weir staging')`,
        'user',
      );
      this.exists = true;
    }
    const table = quoteName(this.name);
    const policies = {
      merge: { AllowMerge: false, AllowRebuild: false },
      retention: { SoftDeletePeriod: `${this.holdsOldRows ? 36_500 : STAGING_RETENTION_DAYS}.00:00:00` },
      extent_tags_retention: [
        { TagPrefix: 'ingest-by:', RetentionPeriod: `${this.holdsOldRows ? 36_500 : 30}.00:00:00` },
      ],
      auto_delete: { ExpiryDate: new Date(Date.now() + 14 * DAY).toISOString(), DeleteIfNotEmpty: true },
    };
    for (const [name, policy] of Object.entries(policies)) {
      await this.client.command(`.alter table ${table} policy ${name} ${quoteText(JSON.stringify(policy))}`, 'user');
    }
    for (const { name, profile } of this.columns) {
      if (profile)
        await this.client.command(
          `.alter column ${table}.${quoteName(name)} policy encoding type=${quoteText(profile)}`,
          'user',
        );
    }
    this.readyAt = Date.now();
  }

  /** Leaves no staging table. Another worker that is using it loses one batch, and makes a new one. */
  async retire(): Promise<void> {
    if (this.isInUse) await this.replaceWith(this.family);
  }

  private get family(): string {
    return this.name ? this.name.split('_').slice(0, 3).join('_') : this.newFamily;
  }

  private async replaceWith(name: string): Promise<void> {
    const former = this.isInUse ? this.name : undefined;
    // This also publishes whatever was recorded from the former table, and throws if that fails.
    await this.commits.commit(
      this.fence,
      new Map([[GENERATION, this.generation + 1]]),
      undefined,
      new Map([[GENERATION, name]]),
    );
    this.generation++;
    this.name = name;
    this.exists = false;
    if (former) await this.drop(former);
  }

  private async drop(table: string): Promise<void> {
    await this.client.command(`.drop table ${quoteName(table)} ifexists`, 'user');
  }
}
