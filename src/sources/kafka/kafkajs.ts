// All use of kafkajs's private API, which is why its version is pinned. It gives us framing, version negotiation,
// login and request encoding. Replies come back as bytes.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { type AuthenticationProviderArgs, type Authenticator, Kafka, logLevel } from 'kafkajs';
import type { Address } from './replies.js';
import type { Login } from './security.js';

const API_KEYS = {
  Produce: 0,
  Fetch: 1,
  ListOffsets: 2,
  Metadata: 3,
  OffsetCommit: 8,
  OffsetFetch: 9,
  GroupCoordinator: 10,
  JoinGroup: 11,
  Heartbeat: 12,
  LeaveGroup: 13,
  SyncGroup: 14,
  DescribeGroups: 15,
} as const;
export type Api = keyof typeof API_KEYS;

interface Request {
  apiKey: number;
  apiVersion: number;
  apiName: string;
  encode(): Promise<unknown>;
}

interface RequestQueue {
  pending: unknown[];
  throttledUntil: number;
  scheduleCheckPendingRequests(): void;
}

interface Connection {
  requestQueue: RequestQueue;
  sessionLifetime: { toNumber(): number };
  chunks: Buffer[];
  processData(bytes: Buffer): void;
  isConnected(): boolean;
  send(call: { request: Request; response: unknown }): Promise<Buffer>;
}

interface Broker {
  versions: Record<number, { minVersion: number; maxVersion: number } | undefined> | null;
  connect(): Promise<void>;
}

interface Cluster {
  rootLogger: unknown;
  connectionPoolBuilder: { build(address: Address): Promise<{ pool: Connection[] }> };
  brokerPool: { createBroker(options: { connectionPool: unknown; logger: unknown }): Broker };
}

type Provider = (setting: AuthenticationProviderArgs) => Authenticator;

const require = createRequire(import.meta.url);
const Encoder = require('kafkajs/src/protocol/encoder') as new () => {
  writeBuffer(bytes: Buffer): unknown;
  writeBytes(bytes: Buffer): { buffer: Buffer };
};
const { requests } = require('kafkajs/src/protocol/requests') as {
  requests: Record<Api, { protocol(choice: { version: number }): (fields: object) => { request: Request } }>;
};
const { errorCodes } = require('kafkajs/src/protocol/error') as {
  errorCodes: { code: number; type: string; message: string; retriable: boolean }[];
};
const PASSWORD_MECHANISMS = {
  plain: require('kafkajs/src/broker/saslAuthenticator/plain') as (login: Login) => Provider,
  'scram-sha-256': require('kafkajs/src/broker/saslAuthenticator/scram256') as (login: Login) => Provider,
  'scram-sha-512': require('kafkajs/src/broker/saslAuthenticator/scram512') as (login: Login) => Provider,
};

export function describeErrorCode(code: number): { type: string; message: string; retriable: boolean } {
  return (
    errorCodes.find((known) => known.code === code) ?? { type: `error ${code}`, message: 'unknown', retriable: true }
  );
}

/** The broker has heard the login and said no. Its words are left out, since they may quote the login. */
export class LoginRefused extends Error {}

interface WireSettings {
  readonly clientId: string;
  readonly connectTimeout: number;
  readonly login: Login | undefined;
  readonly dial: (onConnect: () => void) => Socket;
}

/** Requests and replies on one socket. It never logs in a second time. */
export class Wire {
  private broker: Broker | undefined;
  private connection: Connection | undefined;

  /** Whether the other end has answered as Kafka, which it does before any login. */
  get hasVersions(): boolean {
    return Boolean(this.broker?.versions);
  }

  get isConnected(): boolean {
    return this.connection?.isConnected() === true;
  }

  /** The milliseconds for which a quota still holds the next request back. */
  get throttleTime(): number {
    return Math.max(0, (this.connection?.requestQueue.throttledUntil ?? 0) - Date.now());
  }

  /** Resolves to the milliseconds for which the broker accepts the login. */
  async open(address: Address, settings: WireSettings): Promise<number> {
    const cluster = createCluster(settings);
    const connectionPool = await cluster.connectionPoolBuilder.build(address);
    [this.connection] = connectionPool.pool;
    restWhenIdle(this.connection.requestQueue);
    forgetReadReplies(this.connection);
    this.broker = cluster.brokerPool.createBroker({ connectionPool, logger: cluster.rootLogger });
    await this.broker.connect();
    return this.connection.sessionLifetime.toNumber() || Number.POSITIVE_INFINITY;
  }

