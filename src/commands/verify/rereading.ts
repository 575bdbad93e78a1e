import type { Chunk, Decoder } from '../../contracts/format.js';
import {
  type Partition,
  type Positions,
  type Range,
  type RecordSet,
  rangesBetween,
  type Source,
} from '../../contracts/source.js';

/** Reads a source again, and keeps account of what it no longer holds. */
export class Rereading {
  readonly removed: Range[] = [];
  /** Offsets without a record, such as those that compaction or a transaction's marker leave. */
  private gaps = 0;

  private constructor(
    private readonly source: Source,
    private readonly decoder: Decoder,
    readonly partitions: readonly Partition[],
    private readonly earliest: Positions,
  ) {
    for (const [partition, until] of earliest) if (until > 0) this.removed.push({ partition, from: 0, until });
  }

  static async of(source: Source, decoder: Decoder): Promise<Rereading> {
    const partitions = await source.list();
    return new Rereading(source, decoder, partitions, await source.resolve('earliest', partitions));
  }

  /** An upper bound on the records that the source has deleted or compacted away. */
  get unseen(): number {
    return this.removed.reduce((sum, { from, until }) => sum + until - from, this.gaps);
  }

  /** How many offsets or files of these ranges were deleted. */
  removedFrom(ranges: readonly Range[]): number {
    const byPartition = new Map(ranges.map((range) => [range.partition, range]));
    const offsets = this.removed.reduce((sum, gone) => {
      const { from = 0, until = 0 } = byPartition.get(gone.partition) ?? {};
      return sum + Math.max(0, Math.min(until, gone.until) - Math.max(from, gone.from));
    }, 0);
    return this.source.unit.fromOffsets(offsets);
  }

  chunks(ranges: readonly Range[], onRecords: (records: RecordSet) => void = () => {}): AsyncIterable<Chunk> {
    return this.decoder.decode(this.read(ranges, onRecords));
  }

  private async *read(ranges: readonly Range[], onRecords: (records: RecordSet) => void): AsyncIterable<RecordSet> {
    const listed = new Map(this.partitions.map(({ id, end }) => [id, end]));
    const ends = new Map(
      ranges.map(({ partition, until }) => [partition, Math.min(until, listed.get(partition) ?? 0)]),
    );
    const positions = new Map(
      ranges.map(({ partition, from }) => [partition, Math.max(from, this.earliest.get(partition) ?? 0)]),
    );
    for (let left; (left = rangesBetween(positions, ends)).length > 0; ) {
      for await (const records of this.source.read(left, Number.MAX_SAFE_INTEGER)) {
        const { partition, position, lostFrom, count } = records;
        if (lostFrom !== undefined) this.removed.push({ partition, from: lostFrom, until: position });
        else if (this.source.mayBeCompacted) this.gaps += position - (positions.get(partition) ?? 0) - count;
        if (!records.isPartial) positions.set(partition, position);
        onRecords(records);
        yield records;
      }
    }
  }
}
