// Kusto's positions are in a commit log in the checkpoint store, so the table carries a marker that names this log. The
// marker is an ingestion mapping that nothing uses, because an ingestor may create a mapping, only one of two
// concurrent creations succeeds, merges leave it alone, and it is dropped with the table.
import {
  checkFormatVersion,
  digest,
  type SinkContext,
  StagedCommit,
  type VersionedDocument,
  WeirError,
  z,
} from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isForbidden, Refusal } from './errors.js';
import { quoteName, quoteText } from './kql.js';
import { formatMapping } from './mapping.js';

const FORMAT_VERSION = 1;
const RENEWAL_INTERVAL = 60_000;

interface Marker {
  readonly id: string;
  /** The log had at least this many commits. A copy with fewer is out of date. */
  readonly commits: number;
}

export class OwnerMarker {
  /** Set once the log is known not to match the marker. The sink must then not act on the log, even to clean up. */
  hasRefused = false;
  private readonly name: string;
  private readonly log: StagedCommit<unknown>;
  private marker: Marker | undefined;
  private hasVerified = false;
  /** A login that may only ingest cannot read the marker. */
  private isUnreadable = false;
  private renewedAt: number | undefined;

  constructor(
    private readonly client: KustoClient,
    private readonly table: string,
    /** Any column of the table, since a mapping must name one. */
    private readonly column: string,
    private readonly document: VersionedDocument,
    private readonly context: SinkContext,
  ) {
    this.name = `weir_log_${digest(context.pipeline)}`;
    this.log = new StagedCommit(document, { plan: z.unknown(), publish: async () => {} });
  }

  /** Runs a `recover`, unless the log is not the one that has been filling the table. */
  async guard<T>(recover: () => Promise<T>): Promise<T> {
    if (!this.hasVerified) {
      // A log with positions but no marker gets its marker at once. A new log gets it with its first batch.
      const { hasPositions } = await this.verify();
      if (hasPositions && !this.marker) await this.renew();
      this.hasVerified = true;
    }
    const recovered = await recover();
    await this.compare();
    return recovered;
  }

  async beforeBatch(): Promise<void> {
    if (this.renewedAt !== undefined && Date.now() - this.renewedAt < RENEWAL_INTERVAL) return;
    await this.renew();
    this.renewedAt = Date.now();
  }

  async close(): Promise<void> {
    if (this.renewedAt !== undefined && !this.hasRefused) await this.renew();
  }

  private async renew(): Promise<void> {
    const { commits } = await this.verify();
    if (this.isUnreadable || commits === this.marker?.commits) return;
    const id = this.marker?.id ?? (await this.log.identify());
    const json = formatMapping([{ column: this.column, path: `$.weir_${FORMAT_VERSION}_${id}_${commits}` }]);
    try {
      await this.client.command(
        `${this.marker ? '.create-or-alter' : '.create'} ${this.entity} ${quoteText(json)}`,
        'ingestor',
      );
      this.marker = { id, commits };
    } catch (error) {
      if (!(error instanceof Refusal) || isForbidden(error)) throw error;
      // Another worker may have created the marker first, for this log or for a different one.
      await this.verify();
      if (!this.marker) throw error;
    }
  }

  /** Throws unless the log matches the marker. The marker is read first, since it is written after the log. */
  async verify(): ReturnType<StagedCommit<unknown>['summary']> {
    this.marker = this.isUnreadable ? undefined : await this.read();
    return this.compare();
  }

  private async compare(): ReturnType<StagedCommit<unknown>['summary']> {
    const { marker, table, document } = this;
    const log = await this.log.summary();
    if (!marker || (log.id === marker.id && log.commits >= marker.commits)) return log;
    const problem =
      log.id === marker.id
        ? `is an older copy of the commit log that has been filling it, with ${log.commits} of at least ${marker.commits} commits`
        : log.id === undefined && !log.hasPositions
          ? 'has no positions for it'
          : 'is not the commit log that has been filling it';
    this.hasRefused = true;
    throw new WeirError(
      `the table ${table} holds rows of this pipeline, but ${document.location} ${problem}, so going on would repeat them. ` +
        'Restore the checkpoint, and give all workers the same one, such as a checkpoint of type azure-blob or sql. ' +
        `To go on with this one on purpose, which writes again whatever it has not recorded, stop all workers and run: .drop ${this.entity}`,
    );
  }

  private async read(): Promise<Marker | undefined> {
    const { client, table, name, context } = this;
    const rows = await client
      .command(`.show table ${quoteName(table)} ingestion json mappings`, 'user')
      .catch((error: unknown) => {
        if (!isForbidden(error)) throw error;
        this.isUnreadable = true;
        context.log(
          'warn',
          `this login may not read the mappings of ${table}, so a lost checkpoint goes unnoticed. The role Database Viewer lets Weir check.`,
        );
        return [];
      });
    const row = rows.find(({ Name }) => Name === name);
    if (!row) return undefined;
    const [, version, id, commits] =
      /\bweir_(\d+)_(?:([\da-f]+)_(\d+)\b)?/.exec(String(row.Mapping).replace(/^.*\$\./s, '')) ?? [];
    const what = `the ingestion mapping ${name} of the table ${table}`;
    checkFormatVersion(what, Number(version ?? 0), FORMAT_VERSION);
    if (id) return { id, commits: Number(commits) };
    throw new WeirError(`${what} is damaged. If the checkpoint is the right one, run: .drop ${this.entity}`);
  }

  private get entity(): string {
    return `table ${quoteName(this.table)} ingestion json mapping '${this.name}'`;
  }
}
