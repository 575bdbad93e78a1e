import { spread } from '../../base/lists.js';
import type { Unit } from '../../contracts/source.js';

/** Each file has this many offsets, however few records it holds. Every position is a multiple of it. */
export const OFFSETS_PER_FILE = 2 ** 31;

export const FILE: Unit = {
  name: 'file',
  fromOffsets: (offsets) => offsets / OFFSETS_PER_FILE,
  toOffsets: (files) => files * OFFSETS_PER_FILE,
  perBatch: ({ maxFiles }) => maxFiles,

  sample: (ranges, where, limits) =>
    ranges.flatMap(({ partition, from, until }) => {
      const files = FILE.fromOffsets(until - from);
      const count = Math.min(files, limits.ranges);
      const skipped = where === 'last' ? files - count : 0;
      return spread(where === 'throughout' ? files : count, count).map((index) => {
        const start = from + FILE.toOffsets(skipped + index);
        return { partition, from: start, until: start + OFFSETS_PER_FILE };
      });
    }),

  describeLoss: (_, file) => ({
    problem: `${file ? `the file ${file}` : 'a file'} was removed or changed before every sink had committed it. Put it back as it was`,
  }),
};
