// Queued ingestion: a blob, a status row and a queue message. The SDK finds and ranks the storage, but we write to it
// ourselves, since it sleeps three seconds over each status row and hides why an upload failed.
import { randomUUID } from 'node:crypto';
import { Agent } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import type { Readable } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { TableClient } from '@azure/data-tables';
import { ContainerClient } from '@azure/storage-blob';
import { QueueClient } from '@azure/storage-queue';
import { IngestClient, ReportLevel, ReportMethod } from 'azure-kusto-ingest';
import { safeMessage } from '../../clients/azure/errors.js';
import { RetryError, WeirError } from '../../src/sdk.js';
import type { Blob } from './blobs.js';
import { KustoClient } from './client.js';
import { type IngestionStatus, ingestionError, Refusal } from './errors.js';
import type { KustoOptions } from './options.js';

const BLOCK_BYTES = 4 * 2 ** 20;
const MAX_MESSAGE_BYTES = 64 * 2 ** 10;
const POLL_DELAYS = { first: 50, longest: 2000 };
/** The blob was ingested before, by an earlier delivery of the same message or under the same tag. */
const REPEAT = /IngestByTagAlreadyExists/;

export type Properties = Readonly<Record<string, string | undefined>>;

export interface Ticket {
  readonly id: string;
  readonly statuses: TableClient;
}

export class IngestionQueue {
  private readonly service: KustoClient;
  private readonly resources: IngestClient['resourceManager'];
  private readonly agents = { 'http:': new Agent({ keepAlive: true }), 'https:': new SecureAgent({ keepAlive: true }) };
  private serviceError: unknown;

  constructor(
    private readonly options: KustoOptions,
    directory: string,
  ) {
    const sdk = new IngestClient(options.ingestUrl ?? options.cluster, undefined, !options.ingestUrl);
    this.resources = sdk.resourceManager;
    this.service = new KustoClient(this.resources.kustoClient.cluster, options, directory);
    // The SDK would turn every failure into plain text, so its requests go through our client.
    this.resources.kustoClient.execute = (database, text) =>
      this.service.execute(database ?? options.database, text.trim(), 'ingestor').catch((error: unknown) => {
        this.serviceError = error;
        throw error;
      });
  }

