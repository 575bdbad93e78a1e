import { spread } from '../base/lists.js';
import { partitionName, type Unit } from './source.js';

/** The unit of a log in which each record has one offset. */
export const OFFSET: Unit = {
  name: 'offset',
  fromOffsets: (offsets) => offsets,
  toOffsets: (units) => units,
  perBatch: ({ maxRecords }) => maxRecords,

  sample(ranges, where, limits) {
    const isThroughout = where === 'throughout';
    const chosen = isThroughout
      ? spread(ranges.length, limits.ranges).map((index) => ranges[index])
      : ranges.slice(0, limits.ranges);
    const size = Math.ceil(limits.records / chosen.length / (isThroughout ? 2 : 1));
    const first = chosen.map((range) => ({ ...range, until: Math.min(range.until, range.from + size) }));
    const last = chosen.map((range, index) => ({
      ...range,
      from: Math.max(isThroughout ? first[index].until : range.from, range.until - size),
    }));
    return { first, last, throughout: [...first, ...last] }[where].filter(({ from, until }) => until > from);
  },

  describeLoss: ({ partition, from, until }) => ({
    problem: `${until - from} offsets of ${partitionName(partition)}, ${from} to ${until - 1}, were deleted before they were read, by retention or by hand`,
    remedy: 'run weir seek --to earliest --forward-only',
  }),
};
