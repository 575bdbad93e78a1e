// A partition's id holds the ids of its cluster and topic, and stored names hold digests of it. So the broker is seen
// through a proxy that gives it the same ids in every run.
import { createHash } from 'node:crypto';
import { kafka } from '../../support/fixtures.js';
import { API, KafkaProxy } from '../../support/kafka-proxy.js';
import { outputOf } from '../../support/programs.js';
import { kcat } from '../../support/stack/tools.js';
import { LONG_AGO, type System } from './system.js';

export interface Message {
  partition: number;
  value: string;
  key?: string;
  headers?: Record<string, string>;
}
type Topics = Record<string, Message[]>;

const CLUSTER_ID = 'released-sample-broker';
const PARTITIONS = 2;

export class Kafka implements System<Topics> {
  private readonly topics: string[] = [];

  private constructor(readonly variables: Record<string, string>) {}

  static async start(): Promise<Kafka> {
    await kafka.admin.connect();
    const [{ clusterId }, proxy] = await Promise.all([kafka.admin.describeCluster(), KafkaProxy.start(kafka.address)]);
    const system = new Kafka({ KAFKA: proxy.address });
    proxy.tamper(API.metadata, Number.POSITIVE_INFINITY, (reply) => {
      reply.write(CLUSTER_ID, reply.indexOf(clusterId), clusterId.length);
      for (const topic of system.topics) {
        // A reply that has topic ids spells a name with its length plus one, and the id comes right after.
        const name = Buffer.from([topic.length + 1, ...Buffer.from(topic)]);
        const at = reply.indexOf(name);
        if (at >= 0)
          createHash('sha256')
            .update(topic)
            .digest()
            .copy(reply, at + name.length, 0, 16);
      }
      return reply;
    });
    return system;
  }

  /** The name is part of the sample, so a topic that an earlier run left gives way. */
  async createTopic(topic: string, config: Record<string, string> = {}): Promise<void> {
    if ((await kafka.admin.listTopics()).includes(topic)) await kafka.deleteTopic(topic);
    const configEntries = Object.entries({ 'retention.ms': '-1', ...config }).map(([name, value]) => ({ name, value }));
    await kafka.createTopic(PARTITIONS, { topic, configEntries });
    this.topics.push(topic);
  }

  produce(topic: string, messages: readonly Message[]): Promise<void> {
    return kafka.produce(
      topic,
      messages.map((message) => ({ ...message, timestamp: String(+LONG_AGO) })),
    );
  }

  async capture(): Promise<Topics> {
    return Object.fromEntries(await Promise.all(this.topics.map(async (topic) => [topic, await messagesIn(topic)])));
  }

  async restore(topics: Topics): Promise<undefined> {
    for (const [topic, messages] of Object.entries(topics)) {
      await this.createTopic(topic);
      await this.produce(topic, messages);
    }
  }
}

async function messagesIn(topic: string): Promise<Message[]> {
  const lines = await outputOf(await kcat(), ['-C', '-b', kafka.address, '-t', topic, '-e', '-q', '-J']);
  return lines
    .split('\n')
    .slice(0, -1)
    .map((line): Message => {
      const { partition, key, payload, headers } = JSON.parse(line);
      const pairs = (flat: string[]) => flat.flatMap((name, at) => (at % 2 === 0 ? [[name, flat[at + 1]]] : []));
      return {
        partition,
        key: key ?? undefined,
        value: payload,
        headers: headers && Object.fromEntries(pairs(headers)),
      };
    })
    .sort((a, b) => a.partition - b.partition);
}
