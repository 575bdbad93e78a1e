// A pipeline has one staging table, which all its workers share. The commit log holds its name and a generation, which
// every commit compares. Raising the generation fences the workers that still stage into the old table, so that table
// can be dropped. A table is created before its name is recorded, and a name is never used again.
import { randomBytes } from 'node:crypto';
import { ConflictError, digest, type Positions, RetryError, type StagedCommit } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { type MovePlan, STAGING_RETENTION_DAYS } from './extents.js';
import { columnList, quoteName, quoteText } from './kql.js';
import { type LiveColumn, showColumns } from './table.js';

const GENERATION = '+staging';
const PREFIX = 'weir_staging_';
const DAY = 86_400_000;
const MAX_ATTEMPTS = 10;

const randomId = (): string => randomBytes(6).toString('hex');
const layoutDigest = (columns: readonly LiveColumn[], holdsOldRows: boolean): string =>
  digest(JSON.stringify([columns, holdsOldRows])).slice(0, 8);

/** A name is `weir_staging_FAMILY_SHAPE_RANDOM_GENERATION`. The family tells this log's tables from those of others. */
function partsOf(name: string): { family?: string; layout?: string; generation: number } {
  const [family, layout, , generation = 0] = name.split('_').slice(2);
  return { family, layout, generation: Number(generation) };
}

interface StagingDependencies {
  readonly client: KustoClient;
  readonly commits: StagedCommit<MovePlan>;
  /** The destination table's columns when the sink was opened, and as they are now. */
  readonly columns: readonly LiveColumn[];
  readonly currentColumns: () => Promise<readonly LiveColumn[]>;
  /** Set with `creationTime`, since a short retention would delete backdated rows at once. */
  readonly holdsOldRows: boolean;
}

export class StagingTable {
  /** While there is no staging table, the name ends after its FAMILY part. */
  name = '';
  private generation = 0;
  private columns: readonly LiveColumn[];
  private hasFormerTables = false;
  private isKnownToExist = false;
  private lease = { table: '', since: 0 };

  constructor(private readonly dependencies: StagingDependencies) {
    this.columns = dependencies.columns;
  }

  /** The generation, which a commit of rows staged in this table must compare. */
  get fence(): Positions {
    return new Map([[GENERATION, this.generation]]);
  }

  get isInUse(): boolean {
    return partsOf(this.name).layout !== undefined;
  }

  /** Publishes what is recorded for these partitions, drops former staging tables, and returns the positions. */
  async recover(partitions: readonly string[] = []): Promise<Positions> {
    const { positions, counters, notes } = await this.dependencies.commits.recover(partitions);
    const generation = counters.get(GENERATION) ?? 0;
    if (generation !== this.generation) [this.hasFormerTables, this.isKnownToExist] = [true, false];
    this.name = notes.get(GENERATION) ?? '';
    this.generation = generation;
    if (this.hasFormerTables) await this.dropFormerTables();
    return positions;
  }

  /** Makes sure that the table exists with the right columns and policies, and postpones its auto-delete each day. */
  async ready(): Promise<void> {
    for (let attempt = 0; !this.isKnownToExist; attempt++) {
      if (attempt === MAX_ATTEMPTS) throw new RetryError('other workers keep replacing the staging table');
      await this.recover();
      if (!this.name) await this.record(PREFIX + randomId());
      else if (await this.isFit()) this.isKnownToExist = true;
      else await this.replace();
    }
    if (this.lease.table === this.name && Date.now() - this.lease.since < DAY) return;
    await this.setPolicies(this.name).catch((error: unknown) => {
      this.markUnverified();
      throw error;
    });
  }

  /** After a batch has failed, the table may be gone. */
  markUnverified(): void {
    this.isKnownToExist = false;
  }

  /** Drops the staging table. Another worker that is using it retries one batch, and creates a new table. */
  async retire(): Promise<void> {
    if (!this.isInUse) return;
    await this.record(PREFIX + partsOf(this.name).family);
    await this.recover();
  }

  private async isFit(): Promise<boolean> {
    const { client, currentColumns, holdsOldRows } = this.dependencies;
    const hasLayout = (): boolean =>
      [holdsOldRows, true].some((old) => layoutDigest(this.columns, old) === partsOf(this.name).layout);
    if (!this.isInUse) return false;
    // Every worker copies the destination's present columns, so one with an older schema does not remove new ones.
    if (!hasLayout()) this.columns = await currentColumns();
    return hasLayout() && (await showColumns(client, this.name)) !== undefined;
  }

  private async replace(): Promise<void> {
    const { client, holdsOldRows } = this.dependencies;
    const parts = [
      partsOf(this.name).family,
      layoutDigest(this.columns, holdsOldRows),
      randomId(),
      this.generation + 1,
    ];
    const name = PREFIX + parts.join('_');
    await client.command(
      `.create table ${quoteName(name)} ${columnList(this.columns)} with (folder='Weir staging')`,
      'user',
    );
    await this.record(name);
    this.hasFormerTables = true;
  }

  /** If another worker was first, its choice stands, and `recover` finds it. */
  private async record(name: string): Promise<void> {
    const next = new Map([[GENERATION, this.generation + 1]]);
    try {
      await this.dependencies.commits.commit(this.fence, next, undefined, new Map([[GENERATION, name]]));
    } catch (error) {
      if (!(error instanceof ConflictError)) throw error;
    }
  }

  private async setPolicies(name: string): Promise<void> {
    const { client } = this.dependencies;
    const holdsOldRows = partsOf(name).layout === layoutDigest(this.columns, true);
    const table = quoteName(name);
    const policies = {
      merge: { AllowMerge: false, AllowRebuild: false },
      retention: { SoftDeletePeriod: `${holdsOldRows ? 36_500 : STAGING_RETENTION_DAYS}.00:00:00` },
      extent_tags_retention: [{ TagPrefix: 'ingest-by:', RetentionPeriod: `${holdsOldRows ? 36_500 : 30}.00:00:00` }],
      auto_delete: { ExpiryDate: new Date(Date.now() + 14 * DAY).toISOString(), DeleteIfNotEmpty: true },
    };
    for (const [kind, policy] of Object.entries(policies))
      await client.command(`.alter table ${table} policy ${kind} ${quoteText(JSON.stringify(policy))}`, 'user');
    for (const { name: column, profile } of this.columns) {
      if (profile)
        await client.command(
          `.alter column ${table}.${quoteName(column)} policy encoding type=${quoteText(profile)}`,
          'user',
        );
    }
    this.lease = { table: name, since: Date.now() };
  }

  /** A table of a later generation than the log's may be about to be recorded. */
  private async dropFormerTables(): Promise<void> {
    const { client, commits } = this.dependencies;
    const family = `${PREFIX}${partsOf(this.name).family}_`;
    const rows = await client.command(`.show tables | where TableName startswith ${quoteText(family)}`, 'user');
    const { counters, notes, waiting } = await commits.recover();
    const former = rows
      .map(({ TableName }) => String(TableName))
      .filter((name) => name !== notes.get(GENERATION) && partsOf(name).generation <= (counters.get(GENERATION) ?? 0));
    const unused = former.filter((name) => !waiting.some(({ staging }) => staging === name));
    for (const name of unused) await client.command(`.drop table ${quoteName(name)} ifexists`, 'user');
    this.hasFormerTables = unused.length < former.length;
  }
}
