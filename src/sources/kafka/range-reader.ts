import { RetryError, WeirError } from '../../base/errors.js';
import type { Range, RecordSet } from '../../contracts/source.js';
import { EARLIEST, type KafkaCluster, kafkaError, nameOf, type TopicPartition } from './cluster.js';
import { readAhead } from './read-ahead.js';
import { AT, batchBytes, DamagedBatch } from './record-batches.js';
import { type Cursor, emptyRecordSet, scanFetched } from './records.js';
import type { Fetched } from './replies.js';

const OFFSET_OUT_OF_RANGE = 1;
/** What one round of fetches asks for in all, and from one partition. */
const FETCH_BYTES = 2 * 2 ** 20;
const PARTITION_BYTES = { least: 2 ** 14, most: 2 ** 20 };
const MAX_TRIES = 3;

interface Reading extends Cursor {
  readonly at: TopicPartition;
  /** Fetches in a row that should have moved the position and did not. */
  setbacks: number;
}

/** Reads ranges with the partitions taking turns, a bounded fetch at a time. */
export class RangeReader {
  /** Learnt from earlier fetches, so that a short range does not bring a megabyte that is thrown away. */
  private readonly sizes = new Map<string, { perOffset: number; ofBatch: number }>();

  constructor(private readonly cluster: KafkaCluster) {}

  read(ranges: readonly Range[], maxBytes: number, locate: (id: string) => TopicPartition): AsyncIterable<RecordSet> {
    return readAhead(this.readInShares(ranges, maxBytes, locate), FETCH_BYTES);
  }

  private async *readInShares(
    ranges: readonly Range[],
    maxBytes: number,
    locate: (id: string) => TopicPartition,
  ): AsyncIterable<RecordSet> {
    const readings = ranges.map(({ partition, from, until }): Reading => {
      const at = locate(partition);
      const state = { position: from, allowance: 0, isOwedRecord: true, isSpent: false, setbacks: 0 };
      return { partition, at, topic: at.topic, partitionNumber: at.index, until, ...state };
    });
    let unfinished = readings;
    // Each gets an equal share of the bytes. What the finished ones leave is shared out again among the rest.
    for (let spare = maxBytes; spare > 0 && unfinished.length > 0; ) {
      for (const reading of unfinished) {
        reading.allowance += spare / unfinished.length;
        reading.isSpent = false;
      }
      yield* this.takeTurns(unfinished);
      spare = unfinished.filter(isFinished).reduce((sum, { allowance }) => sum + allowance, 0);
      unfinished = unfinished.filter((reading) => !isFinished(reading));
    }
    if (readings.length === 0 || readings.some(({ position }, index) => position > ranges[index].from)) return;
    const [{ at, position, until }] = readings;
    throw new RetryError(
      `Kafka sends nothing for ${nameOf(at)} at offset ${position}, though it ends at ${until} or later`,
    );
  }

  private async *takeTurns(readings: readonly Reading[]): AsyncIterable<RecordSet> {
    const queue = [...readings];
    while (queue.length > 0) {
      const requests = [];
      for (let room = FETCH_BYTES; room >= PARTITION_BYTES.least && requests.length < queue.length; ) {
        const reading: Reading = queue[requests.length];
        const maxBytes = this.bytesToAsk(reading);
        requests.push({ partition: reading.at, offset: reading.position, maxBytes });
        room -= maxBytes;
      }
      const turn = queue.splice(0, requests.length);
      const replies = await this.cluster.fetch(requests);
      for (const [index, reading] of turn.entries()) {
        const before = reading.position;
        yield* this.consume(reading, replies[index], index === 0);
        if (isFinished(reading) || reading.isSpent) continue;
        // One whose batch was too large for its share of the reply goes first next time, where it gets it whole.
        if (reading.position === before) queue.unshift(reading);
        else queue.push(reading);
      }
    }
  }

  private async *consume(reading: Reading, fetched: Fetched, wasFirst: boolean): AsyncIterable<RecordSet> {
    const { position: before } = reading;
    const name = nameOf(reading.at);
    if (fetched.error === OFFSET_OUT_OF_RANGE) return yield await this.passDeleted(reading);
    if (fetched.error !== 0) throw kafkaError(name, fetched.error);
    try {
      yield* scanFetched(fetched, reading);
    } catch (error) {
      if (!(error instanceof DamagedBatch)) throw error;
      if (++reading.setbacks < MAX_TRIES) return;
      throw new WeirError(
        `${name}: ${error.message}. It was fetched ${MAX_TRIES} times; check the broker's disk and log.`,
        { cause: error },
      );
    }
    if (reading.position > before) {
      reading.setbacks = 0;
      this.learnSizes(reading, fetched.batches);
    } else if (wasFirst && !reading.isSpent && !fetched.wasThrottled && ++reading.setbacks >= MAX_TRIES) {
      // Such as a tail that compaction has emptied. The other partitions go on without it.
      reading.isSpent = true;
    }
  }

  private async passDeleted(reading: Reading): Promise<RecordSet> {
    const lostFrom = reading.position;
    const [earliest] = await this.cluster.listOffsets([reading.at], EARLIEST);
    if (earliest <= lostFrom) throw new RetryError(`offset ${lostFrom} lies beyond the end of ${nameOf(reading.at)}`);
    reading.position = Math.min(earliest, reading.until);
    return { ...emptyRecordSet(reading), lostFrom };
  }

  private bytesToAsk({ partition, position, until, allowance }: Reading): number {
    const { perOffset = Number.POSITIVE_INFINITY, ofBatch = 0 } = this.sizes.get(partition) ?? {};
    const wanted = Math.min((until - position) * perOffset, Math.max(allowance, 0)) * 1.25 + 2 * ofBatch;
    return Math.ceil(Math.min(Math.max(wanted, PARTITION_BYTES.least), Math.max(PARTITION_BYTES.most, ofBatch)));
  }

  /** From the first batch's header: its length, and its last offset's distance from its first. */
  private learnSizes({ partition }: Reading, batches: Buffer): void {
    const ofBatch = batchBytes(batches, 0);
    this.sizes.set(partition, { ofBatch, perOffset: ofBatch / (batches.readInt32BE(AT.lastDelta) + 1) });
  }
}

function isFinished({ position, until }: Cursor): boolean {
  return position >= until;
}
