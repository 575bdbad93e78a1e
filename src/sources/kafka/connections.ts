// All use of kafkajs's private API, which is why its version is pinned. It gives us sockets, version negotiation,
// login and request encoding. Replies come back as bytes.
import { createRequire } from 'node:module';
import { connect, type Socket } from 'node:net';
import { Kafka, logLevel } from 'kafkajs';
import { messageOf, RetryError } from '../../errors.js';
import type { KafkaOptions } from './options.js';

const API_KEYS = {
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

export interface Address {
  readonly host: string;
  readonly port: number;
}

export type ClientSettings = Pick<KafkaOptions, 'brokers' | 'topics' | 'topicPattern' | 'clientId' | 'timeout'>;

interface Request {
  apiKey: number;
  apiVersion: number;
  apiName: string;
  encode(): Promise<unknown>;
}

interface RequestQueue {
  pending: unknown[];
  scheduleCheckPendingRequests(): void;
}

interface ConnectionPool {
  pool: { requestQueue: RequestQueue }[];
  send(call: { request: Request; response: unknown }): Promise<Buffer>;
}

interface Broker {
  connectionPool: ConnectionPool;
  versions: Record<number, { minVersion: number; maxVersion: number } | undefined>;
  connect(): Promise<void>;
  isConnected(): boolean;
}

interface Cluster {
  rootLogger: unknown;
  connectionPoolBuilder: { build(address: Address): Promise<ConnectionPool> };
  brokerPool: { createBroker(options: { connectionPool: ConnectionPool; logger: unknown }): Broker };
}

const require = createRequire(import.meta.url);
const Encoder = require('kafkajs/src/protocol/encoder') as new () => { writeBuffer(bytes: Buffer): unknown };
const { requests } = require('kafkajs/src/protocol/requests') as {
  requests: Record<Api, { protocol(choice: { version: number }): (fields: object) => { request: Request } }>;
};
const { errorCodes } = require('kafkajs/src/protocol/error') as {
  errorCodes: { code: number; type: string; message: string; retriable: boolean }[];
};

const CONNECT_TIMEOUT = 4000;

export function describeErrorCode(code: number): { type: string; message: string; retriable: boolean } {
  return (
    errorCodes.find((known) => known.code === code) ?? { type: `error ${code}`, message: 'unknown', retriable: true }
  );
}

/** One broker's sockets. After any failure it is dead, and the next call makes a new one. */
export class BrokerConnection {
  private readonly sockets = new Set<Socket>();
  private broker: Broker | undefined;
  private opened: Promise<void> | undefined;
  private isOpen = false;
  private isDead = false;

  constructor(
    private readonly address: Address,
    private readonly options: ClientSettings,
  ) {}

  get isAlive(): boolean {
    return !this.isDead && (!this.isOpen || this.broker?.isConnected() === true);
  }

  open(): Promise<void> {
    return (this.opened ??= this.guarded(Math.min(CONNECT_TIMEOUT, this.options.timeout), async () => {
      const cluster = this.createCluster();
      const connectionPool = await cluster.connectionPoolBuilder.build(this.address);
      for (const { requestQueue } of connectionPool.pool) restWhenIdle(requestQueue);
      this.broker = cluster.brokerPool.createBroker({ connectionPool, logger: cluster.rootLogger });
      await this.broker.connect();
      this.isOpen = true;
    }));
  }

  supports(api: Api, version: number): boolean {
    const range = this.broker?.versions[API_KEYS[api]];
    return range !== undefined && range.minVersion <= version && version <= range.maxVersion;
  }

  /** Takes the request's fields for kafkajs to encode, or the encoded body for a version that it does not know. */
  call(api: Api, version: number, body: Buffer | object, timeout = this.options.timeout): Promise<Buffer> {
    const request = Buffer.isBuffer(body)
      ? {
          apiKey: API_KEYS[api],
          apiVersion: version,
          apiName: api,
          encode: async () => new Encoder().writeBuffer(body),
        }
      : requests[api].protocol({ version })(body).request;
    // The time that a quota asks us to wait comes first in each reply, after the empty tags of a flexible header.
    const throttleAt = api === 'Metadata' && version >= 9 ? 1 : 0;
    const response = {
      decode: async (bytes: Buffer) => ({ bytes, clientSideThrottleTime: bytes.readInt32BE(throttleAt) }),
      parse: async ({ bytes }: { bytes: Buffer }) => bytes,
    };
    return this.guarded(timeout, () => (this.broker as Broker).connectionPool.send({ request, response }));
  }

  close(): void {
    this.isDead = true;
    // The error makes kafkajs fail the requests in flight and clear its timers.
    for (const socket of this.sockets) socket.destroy(new Error('the connection was closed'));
    this.sockets.clear();
  }

  private async guarded<T>(timeout: number, work: () => Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no reply within ${timeout / 1000}s`)), timeout);
    });
    try {
      return await Promise.race([work(), deadline]);
    } catch (error) {
      this.close();
      const { host, port } = this.address;
      const cause = messageOf(error).replace(/^Connection error: ?/, '') || 'the connection was refused';
      throw new RetryError(
        `cannot reach Kafka at ${host}:${port} (${cause}). Check that it runs, and the source's brokers`,
        { cause: error },
      );
    } finally {
      clearTimeout(timer);
    }
  }

  private createCluster(): Cluster {
    const kafka = new Kafka({
      brokers: [],
      clientId: this.options.clientId,
      connectionTimeout: CONNECT_TIMEOUT,
      // Its own check wakes ten times a second for each socket.
      enforceRequestTimeout: false,
      logLevel: logLevel.NOTHING,
      logCreator: () => () => {},
      socketFactory: ({ host, port, onConnect }) => {
        if (this.isDead) throw new Error('the connection was closed');
        const socket = connect(
          { host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 },
          onConnect,
        );
        this.sockets.add(socket);
        return socket.once('close', () => this.close());
      },
    });
    const factory = Object.getOwnPropertySymbols(kafka).find(
      (key) => key.description === 'private:Kafka:createCluster',
    );
    return (kafka as unknown as Record<symbol, (options: object) => Cluster>)[factory as symbol]({});
  }
}

/** Left alone, the queue re-arms a timer for ever: https://github.com/tulios/kafkajs/issues/1556 */
function restWhenIdle(queue: RequestQueue): void {
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending.length > 0) schedule();
  };
}
