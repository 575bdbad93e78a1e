// Exactly once: stage, verify the row counts, record the extents by compare-and-swap, and move them in one command.
import {
  digest,
  type Positions,
  RetryError,
  type SinkContext,
  StagedCommit,
  type VersionedDocument,
  WeirError,
} from '../../src/sdk.js';
import { BlobBatch } from './blob-batch.js';
import type { KustoClient } from './client.js';
import { isMissingEntity } from './errors.js';
import { ExtentMover, type MovePlan, movePlan, showExtents, verifyStaged } from './extents.js';
import type { IngestionQueue, Properties } from './ingestion-queue.js';
import { quoteName, quoteText } from './kql.js';
import { type IngestionBatch, type IngestionMode, ingestionProperties } from './mode.js';
import type { KustoOptions } from './options.js';
import { OrphanedExtents } from './orphaned-extents.js';
import { StagingTable } from './staging-table.js';
import type { LiveColumn } from './table.js';

/** In a group, only the owner of its partitions moves a recorded batch for this long, so moves seldom race. */
const OWNER_TIMEOUT = 600_000;
const SWEEP_INTERVAL = 60_000;

const tagPrefixOf = (owner: string): string => `weir-${digest(owner)}-`;

interface TransactionalDependencies {
  readonly client: KustoClient;
  /** Undefined for inline ingestion. */
  readonly queue: IngestionQueue | undefined;
  readonly log: VersionedDocument;
  readonly columns: readonly LiveColumn[];
  readonly currentColumns: () => Promise<readonly LiveColumn[]>;
  readonly mapping: string | undefined;
  readonly options: KustoOptions;
  readonly context: SinkContext;
}

/** Ingests a batch into the staging table in parts. `nextPart` counts a part, and gives the properties that tag it. */
type Stager = Pick<IngestionBatch, 'write' | 'prepare' | 'abort'>;

export class TransactionalMode implements IngestionMode {
  private readonly commits: StagedCommit<MovePlan>;
  private readonly staging: StagingTable;
  private readonly tagPrefix: string;
  private freshTag: string | undefined;
  private readonly mover: ExtentMover;
  private readonly orphans: OrphanedExtents;
  private sweptAt = Date.now();
  private hasSeenLog = false;
  private hasCheckedRole = false;
  private isCommitInDoubt = false;

  constructor(private readonly dependencies: TransactionalDependencies) {
    const { client, options, log, columns, currentColumns, context } = dependencies;
    this.mover = new ExtentMover(client, options.table);
    const publish = (plan: MovePlan): Promise<void> => {
      const isFresh = plan.tag === this.freshTag;
      if (isFresh) this.freshTag = undefined;
      return this.mover.publish(plan, isFresh);
    };
    this.tagPrefix = tagPrefixOf(context.isOneOff ? context.pipeline : `marked ${context.pipeline}`);
    this.orphans = new OrphanedExtents(client, `ingest-by:${this.tagPrefix}`);
    this.commits = new StagedCommit(log, {
      plan: movePlan,
      publish,
      listAttempts: () => this.orphans.listAttempts(),
      discard: (attempt) => this.orphans.discard(attempt),
      isLeftToOwner: context.isInGroup
        ? ({ stagedAt }) => Date.now() - Date.parse(stagedAt) < OWNER_TIMEOUT
        : undefined,
    });
    const holdsOldRows = options.creationTime !== undefined;
    this.staging = new StagingTable({ client, commits: this.commits, columns, currentColumns, holdsOldRows });
  }

