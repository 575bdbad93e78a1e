import type { RecordBatch } from 'apache-arrow';
import { applyTablePlan, rehearseTablePlan, withWatchdog } from '../../src/internal.js';
import type {
  Findings,
  Positions,
  Rehearsal,
  Rewinding,
  Schema,
  Sink,
  SinkContext,
  SinkDescription,
  Transaction,
} from '../../src/sdk.js';
import { YtClient } from './client.js';
import { DynamicTransaction, upserter } from './dynamic-table.js';
import { Remounting } from './evolution.js';
import type { OpenTable } from './open-table.js';
import type { YtOptions } from './options.js';
import { ProgressAttribute } from './progress.js';
import { QueueProducer } from './queue-producer.js';
import { readTable } from './reader.js';
import { guardAgainstSmallChunks, StaticTransaction } from './static-table.js';
import { confirmTable, describeTable, type LiveTable } from './table.js';
import { tablePlan } from './table-plan.js';
import { tableSchema } from './table-schema.js';
import { ytDialects } from './types.js';

const CLOSE_TIMEOUT = 2000;
const SCHEMA_CACHE_LIFETIME = 300_000;
const BACKFILL = 'To write a range again, backfill it with weir run --once --from TIME --until TIME';

export class YtSink implements Sink {
  private readonly client: YtClient;
  private openTable: OpenTable | undefined;
  private producer: QueueProducer | undefined;
  private current: Transaction | undefined;

  constructor(
    private readonly options: YtOptions,
    private readonly context: SinkContext,
  ) {
    this.client = new YtClient(options, context);
  }

  async open(schema: Schema): Promise<SinkDescription> {
    const { client, options, context } = this;
    const { table, encoder } = await applyTablePlan(tablePlan(client, options, context, schema));
    if (table.kind === 'static') await guardAgainstSmallChunks(client, `#${table.id}`, context);
    const progress = new ProgressAttribute(client, table, context.pipeline, options);
    const staleUntil = context.evolve ? Date.now() + SCHEMA_CACHE_LIFETIME : 0;
    this.openTable = { client, options, table, encoder, progress, staleUntil };
    if (table.kind === 'queue') this.producer = new QueueProducer(this.openTable, context.pipeline);
    return { ...this.describe(table), commitsInParts: table.kind !== 'static' };
  }

  async tableSchema(): Promise<Schema | undefined> {
    const table = await describeTable(this.client, this.options.path);
    return table && tableSchema(table);
  }

  async recover(partitions: readonly string[]): Promise<Positions> {
    const { client, options, table } = this.opened;
    const { alteredBy } = await confirmTable(client, options.path, table);
    // The worker that unmounted the table to add columns may never come back.
    if (table.kind !== 'static' && alteredBy !== undefined) await new Remounting(client, options).run([]);
    this.producer?.keepOnly(partitions);
    return this.opened.progress.read();
  }

  async positions(): Promise<Positions> {
    return (await this.findProgress())?.read() ?? new Map();
  }

  async commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return (await this.findProgress())?.commitTimes() ?? new Map();
  }

  async rehearse(schema: Schema, findings: Findings): Promise<Rehearsal> {
    const { client, options, context } = this;
    const { table, encoder } = await rehearseTablePlan(tablePlan(client, options, context, schema), findings);
    return { ...this.describe(table), dialect: ytDialects[0], screen: (chunk) => encoder.encode(chunk) };
  }

  async rewinding(): Promise<Rewinding> {
    const table = await describeTable(this.client, this.options.path);
    if (table?.kind === 'queue')
      return { refusal: `a queue drops every row whose offset is below one that it has had. ${BACKFILL}` };
    if (table?.kind === 'static' && table.columns[0]?.isKey)
      return { refusal: 'a sorted static table takes rows only in the order of its keys. Fill a new table instead' };
    return { repeats: table?.kind === 'sorted' ? 'replaced' : 'added' };
  }

  async begin(from: Positions): Promise<Transaction> {
    const { opened } = this;
    this.current =
      opened.table.kind === 'static'
        ? new StaticTransaction(opened, await opened.progress.begin(), from)
        : new DynamicTransaction(opened, this.producer ?? upserter(opened), from);
    return this.current;
  }

  async forget(partition: string): Promise<void> {
    await this.opened.progress.forget(partition);
    await this.producer?.forget(partition);
  }

  read(schema: Schema): AsyncIterable<RecordBatch> {
    return readTable(this.client, this.options, schema);
  }

  async close(): Promise<void> {
    if (this.current) await withWatchdog(this.current.abort(), CLOSE_TIMEOUT, () => this.client.close());
    this.client.close();
  }

  private get opened(): OpenTable {
    if (!this.openTable) throw new Error('the sink is not open');
    return this.openTable;
  }

  private describe({ kind }: LiveTable): SinkDescription {
    const { path, proxy } = this.options;
    const guarantee = kind === 'sorted' ? 'idempotent' : 'exactly-once';
    return { destination: `${path.shown} at ${proxy} (${kind})`, guarantee };
  }

  /** Undefined if there is no table. */
  private async findProgress(): Promise<ProgressAttribute | undefined> {
    const table = await describeTable(this.client, this.options.path);
    return table && new ProgressAttribute(this.client, table, this.context.pipeline, this.options);
  }
}