  supports(api: Api, version: number): boolean {
    const range = this.broker?.versions?.[API_KEYS[api]];
    return range !== undefined && range.minVersion <= version && version <= range.maxVersion;
  }

  send(api: Api, version: number, body: Buffer | object): Promise<Buffer> {
    const request = Buffer.isBuffer(body)
      ? {
          apiKey: API_KEYS[api],
          apiVersion: version,
          apiName: api,
          encode: async () => new Encoder().writeBuffer(body),
        }
      : requests[api].protocol({ version })(body).request;
    // The time that a quota asks us to wait comes first in each reply, after the empty tags of a flexible header.
    // In Produce it comes last.
    const throttleAt = api === 'Produce' ? -4 : api === 'Metadata' && version >= 9 ? 1 : 0;
    const response = {
      decode: async (bytes: Buffer) => ({ bytes, clientSideThrottleTime: bytes.subarray(throttleAt).readInt32BE() }),
      parse: async ({ bytes }: { bytes: Buffer }) => bytes,
    };
    return (this.connection as Connection).send({ request, response });
  }
}

function createCluster({ clientId, connectTimeout, login, dial }: WireSettings): Cluster {
  const kafka = new Kafka({
    brokers: [],
    clientId,
    connectionTimeout: connectTimeout,
    // Its own check wakes ten times a second for each socket.
    enforceRequestTimeout: false,
    reauthenticationThreshold: Number.MIN_SAFE_INTEGER,
    sasl: login && { mechanism: login.mechanism, authenticationProvider: providerFor(login) },
    logLevel: logLevel.NOTHING,
    logCreator: () => () => {},
    socketFactory: ({ onConnect }) => dial(onConnect),
  });
  const factory = Object.getOwnPropertySymbols(kafka).find((key) => key.description === 'private:Kafka:createCluster');
  return (kafka as unknown as Record<symbol, (options: object) => Cluster>)[factory as symbol]({});
}

/** The providers of kafkajs give a lost connection the same error as a wrong password. */
function providerFor(login: Login): Provider {
  const provider = login.mechanism === 'oauthbearer' ? bearer(login) : PASSWORD_MECHANISMS[login.mechanism](login);
  return (setting) => ({
    async authenticate() {
      let outage: unknown;
      const saslAuthenticate: typeof setting.saslAuthenticate = (exchange) =>
        setting.saslAuthenticate(exchange).catch((error: { type?: string }) => {
          if (error.type !== 'SASL_AUTHENTICATION_FAILED') outage = error;
          throw error;
        });
      try {
        await provider({ ...setting, saslAuthenticate }).authenticate();
      } catch {
        throw outage ?? new LoginRefused();
      }
    },
  });
}

/** RFC 7628. A broker refuses a token with a reply that is not empty, which kafkajs takes for success. */
function bearer({ token, extensions }: Extract<Login, { mechanism: 'oauthbearer' }>): Provider {
  const pairs = Object.entries({ auth: `Bearer ${token}`, ...extensions }).map(([key, value]) => `${key}=${value}`);
  const message = Buffer.from(['n,,', ...pairs, '', ''].join('\x01'));
  return ({ saslAuthenticate }) => ({
    async authenticate() {
      const length = await saslAuthenticate({
        request: { encode: () => new Encoder().writeBytes(message).buffer },
        response: { decode: (bytes) => bytes, parse: (bytes) => bytes.readInt32BE() },
      });
      if (Number(length) > 0) throw new LoginRefused();
    },
  });
}

/** Left alone, the queue re-arms a timer for ever: https://github.com/tulios/kafkajs/issues/1556 */
function restWhenIdle(queue: RequestQueue): void {
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending.length > 0) schedule();
  };
}

/** The connection keeps the empty end of the last reply, which holds that in memory and has the next one copied. */
function forgetReadReplies(connection: Connection): void {
  const processData = connection.processData.bind(connection);
  connection.processData = (bytes) => {
    processData(bytes);
    if (connection.chunks.length === 1 && connection.chunks[0].length === 0) connection.chunks = [];
  };
}
