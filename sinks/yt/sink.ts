import type { RecordBatch } from 'apache-arrow';
import {
  type Findings,
  type Positions,
  type Rehearsal,
  type Rewinding,
  type Schema,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
} from '../../src/sdk.js';
import { YtClient } from './client.js';
import { DynamicTransaction, upserter } from './dynamic-table.js';
import { commitTimes, rehearse, rewinding, visiblePositions } from './inspect.js';
import type { YtOptions } from './options.js';
import { QueueProducer } from './queue-producer.js';
import { readTable } from './reader.js';
import { guardAgainstSmallChunks, StaticTransaction } from './static-table.js';
import { describeTable } from './table.js';
import { confirmTable, describeSink, type OpenTable, openTarget } from './table-plan.js';
import { tableSchema } from './table-schema.js';

const CLOSE_TIMEOUT = 2000;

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
    const opened = await openTarget(client, schema, options, context);
    const { kind, id } = opened.table;
    if (kind === 'static') await guardAgainstSmallChunks(client, `#${id}`, context);
    if (kind === 'queue') this.producer = new QueueProducer(opened, context.pipeline);
    await this.producer?.ensureExists();
    this.openTable = opened;
    return { ...describeSink(opened.table, options), commitsInParts: kind !== 'static' };
  }

  async tableSchema(): Promise<Schema | undefined> {
    const table = await describeTable(this.client, this.options.path);
    return table && tableSchema(table);
  }

  async recover(partitions: readonly string[]): Promise<Positions> {
    const { alteredBy } = await confirmTable(this.opened);
    // The worker that unmounted the table to add columns may never come back.
    if (alteredBy !== undefined) await this.opened.remounting?.run([]);
    this.producer?.keepOnly(partitions);
    return this.opened.progress.read();
  }

  positions(): Promise<Positions> {
    return visiblePositions(this.client, this.options, this.context);
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return commitTimes(this.client, this.options, this.context);
  }

  rehearse(schema: Schema, findings: Findings): Promise<Rehearsal> {
    return rehearse(this.client, this.options, this.context, schema, findings);
  }

  rewinding(): Promise<Rewinding> {
    return rewinding(this.client, this.options);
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
    const impatience = setTimeout(() => this.client.close(), CLOSE_TIMEOUT);
    await this.current?.abort();
    clearTimeout(impatience);
    this.client.close();
  }

  private get opened(): OpenTable {
    if (!this.openTable) throw new Error('the sink is not open');
    return this.openTable;
  }
}
