import { ContainerClient } from '@azure/storage-blob';
import { afterAll, onTestFinished } from 'vitest';
import { connectionString } from '../../checkpoints/places.js';
import { newFolder } from '../../support/fixtures.js';
import { Azurite, KustoStandIn } from '../../support/kusto/stand-in.js';
import type { Renamed, System } from './system.js';

const folder = newFolder();
const azurite = Azurite.start({ folder });
afterAll(async () => (await azurite).close());

export const CONTAINER = 'checkpoints';

export async function startBlobs(): Promise<System<Record<string, string>>> {
  const login = connectionString(await azurite);
  const container = new ContainerClient(login, CONTAINER);
  await container.deleteIfExists();
  await container.create();
  return {
    variables: { BLOBS: login },
    async capture() {
      const blobs: Record<string, string> = {};
      for await (const { name } of container.listBlobsFlat())
        blobs[name] = (await container.getBlobClient(name).downloadToBuffer()).toString();
      return blobs;
    },
    async restore(blobs) {
      for (const [name, text] of Object.entries(blobs))
        await container.uploadBlockBlob(name, text, Buffer.byteLength(text));
    },
  };
}

interface Table {
  columns: string;
  mappings: Record<string, string>;
  /** The rows are CSV. */
  extents: { id: string; tags: string[]; created: string; rows: string[] }[];
}

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

export class Kusto implements System<Record<string, Table>> {
  readonly variables: Record<string, string>;

  private constructor(readonly server: KustoStandIn) {
    this.variables = { KUSTO: server.url };
  }

  static async start(): Promise<Kusto> {
    const server = await KustoStandIn.start({ folder, azurite: await azurite });
    onTestFinished(() => server.close());
    await server.execute('.alter database weir policy streamingingestion enable');
    return new Kusto(server);
  }

  async capture(): Promise<Record<string, Table>> {
    const { server } = this;
    const tables: Record<string, Table> = {};
    // This seals the rows that were streamed.
    server.mergeExtents();
    for (const name of server.tables()) {
      const [{ Schema }] = await server.execute(`.show table ${name} cslschema`);
      const mappings = await server.execute(`.show table ${name} ingestion json mappings`);
      const rows = server.rows(name).map((row) => Object.values(row).join());
      tables[name] = {
        columns: String(Schema),
        mappings: Object.fromEntries(mappings.map(({ Name, Mapping }) => [Name, Mapping])),
        extents: server.extents(name).map(({ id, tags, minCreatedOn, rowCount }) => {
          return { id, tags, created: minCreatedOn, rows: rows.splice(0, rowCount) };
        }),
      };
    }
    return tables;
  }

  async restore(tables: Record<string, Table>): Promise<Renamed> {
    const { server } = this;
    const renamed: Renamed = {};
    for (const [name, { columns, mappings, extents }] of Object.entries(tables)) {
      await server.execute(`.create table ${name} (${columns})`);
      for (const [mapping, json] of Object.entries(mappings))
        await server.execute(`.create table ${name} ingestion json mapping '${mapping}' ${quoted(json)}`);
      for (const [index, { id, tags, created, rows }] of extents.entries()) {
        const properties = `tags=${quoted(JSON.stringify(tags))}, creationTime='${created}'`;
        await server.execute(`.ingest inline into table ${name} with (${properties}) <|\n${rows.join('\n')}`);
        renamed[id] = server.extents(name)[index].id;
      }
    }
    return renamed;
  }
}
