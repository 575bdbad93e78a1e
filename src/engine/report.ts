import { type Partition, partitionName, type Range } from '../contracts/source.js';
import type { Batch, Delivery } from './batch.js';
import type { Progress, ProgressRange } from './progress.js';

/** What a committed batch adds to its progress event. `stride` turns offsets into files, for a source that has those. */
export function summarize(
  batch: Batch,
  committed: readonly Delivery[],
  partitions: readonly Partition[],
  stride: number,
): Omit<Progress, 'pipeline' | 'batch' | 'timestamp' | 'durationMs'> {
  const { records, bytes, losses } = batch;
  return {
    ranges: named(batch.ranges, stride),
    gaps: named(batch.gaps, stride),
    records,
    bytes,
    tombstones: losses.tombstones,
    filtered: losses.filtered,
    extraFields: losses.extraFields,
    truncatedTimestamps: losses.fractionDigits,
    sinks: committed.map(({ lane, rows, deadLetters }) => {
      const lag = partitions.reduce((sum, { id, end }) => sum + Math.max(0, end - lane.position(id)) / stride, 0);
      return { name: lane.name, rows, deadLetters, lag };
    }),
  };
}

function named(ranges: readonly Range[], stride: number): ProgressRange[] {
  return ranges
    .map(({ partition, from, until }) => ({
      partition: partitionName(partition),
      from: from / stride,
      until: until / stride,
    }))
    .sort((a, b) => (a.partition < b.partition ? -1 : 1));
}
