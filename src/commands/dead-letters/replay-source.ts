import { deserialize, serialize } from 'node:v8';
import type { DeadLetter } from '../../contracts/dead-letters.js';
import {
  type Partition,
  type Positions,
  partitionName,
  type Range,
  type RecordSet,
  type Source,
} from '../../contracts/source.js';
import { Spool } from '../../storage/spool.js';
import { fromFile, toRecordSet } from './letter-records.js';
import { ByRecord, type Filed } from './queue.js';
import { type Pass, passPartition, streamOf } from './replay-log.js';

/** A batch's letters are held in memory, to be put in order. */
const BATCH_BYTES = 16 * 2 ** 20;
const LETTER_IS_GONE = 'its letter was taken away during a replay. Put that back';
/** The value of such a letter is not the record's. */
const OF_UNOPENED_BATCH = /^the Kafka batch of offsets /;

interface Held {
  readonly size: number;
  readonly hasValue: boolean;
}

/** The letters of one pass, as the records that they were. */
export class PassSource implements Source {
  readonly failOnDataLoss = true;
  readonly bounded = true;
  private readonly spool = new Spool<Held>();
  private readonly held = new ByRecord<Held>();
  private readonly streams: ReadonlyMap<string, string>;
  private files: { source: Source; partitions: Partition[] } | undefined;

  constructor(
    private readonly pass: Pass,
    private readonly maxRecords: number,
    /** Makes the pipeline's own source, for letters that need their files. */
    private readonly openFiles: () => Promise<Source>,
  ) {
    this.streams = new Map([...pass.streams.keys()].map((stream) => [passPartition(pass.number, stream), stream]));
  }

  /** Any letter of a record will do, since they all hold the same bytes. */
  async load(letters: AsyncIterable<Filed>): Promise<void> {
    for await (const { letter, stream } of letters) {
      const isWanted = this.pass.streams.get(stream)?.offsets.has(letter.offset);
      if (!isWanted || this.held.get(stream, letter.offset)?.hasValue) continue;
      const bytes = serialize(letter);
      const held = { size: bytes.length, hasValue: letter.value !== undefined };
      this.held.set(stream, letter.offset, held);
      await this.spool.add(bytes, held);
    }
  }

  async list(): Promise<Partition[]> {
    return [...this.streams].map(([id, stream]) => ({ id, end: this.pass.streams.get(stream)?.offsets.end ?? 0 }));
  }

  async resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions> {
    return new Map(partitions.map(({ id, end }) => [id, which === 'end' ? end : 0]));
  }

  async *read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet> {
    const shares = ranges.map((range) =>
      this.shareOf(range, Math.min(maxBytes, BATCH_BYTES) / ranges.length, this.maxRecords / ranges.length),
    );
    const wanted = new Set(
      shares.flatMap(({ stream, offsets }) => offsets.map((offset) => this.held.get(stream, offset))),
    );
    const loaded = new Map<Held | undefined, DeadLetter>();
    for await (const [bytes, held] of this.spool.read((label) => wanted.has(label)))
      loaded.set(held, deserialize(bytes) as DeadLetter);
    for (const { partition, stream, offsets, position } of shares) {
      const letters = offsets.map((offset) => loaded.get(this.held.get(stream, offset)) ?? inPlaceOf(stream, offset));
      let last: RecordSet | undefined;
      for (const run of runsOf(letters)) for await (last of this.records(partition, stream, run)) yield last;
      if (last) yield { ...last, count: 0, isPartial: false, position };
    }
  }

  async confirm(): Promise<void> {}

  async close(): Promise<void> {
    await this.spool.close();
    await this.files?.source.close();
  }

  private shareOf({ partition, from, until }: Range, maxBytes: number, maxRecords: number) {
    const stream = this.streams.get(partition) as string;
    const offsets: number[] = [];
    let bytes = 0;
    for (const offset of this.pass.streams.get(stream)?.offsets.from(from) ?? []) {
      if (offset >= until || bytes >= maxBytes || offsets.length >= maxRecords)
        return { partition, stream, offsets, position: Math.min(offset, until) };
      offsets.push(offset);
      bytes += this.held.get(stream, offset)?.size ?? LETTER_IS_GONE.length;
    }
    return { partition, stream, offsets, position: until };
  }

  private async *records(partition: string, stream: string, run: DeadLetter[]): AsyncIterable<RecordSet> {
    if (!run[0].needsFile) return yield toRecordSet(partition, run, obstacleOf(run[0]));
    if (!this.files) {
      const source = await this.openFiles();
      this.files = { source, partitions: await source.list() };
    }
    const { source, partitions } = this.files;
    yield* fromFile(source, partitions.find(({ id }) => streamOf(id) === stream)?.id, partition, run);
  }
}

/** Why a letter cannot become a record. It then fails again, and so stays open. */
function obstacleOf({ value, reason }: DeadLetter): string | undefined {
  return value === undefined || OF_UNOPENED_BATCH.test(reason) ? reason : undefined;
}

function inPlaceOf(stream: string, offset: number): DeadLetter {
  const [topic, partition] = partitionName(stream).split('/');
  const nothing = { column: undefined, timestamp: undefined, key: undefined, value: undefined, headers: [] };
  return { ...nothing, sink: '', reason: LETTER_IS_GONE, topic, partition: Number(partition), offset };
}

/** Cuts letters into those that can share a set of records. A file's name may be used again, but not with its time. */
function* runsOf(letters: readonly DeadLetter[]): Iterable<DeadLetter[]> {
  const isAlike = (a: DeadLetter, b: DeadLetter): boolean =>
    a.file === b.file &&
    obstacleOf(a) === obstacleOf(b) &&
    (!a.needsFile || Number(a.timestamp) === Number(b.timestamp));
  for (let first = 0, next = 1; first < letters.length; first = next++) {
    while (next < letters.length && isAlike(letters[first], letters[next])) next++;
    yield letters.slice(first, next);
  }
}
