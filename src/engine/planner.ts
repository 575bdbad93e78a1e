import { groupBy } from '../base/lists.js';
import type { Positions, Range, Unit } from '../contracts/source.js';
import type { SinkTask } from './sink-task.js';

/** Ranges that commit together, for sinks that have the same positions. */
export interface BatchPlan {
  readonly tasks: readonly SinkTask[];
  readonly ranges: readonly Range[];
  /** Offsets that are in these sinks' dead letters already, by partition. */
  readonly skip: ReadonlyMap<string, ReadonlySet<number>>;
}

function deadLetteredAhead(task: SinkTask, partition: string): number[] {
  return task.deadLetters.deadLetteredOffsets(partition, task.position(partition));
}

/** Sorts the tasks into cohorts, each of which can share one read. The cohort that is furthest ahead comes first. */
export function cohortsOf(tasks: readonly SinkTask[], partitions: readonly string[]): SinkTask[][] {
  const cohorts = groupBy(tasks, (task) =>
    partitions.map((id) => [task.position(id), deadLetteredAhead(task, id)]).join(' '),
  );
  const progress = ([task]: SinkTask[]): number => partitions.reduce((sum, id) => sum + task.position(id), 0);
  return [...cohorts.values()].sort((a, b) => progress(b) - progress(a));
}

/**
 * Plans a cohort's next batch towards `target`, and has `cut` shorten it. A cohort that lags stops at the positions
 * of the tasks ahead, so that it can share their next read.
 */
export function planBatch(
  cohort: readonly SinkTask[],
  all: readonly SinkTask[],
  target: Positions,
  cut: (backlog: readonly Range[]) => Range[],
): BatchPlan {
  const [task] = cohort;
  const others = all.filter((other) => !cohort.includes(other));
  const backlog = (until: (partition: string, end: number) => number): Range[] =>
    [...target]
      .map(([partition, end]) => ({ partition, from: task.position(partition), until: until(partition, end) }))
      .filter((range) => range.until > range.from);
  const catchUp = backlog((partition, end) =>
    Math.min(end, Math.max(0, ...others.map((other) => other.position(partition)))),
  );
  const ranges = cut(catchUp.length > 0 ? catchUp : backlog((_, end) => end));
  const skip = ranges.map(({ partition }) => [partition, new Set(deadLetteredAhead(task, partition))] as const);
  return { tasks: cohort, ranges, skip: new Map(skip.filter(([, offsets]) => offsets.size > 0)) };
}

/**
 * Cuts ranges to `limit` units in all. Each gets an equal part, and what a short range leaves goes to the others. If
 * there are more ranges than units, `turn` rotates which ranges get one.
 */
export function cutFairly(ranges: readonly Range[], limit: number, turn: number, unit: Unit): Range[] {
  const pivot = (turn * Math.min(limit, ranges.length)) % ranges.length;
  const chosen = [...ranges.slice(pivot), ...ranges.slice(0, pivot)].slice(0, limit);
  let left = limit;
  return chosen
    .sort((a, b) => a.until - a.from - (b.until - b.from))
    .map((range, index) => {
      const size = Math.min(unit.fromOffsets(range.until - range.from), Math.floor(left / (chosen.length - index)));
      left -= size;
      return { ...range, until: range.from + unit.toOffsets(size) };
    });
}
