import type { Agent } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import {
  Client,
  ClientRequestProperties,
  CloudSettings,
  KustoConnectionStringBuilder as Connection,
  type KustoResponseDataSet,
  kustoTrustedEndpoints,
  MatchRule,
} from 'azure-kusto-data';
import { credentialFor } from '../../clients/azure/credential.js';
import { RetryError } from '../../src/sdk.js';
import { checkComplete, classify, Throttled } from './errors.js';
import type { KustoOptions } from './options.js';

const CONNECT_TIMEOUT = 4000;
/** A throttled request did not run, and asking again costs less than staging the batch again. */
const THROTTLE_DELAYS = [250, 1000, 4000];

type Row = Record<string, unknown>;

/** The roles that a request can need, as a message names them. */
function rolesFor({ database, table }: KustoOptions): Record<'user' | 'ingestor' | 'admin', string> {
  const grant = (entity: string, role: string): string => `(.add ${entity} ${role} ('aadapp=APP;TENANT'))`;
  return {
    user: `Database User on the database ${database} ${grant(`database ['${database}']`, 'users')}`,
    ingestor: `Database Ingestor on the database ${database} ${grant(`database ['${database}']`, 'ingestors')}`,
    admin: `Table Admin on the table ${table} ${grant(`table ['${table}']`, 'admins')}`,
  };
}

/** One endpoint, through the SDK. Its errors have our classes, and every call has a time limit. */
export class KustoClient {
  private readonly client: Client;
  private readonly closing = new AbortController();
  private readonly roles: ReturnType<typeof rolesFor>;

  constructor(
    readonly address: string,
    private readonly options: KustoOptions,
    directory: string,
  ) {
    this.client = new Client(connectionFor(address, options.auth, directory));
    this.roles = rolesFor(options);
    // The SDK's list of trusted hosts protects tokens, so it does not matter without a login, as on an emulator.
    if (!options.auth) kustoTrustedEndpoints.addTrustedHosts([new MatchRule(new URL(address).hostname, true)], false);
  }

  /** Values come as they were sent. The SDK would turn times into Dates, and so cut them. */
  async command(text: string, role: keyof typeof this.roles): Promise<Row[]> {
    const [table] = (await this.execute(this.options.database, text, role)).primaryResults;
    return [...table.rows()].map(({ raw }) =>
      Object.fromEntries(table.columns.map(({ name }, index) => [name, (raw as unknown[])[index]])),
    );
  }

  async execute(database: string, text: string, role: keyof typeof this.roles): Promise<KustoResponseDataSet> {
    const properties = new ClientRequestProperties();
    // A server takes an hour at most.
    properties.setTimeout(Math.min(this.options.timeout, 3_600_000));
    properties.setClientTimeout(this.options.timeout);
    const method = text.startsWith('.') ? 'executeMgmt' : 'executeQuery';
    const reply = await this.call(role, () => this.client[method](database, text, properties));
    for (const table of reply.tables) checkComplete(table._rows, this.address);
    return reply;
  }

  async streamingIngest(gzipped: Buffer, mapping: string): Promise<void> {
    // The SDK puts these into the URL as they are.
    const [database, table, name] = [this.options.database, this.options.table, mapping].map(encodeURIComponent);
    // Whatever its type says, the SDK gives this reply as it came.
    const reply = (await this.call('ingestor', () =>
      this.client.executeStreamingIngest(database, table, gzipped, 'multijson', name),
    )) as { Tables?: { Rows?: unknown[] }[] } | undefined;
    for (const { Rows = [] } of reply?.Tables ?? []) checkComplete(Rows, this.address);
  }

  close(): void {
    const { httpAgent, httpsAgent } = this.client.axiosInstance.defaults;
    this.closing.abort();
    this.client.close();
    for (const agent of [httpAgent, httpsAgent] as Agent[]) agent.destroy();
  }

  private async call<T>(role: keyof typeof this.roles, request: () => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      try {
        await this.learnCloud();
        return await request();
      } catch (error) {
        const classified = classify(error, this.address, this.roles[role]);
        if (!(classified instanceof Throttled) || attempt === THROTTLE_DELAYS.length) throw classified;
        await delay(THROTTLE_DELAYS[attempt] * (0.5 + Math.random()), undefined, { signal: this.closing.signal }).catch(
          () => {
            throw new RetryError('the sink was closed');
          },
        );
      }
    }
  }

  /** Fetches the cloud's login settings. The SDK's own request has no time limit, and its socket outlives `close`. */
  private async learnCloud(): Promise<void> {
    if (CloudSettings.getFromCache(this.address)) return;
    const settings = { timeout: CONNECT_TIMEOUT, validateStatus: (status: number) => status === 200 || status === 404 };
    const { data } = await this.client.axiosInstance.get(
      CloudSettings.getAuthMetadataEndpointFromClusterUri(this.address),
      settings,
    );
    CloudSettings.writeToCache(this.address, data?.AzureAD);
  }
}

/** Requests no token yet. */
export function connectionFor(address: string, auth: KustoOptions['auth'], directory: string): Connection {
  const connection = auth
    ? Connection.withTokenCredential(address, credentialFor(auth, directory))
    : new Connection(address);
  // The SDK would send the script's path and the name of the system's user.
  connection.applicationNameForTracing = 'Weir';
  connection.userNameForTracing = '[none]';
  return connection;
}
