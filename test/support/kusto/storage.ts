import { randomBytes } from 'node:crypto';
import { get, type IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { AzureNamedKeyCredential, generateTableSas, TableClient } from '@azure/data-tables';
import * as blobs from '@azure/storage-blob';
import * as queues from '@azure/storage-queue';
import type { AzuriteAccount } from './azurite.js';
import { badRequest, unknown } from './errors.js';

/** One stand-in's container, queue and status table. */
export class Storage {
  readonly container: blobs.ContainerClient;
  readonly queue: queues.QueueClient;
  readonly statuses: TableClient;
  private readonly name = `kusto${randomBytes(8).toString('hex')}`;

  constructor(private readonly azurite: AzuriteAccount) {
    const { account, key, urls } = azurite;
    const options = { retryOptions: { maxTries: 2, retryDelayInMs: 50 } };
    const blobKey = new blobs.StorageSharedKeyCredential(account, key);
    const queueKey = new queues.StorageSharedKeyCredential(account, key);
    this.container = new blobs.ContainerClient(`${urls.blob}/${this.name}`, blobKey, options);
    this.queue = new queues.QueueClient(`${urls.queue}/${this.name}`, queueKey, options);
    this.statuses = new TableClient(urls.table, this.name, new AzureNamedKeyCredential(account, key), {
      allowInsecureConnection: true,
      retryOptions: { maxRetries: 1, retryDelayInMs: 50 },
    });
  }

  async create(): Promise<void> {
    await Promise.all([this.container.create(), this.queue.create(), this.statuses.createTable()]);
  }

  /** Gives the space back to an Azurite that others go on using, if it still runs. */
  async destroy(): Promise<void> {
    await Promise.allSettled([this.container.delete(), this.queue.delete(), this.statuses.deleteTable()]);
  }

  /** The rows of `.get ingestion resources`. Each signature allows only what an ingesting client needs. */
  async resources(): Promise<string[][]> {
    const { account, key, urls } = this.azurite;
    const expiresOn = new Date(Date.now() + 7 * 86_400_000);
    const permissions = { query: true, add: true, update: true };
    const tableSas = generateTableSas(this.name, new AzureNamedKeyCredential(account, key), { expiresOn, permissions });
    const queue = this.queue.generateSasUrl({ expiresOn, permissions: queues.QueueSASPermissions.parse('a') });
    const container = this.container.generateSasUrl({
      expiresOn,
      permissions: blobs.ContainerSASPermissions.parse('rw'),
    });
    return [
      ['SecuredReadyForAggregationQueue', queue],
      ['TempStorage', await container],
      ['IngestionsStatusTable', `${urls.table}/${this.name}?${tableSas}`],
    ];
  }

  /** Reads with the signature in the address, and from this Azurite only, whatever a message names. */
  async *download(url: URL, signal: AbortSignal): AsyncIterable<Buffer> {
    if (!url.href.startsWith(`${this.azurite.urls.blob}/`)) {
      throw unknown(`the storage account at ${url.origin}`, 'Download_AccountNotFound');
    }
    if (url.pathname.endsWith('.zip')) throw unknown('zip archives', 'BadRequest_InvalidArchive');
    const response = await new Promise<IncomingMessage>((done, fail) => {
      get(url, { agent: false, signal }, done).on('error', fail);
    });
    try {
      if (response.statusCode !== 200) {
        const code = response.statusCode === 404 ? 'Download_SourceNotFound' : 'Download_Forbidden';
        throw badRequest(`Storage answered ${response.statusCode} for ${url.pathname}.`, code);
      }
      const packed = url.pathname.endsWith('.gz') && response.headers['content-length'] !== '0';
      yield* packed ? pipeline(response, createGunzip({ chunkSize: 1 << 18 }), () => {}) : response;
    } catch (error) {
      if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
      throw badRequest(`The blob is not valid gzip: ${(error as Error).message}.`, 'BadRequest_InvalidArchive');
    } finally {
      response.destroy();
    }
  }

  async deleteBlob(url: URL): Promise<void> {
    const prefix = `${new URL(this.container.url).pathname}/`;
    if (!url.pathname.startsWith(prefix)) return;
    await this.container.getBlobClient(decodeURIComponent(url.pathname.slice(prefix.length))).deleteIfExists();
  }
}
