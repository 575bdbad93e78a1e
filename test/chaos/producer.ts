import { setTimeout as delay } from 'node:timers/promises';
import kafkajs, { type Producer } from 'kafkajs';
import { recordOf } from './records.js';

/** `unknown` is a commit that was asked for and not confirmed. */
export type Outcome = 'committed' | 'aborted' | 'unknown';

/** A transaction, which held the records from one id up to another. */
export interface Entry {
  from: number;
  until: number;
  outcome: Outcome;
}

const PERIOD = 400;
const ABORTED_SHARE = 0.15;
/** Their transactions overlap, so aborted records lie between committed ones. */
const PRODUCERS = 2;

/** Writes to a topic at a steady rate, in transactions of which some are aborted, and notes how each one ended. */
export class Load {
  readonly transactions: Entry[] = [];
  /** See `recordOf`. To be set before the start. */
  padding = 0;
  private nextId = 1;
  private isStopping = false;
  private running: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly kafka: kafkajs.Kafka,
    private readonly topic: string,
    public partitions: number,
    private readonly random: () => number,
  ) {}

  start(recordsPerSecond: number): void {
    const size = Math.ceil((recordsPerSecond * PERIOD) / 1000 / PRODUCERS);
    this.running = Promise.all(Array.from({ length: PRODUCERS }, (_, index) => this.run(`load-${index}`, size)));
  }

  /** Each producer ends with a commit that reaches every partition, so no transaction is left open. */
  async stop(): Promise<void> {
    this.isStopping = true;
    await this.running;
  }

  private async run(transactionalId: string, size: number): Promise<void> {
    let producer: Producer | undefined;
    for (let isDone = false; !isDone; ) {
      const isLast = this.isStopping;
      const turn = delay(PERIOD);
      try {
        producer ??= this.kafka.producer({
          transactionalId,
          idempotent: true,
          maxInFlightRequests: 1,
          transactionTimeout: 20_000,
          allowAutoTopicCreation: false,
          createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
          retry: { retries: 4, initialRetryTime: 30 },
        });
        await producer.connect();
        await this.transact(producer, Math.max(size, this.partitions), isLast || this.random() >= ABORTED_SHARE);
        isDone = isLast;
      } catch {
        // Its successor has the same transactional id, and so makes Kafka end what this one left open.
        await producer?.disconnect().catch(() => {});
        producer = undefined;
      }
      await turn;
    }
    await producer?.disconnect();
  }

  private async transact(producer: Producer, size: number, commits: boolean): Promise<void> {
    const transaction = await producer.transaction();
    const entry: Entry = { from: this.nextId, until: (this.nextId += size), outcome: 'aborted' };
    this.transactions.push(entry);
    const messages = Array.from({ length: size }, (_, index) => {
      const id = entry.from + index;
      return { key: String(id), value: recordOf(id, this.padding).bytes, partition: id % this.partitions };
    });
    // When kafkajs retries a send that spans brokers, it writes again to those that were only slow.
    const sends = [...new Set(messages.map(({ partition }) => partition))].map(async (wanted) => {
      const own = messages.filter(({ partition }) => partition === wanted);
      const receipts = await transaction.send({ topic: this.topic, messages: own, timeout: 5000 });
      // It also drops, without a word, what is meant for a partition that it has not heard of yet.
      if (receipts.length === 0) throw new Error(`partition ${wanted} is unknown to this producer`);
    });
    await Promise.allSettled(sends);
    await Promise.all(sends);
    await delay((this.random() * PERIOD) / 2);
    if (!commits) return transaction.abort();
    entry.outcome = 'unknown';
    await transaction.commit();
    entry.outcome = 'committed';
  }
}