  async recover(partitions: readonly string[]): Promise<Positions> {
    const { client, options, context, log } = this.dependencies;
    this.freshTag = undefined;
    // A one-off write, or a release without markers, leaves only extent tags as evidence of earlier rows. The tags are
    // read before the log, since another worker may be making the first commit.
    const mine = tagPrefixOf(context.pipeline) + (context.isOneOff ? digest(partitions[0]) : '');
    const mayBeLost = !this.hasSeenLog && !(await log.read());
    const earlier = mayBeLost ? await showExtents(client, options.table, mine) : [];
    const positions = await this.staging.recover(partitions);
    if (positions.size === 0 && earlier?.length) {
      if (context.isOneOff) return new Map([[partitions[0], 0]]);
      throw new WeirError(
        `the table ${options.table} holds rows of this pipeline, but ${log.location} has no positions for it, so going on would repeat them. ` +
          'Restore the checkpoint, or go on under a new pipeline name with startingOffsets.',
      );
    }
    this.hasSeenLog = true;
    this.isCommitInDoubt = false;
    return positions;
  }

  async begin(from: Positions): Promise<IngestionBatch> {
    const { client, queue, options, mapping } = this.dependencies;
    await whileStagingExists(this.staging.ready());
    const { name: table, fence } = this.staging;
    if (!this.hasCheckedRole) await this.mover.checkRole(table);
    this.hasCheckedRole = true;
    const attempt = `${this.tagPrefix}${this.commits.attemptName(from)}-`;
    const partRows: number[] = [];
    const nextPart = (rows: number): Properties =>
      ingestionProperties(options, mapping, attempt + (partRows.push(rows) - 1));
    const stager = queue ? this.blobStager(queue, table, nextPart) : inlineStager(client, table, nextPart);
    let plan: MovePlan | undefined;
    return {
      write: (lines) => whileStagingExists(stager.write(lines)),
      async prepare() {
        await whileStagingExists(stager.prepare());
        if (partRows.length > 0) plan = await verifyStaged(client, table, `ingest-by:${attempt}`, partRows);
      },
      commit: async (until) => {
        this.freshTag = plan?.tag;
        this.isCommitInDoubt = true;
        await this.commits.commit(new Map([...from, ...fence]), until, plan);
        this.isCommitInDoubt = false;
        if (Date.now() - this.sweptAt > SWEEP_INTERVAL) await this.sweep();
      },
      // An aborted batch is never recorded. Its extents are dropped with the staging table, or by a sweep.
      abort: () => {
        this.staging.markUnverified();
        return stager.abort();
      },
    };
  }

  async close(): Promise<void> {
    // Retiring the staging table would finish a commit that has already been reported as failed.
    if (this.isCommitInDoubt) return;
    await (this.dependencies.context.isInGroup ? this.sweep() : this.staging.retire());
  }

  private async sweep(): Promise<void> {
    if (!this.staging.isInUse) return;
    this.sweptAt = Date.now();
    this.orphans.sweep(this.staging.name);
    await this.commits.recover();
  }

  private blobStager(queue: IngestionQueue, table: string, nextPart: (rows: number) => Properties): Stager {
    const batch: BlobBatch = new BlobBatch(queue, this.dependencies.options, (blob) =>
      batch.enqueue(blob, table, nextPart(blob.rows)),
    );
    return {
      write: (lines) => batch.write(lines),
      prepare: () => batch.finishUpload().then(() => batch.inTime(batch.untilIngested())),
      abort: () => batch.abort(),
    };
  }
}

function inlineStager(client: KustoClient, table: string, nextPart: (rows: number) => Properties): Stager {
  return {
    async write({ bytes, rows }) {
      const given = Object.entries(nextPart(rows)).flatMap(([name, value]) =>
        value === undefined ? [] : `${name}=${quoteText(value)}`,
      );
      await client.command(
        `.ingest inline into table ${quoteName(table)} with (${given.join(', ')}) <|\n${bytes.toString()}`,
        'user',
      );
    },
    prepare: async () => {},
    abort: async () => {},
  };
}

/** A staging table that is gone was retired by another worker, or has expired. `recover` then makes a new one. */
async function whileStagingExists(work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    throw isMissingEntity(error) ? new RetryError(`the staging table is gone (${error.message})`) : error;
  }
}
