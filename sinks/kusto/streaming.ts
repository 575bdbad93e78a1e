import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type CheckpointPositions, digest, type Positions, RetryError, Spool, WeirError } from '../../src/sdk.js';
import { GZIP } from './blobs.js';
import type { KustoClient } from './client.js';
import { isMissingEntity, Refusal } from './errors.js';
import { quoteName, quoteText } from './kql.js';
import { formatMapping, pathOf, type SchemaMatch } from './mapping.js';
import type { IngestionBatch, IngestionMode } from './mode.js';

const SCHEMA_CACHE_LIFETIME = 300_000;

/** Sends each piece as a request of its own at the commit. Kusto has no way to tell a repeat. */
export class StreamingMode implements IngestionMode {
  private readonly openedAt = Date.now();

  constructor(
    private readonly client: KustoClient,
    private readonly positions: CheckpointPositions,
    private readonly table: string,
    private readonly mapping: string,
  ) {}

  /** Streaming takes JSON only with a mapping that is stored on the table. Stores one, and returns its name. */
  static async storeMapping(client: KustoClient, table: string, { fields, mapping }: SchemaMatch): Promise<string> {
    const json = mapping ?? formatMapping(fields.map(({ key }) => ({ column: key, path: pathOf(key) })));
    const name = `weir_${digest(json)}`;
    await client.command(
      `.create-or-alter table ${quoteName(table)} ingestion json mapping '${name}' ${quoteText(json)}`,
      'ingestor',
    );
    // Clearing the cache needs Table Admin. Without that role, the nodes see the mapping within a few minutes.
    await client.command(`.clear table ${quoteName(table)} cache streamingingestion schema`, 'admin').catch(() => {});
    return name;
  }

  recover(): Promise<Positions> {
    return this.positions.read();
  }

  async begin(from: Positions): Promise<IngestionBatch> {
    const spool = new Spool();
    const deliver = async (): Promise<void> => {
      for await (const [body] of spool.read())
        await this.client.streamingIngest(body, this.mapping).catch((error: unknown) => this.explain(error));
      await spool.close();
    };
    return {
      write: async ({ bytes }) => spool.add(await promisify(gzip)(bytes, { level: GZIP.level })),
      prepare: async () => {},
      commit: (until) => this.positions.commit(from, until, deliver),
      abort: () => spool.close(),
    };
  }

  private explain(error: unknown): never {
    const mayBeStale = Date.now() - this.openedAt < SCHEMA_CACHE_LIFETIME;
    if (isMissingEntity(error) && error.status !== 404 && mayBeStale) {
      throw new RetryError(`${error.message}. Streaming sees a new table or mapping only after a few minutes`);
    }
    if (!(error instanceof Refusal) || !(error.status === 404 || /StreamingIngestion/.test(error.message))) throw error;
    const policy = `.alter table ${quoteName(this.table)} policy streamingingestion enable`;
    throw new WeirError(
      `${error.message}. Streaming ingestion must be turned on for the cluster, and for the table: ${policy}`,
    );
  }
}
