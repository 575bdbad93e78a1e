import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import kafkajs, { type Admin, type ITopicConfig, type Message, type Producer } from 'kafkajs';
import { outputOf } from './programs.js';
import { kcat } from './stack/tools.js';

export function uniqueName(prefix: string): string {
  return `${prefix}_${randomBytes(5).toString('hex')}`;
}

/** Resolves to the first truthy result. Errors count as "not yet" until the time is up. */
export async function until<T>(what: string, probe: () => T | Promise<T>, timeout = 60_000): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeout;
  for (;;) {
    let cause: unknown;
    try {
      const result = await probe();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`timed out waiting until ${what}`, { cause });
    await delay(20);
  }
}

/** Topics and producers on one cluster. */
export class KafkaFixture {
  readonly admin: Admin;
  readonly client: kafkajs.Kafka;
  private readonly producer: Producer;

  constructor(readonly address: string) {
    this.client = new kafkajs.Kafka({
      brokers: [address],
      logLevel: kafkajs.logLevel.NOTHING,
      connectionTimeout: 10_000,
      retry: { retries: 10, initialRetryTime: 50 },
    });
    this.admin = this.client.admin();
    this.producer = this.client.producer({
      allowAutoTopicCreation: false,
      createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    });
  }

  async createTopic(partitions = 1, config: Partial<ITopicConfig> = {}): Promise<string> {
    const { topic = uniqueName('topic') } = config;
    await this.admin.connect();
    const count = config.replicaAssignment ? {} : { numPartitions: partitions };
    await until(`${topic} is created`, () =>
      this.admin.createTopics({ topics: [{ topic, ...count, ...config }], waitForLeaders: false }),
    );
    await this.untilPartitions(topic, partitions);
    return topic;
  }

  async untilPartitions(topic: string, count: number): Promise<void> {
    await until(`${topic} has its leaders`, async () => (await this.admin.fetchTopicOffsets(topic)).length === count);
  }

  async deleteTopic(topic: string): Promise<void> {
    await this.admin.deleteTopics({ topics: [topic] });
    await until(`${topic} is gone`, async () => !(await this.admin.listTopics()).includes(topic));
  }

  async deleteRecordsBefore(topic: string, offset: number): Promise<void> {
    await this.admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: String(offset) }] });
  }

  /** A text or a Buffer is a value for partition 0. */
  async produce(topic: string, records: readonly (string | Buffer | Message)[]): Promise<void> {
    const messages = records.map((record) => ({
      partition: 0,
      ...(typeof record === 'string' || Buffer.isBuffer(record) ? { value: record } : record),
    }));
    await this.producer.connect();
    for (let at = 0; at < messages.length; at += 1000)
      await this.producer.send({ topic, messages: messages.slice(at, at + 1000) });
  }

  /** Sends the values as one batch, which may be small enough for the broker only because it is compressed. */
  async produceGzipped(topic: string, values: readonly (string | Buffer)[]): Promise<void> {
    await this.producer.connect();
    const messages = values.map((value) => ({ value, partition: 0 }));
    await this.producer.send({ topic, messages, compression: kafkajs.CompressionTypes.GZIP });
  }

  /** Produces each line with librdkafka. */
  async kcat(topic: string, lines: Iterable<string>, flags: string[] = []): Promise<void> {
    await outputOf(
      await kcat(),
      ['-P', '-b', this.address, '-t', topic, '-X', 'enable.idempotence=true', ...flags],
      lines,
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.admin.disconnect(), this.producer.disconnect()]);
  }
}
