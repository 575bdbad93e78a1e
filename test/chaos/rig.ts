import { EventEmitter } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import kafkajs, { type Admin } from 'kafkajs';
import { seededRandom } from '../support/random.js';
import { contradicted, FINDINGS, judge, type Topic } from './checker.js';
import { Load } from './producer.js';
import { readSink, readTopic } from './readers.js';
import { SINKS } from './records.js';
import { NAME, type Servers } from './servers.js';
import { printTable } from './table.js';
import { type LogLine, Worker, type WorkerSettings } from './worker.js';

export const WORKERS = 3;
const PARTITIONS = 6;
/** What has not happened after this long is a stall. */
export const STALL_TIMEOUT = 120_000;

/** Tells whether `probe` came true in time. Errors count as "not yet". */
export async function eventually(probe: () => unknown, timeout = STALL_TIMEOUT, pause = 200): Promise<boolean> {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await delay(pause)) {
    if (await (async () => probe())().catch(() => false)) return true;
  }
  return false;
}

/** A group of workers under load, and the verdict on what they wrote. It passes on the lines of their logs. */
export class Rig extends EventEmitter<{ line: [LogLine, Worker] }> {
  readonly problems: string[] = [];
  readonly workers = new Set<Worker>();
  readonly load: Load;
  private readonly kafka: kafkajs.Kafka;
  private admin: Admin | undefined;
  private lives = 0;
  private batches = 0;

  constructor(
    readonly servers: Servers,
    private readonly settings: WorkerSettings,
    seed: number,
  ) {
    super();
    this.on('line', ({ sinks }) => sinks && this.batches++);
    this.kafka = new kafkajs.Kafka({
      brokers: servers.brokers.map(({ address }) => address),
      logLevel: kafkajs.logLevel.NOTHING,
      connectionTimeout: 5000,
      requestTimeout: 10_000,
      retry: { retries: 1, initialRetryTime: 50 },
    });
    this.load = new Load(this.kafka, NAME, PARTITIONS, seededRandom(seed));
  }

  /** Resolves once each worker has committed a batch. */
  async start(recordsPerSecond: number): Promise<void> {
    const topics = [{ topic: NAME, numPartitions: PARTITIONS }];
    await this.expect('the topic is created', async () => {
      await this.ask((admin) => admin.createTopics({ topics, waitForLeaders: false }));
      return this.ask((admin) => admin.fetchTopicOffsets(NAME));
    });
    this.load.start(recordsPerSecond);
    while (this.workers.size < WORKERS) await this.addWorker();
    await this.expect('each worker commits', () => [...this.workers].every((worker) => worker.hasCommitted));
  }

  async addWorker(): Promise<Worker> {
    const worker = await Worker.start(`worker-${++this.lives}`, this.servers, this.settings);
    worker.on('problem', (problem) => this.problems.push(problem));
    worker.on('line', (line) => this.emit('line', line, worker));
    this.workers.add(worker);
    // The others would take over from one that hangs as soon as a fault ends it, and the rows would show nothing.
    const watch = setInterval(() => {
      if (worker.sinceLastRound < STALL_TIMEOUT) return;
      this.problems.push(`${worker.name} has begun no round for ${STALL_TIMEOUT / 1000}s`);
      clearInterval(watch);
    }, 1000);
    void worker.exited.then(() => {
      clearInterval(watch);
      this.workers.delete(worker);
    });
    return worker;
  }

  /** Sends SIGTERM, which must lead to exit code 0. */
  async dismiss(worker: Worker): Promise<boolean> {
    worker.signal('SIGTERM');
    if (!(await this.expect(`${worker.name} ends after SIGTERM`, () => worker.pid === undefined))) return false;
    const code = await worker.exited;
    if (code !== 0) this.problems.push(`${worker.name} exited with ${code} after SIGTERM`);
    return code === 0;
  }

  /** As the group's coordinator sees it. */
  async isMember({ name }: Worker): Promise<boolean> {
    const { groups } = await this.ask((admin) => admin.describeGroups([NAME]));
    return groups[0].members.some(({ clientId }) => clientId === name);
  }

  /** An admin client does not recover from every loss of a broker, so one that has failed is replaced. */
  async ask<T>(question: (admin: Admin) => Promise<T>): Promise<T> {
    const admin = (this.admin ??= this.kafka.admin());
    try {
      await admin.connect();
      return await question(admin);
    } catch (error) {
      if (this.admin === admin) this.admin = undefined;
      void admin.disconnect().catch(() => {});
      throw error;
    }
  }

  /** Waits for something that must happen, and notes a problem if it does not. Any problem ends the wait. */
  async expect(what: string, probe: () => unknown): Promise<boolean> {
    const known = this.problems.length;
    if (!(await eventually(() => this.problems.length > known || probe())))
      this.problems.push(`waited in vain until ${what}`);
    return this.problems.length === known;
  }

  /** Produces some last records, which the running workers must deliver unaided. Then stops them and prints the verdict. */
  async finish(): Promise<void> {
    let isProduced = false;
    void this.load.stop().then(() => (isProduced = true));
    await this.expect('the producers commit their last records', () => isProduced);
    let topic: Topic = new Map();
    await this.expect('Kafka shows the transactions as it reported them', async () => {
      topic = await readTopic(this.servers);
      return contradicted(this.load.transactions, topic).length === 0;
    });
    await this.expect('the workers have caught up', () => this.hasPassed(topic));
    // One that has only just been started has no handler for signals yet.
    for (const worker of this.workers) await this.expect(`${worker.name} is in the group`, () => this.isMember(worker));
    await Promise.all([...this.workers].map((worker) => this.dismiss(worker)));
    await this.report(topic);
  }

  /** This is the workers' own word, and only says when to look. */
  private async hasPassed(topic: Topic): Promise<boolean> {
    const [{ partitions }] = await this.ask((admin) => admin.fetchOffsets({ groupId: NAME, topics: [NAME] }));
    const reached = new Map(partitions.map(({ partition, offset }) => [partition, Number(offset)]));
    return [...topic.keys()].every((place) => {
      const [partition, offset] = place.split('/').map(Number);
      return offset < (reached.get(partition) ?? 0);
    });
  }

  private async report(topic: Topic): Promise<void> {
    const { transactions, partitions, padding } = this.load;
    const outcomes = ['committed', 'aborted', 'unknown'].map(
      (wanted) => `${transactions.filter(({ outcome }) => outcome === wanted).length} ${wanted}`,
    );
    console.log(`\nTransactions: ${outcomes.join(', ')}.`);
    console.log(`${this.lives} workers were started, and logged ${this.batches} batches.`);
    console.log(`kcat reads ${topic.size} committed records in ${partitions} partitions.\n`);
    for (const entry of contradicted(transactions, topic).slice(0, 5))
      this.problems.push(`Kafka contradicts the producer about ${JSON.stringify(entry)}`);
    const lines = [];
    for (const sink of SINKS) {
      const verdict = judge(sink, topic, await readSink(sink, this.servers), padding);
      lines.push([sink, verdict.rows, verdict.deadLetters, ...FINDINGS.map((finding) => verdict[finding].length)]);
      for (const finding of FINDINGS.filter((name) => verdict[name].length > 0))
        this.problems.push(`${sink}: ${finding}, at partition/offset ${verdict[finding].slice(0, 20).join(' ')}`);
    }
    printTable(['sink', 'rows', 'dead letters', ...FINDINGS], lines);
  }
}
