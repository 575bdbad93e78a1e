import { RetryError, WeirError } from '../../base/errors.js';
import { groupBy } from '../../base/lists.js';
import { BrokerConnection, type ClientSettings } from './connections.js';
import { describeErrorCode } from './kafkajs.js';
import { ADDRESS } from './options.js';
import {
  type Address,
  encodeMetadataRequest,
  type Fetched,
  type Metadata,
  type PartitionReply,
  parseFetch,
  parseMetadata,
  parseOffsets,
} from './replies.js';

const READ_COMMITTED = 1;
/**
 * A fetch asks only for records that exist, so a broker answers it at once. But Kafka 3.6 and 3.7 give a read from
 * tiered storage no longer than this (KAFKA-15776). It is the Java client's default.
 */
const FETCH_WAIT = 500;
export const EARLIEST = -2;
export const LATEST = -1;

export interface TopicIndex {
  readonly topic: string;
  readonly index: number;
}

export interface TopicPartition extends TopicIndex {
  readonly leader: number;
}

interface PartitionFetch {
  readonly partition: TopicPartition;
  readonly offset: number;
  readonly maxBytes: number;
}

/** The error for a code in a reply about `subject`. */
export function kafkaError(subject: string, code: number): WeirError {
  const { type, message, retriable } = describeErrorCode(code);
  const problem = `Kafka answered ${type} for ${subject} (${message})`;
  if (type.endsWith('AUTHORIZATION_FAILED'))
    return new WeirError(`${problem}. Grant this client Describe and Read on it.`);
  // kafkajs counts the last three as lasting, but they pass when a broker has restarted.
  return retriable || ['UNKNOWN', 'BROKER_NOT_AVAILABLE', 'REPLICA_NOT_AVAILABLE'].includes(type)
    ? new RetryError(problem)
    : new WeirError(problem);
}

export function nameOf({ topic, index }: TopicIndex): string {
  return `${topic}/${index}`;
}

/** Sends each request to the broker that can answer it. It never retries: that is the engine's work. */
export class KafkaCluster {
  private readonly seeds: readonly Address[];
  private readonly connections = new Map<string, BrokerConnection>();
  private brokers: Metadata['brokers'] = new Map();
  private attempts = 0;
  private isClosed = false;

  constructor(private readonly options: ClientSettings) {
    this.seeds = options.brokers.map((broker) => {
      const [, ipv6, host = ipv6, port = 9092] = ADDRESS.exec(broker) ?? [];
      return { host, port: Number(port) };
    });
  }

  metadata(topics: readonly string[] | undefined): Promise<Metadata> {
    return this.askAny(async (broker) => {
      const metadata = await askMetadata(broker, topics);
      this.brokers = metadata.brokers;
      return metadata;
    });
  }

  /** Asks the broker that answered last time, and then each of the others. */
  async askAny<Reply>(ask: (broker: BrokerConnection) => Promise<Reply>): Promise<Reply> {
    const candidates = [
      ...new Map([...this.seeds, ...this.brokers.values()].map((address) => [keyOf(address), address])).values(),
    ];
    for (let left = candidates.length - 1; ; left--, this.attempts++) {
      try {
        return await ask(await this.connection(candidates[this.attempts % candidates.length]));
      } catch (error) {
        if (left === 0 || !(error instanceof RetryError)) throw error;
      }
    }
  }

  /** The first offset at or after a time (-1 if there is none), or EARLIEST, or LATEST: the last stable offset. */
  async listOffsets(partitions: readonly TopicPartition[], timestamp: number): Promise<number[]> {
    const requests = partitions.map((partition) => ({ partition }));
    const replies = await this.askLeaders(requests, async (broker, mine) => {
      const topics = byTopic(mine, () => ({ timestamp }));
      const version = broker.supports('ListOffsets', 3) ? 3 : 2;
      return parseOffsets(
        await broker.call('ListOffsets', version, { replicaId: -1, isolationLevel: READ_COMMITTED, topics }),
      );
    });
    return replies.map((reply) => {
      if (reply.error !== 0) throw kafkaError(nameOf(reply), reply.error);
      return reply.offset;
    });
  }

