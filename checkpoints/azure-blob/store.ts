import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import type { TokenCredential } from '@azure/identity';
import { type BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import { loginFailure } from '../../clients/azure/errors.js';
import { isSafeForTokens } from '../../clients/azure/options.js';
import {
  type CheckpointStore,
  ConfigError,
  loadTls,
  type PartContext,
  RetryError,
  type VersionedDocument,
  WeirError,
} from '../../src/sdk.js';
import { classify, refusalIn } from './errors.js';
import type { BlobOptions } from './options.js';

const MISSING = ['BlobNotFound', 'ContainerNotFound'];
const CHANGED = ['ConditionNotMet', 'BlobAlreadyExists'];

/** A block blob for each document, whose ETag is its version. */
export class BlobStore implements CheckpointStore {
  private readonly agent: http.Agent;
  private readonly container: ContainerClient;
  private readonly address: string;
  private readonly folder: string;
  private readonly calls = new Set<AbortController>();
  private isClosed = false;

  constructor(
    private readonly options: BlobOptions,
    credential: TokenCredential | undefined,
    { pipeline, directory }: PartContext,
  ) {
    const { prefix, tls } = options;
    this.address = containerFor(options).url.split('?')[0];
    const isSecure = this.address.startsWith('https:');
    if (!isSafeForTokens(this.address))
      throw new ConfigError("the checkpoint's address must be https, since a login is sent to it");
    if (tls !== undefined && Boolean(tls) !== isSecure)
      throw new ConfigError(
        `checkpoint.tls is ${tls ? 'on' : 'off'}, but the address is ${isSecure ? 'https' : 'http'}`,
      );
    this.agent = new (isSecure ? https : http).Agent({ keepAlive: true, ...(tls && loadTls(tls, directory)) });
    // The SDK must not retry: after a lost reply the retry would fail its condition, as if nothing had been written.
    const settings = { agent: this.agent, retryOptions: { maxTries: 1 } };
    this.container = containerFor(options, credential && explaining(credential, this.address), settings);
    // Azure drops a dot at the end of a folder's name.
    this.folder = prefix.replace(/[^/]$/, '$&/') + pipeline.replace(/\.$/, '.~');
  }

  document(key: string): VersionedDocument {
    const name = `${this.folder}/${key}.json`;
    const blob = this.container.getBlockBlobClient(name);
    const location = `${this.address}/${name}`;
    return {
      location,
      read: () => this.call(location, (signal) => this.read(blob, signal)),
      replace: (version, text) => this.call(location, (signal) => this.replace(blob, version, text, signal)),
    };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const call of this.calls) call.abort(new Error('the checkpoint store was closed'));
    this.agent.destroy();
  }

  private async read(blob: BlockBlobClient, abortSignal: AbortSignal): ReturnType<VersionedDocument['read']> {
    try {
      const { etag, readableStreamBody: body } = await blob.download(0, undefined, {
        abortSignal,
        maxRetryRequests: 0,
      });
      if (!etag || !body) throw new Error('the reply has no ETag');
      return { version: etag, text: (await buffer(body)).toString() };
    } catch (error) {
      if (MISSING.includes(refusalIn(error)?.code ?? '')) return undefined;
      throw error;
    }
  }

  private async replace(
    blob: BlockBlobClient,
    version: string | undefined,
    text: string,
    abortSignal: AbortSignal,
  ): Promise<boolean> {
    const bytes = Buffer.from(text);
    const conditions = version === undefined ? { ifNoneMatch: '*' } : { ifMatch: version };
    const blobHTTPHeaders = { blobContentType: 'application/json; charset=utf-8' };
    for (let hasContainer = false; ; hasContainer = true) {
      try {
        await blob.upload(bytes, bytes.length, { conditions, blobHTTPHeaders, abortSignal });
        return true;
      } catch (error) {
        const code = refusalIn(error)?.code ?? '';
        if (CHANGED.includes(code) || (version !== undefined && MISSING.includes(code))) return false;
        if (code !== 'ContainerNotFound' || hasContainer) throw error;
      }
      await this.createContainer(abortSignal);
    }
  }

  private async createContainer(abortSignal: AbortSignal): Promise<void> {
    try {
      await this.container.createIfNotExists({ abortSignal });
    } catch (error) {
      if (refusalIn(error)?.status !== 403) throw error;
      throw new WeirError(`the container ${this.address} does not exist, and this login may not create it. Create it.`);
    }
  }

  /** Ends in time even if the work ignores the signal, as a credential may. */
  private async call<T>(location: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.isClosed) throw new RetryError('the checkpoint store was closed');
    const { timeout } = this.options;
    const call = new AbortController();
    const timer = setTimeout(() => call.abort(new Error(`no reply within ${timeout / 1000}s`)), timeout);
    this.calls.add(call);
    try {
      return await new Promise<T>((resolve, reject) => {
        call.signal.addEventListener('abort', () => reject(call.signal.reason));
        work(call.signal).then(resolve, reject);
      });
    } catch (error) {
      throw classify(error, location);
    } finally {
      clearTimeout(timer);
      this.calls.delete(call);
    }
  }
}

function containerFor(options: BlobOptions, credential?: TokenCredential, settings = {}): ContainerClient {
  const { url, connectionString = '', container = '' } = options;
  try {
    const client = url
      ? new ContainerClient(url, credential, settings)
      : new ContainerClient(connectionString, container, settings);
    if (/^https?:$/.test(new URL(client.url).protocol)) return client;
  } catch {
    // The SDK's message may repeat the secret.
  }
  throw new ConfigError(
    url
      ? "checkpoint.url is not a container's address"
      : 'checkpoint.connectionString cannot be read. Copy it whole from the storage account, under "Access keys".',
  );
}

/** Classifies a credential's errors. The SDK passes them on unchanged, so they would look like a storage outage. */
function explaining(credential: TokenCredential, address: string): TokenCredential {
  return {
    async getToken(scopes, options) {
      try {
        const token = await credential.getToken(scopes, options);
        if (token) return token;
        throw new Error('the credential gave no token');
      } catch (error) {
        throw loginFailure(error, address, 'checkpoint');
      }
    },
  };
}
