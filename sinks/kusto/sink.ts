import type { RecordBatch } from 'apache-arrow';
import { applyTablePlan, rehearseTablePlan, type TablePlan } from '../../src/internal.js';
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
  StagedCommit,
  type Transaction,
  type VersionedDocument,
} from '../../src/sdk.js';
import { KustoClient } from './client.js';
import { RowEncoder } from './encoder.js';
import { isForbidden } from './errors.js';
import { ExtentMover, movePlan } from './extents.js';
import type { IngestionQueue } from './ingestion-queue.js';
import type { SchemaMatch } from './mapping.js';
import { type IngestionBatch, type IngestionMode, limitsOf } from './mode.js';
import type { KustoOptions } from './options.js';
import { OwnerMarker } from './owner-marker.js';
import { QueuedMode } from './queued.js';
import { readTable } from './reader.js';
import { StreamingMode } from './streaming.js';
import { describeAgain, type LiveColumn, showColumns } from './table.js';
import { type FittedTable, tablePlan } from './table-plan.js';
import { tableSchema } from './table-schema.js';
import { TransactionalMode } from './transactional.js';
import { kustoDialect } from './types.js';

const CLOSE_TIMEOUT = 5000;

interface Opened {
  readonly mode: IngestionMode;
  readonly encoder: RowEncoder;
  /** Undefined for a one-off write, which leaves no marker. */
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
    const { columns, match } = await applyTablePlan(this.plan(schema));
    const mode = await this.chooseMode(columns, match);
    const marker = context.isOneOff
      ? undefined
      : new OwnerMarker(client, options.table, columns[0].name, document, context);
    this.opened = { mode, encoder: this.rowEncoder(match), marker };
    return this.description;
  }

  tableSchema(): Promise<Schema | undefined> {
    return tableSchema(this.client, this.options);
  }

  recover(partitions: readonly string[]): Promise<Positions> {
    const { mode, marker } = this.parts;
    return marker ? marker.guard(() => mode.recover(partitions)) : mode.recover(partitions);
  }

  async positions(): Promise<Positions> {
    const { client, options, document } = this;
    try {
      if (!(await showColumns(client, options.table))) return new Map();
    } catch (error) {
      // A login that may only ingest cannot look at the table.
      if (!isForbidden(error)) throw error;
    }
    const mover = new ExtentMover(client, options.table);
    const log = new StagedCommit(document, { plan: movePlan, publish: async () => {} });
    return log.visiblePositions((plan) => mover.hasMoved(plan));
  }

  commitTimes(): Promise<ReadonlyMap<string, Date>> {
    return new CheckpointPositions(this.document).commitTimes();
  }

  async rehearse(schema: Schema, findings: Findings): Promise<Rehearsal> {
    const encoder = this.rowEncoder((await rehearseTablePlan(this.plan(schema), findings)).match);
    return { ...this.description, dialect: kustoDialect, screen: (chunk) => encoder.encode(chunk) };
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
    const watchdog = setTimeout(() => this.client.close(), CLOSE_TIMEOUT);
    this.opened = undefined;
    await this.current?.abort();
    try {
      await marker?.close();
      if (!marker?.hasRefused) await mode?.close?.();
    } catch (error) {
      this.context.log('info', `tidying up is left for the next run: ${messageOf(error)}`);
    }
    clearTimeout(watchdog);
    this.client.close();
    this.queue?.close();
  }

  private get parts(): Opened {
    if (!this.opened) throw new Error('the sink is not open');
    return this.opened;
  }

  private get description(): SinkDescription {
    const { cluster, database, table, mode } = this.options;
    const guarantee = mode === 'transactional' ? 'exactly-once' : 'at-least-once';
    return { destination: `${cluster}/${database}.${table}`, guarantee };
  }

  private plan(schema: Schema): TablePlan<FittedTable> {
    return tablePlan(this.client, this.options, this.context, schema, this.document, () => this.openQueue());
  }

  /** Also logs what the ingestion mapping leaves out or unchecked. */
  private rowEncoder(match: SchemaMatch): RowEncoder {
    for (const warning of match.warnings) this.context.log('warn', warning);
    return new RowEncoder(match, limitsOf(this.options));
  }

  private async chooseMode(columns: readonly LiveColumn[], match: SchemaMatch): Promise<IngestionMode> {
    const { client, queue, options, context, document } = this;
    const { mapping } = match;
    const { mode, table } = options;
    const positions = new CheckpointPositions(document);
    if (mode === 'streaming')
      return new StreamingMode(client, positions, table, await StreamingMode.storeMapping(client, table, match));
    if (queue && mode === 'queued') return new QueuedMode(queue, positions, options, context.pipeline, mapping);
    const currentColumns = () => describeAgain(client, options, columns);
    return new TransactionalMode({ client, queue, log: document, columns, currentColumns, mapping, options, context });
  }

  private async openQueue(): Promise<void> {
    const { IngestionQueue } = await import('./ingestion-queue.js');
    this.queue ??= new IngestionQueue(this.options, this.context.directory);
    await this.queue.check();
  }
}