  /** Fails if there is no data management service, or if it refuses us. */
  async check(): Promise<void> {
    try {
      await this.ask(() => this.resources.getAuthorizationContext());
      await this.ask(() => this.resources.getContainers());
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 400)) throw error;
      throw new WeirError(
        `${error.message}. If this is the emulator, which has no queued ingestion, set ingest: inline.`,
      );
    }
  }

  async upload(content: Readable, abortSignal: AbortSignal): Promise<string> {
    const [{ uri, accountName }] = await this.ask(() => this.resources.getContainers());
    const blob = new ContainerClient(uri, undefined, this.settings(uri)).getBlockBlobClient(
      `weir-${randomUUID()}.multijson.gz`,
    );
    // uploadStream gives the signal to its last request only, so a block that gets no reply would wait for ever.
    const stageBlock = blob.stageBlock.bind(blob);
    blob.stageBlock = (id, body, length, options) => stageBlock(id, body, length, { ...options, abortSignal });
    await this.inStorage('upload a blob', accountName, () =>
      blob.uploadStream(content, BLOCK_BYTES, 2, { abortSignal }),
    );
    return blob.url;
  }

  async enqueue(blob: Blob, table: string, properties: Properties, abortSignal: AbortSignal): Promise<Ticket> {
    const { database } = this.options;
    const id = randomUUID();
    const keys = { partitionKey: id, rowKey: id };
    const authorizationContext = await this.ask(() => this.resources.getAuthorizationContext());
    const [{ uri: statusUri }] = await this.ask(() => this.resources.getStatusTables());
    const [{ uri, accountName }] = await this.ask(() => this.resources.getIngestionQueues());
    const statuses = this.statusTable(statusUri);
    const source = {
      IngestionSourceId: id,
      IngestionSourcePath: blob.url.split('?')[0],
      Database: database,
      Table: table,
    };
    const row = { ...keys, ...source, Status: 'Pending', UpdatedOn: new Date() };
    // A conflict means that the storage client has repeated a request whose reply was lost.
    const addRow = () =>
      statuses
        .createEntity(row, { abortSignal })
        .catch((error: { statusCode?: number }) => error.statusCode === 409 || Promise.reject(error));
    const message = {
      Id: id,
      BlobPath: blob.url,
      RawDataSize: blob.bytes,
      DatabaseName: database,
      TableName: table,
      RetainBlobOnSuccess: true,
      // A tagged blob is never batched with others, so waiting for them would gain nothing.
      FlushImmediately: true,
      ReportLevel: ReportLevel.FailuresAndSuccesses,
      ReportMethod: ReportMethod.Table,
      SourceMessageCreationTime: new Date(),
      IngestionStatusInTable: { tableConnectionString: statusUri, ...keys },
      AdditionalProperties: {
        ...properties,
        ingestionMappingType: properties.ingestionMapping && 'Json',
        authorizationContext,
      },
    };
    const text = Buffer.from(JSON.stringify(message)).toString('base64');
    if (text.length > MAX_MESSAGE_BYTES)
      throw new WeirError(
        `the mapping and the tags make a queue message of ${text.length} bytes, and Azure takes ${MAX_MESSAGE_BYTES}. ` +
          "Use fewer of them, or name the schema's columns as the table does and leave the mapping out.",
      );
    await this.inStorage('write a status row', undefined, addRow);
    await this.inStorage('queue a blob', accountName, () =>
      new QueueClient(uri, undefined, this.settings(uri)).sendMessage(text, { abortSignal }),
    );
    return { id, statuses };
  }

  /** Resolves when every blob is ingested. One that is still pending at the time limit is a failure. */
  async wait(tickets: readonly Ticket[], abortSignal: AbortSignal): Promise<void> {
    const deadline = Date.now() + this.options.timeout;
    let pause = POLL_DELAYS.first;
    for (const { id, statuses } of tickets) {
      for (;;) {
        const status = await this.inStorage('read a status', undefined, () =>
          statuses.getEntity<IngestionStatus>(id, id, { abortSignal }),
        );
        if (status.Status === 'Succeeded' || status.Status === 'Skipped' || REPEAT.test(status.ErrorCode ?? '')) break;
        if (status.Status !== 'Pending' && status.Status !== 'Queued') {
          this.renewAccess();
          throw ingestionError(status);
        }
        if (Date.now() > deadline)
          throw new RetryError(`an ingestion is still pending after ${this.options.timeout / 1000}s`);
        await this.inStorage('wait for a status', undefined, () => delay(pause, undefined, { signal: abortSignal }));
        pause = Math.min(pause * 1.5, POLL_DELAYS.longest);
      }
    }
  }

  close(): void {
    this.service.close();
    for (const agent of Object.values(this.agents)) agent.destroy();
  }

  private async ask<T>(question: () => Promise<T | null>): Promise<T> {
    this.serviceError = undefined;
    const answer = await question().catch(() => null);
    if (answer !== null && !(Array.isArray(answer) && answer.length === 0)) return answer;
    throw this.serviceError ?? new RetryError(`${this.service.address} names no storage for ingestion`);
  }

  /** The SDK keeps the signatures and the identity token for an hour, even if they have stopped working. */
  private renewAccess(): void {
    this.resources.ingestClientResourcesLastUpdate = null;
    this.resources.authorizationContextLastUpdate = null;
  }

  private settings(uri: string): object {
    const isSecure = uri.startsWith('https:');
    const retryOptions = { maxTries: 3, maxRetries: 2, retryDelayInMs: 200, maxRetryDelayInMs: 2000 };
    const agent = this.agents[isSecure ? 'https:' : 'http:'];
    return { agent, retryOptions, allowInsecureConnection: !isSecure };
  }

  private statusTable(uri: string): TableClient {
    const { origin, pathname, search } = new URL(uri);
    const at = pathname.lastIndexOf('/');
    return new TableClient(origin + pathname.slice(0, at) + search, pathname.slice(at + 1), this.settings(uri));
  }

  /** The storage belongs to the cluster, so the user cannot fix a failure there, and every failure is retried. */
  private async inStorage<T>(action: string, account: string | undefined, work: () => Promise<T>): Promise<T> {
    try {
      const result = await work();
      if (account) this.resources.reportResourceUsageResult(account, true);
      return result;
    } catch (error) {
      if (account) this.resources.reportResourceUsageResult(account, false);
      this.renewAccess();
      throw new RetryError(`cannot ${action} in the cluster's storage: ${safeMessage(error)}`);
    }
  }
}
