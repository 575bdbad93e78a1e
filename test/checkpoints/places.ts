// Somewhere to keep checkpoints, of each kind, with a way to look at them and damage them behind the store's back.
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ContainerClient } from '@azure/storage-blob';
import { onTestFinished } from 'vitest';
import { builtIns } from '../../src/built-ins.js';
import type { Part } from '../../src/contracts/part.js';
import type { PipelineConfig } from '../../src/index.js';
import type { CheckpointStore } from '../../src/sdk.js';
import { newFolder, SQL_URL, sql } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import type { AzuriteAccount } from '../support/kusto/azurite.js';
import { startProxy } from '../support/tcp-proxy.js';

export type Config = NonNullable<PipelineConfig['checkpoint']>;

export interface Place {
  readonly config: Config;
  readonly directory: string;
  /** The same place, behind a wire that can fail. */
  through?(wire: Wire): Promise<Config>;
  keys(pipeline: string): Promise<string[]>;
  text: (pipeline: string, key: string) => Promise<string>;
  overwrite(pipeline: string, key: string, text: string): Promise<unknown>;
  remove(pipeline: string, key: string): Promise<unknown>;
  /** Of all that is stored. */
  bytes(): Promise<number>;
}

export async function openStore(config: object, pipeline = 'orders', directory = '.'): Promise<CheckpointStore> {
  const { type, ...options } = config as { type: string };
  const part = builtIns.checkpoints.find((store) => store.type === type) as Part<CheckpointStore>;
  const store = await part.create(part.options.parse(options), { pipeline, directory, log: () => {} });
  onTestFinished(() => store.close());
  return store;
}

export class Wire {
  /** What befalls the next write's reply, once the server has acted. `silence` swallows all that the server says. */
  fault: 'cut' | 'stall' | 'silence' | undefined;
  fired = 0;
  writes = 0;
  connections = 0;
  cutAll = () => {};

  /** Gives the address to use in place of the server's. */
  async before(address: string): Promise<string> {
    const port = await startProxy(address, (client, server) => {
      let isWriting = false;
      const { cutAll } = this;
      this.connections++;
      this.cutAll = () => (cutAll(), client.destroy());
      client.on('data', (bytes) => {
        if (/^PUT |^.{5,7}(UPDATE|INSERT) /s.test(bytes.toString('latin1', 0, 20))) {
          isWriting = true;
          this.writes++;
        }
        server.write(bytes);
      });
      server.on('data', (bytes) => {
        const { fault } = this;
        const isStruck = fault === 'silence' || (fault && isWriting);
        isWriting = false;
        if (!isStruck) return void client.write(bytes);
        this.fired++;
        server.removeAllListeners('data');
        if (fault !== 'silence') this.fault = undefined;
        if (fault === 'cut') client.destroy();
      });
    });
    return `127.0.0.1:${port}`;
  }
}

export function filePlace(): Place {
  const directory = newFolder();
  const folder = (pipeline: string, key: string) => join(directory, '.weir', pipeline, key);
  const newest = (path: string) =>
    join(path, `${Math.max(...readdirSync(path).map((name) => Number.parseInt(name, 10)))}.version`);
  return {
    config: { type: 'file' },
    directory,
    keys: async (pipeline) => readdirSync(folder(pipeline, '.')),
    text: async (pipeline, key) => readFileSync(newest(folder(pipeline, key)), 'utf8'),
    overwrite: async (pipeline, key, text) => writeFileSync(newest(folder(pipeline, key)), text),
    remove: async (pipeline, key) => rmSync(folder(pipeline, key), { recursive: true }),
    bytes: async () =>
      readdirSync(join(directory, '.weir'), { recursive: true, encoding: 'utf8' })
        .map((name) => statSync(join(directory, '.weir', name)))
        .reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0),
  };
}

export function sqlPlace(): Place & { table: string } {
  const table = uniqueName('checkpoints').replaceAll('-', '_');
  const config = { type: 'sql', url: SQL_URL, table } as const;
  const row = (pipeline: string, key: string) => `WHERE pipeline = '${pipeline}' AND document = '${key}'`;
  const { host } = new URL(SQL_URL);
  onTestFinished(async () => {
    await sql(`DROP TABLE IF EXISTS ${table}`);
  });
  return {
    table,
    config,
    directory: newFolder(),
    through: async (wire) => ({ ...config, url: SQL_URL.replace(host, await wire.before(host)) }),
    keys: async (pipeline) => (await sql(`SELECT document FROM ${table} WHERE pipeline = '${pipeline}'`)).flat(),
    text: async (pipeline, key) => (await sql(`SELECT content FROM ${table} ${row(pipeline, key)}`))[0][0],
    overwrite: (pipeline, key, text) =>
      sql(`UPDATE ${table} SET content = x'${Buffer.from(text).toString('hex')}' ${row(pipeline, key)}`),
    remove: (pipeline, key) => sql(`DELETE FROM ${table} ${row(pipeline, key)}`),
    bytes: async () => Number((await sql(`SELECT SUM(LENGTH(content)) FROM ${table}`))[0][0]),
  };
}

export function connectionString({ account, key, urls }: AzuriteAccount): string {
  return `DefaultEndpointsProtocol=http;AccountName=${account};AccountKey=${key};BlobEndpoint=${urls.blob};`;
}

export function blobPlace(azurite: AzuriteAccount): Place & { client: ContainerClient } {
  const container = uniqueName('checkpoints').replaceAll('_', '-');
  const login = connectionString(azurite);
  const config = { type: 'azure-blob', connectionString: login, container } as const;
  const client = new ContainerClient(login, container);
  const blob = (pipeline: string, key: string) => client.getBlockBlobClient(`${pipeline}/${key}.json`);
  const { host } = new URL(azurite.urls.blob);
  return {
    client,
    config,
    directory: newFolder(),
    through: async (wire) => ({ ...config, connectionString: login.replace(host, await wire.before(host)) }),
    async keys(pipeline) {
      const keys: string[] = [];
      for await (const { name } of client.listBlobsFlat({ prefix: `${pipeline}/` })) keys.push(basename(name, '.json'));
      return keys;
    },
    text: async (pipeline, key) => (await blob(pipeline, key).downloadToBuffer()).toString(),
    overwrite: (pipeline, key, text) => blob(pipeline, key).upload(text, Buffer.byteLength(text)),
    remove: (pipeline, key) => blob(pipeline, key).delete(),
    async bytes() {
      let sum = 0;
      for await (const { properties } of client.listBlobsFlat()) sum += properties.contentLength ?? 0;
      return sum;
    },
  };
}
