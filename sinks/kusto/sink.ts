import type { RecordBatch } from 'apache-arrow';
import {
  CheckpointPositions,
  type Findings,
  messageOf,
  type Positions,
  type Rehearsal,
  type Rewinding,
  type Schema,
  type Sink,
  type SinkContext,
  type SinkDescription,
  type Transaction,
  type VersionedDocument,
} from '../../src/sdk.js';
import { KustoClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { addColumns, withNewFields } from './evolution.js';
import type { IngestionQueue } from './ingestion-queue.js';
import { rehearse, visiblePositions } from './inspect.js';
import { matchSchema, type SchemaMatch } from './mapping.js';
import { describeSink, type IngestionBatch, type IngestionMode, limitsOf } from './mode.js';
import type { KustoOptions } from './options.js';
import { OwnerMarker } from './owner-marker.js';
import { QueuedMode } from './queued.js';
import { readTable } from './reader.js';
import { StreamingMode } from './streaming.js';
import { describeAgain, type LiveColumn, openTable, showMapping } from './table.js';
import { tableSchema } from './table-schema.js';
import { TransactionalMode } from './transactional.js';

const CLOSE_TIMEOUT = 5000;

interface Opened {
  readonly mode: IngestionMode;
  readonly encoder: RowEncoder;
  /** A one-off write leaves none. */
  readonly marker: OwnerMarker | undefined;
}

export class KustoSink implements Sink {
  private readonly client: KustoClient;
  /** The modes store their positions in one form, so that a pipeline can change its mode. */
  private readonly document: VersionedDocument;
  private queue: IngestionQueue | undefined;
  private opened: Opened | undefined;
  private current: IngestionBatch | undefined;

  constructor(
    private readonly options: KustoOptions,
    private readonly context: SinkContext,
  ) {
    this.client = new KustoClient(options.cluster, options, context.directory);
    this.document = context.checkpoint(
      `kusto ${new URL(options.cluster).hostname} ${options.database.toLowerCase()} ${options.table}`,
    );
  }

  async open(schema: Schema): Promise<SinkDescription> {
    const { client, options, context, document } = this;
    const { table } = options;
    let columns = await openTable(client, schema, options, document, context);
    let mapping = options.mapping === undefined ? undefined : await showMapping(client, table, options.mapping);
    if (context.evolve) {
      columns = await addColumns(client, schema, options, { columns, mapping }, context.log);
      mapping &&= withNewFields(mapping, schema, columns);
    }
    const match = matchSchema(schema, table, columns, mapping);
    const mode = await this.chooseMode(columns, match);
    for (const warning of match.warnings) context.log('warn', warning);
    const marker = context.isOneOff ? undefined : new OwnerMarker(client, table, columns[0].name, document, context);
    this.opened = { mode, encoder: new RowEncoder(match, limitsOf(options)), marker };
    return describeSink(options);
  }

  tableSchema(): Promise<Schema | undefined> {
    return tableSchema(this.client, this.options);
  }

  recover(partitions: readonly string[]): Promise<Positions> {
    const { mode, marker } = this.parts;
    return marker ? marker.guard(() => mode.recover(partitions)) : mode.recover(partitions);
  }

  positions(): Promise<Positions> {
    return visiblePositions(this.client, this.options, this.document);
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return new CheckpointPositions(this.document).commitTimes();
  }

  rehearse(schema: Schema, findings: Findings): Promise<Rehearsal> {
    const { client, options, context, document } = this;
    return rehearse({ client, options, context, document, openQueue: () => this.openQueue() }, schema, findings);
  }

  async rewinding(): Promise<Rewinding> {
    return { repeats: 'added' };
  }

  async begin(from: Positions): Promise<Transaction> {
    const { mode, encoder, marker } = this.parts;
    await marker?.beforeBatch();
    const batch = await mode.begin(from);
    let prepared: Promise<void> | undefined;
    const prepare = (): Promise<void> => (prepared ??= batch.prepare());
    this.current = batch;
    return {
      async append(chunk) {
        const { pieces, rejected } = encoder.encode(chunk);
        for (const piece of pieces) await batch.write(piece);
        return { rejected };
      },
      prepare,
      commit: (until) => prepare().then(() => batch.commit(until)),
      abort: () => batch.abort(),
    };
  }

  read(schema: Schema): AsyncIterable<RecordBatch> {
    return readTable(this.client, this.options, schema);
  }

  async close(): Promise<void> {
    const { mode, marker } = this.opened ?? {};
    const impatience = setTimeout(() => this.client.close(), CLOSE_TIMEOUT);
    this.opened = undefined;
    await this.current?.abort();
    try {
      await marker?.close();
      if (!marker?.hasRefused) await mode?.close();
    } catch (error) {
      this.context.log('info', `tidying up is left for the next run: ${messageOf(error)}`);
    }
    clearTimeout(impatience);
    this.client.close();
    this.queue?.close();
  }

  private get parts(): Opened {
    if (!this.opened) throw new Error('the sink is not open');
    return this.opened;
  }

  private async chooseMode(columns: readonly LiveColumn[], match: SchemaMatch): Promise<IngestionMode> {
    const { client, options, context, document } = this;
    const { mapping } = match;
    if (options.mode === 'streaming') {
      return new StreamingMode(
        client,
        new CheckpointPositions(document),
        options.table,
        await StreamingMode.storeMapping(client, options.table, match),
      );
    }
    const queue = options.ingest === 'blob' ? await this.openQueue() : undefined;
    if (queue && options.mode === 'queued')
      return new QueuedMode(queue, new CheckpointPositions(document), options, context.pipeline, mapping);
    const currentColumns = () => describeAgain(client, options, columns);
    return new TransactionalMode({ client, queue, log: document, columns, currentColumns, mapping, options, context });
  }

  private async openQueue(): Promise<IngestionQueue> {
    const { IngestionQueue } = await import('./ingestion-queue.js');
    this.queue ??= new IngestionQueue(this.options, this.context.directory);
    await this.queue.check();
    return this.queue;
  }
}
