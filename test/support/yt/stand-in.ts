import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { attributesOfNode, setAttribute } from './attributes.js';
import { Cluster, Cypress } from './cypress.js';
import { Driver } from './driver.js';
import { fail } from './errors.js';
import { type Fault, FaultHandle, type FaultSchedule, type FaultTarget, type LoggedRequest } from './faults.js';
import { Fields } from './fields.js';
import { Format, YSON_FORMAT } from './format.js';
import { Attributed, bytesOf, mapOf, type Plain, type PlainMap, plain, plainMap, type Yson } from './model.js';
import { proxy, type Site } from './proxy.js';
import { presentRow } from './rows.js';
import { type Settings, settingsFrom } from './settings.js';
import { parsePath } from './ypath.js';
import { writeYson } from './yson-writer.js';

export { YtError } from './errors.js';
export type { Fault, FaultHandle, FaultSchedule, FaultTarget, LoggedRequest } from './faults.js';
export { Attributed, type Plain, type PlainMap, Uint64, uint } from './model.js';
export { decodeDecimal } from './values.js';

export interface YtStandInOptions extends Partial<Settings> {
  /** A free one by default. */
  port?: number;
  /** The OAuth token to demand. */
  token?: string;
  tls?: { key: string | Buffer; cert: string | Buffer };
  /** Makes `url` a control proxy, and serves heavy commands on a second port. */
  splitProxies?: boolean;
}

/** A strict stand-in for the HTTP proxies of a YTsaurus cluster, on loopback, with its data in memory. */
export class YtStandIn {
  url = '';
  /** The same as `url`, unless the proxies are split. */
  dataUrl = '';
  /** The reply to `/hosts`. */
  hosts: string[] = [];
  readonly settings: Settings;
  readonly requests: LoggedRequest[] = [];
  private readonly servers: Server[] = [];
  private readonly site: Site;
  /** The tree outside any transaction. */
  private readonly cypress: Cypress;

  private constructor(private readonly options: YtStandInOptions) {
    this.settings = settingsFrom(options);
    this.cypress = new Cypress(new Cluster(this.settings));
    this.site = {
      driver: new Driver(this.cypress.cluster),
      token: options.token,
      faults: [],
      hosts: () => this.hosts,
      log: (request) => this.requests.push(request),
    };
  }

  static async start(options: YtStandInOptions = {}): Promise<YtStandIn> {
    const standIn = new YtStandIn(options);
    try {
      const dataUrl = options.splitProxies ? await standIn.listen(0) : undefined;
      standIn.url = await standIn.listen(options.port ?? 0, dataUrl);
      standIn.dataUrl = dataUrl ?? standIn.url;
    } catch (error) {
      await standIn.close();
      throw error;
    }
    standIn.hosts = [new URL(standIn.dataUrl).host];
    return standIn;
  }

  async close(): Promise<void> {
    const closing = this.servers.splice(0).map((server) => {
      const closed = once(server, 'close');
      server.close().closeAllConnections();
      return closed;
    });
    await Promise.all(closing);
  }

  /** Of several faults that match a request, the earliest takes it. Requests that the proxy refuses meet none. */
  inject(target: FaultTarget, fault: Fault, schedule: FaultSchedule = {}): FaultHandle {
    const handle = new FaultHandle(target, fault, schedule);
    this.site.faults.push(handle);
    return handle;
  }

  clearFaults(): void {
    for (const handle of this.site.faults.splice(0)) handle.release();
  }

  /** The committed rows of any table, mounted or not, with null for each omitted column. */
  rows(path: string, mode: 'named' | 'positional' = 'named'): PlainMap[] {
    const { tablets, committed } = this.cypress.table(parsePath(bytesOf(path)));
    const { columns, strict } = committed.schema;
    const format = new Format(new Attributed(mapOf({ complex_type_mode: mode }), 'yson'));
    return (tablets?.rows() ?? committed.chunks.flat()).map((row) =>
      plainMap(presentRow(row, columns, format, !strict)),
    );
  }

  entitiesForNulls(path: string): number {
    return this.tablets(path).entitiesForNulls;
  }

  /** The committed value of a user or system attribute, if the node has it. */
  attribute(path: string, name: string): Plain | undefined {
    const node = this.cypress.resolve(parsePath(bytesOf(path)));
    const value = attributesOfNode(this.cypress, node).get(bytesOf(name));
    return value === undefined ? undefined : plain(value);
  }

  /** The ids of the open master transactions. */
  get transactions(): string[] {
    const { transactions } = this.cypress.cluster;
    transactions.expire();
    return [...transactions.active.keys()];
  }

  expireTransactions(): void {
    const { transactions } = this.cypress.cluster;
    for (const transaction of transactions.active.values()) transactions.abort(transaction);
  }

  /** Runs a command past the token, the faults and the log. Both arguments are YSON text. Throws a YtError. */
  call(command: string, parameters: string, body = ''): Plain {
    const { map } = new Fields(parse(parameters), 'the parameters');
    const reply = this.site.driver.open(command, map, YSON_FORMAT, YSON_FORMAT).finish(Buffer.from(body));
    return plain(reply.rows ?? reply.value ?? null);
  }

  /** Creates a table and the folders above it, from YSON text. A dynamic table is mounted at once. */
  createTable(path: string, schema: string, attributes = '{}'): void {
    const given = new Fields(parse(attributes), 'the attributes');
    given.map.set('schema', parse(schema));
    this.call(
      'create',
      writeYson(mapOf({ type: 'table', path: bytesOf(path), recursive: true, attributes: given.map })),
    );
    if (given.flag('dynamic')) this.mount(path);
  }

  setAttribute(path: string, name: string, ysonText: string): void {
    this.cypress.cluster.transactions.expire();
    setAttribute(this.cypress, this.cypress.resolve(parsePath(bytesOf(path))), bytesOf(name), parse(ysonText));
  }

  /** Takes effect at once, as `unmount` does, whatever `mountDelayMs` is. */
  mount(path: string): void {
    this.tablets(path).moveTo('mounted', 0);
  }

  unmount(path: string): void {
    this.tablets(path).moveTo('unmounted', 0);
  }

  private tablets(path: string) {
    return this.cypress.table(parsePath(bytesOf(path))).tablets ?? fail(`Table ${path} is not dynamic`);
  }

  private async listen(port: number, dataProxy?: string): Promise<string> {
    const { tls } = this.options;
    // A request may hang for as long as a test likes, and only a fault closes an idle connection under a client.
    const limits = { maxHeaderSize: 1 << 20, requestTimeout: 0, keepAliveTimeout: 0 };
    const listener = proxy(this.site, dataProxy);
    const server = tls ? createTlsServer({ ...limits, ...tls }, listener) : createServer(limits, listener);
    await once(server.listen(port, '127.0.0.1'), 'listening');
    this.servers.push(server);
    return `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  }
}

const parse = (text: string): Yson => YSON_FORMAT.parse(Buffer.from(text));
