import type { Positions, Range } from '../contracts/source.js';
import type { Assembly } from './assembly.js';
import { limitsOf } from './options.js';
import type { Lane } from './sink-task.js';

/** Ranges that commit together, for the sinks that stand at the same place. */
export interface Plan {
  readonly lanes: readonly Lane[];
  readonly ranges: readonly Range[];
  /** Offsets that are in these sinks' dead letters already, by partition. */
  readonly skip: ReadonlyMap<string, ReadonlySet<number>>;
}

/** The most that a batch may span: so many steps of `stride` offsets, which are records or whole files. */
export interface BatchSize {
  readonly steps: number;
  readonly stride: number;
}

export function batchSizeOf({ trigger, source: { offsetsPerFile } }: Assembly): BatchSize {
  const { maxRecords, maxFiles } = limitsOf(trigger);
  return offsetsPerFile ? { steps: maxFiles, stride: offsetsPerFile } : { steps: maxRecords, stride: 1 };
}

function letteredAhead(lane: Lane, partition: string): number[] {
  const position = lane.position(partition);
  return lane.lettered.get(partition)?.offsets.filter((offset) => offset >= position) ?? [];
}

/** Groups the sinks that can share a batch. Those furthest ahead come first. */
export function groupLanes(lanes: readonly Lane[], partitions: readonly string[]): Lane[][] {
  const groups = new Map<string, Lane[]>();
  for (const lane of lanes) {
    const standing = partitions
      .map((partition) => [lane.position(partition), letteredAhead(lane, partition)])
      .join(' ');
    groups.set(standing, [...(groups.get(standing) ?? []), lane]);
  }
  const progress = ([lane]: Lane[]): number => partitions.reduce((sum, partition) => sum + lane.position(partition), 0);
  return [...groups.values()].sort((a, b) => progress(b) - progress(a));
}

/**
 * Plans a group's next batch towards `target`. A group that lags stops where the next one ahead stands, so that they
 * meet and share their batches again. `turn` rotates who is served when there are fewer records than partitions.
 */
export function planBatch(
  group: readonly Lane[],
  all: readonly Lane[],
  target: Positions,
  { steps, stride }: BatchSize,
  turn: number,
): Plan {
  const [lane] = group;
  const others = all.filter((other) => !group.includes(other));
  const backlog = (until: (partition: string, end: number) => number): Range[] =>
    [...target]
      .map(([partition, end]) => ({ partition, from: lane.position(partition), until: until(partition, end) }))
      .filter((range) => range.until > range.from);
  const catchUp = backlog((partition, end) =>
    Math.min(end, Math.max(0, ...others.map((other) => other.position(partition)))),
  );
  const ranges = shareRecords(catchUp.length > 0 ? catchUp : backlog((_, end) => end), steps, turn, stride);
  const skip = ranges.map(({ partition }) => [partition, new Set(letteredAhead(lane, partition))] as const);
  return { lanes: group, ranges, skip: new Map(skip.filter(([, offsets]) => offsets.size > 0)) };
}

/** Cuts ranges to `maxRecords` in all. Each gets an equal share, and what a short one leaves goes to the others. */
export function shareRecords(ranges: readonly Range[], maxRecords: number, turn: number, stride = 1): Range[] {
  const pivot = (turn * Math.min(maxRecords, ranges.length)) % ranges.length;
  const served = [...ranges.slice(pivot), ...ranges.slice(0, pivot)].slice(0, maxRecords);
  let left = maxRecords;
  return served
    .sort((a, b) => a.until - a.from - (b.until - b.from))
    .map((range, index) => {
      const size = Math.min((range.until - range.from) / stride, Math.floor(left / (served.length - index)));
      left -= size;
      return { ...range, until: range.from + size * stride };
    });
}
