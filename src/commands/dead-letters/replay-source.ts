import { deserialize, serialize } from 'node:v8';
import type { DeadLetter } from '../../contracts/dead-letters.js';
import { OFFSET } from '../../contracts/offset-unit.js';
import {
  type Partition,
  type Positions,
  partitionName,
  type Range,
  type RecordSet,
  type Source,
} from '../../contracts/source.js';
import { Spool } from '../../storage/spool.js';
import { ByRecord } from './by-record.js';
import { fromFile, toRecordSet } from './letter-records.js';
import type { TracedLetter } from './queue.js';
import { type ReplayRun, replayPartition, shortIdOf } from './replay-log.js';

/** A batch's letters are held in memory, to be put in order. */
const BATCH_BYTES = 16 * 2 ** 20;
const LETTER_IS_GONE = 'its letter was taken away during a replay. Put that back';
/** The letter of a Kafka batch that could not be opened holds no record's value. */
const OF_UNOPENED_BATCH = /^the Kafka batch of offsets /;

interface Held {
  readonly size: number;
  readonly hasValue: boolean;
}

/** The letters of one run, as the records that they were. */
export class ReplaySource implements Source {
  readonly unit = OFFSET;
  readonly failOnDataLoss = true;
  readonly bounded = true;
  private readonly spool = new Spool<Held>();
  private readonly held = new ByRecord<Held>();
  private readonly shortIds: ReadonlyMap<string, string>;
  private files: { source: Source; partitions: Partition[] } | undefined;

  constructor(
    private readonly run: ReplayRun,
    private readonly maxRecords: number,
    /** Makes the pipeline's own source, for letters that need their files. */
    private readonly openFiles: () => Promise<Source>,
  ) {
    this.shortIds = new Map(
      [...run.partitions.keys()].map((shortId) => [replayPartition(run.number, shortId), shortId]),
    );
  }

  /** Any letter of a record will do, since they all hold the same bytes. */
  async load(letters: AsyncIterable<TracedLetter>): Promise<void> {
    for await (const { letter, shortId } of letters) {
      const isWanted = this.run.partitions.get(shortId)?.offsets.has(letter.offset);
      if (!isWanted || this.held.get(shortId, letter.offset)?.hasValue) continue;
      const bytes = serialize(letter);
      const held = { size: bytes.length, hasValue: letter.value !== undefined };
      this.held.set(shortId, letter.offset, held);
      await this.spool.add(bytes, held);
    }
  }

  async list(): Promise<Partition[]> {
    return [...this.shortIds].map(([id, shortId]) => ({ id, end: this.run.partitions.get(shortId)?.offsets.end ?? 0 }));
  }

  async resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions> {
    return new Map(partitions.map(({ id, end }) => [id, which === 'end' ? end : 0]));
  }

  async *read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet> {
    const slices = ranges.map((range) =>
      this.sliceOf(range, Math.min(maxBytes, BATCH_BYTES) / ranges.length, this.maxRecords / ranges.length),
    );
    const wanted = new Set(
      slices.flatMap(({ shortId, offsets }) => offsets.map((offset) => this.held.get(shortId, offset))),
    );
    const loaded = new Map<Held | undefined, DeadLetter>();
    for await (const [bytes, held] of this.spool.read((label) => wanted.has(label)))
      loaded.set(held, deserialize(bytes) as DeadLetter);
    for (const { partition, shortId, offsets, position } of slices) {
      const letters = offsets.map(
        (offset) => loaded.get(this.held.get(shortId, offset)) ?? standInFor(shortId, offset),
      );
      let last: RecordSet | undefined;
      for (const group of groupsOf(letters)) for await (last of this.records(partition, shortId, group)) yield last;
      if (last) yield { ...last, count: 0, isPartial: false, position };
    }
  }

  async confirm(): Promise<void> {}

  async close(): Promise<void> {
    await this.spool.close();
  }

  private sliceOf({ partition, from, until }: Range, maxBytes: number, maxRecords: number) {
    const shortId = this.shortIds.get(partition) as string;
    const offsets: number[] = [];
    let bytes = 0;
    for (const offset of this.run.partitions.get(shortId)?.offsets.from(from) ?? []) {
      if (offset >= until || bytes >= maxBytes || offsets.length >= maxRecords)
        return { partition, shortId, offsets, position: Math.min(offset, until) };
      offsets.push(offset);
      bytes += this.held.get(shortId, offset)?.size ?? LETTER_IS_GONE.length;
    }
    return { partition, shortId, offsets, position: until };
  }

  private async *records(partition: string, shortId: string, group: DeadLetter[]): AsyncIterable<RecordSet> {
    if (!group[0].needsFile) return yield toRecordSet(partition, group, obstacleOf(group[0]));
    if (!this.files) {
      const source = await this.openFiles();
      this.files = { source, partitions: await source.list() };
    }
    const { source, partitions } = this.files;
    yield* fromFile(source, partitions.find(({ id }) => shortIdOf(id) === shortId)?.id, partition, group);
  }
}

/** Why a letter cannot become a record. It then fails again, and so stays open. */
function obstacleOf({ value, reason }: DeadLetter): string | undefined {
  return value === undefined || OF_UNOPENED_BATCH.test(reason) ? reason : undefined;
}

function standInFor(shortId: string, offset: number): DeadLetter {
  const [topic, partition] = partitionName(shortId).split('/');
  const nothing = { column: undefined, timestamp: undefined, key: undefined, value: undefined, headers: [] };
  return { ...nothing, sink: '', reason: LETTER_IS_GONE, topic, partition: Number(partition), offset };
}

/** Cuts letters into groups that can share a RecordSet. Two files of one name are told apart by their times. */
function* groupsOf(letters: readonly DeadLetter[]): Iterable<DeadLetter[]> {
  const isAlike = (a: DeadLetter, b: DeadLetter): boolean =>
    a.file === b.file &&
    obstacleOf(a) === obstacleOf(b) &&
    (!a.needsFile || Number(a.timestamp) === Number(b.timestamp));
  for (let first = 0, next = 1; first < letters.length; first = next++) {
    while (next < letters.length && isAlike(letters[first], letters[next])) next++;
    yield letters.slice(first, next);
  }
}
