// The second half of a staged commit: finding what was staged, and moving it into the table, once.
import { RetryError, WeirError, z } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isForbidden, isMissingEntity, Refusal } from './errors.js';
import { quoteName, quoteText } from './kql.js';
import { parseDescription } from './table.js';

const NO_EXTENT = '00000000-0000-0000-0000-000000000001';
const HOUR = 3_600_000;
export const STAGING_RETENTION_DAYS = 7;

export const movePlan = z.object({
  staging: z.string(),
  /** What the tags of the attempt's extents start with. */
  tag: z.string(),
  extents: z.array(z.guid()).min(1),
  /** The range of their creation times, by the server's clock. */
  createdFrom: z.iso.datetime(),
  createdTo: z.iso.datetime(),
  stagedAt: z.iso.datetime(),
});
export type MovePlan = z.output<typeof movePlan>;

interface Extent {
  readonly id: string;
  readonly rows: number;
  readonly tags: readonly string[];
  readonly created: readonly number[];
}

/** Undefined if the table does not exist. */
export async function showExtents(client: KustoClient, table: string, tag: string): Promise<Extent[] | undefined> {
  try {
    const rows = await client.command(
      `.show table ${quoteName(table)} extents where tags contains ${quoteText(tag)}`,
      'user',
    );
    return rows.map((row) => ({
      id: String(row.ExtentId),
      rows: Number(row.RowCount),
      tags: String(row.Tags).split(/\r?\n/),
      created: [row.MinCreatedOn, row.MaxCreatedOn].map((time) => Date.parse(String(time))),
    }));
  } catch (error) {
    if (isMissingEntity(error)) return undefined;
    throw error;
  }
}

/** Checks that part n, tagged `tag` + n, holds `partRows[n]` rows, and plans the move of just those extents. */
export async function verifyStaged(
  client: KustoClient,
  staging: string,
  tag: string,
  partRows: readonly number[],
): Promise<MovePlan> {
  const extents = (await showExtents(client, staging, tag)) ?? [];
  const found = new Map<string | undefined, number>();
  for (const { tags, rows } of extents) {
    const part = tags.find((candidate) => candidate.startsWith(tag));
    found.set(part, (found.get(part) ?? 0) + rows);
  }
  for (const [part, rows] of partRows.entries()) {
    const staged = found.get(tag + part) ?? 0;
    if (staged !== rows)
      throw new RetryError(`Kusto staged ${staged} of the ${rows} rows that were sent in part ${part + 1}`);
  }
  const times = extents.flatMap(({ created }) => created).sort((a, b) => a - b);
  const [createdFrom, createdTo, stagedAt] = [times[0] - HOUR, times[times.length - 1] + HOUR, Date.now()].map((time) =>
    new Date(time).toISOString(),
  );
  return { staging, tag, extents: extents.map(({ id }) => id), createdFrom, createdTo, stagedAt };
}

export class ExtentMover {
  constructor(
    private readonly client: KustoClient,
    private readonly table: string,
  ) {}

  /** `isFresh` says that this writer has just verified the plan, so its extents are unlikely to have been moved. */
  async publish(plan: MovePlan, isFresh: boolean): Promise<void> {
    if (!isFresh && (await this.hasMoved(plan))) return;
    const failure = await this.move(plan);
    // A second move of the same extents may fail or return no rows. Only listing the extents shows where they are.
    if (failure && !(await this.hasMoved(plan))) throw failure;
  }

  /** Moves an extent that does not exist, so that a missing role shows before any batch is recorded. */
  async checkRole(staging: string): Promise<void> {
    const [createdFrom, createdTo] = [0, HOUR].map((time) => new Date(time).toISOString());
    const failure = await this.move({ staging, extents: [NO_EXTENT], createdFrom, createdTo }).catch(() => undefined);
    if (isForbidden(failure)) throw failure;
  }

  /** One command, which is all or nothing. The new ingestion time serves materialized views, cursors and exports. */
  private async move(plan: Omit<MovePlan, 'tag' | 'stagedAt'>): Promise<WeirError | undefined> {
    const { staging, extents, createdFrom, createdTo } = plan;
    const properties = `setNewIngestionTime=true, extentCreatedOnFrom=datetime(${createdFrom}), extentCreatedOnTo=datetime(${createdTo})`;
    const command = `.move extents from table ${quoteName(staging)} to table ${quoteName(this.table)} with (${properties}) (${extents.join(', ')})`;
    try {
      const rows = await this.client.command(command, 'admin');
      const failed = rows.find(({ ResultExtentId }) => ResultExtentId === 'Failed');
      if (failed) return new RetryError(`Kusto failed to move the staged rows: ${String(failed.Details)}`);
      const moved = new Set(rows.map(({ OriginalExtentId }) => OriginalExtentId));
      return extents.every((id) => moved.has(id)) ? undefined : new RetryError('Kusto did not move the staged rows');
    } catch (error) {
      if (error instanceof Refusal) return error;
      throw error;
    }
  }

  /** The staging table is listed first, since extents only ever go from there to the destination. */
  async hasMoved({ staging, tag, extents, stagedAt }: MovePlan): Promise<boolean> {
    const staged = await showExtents(this.client, staging, tag);
    const waiting = staged?.filter(({ id }) => extents.includes(id)).length ?? 0;
    if (waiting === extents.length) return false;
    if (waiting === 0) {
      if ((await showExtents(this.client, this.table, tag))?.length) return true;
      const isYoung = Date.now() - Date.parse(stagedAt) < STAGING_RETENTION_DAYS * 24 * HOUR;
      if (staged && isYoung && (await this.keepsNothing())) return true;
    }
    throw new WeirError(
      `a committed batch cannot be found: of its ${extents.length} extents, tagged ${tag}*, ${waiting} are in the staging table ${staging}, and it is not whole in ${this.table}. ` +
        `They expired, or someone changed them. Look at what ${this.table} holds, and go on from there with a new pipeline name and startingOffsets.`,
    );
  }

  /** A table that only feeds update policies drops its extents at once. */
  private async keepsNothing(): Promise<boolean> {
    const [row] = await this.client.command(`.show table ${quoteName(this.table)} policy retention`, 'user');
    const policy = parseDescription(
      z.object({ SoftDeletePeriod: z.string().nullish() }).nullable(),
      row?.Policy,
      'the retention policy',
    );
    return /^[0.:]+$/.test(policy?.SoftDeletePeriod ?? '');
  }
}
