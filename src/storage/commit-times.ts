// When each partition's position was last stored, in milliseconds since 1970. The key is the partition's name, which is
// far shorter than its id. The times are only informative, so a release that does not know them may drop them.
import { type Positions, partitionName } from '../contracts/source.js';

type Times = Readonly<Record<string, number>>;

/** Counters and other keys that are not a source's partitions get no time. */
const isPartition = (key: string): boolean => /^\S+\/\d+@/.test(key);

export function withTimes(times: Times | undefined, committed: Positions): Times | undefined {
  const now = Date.now();
  const names = [...committed.keys()].filter(isPartition).map(partitionName);
  return names.length === 0 ? times : { ...times, ...Object.fromEntries(names.map((name) => [name, now])) };
}

export function timesOf(times: Times | undefined, partitions: readonly string[]): Map<string, Date> {
  return new Map(
    partitions.filter(isPartition).flatMap((id) => {
      const time = times?.[partitionName(id)];
      return time === undefined ? [] : [[id, new Date(time)]];
    }),
  );
}
