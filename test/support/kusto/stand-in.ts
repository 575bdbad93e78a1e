import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { freePort } from '../stack/daemon.js';
import { Principal } from './access.js';
import { Azurite, type AzuriteAccount } from './azurite.js';
import { Cluster, type Settings } from './cluster.js';
import { runCommand } from './commands.js';
import { DataManagement } from './data-management.js';
import { DATABASE, type ExtentInfo } from './database.js';
import { Endpoints } from './endpoints.js';
import { KustoError } from './errors.js';
import type { Faults } from './faults.js';
import type { IngestionEntry, LogEntry } from './log.js';
import { warmUp } from './parser.js';
import type { Result } from './results.js';
import { Storage } from './storage.js';
import { display } from './values.js';

export type { Roles } from './access.js';
export type { FaultHandle, IngestionFault, RequestFault, Trigger } from './faults.js';
export type { IngestionEntry, LogEntry, RequestEntry } from './log.js';
export { Azurite, type ExtentInfo, type Settings };

/** An `azurite` is shared, and left running on close. Without one, the stand-in starts its own in `folder`. */
export type StandInOptions = Partial<Settings> & { port?: number } & ({ azurite: AzuriteAccount } | { folder: string });

/** Values as tostring() gives them, except that null stays null. */
export type Row = Record<string, string | null>;

function objects({ columns, rows }: Result): Row[] {
  return rows.map((row) => Object.fromEntries(columns.map(({ name, type }, at) => [name, display(row[at], type)])));
}

/** A strict stand-in for a Kusto cluster. One loopback port serves the engine and data management. */
export class KustoStandIn {
  readonly database = DATABASE;
  readonly settings: Settings;
  readonly faults: Faults;
  /** Every request and ingestion, in order of arrival. */
  readonly requests: LogEntry[];
  private readonly management: DataManagement;
  private readonly server: Server;
  private closed?: Promise<void>;

  private constructor(
    private readonly cluster: Cluster,
    storage: Storage,
    private port: number,
    private readonly releaseStorage: () => Promise<void>,
  ) {
    this.settings = cluster.settings;
    this.faults = cluster.faults;
    this.requests = cluster.log;
    this.management = new DataManagement(cluster, storage);
    const endpoints = new Endpoints(cluster, this.management);
    this.server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
      endpoints.serve(request, response).catch((error) => {
        response
          .writeHead(520, { 'content-type': 'application/json' })
          .end(JSON.stringify(KustoError.from(error).body));
      });
    });
  }

  static async start(options: StandInOptions): Promise<KustoStandIn> {
    const { tokens, secondMove = 'error', skippedStatus = 'Skipped', emulator = false, streaming = true } = options;
    const { discardRows = false, clockSkewMs = 0 } = options;
    const cluster = new Cluster({ tokens, secondMove, skippedStatus, emulator, streaming, discardRows, clockSkewMs });
    let own: Azurite | undefined;
    const storage = new Storage('azurite' in options ? options.azurite : (own = await Azurite.start(options)));
    const release = () => own?.close() ?? storage.destroy();
    let standIn: KustoStandIn | undefined;
    try {
      warmUp();
      await storage.create();
      standIn = new KustoStandIn(cluster, storage, options.port ?? (await freePort()), release);
      await standIn.goOnline();
      return standIn;
    } catch (error) {
      await (standIn?.close() ?? release());
      throw error;
    }
  }

  get url(): string {
    return `http://127.0.0.1:${this.port}`;
  }

  get clockSkewMs(): number {
    return this.settings.clockSkewMs;
  }

  set clockSkewMs(ms: number) {
    this.settings.clockSkewMs = ms;
  }

  /** The text of the management commands in `requests`. */
  get commands(): string[] {
    return this.requests.filter(({ endpoint }) => endpoint === 'mgmt').map(({ text }) => text);
  }

  get ingestions(): IngestionEntry[] {
    return this.requests.filter((entry) => entry.endpoint === 'ingestion');
  }

  /** Hidden tables too. */
  tables(): string[] {
    return [...this.cluster.database.tables.keys()];
  }

  rows(name: string): Row[] {
    const table = this.cluster.database.table(name);
    return objects({ columns: table.columns, rows: table.read() });
  }

  extents(name: string): ExtentInfo[] {
    return this.cluster.database.table(name).sealed.map(({ id, rowCount, tags, minCreatedOn, maxCreatedOn }) => {
      return { id, rowCount, tags: [...tags], minCreatedOn, maxCreatedOn };
    });
  }

  /** Runs an engine command as a database admin. It is not logged as a request, and no request fault applies. */
  async execute(command: string): Promise<Row[]> {
    return objects(await runCommand({ cluster: this.cluster, principal: new Principal(undefined) }, command, DATABASE));
  }

  /** Seals streamed rows into extents, and merges the extents that policy and tags allow to be merged. */
  mergeExtents(): void {
    if (!this.settings.emulator) this.cluster.database.mergeExtents();
  }

  /** Applies the retention, tag retention and auto-delete policies, by the stand-in's clock. */
  applyRetention(): void {
    this.cluster.database.applyRetention();
  }

  /** Messages that carry an identity token from before now are refused. */
  expireIdentityTokens(): void {
    this.management.expireIdentityTokens();
  }

  /** Resolves when every queued message is dealt with, other than those that a fault holds back. */
  idle(): Promise<void> {
    return this.management.idle();
  }

  /** Cuts connections and refuses new ones. The data stays, and storage and queued ingestion carry on. */
  async goOffline(): Promise<void> {
    const closed = new Promise((done) => this.server.close(done));
    this.server.closeAllConnections();
    await closed;
  }

  async goOnline(): Promise<void> {
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
  }

  close(): Promise<void> {
    this.closed ??= (async () => {
      this.cluster.closing.abort();
      await this.goOffline();
      await this.management.stopped();
      await this.releaseStorage();
    })();
    return this.closed;
  }
}
