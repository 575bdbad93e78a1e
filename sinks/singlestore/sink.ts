import type { RecordBatch } from 'apache-arrow';
import { quoteName, SqlClient } from '../../clients/sql/client.js';
import { type SqlServer, sqlServer } from '../../clients/sql/options.js';
import { applyTablePlan, rehearseTablePlan } from '../../src/internal.js';
import {
  checkPositions,
  type Findings,
  type Positions,
  type Rehearsal,
  ReplayError,
  type Rewinding,
  type Schema,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
} from '../../src/sdk.js';
import { RowEncoder } from './encoder.js';
import { Inserter } from './inserter.js';
import { findProgress, rewinding } from './inspect.js';
import { Loader } from './loader.js';
import { type Mapping, mapSchema } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import type { ProgressTable } from './progress.js';
import { readTable } from './reader.js';
import { describeTable, existingTable, readLimits, requireRollback } from './table.js';
import { tablePlan } from './table-plan.js';
import { tableSchema } from './table-schema.js';
import { SqlTransaction } from './transaction.js';
import { singlestoreDialect } from './types.js';

/** How long a table's description is trusted, since someone may alter it while we run. */
const MAPPING_LIFETIME = 1000;
/** In a group, the server must free a frozen worker's locks before its partitions are reassigned. */
const GROUP_SILENCE = 8000;

interface Opened {
  readonly schema: Schema;
  readonly progress: ProgressTable;
}

export class SinglestoreSink implements Sink {
  private readonly encoder = new RowEncoder();
  private readonly server: SqlServer;
  private client: SqlClient | undefined;
  private opened: Opened | undefined;
  private mapping: Mapping | undefined;
  private mappedAt = 0;
  private current: Transaction | undefined;
  /** Set when a load had rows refused. Batches then use INSERT, which can name those rows, until a batch has none. */
  private mustFindRefusedRows = false;

  constructor(
    private readonly options: SinglestoreOptions,
    private readonly context: SinkContext,
  ) {
    this.server = sqlServer(options, 'sink', context.directory);
  }

  async open(schema: Schema): Promise<SinkDescription> {
    const { mapping, progress } = await applyTablePlan(
      tablePlan(await this.connection(), this.options, this.context, schema),
    );
    this.opened = { schema, progress };
    this.mappedAt = 0;
    return this.describe(mapping);
  }

  async tableSchema(): Promise<Schema | undefined> {
    const table = await describeTable(await this.connection(), this.options.table);
    return table && tableSchema(table, this.options, this.context.log);
  }

  async recover(partitions: readonly string[]): Promise<Positions> {
    this.mappedAt = 0;
    return this.parts.progress.recover(await this.connection(), partitions);
  }

  async positions(): Promise<Positions> {
    const client = await this.connection();
    return (await findProgress(client, this.options, this.context.pipeline))?.recover(client, []) ?? new Map();
  }

  async commitTimes(): Promise<ReadonlyMap<string, Date>> {
    const client = await this.connection();
    return (await findProgress(client, this.options, this.context.pipeline))?.commitTimes(client) ?? new Map();
  }

  async rehearse(schema: Schema, findings: Findings): Promise<Rehearsal> {
    const plan = tablePlan(await this.connection(), this.options, this.context, schema);
    const { mapping } = await rehearseTablePlan(plan, findings);
    return {
      ...this.describe(mapping),
      dialect: singlestoreDialect,
      screen: (chunk) => this.encoder.encode(chunk, mapping, this.options.mode === 'append' ? 'lines' : 'tuples'),
    };
  }

  async rewinding(schema: Schema): Promise<Rewinding> {
    return rewinding(await this.connection(), this.options, schema);
  }

  async begin(from: Positions): Promise<Transaction> {
    const { encoder } = this;
    const { schema, progress } = this.parts;
    const { mode } = this.options;
    const client = await this.connection();
    const mapping = await this.currentMapping(client, schema);
    const checkNoOtherWriter = async (): Promise<void> => checkPositions(await progress.recover(client, []), from);
    const inserter =
      mode !== 'append' || this.mustFindRefusedRows
        ? new Inserter(client, mapping, encoder, mode, checkNoOtherWriter)
        : undefined;
    await client.execute('BEGIN');
    this.current = new SqlTransaction(client, {
      writer: inserter ?? new Loader(client, mapping, encoder),
      keepAlive: this.silence / 4,
      refused: async ({ message }) => {
        await checkNoOtherWriter();
        this.mustFindRefusedRows = true;
        throw new ReplayError(
          `the table ${quoteName(mapping.table.name)} did not take a load whole (${message}), so the batch is written again to find the rows at fault`,
        );
      },
      advance: (until) => progress.advance(client, from, until),
      committed: () => {
        this.mustFindRefusedRows = inserter !== undefined && inserter.refusals > 0;
      },
    });
    return this.current;
  }

  async forget(partition: string): Promise<void> {
    await this.parts.progress.forget(await this.connection(), partition);
  }

  async *read(schema: Schema): AsyncIterable<RecordBatch> {
    const client = await SqlClient.connect(this.server);
    try {
      yield* readTable(client, await existingTable(client, this.options), schema);
    } finally {
      client.destroy();
    }
  }

  async close(): Promise<void> {
    await this.current?.abort();
    await this.client?.close();
  }

  private get parts(): Opened {
    if (!this.opened) throw new Error('the sink is not open');
    return this.opened;
  }

  private describe({ table }: Mapping): SinkDescription {
    const { host, port, database } = this.options.url;
    return { destination: `${host}:${port}/${database}.${table.name}`, guarantee: 'exactly-once' };
  }

  private async connection(): Promise<SqlClient> {
    if (this.client?.isAlive) return this.client;
    const client = (this.client = await SqlClient.connect(this.server));
    if (this.context.isInGroup) await client.limitSilence(this.silence);
    return client;
  }

  /** How long a transaction may stay silent before the server ends it. */
  private get silence(): number {
    return Math.min(this.options.timeout, this.context.isInGroup ? GROUP_SILENCE : Number.POSITIVE_INFINITY);
  }

  private async currentMapping(client: SqlClient, schema: Schema): Promise<Mapping> {
    if (this.mapping && Math.abs(Date.now() - this.mappedAt) < MAPPING_LIFETIME) return this.mapping;
    const table = await existingTable(client, this.options);
    await requireRollback(client, table.name);
    this.mapping = mapSchema(schema, table, this.options, await readLimits(client));
    this.mappedAt = Date.now();
    return this.mapping;
  }
}
