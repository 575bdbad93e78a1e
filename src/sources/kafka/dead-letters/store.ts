// A commit has three steps: the tallies record the letters as unsent, the topic takes them, and the tallies note that.
// The sinks commit only afterwards. So after a crash the records are still ahead of the sink, which never takes them,
// and the engine sends their letters again. If the topic came first, a record could end up in the table as well.
import { deserialize, serialize } from 'node:v8';
import { ConfigError } from '../../../base/errors.js';
import type {
  DeadLetter,
  DeadLetterContext,
  DeadLetterStore,
  DeadLetterTransaction,
  StoredLetter,
  Tally,
} from '../../../contracts/dead-letters.js';
import { originOf, shortOrigin } from '../../../contracts/origin.js';
import { contentOf } from '../../../contracts/records.js';
import type { Findings } from '../../../contracts/sink.js';
import { Spool } from '../../../storage/spool.js';
import { type KafkaOptions, kafkaOptions } from '../options.js';
import { credentialSource } from '../security.js';
import { KafkaSource } from '../source.js';
import { Unpacker } from './messages.js';
import type { KafkaLetterOptions } from './options.js';
import { LetterProducer, REQUEST_BYTES } from './producer.js';
import { PendingLetters, Tallies } from './tallies.js';

const PROMISE = 'at least once: a crash can repeat a letter, under the same weir.id, but never a row';
const DOCUMENT = 'dead-letters';
/** About what our headers add to a letter. */
const METADATA_BYTES = 600;

export class KafkaDeadLetters implements DeadLetterStore {
  private readonly topic: string;
  /** The topic as a source. */
  private readonly reading: KafkaOptions;
  private readonly producer: LetterProducer;
  private readonly stored: Tallies | undefined;
  private isAnnounced = false;

  constructor(
    { topic, brokers, ...client }: KafkaLetterOptions,
    private readonly context: DeadLetterContext,
  ) {
    this.topic = topic;
    this.reading = { ...kafkaOptions.parse({ brokers, topics: [topic] }), ...client };
    const credentials = credentialSource(this.reading, context);
    this.producer = new LetterProducer(topic, { ...this.reading, credentials }, context.log);
    this.stored = context.checkpoint && new Tallies(context.checkpoint(DOCUMENT));
  }

  async recover(): Promise<ReadonlyMap<string, Tally>> {
    if (!this.isAnnounced) {
      await this.producer.locate();
      this.context.log('info', `dead letters go to the topic ${this.topic} ${PROMISE}`);
      this.isAnnounced = true;
    }
    return this.tallies.read();
  }

  async rehearse(findings: Findings): Promise<string> {
    await this.producer.locate();
    findings.untried(`writing to the topic ${this.topic}`);
    return `the topic ${this.topic}, ${PROMISE}`;
  }

  async counts(): Promise<ReadonlyMap<string, number>> {
    return new Map([...(await this.tallies.read())].map(([key, { count }]) => [key, count]));
  }

  async begin(): Promise<DeadLetterTransaction> {
    const spool = new Spool<string>();
    const pending = new Map<string, PendingLetters>();
    let spooled = Promise.resolve();
    const hold = async (letters: readonly DeadLetter[]): Promise<void> => {
      for (const [tallyKey, request] of requestsOf(letters)) {
        const mine = pending.get(tallyKey) ?? new PendingLetters();
        pending.set(tallyKey, mine);
        for (const letter of request) mine.add(letter);
        await spool.add(serialize(request), tallyKey);
      }
    };
    return {
      append: (letters) => (spooled = spooled.then(() => hold(letters))),
      commit: async (from, until) => {
        if (pending.size > 0) await this.producer.locate();
        const groups = await this.tallies.record(from, until, pending);
        if (pending.size === 0) return;
        const { pipeline } = this.context;
        for await (const [bytes, tallyKey] of spool.read()) {
          const failedAt = ({ offset }: DeadLetter): Date =>
            new Date(groups.get(tallyKey)?.get(offset)?.failedAt ?? Date.now());
          const letters = (deserialize(bytes) as DeadLetter[]).map((letter) => ({
            pipeline,
            ...letter,
            failedAt: failedAt(letter),
          }));
          await this.producer.send(tallyKey, letters);
        }
        await this.tallies.markSent(pending);
        await spool.close();
      },
      abort: () => spool.close(),
    };
  }

  async *read(): AsyncIterable<StoredLetter> {
    await this.producer.locate();
    const source = new KafkaSource(this.reading, { ...this.context, log() {} });
    const unpacker = new Unpacker();
    try {
      const partitions = await source.list();
      const earliest = await source.resolve('earliest', partitions);
      for (const { id, end } of partitions) {
        for (let from = earliest.get(id) ?? 0; from < end; ) {
          for await (const records of source.read([{ partition: id, from, until: end }], Number.MAX_SAFE_INTEGER)) {
            for (let index = 0; index < records.count; index++) {
              const record = { records, index };
              const letter = unpacker.take(contentOf(record), shortOrigin(originOf(record)));
              if (letter) yield letter;
            }
            from = records.position;
          }
        }
      }
    } finally {
      await source.close();
    }
  }

  async close(): Promise<void> {
    this.producer.close();
  }

  private get tallies(): Tallies {
    if (!this.stored) throw new ConfigError('dead letters in Kafka need a checkpoint');
    return this.stored;
  }
}

/** Cuts letters into those of one tally that fit one request. */
function* requestsOf(letters: readonly DeadLetter[]): Iterable<[tallyKey: string, letters: DeadLetter[]]> {
  const open = new Map<string, { letters: DeadLetter[]; bytes: number }>();
  for (const letter of letters) {
    const tallyKey = `${letter.sink} ${letter.partitionId}`;
    const request = open.get(tallyKey) ?? { letters: [], bytes: 0 };
    request.letters.push(letter);
    request.bytes += (letter.value?.length ?? 0) + METADATA_BYTES;
    open.set(tallyKey, request);
    if (request.bytes < REQUEST_BYTES) continue;
    open.delete(tallyKey);
    yield [tallyKey, request.letters];
  }
  for (const [tallyKey, request] of open) yield [tallyKey, request.letters];
}
