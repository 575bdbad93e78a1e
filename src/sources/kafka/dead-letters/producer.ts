import { RetryError, WeirError } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import type { StoredLetter } from '../../../contracts/dead-letters.js';
import { shortOrigin } from '../../../contracts/origin.js';
import { digest } from '../../../storage/staged-commit.js';
import { KafkaCluster, kafkaError, nameOf, type TopicPartition } from '../cluster.js';
import type { ClientSettings } from '../connections.js';
import { perPartition, ReplyReader } from '../replies.js';
import { partitionsOf } from '../topics.js';
import { type Message, toMessage, toParts } from './messages.js';
import { produceRequest } from './produce-request.js';

const CODES = { tooLarge: [10, 18], denied: 29, refused: [2, 87], overQuota: 44 };
/** Below a broker's default limit for a batch. */
export const REQUEST_BYTES = 512 * 1024;
/** A broker hangs up on a request that is far too large, and so never says that it is. */
const MAX_WHOLE_BYTES = 16 * 2 ** 20;
const MIN_PART_BYTES = 256;

/** Writes letters to one topic, and resolves when all replicas that are in sync have them. It never retries. */
export class LetterProducer {
  private readonly cluster: KafkaCluster;
  private partitions: TopicPartition[] = [];

  constructor(
    private readonly topic: string,
    private readonly settings: ClientSettings,
    private readonly log: Logger,
  ) {
    this.cluster = new KafkaCluster(settings);
  }

  /** Learns the leaders. It must come before `send`. */
  async locate(): Promise<void> {
    const { topic, settings } = this;
    this.partitions = [...partitionsOf(await this.cluster.metadata([topic])).values()];
    if (this.partitions.length > 0) return;
    throw new WeirError(
      `the topic ${topic} does not exist on ${settings.brokers.join(', ')}. Create it, or mend deadLetters.topic.`,
    );
  }

  /** The letters of one tally, which all go to one partition. */
  async send(tallyKey: string, letters: readonly StoredLetter[]): Promise<void> {
    const partition = this.partitions[Number.parseInt(digest(tallyKey).slice(0, 8), 16) % this.partitions.length];
    const size = letters.reduce((sum, letter) => sum + sizeOf(letter), 0);
    if (size <= MAX_WHOLE_BYTES && (await this.produce(partition, letters.map(toMessage)))) return;
    if (letters.length === 1) return this.sendInParts(partition, letters[0]);
    await this.send(tallyKey, letters.slice(0, letters.length >> 1));
    await this.send(tallyKey, letters.slice(letters.length >> 1));
  }

  close(): void {
    this.cluster.close();
  }

  private async sendInParts(partition: TopicPartition, letter: StoredLetter): Promise<void> {
    for (let size = Math.min(REQUEST_BYTES, sizeOf(letter)); size >= MIN_PART_BYTES; size >>= 1) {
      const parts = toParts(letter, size);
      let sent = 0;
      while (sent < parts.length && (await this.produce(partition, [parts[sent]]))) sent++;
      if (sent < parts.length) continue;
      return this.log(
        'warn',
        `the dead letter of ${shortOrigin(letter)} is too large for the topic ${this.topic}, and was written in ${sent} parts`,
      );
    }
    throw new WeirError(
      `the topic ${this.topic} cannot take even the headers of a dead letter. Raise its max.message.bytes.`,
    );
  }

  /** False if the messages are too large for the topic. */
  private async produce(partition: TopicPartition, messages: readonly Message[]): Promise<boolean> {
    const broker = await this.cluster.leaderOf(partition);
    const version = [7, 6, 5, 4].find((candidate) => broker.supports('Produce', candidate)) ?? 3;
    const reply = await broker.call('Produce', version, produceRequest(partition, messages, this.settings.timeout));
    const [{ error }] = perPartition(new ReplyReader(reply), () => ({}));
    if (error === 0 || CODES.tooLarge.includes(error)) return error === 0;
    if (error === CODES.denied)
      throw new WeirError(`Kafka denies writing dead letters to ${this.topic}. Grant this client Write on it.`);
    // Event Hubs answers so when its throttle would outlast the request's time-out.
    if (error === CODES.overQuota)
      throw new RetryError(
        `Kafka answered POLICY_VIOLATION for dead letters in ${nameOf(partition)}, which on Event Hubs means too much traffic`,
      );
    if (CODES.refused.includes(error) && messages.some(({ key }) => !key))
      throw new WeirError(
        `Kafka refuses a dead letter without a key for ${this.topic}. Set the topic's cleanup.policy to delete.`,
      );
    throw kafkaError(`dead letters in ${nameOf(partition)}`, error);
  }
}

function sizeOf({ key, value, headers, reason }: StoredLetter): number {
  const ofHeaders = headers.reduce((sum, header) => sum + header.key.length + (header.value?.length ?? 0), 0);
  return (key?.length ?? 0) + (value?.length ?? 0) + ofHeaders + reason.length + MIN_PART_BYTES;
}