  /** Each broker gives its first partition a whole batch however large, so the order of the requests matters. */
  fetch(requests: readonly PartitionFetch[]): Promise<Fetched[]> {
    return this.askLeaders(requests, async (broker, mine) => {
      const version = [11, 10, 9, 8, 7, 6, 5].find((candidate) => broker.supports('Fetch', candidate)) ?? 4;
      const topics = byTopic(mine, ({ offset, maxBytes }) => ({ fetchOffset: offset, maxBytes }));
      const maxBytes = mine.reduce((sum, request) => sum + request.maxBytes, 0);
      const maxWaitTime = Math.floor(Math.min(FETCH_WAIT, this.options.timeout / 2));
      const fields = { replicaId: -1, maxWaitTime, minBytes: 1, maxBytes, isolationLevel: READ_COMMITTED, topics };
      const asked = mine.map(({ partition }) => partition);
      return parseFetch(await broker.call('Fetch', version, fields), version, asked);
    });
  }

  /** As the last `metadata` named it. */
  async leaderOf(partition: TopicPartition): Promise<BrokerConnection> {
    const address = this.brokers.get(partition.leader);
    if (!address) throw new RetryError(`${nameOf(partition)} has no leader`);
    return this.connection(address);
  }

  close(): void {
    this.isClosed = true;
    for (const connection of this.connections.values()) connection.close();
    this.connections.clear();
  }

  /** Gives one reply for each request, in their order. */
  private async askLeaders<Request extends { partition: TopicPartition }, Reply extends PartitionReply>(
    requests: readonly Request[],
    ask: (broker: BrokerConnection, requests: Request[]) => Promise<Reply[]>,
  ): Promise<Reply[]> {
    const asked = [...groupBy(requests, (request) => request.partition.leader).values()].map(async (mine) =>
      ask(await this.leaderOf(mine[0].partition), mine),
    );
    await Promise.allSettled(asked);
    const replies = new Map((await Promise.all(asked)).flat().map((reply) => [nameOf(reply), reply]));
    return requests.map(({ partition }) => {
      const reply = replies.get(nameOf(partition));
      if (!reply) throw new RetryError(`Kafka left ${nameOf(partition)} out of its reply`);
      return reply;
    });
  }

  private async connection(address: Address): Promise<BrokerConnection> {
    if (this.isClosed) throw new RetryError('the source was closed');
    let connection = this.connections.get(keyOf(address));
    if (!connection?.isAlive) {
      connection?.close();
      connection = new BrokerConnection(address, this.options);
      this.connections.set(keyOf(address), connection);
    }
    await connection.open();
    if (!connection.supports('ListOffsets', 2))
      throw new WeirError(`Kafka at ${keyOf(address)} is too old; Weir needs 1.0 or later`);
    return connection;
  }
}

/** For all topics if `topics` is undefined. */
export async function askMetadata(broker: BrokerConnection, topics: readonly string[] | undefined): Promise<Metadata> {
  const version = broker.supports('Metadata', 10) ? 10 : 4;
  const request = encodeMetadataRequest(topics, version);
  const metadata = parseMetadata(await broker.call('Metadata', version, request), version);
  if (metadata.brokers.size === 0) throw new RetryError('Kafka lists no brokers yet');
  return metadata;
}

function keyOf({ host, port }: Address): string {
  return `${host}:${port}`;
}

export function byTopic<Request extends { partition: TopicIndex }>(
  requests: readonly Request[],
  fields: (request: Request) => object,
): object[] {
  return [...groupBy(requests, (request) => request.partition.topic)].map(([topic, mine]) => ({
    topic,
    partitions: mine.map((request) => ({ partition: request.partition.index, ...fields(request) })),
  }));
}
