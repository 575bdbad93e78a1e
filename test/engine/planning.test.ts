import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OFFSET } from '../../src/contracts/offset-unit.js';
import { writeOverlapped } from '../../src/engine/overlap.js';
import { cutFairly } from '../../src/engine/planner.js';

const rangesOf = (backlogs: number[]) =>
  backlogs.map((size, index) => ({ partition: String(index), from: 7, until: 7 + size }));

test('maxRecords is used up, never passed, and no partition that wants more gets less than another', () => {
  const backlogs = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1 });
  fc.assert(
    fc.property(backlogs, fc.integer({ min: 1, max: 200 }), fc.nat(), (wanted, limit, turn) => {
      const shares = wanted.map(() => 0);
      for (const { partition, from, until } of cutFairly(rangesOf(wanted), limit, turn, OFFSET))
        shares[Number(partition)] = until - from;
      const sum = (values: number[]) => values.reduce((a, b) => a + b);
      expect(sum(shares)).toBe(Math.min(limit, sum(wanted)));
      expect(shares.every((share, index) => share === wanted[index] || share >= Math.max(...shares) - 1)).toBe(true);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('with fewer records than partitions, the partitions take turns', () => {
  const chosen = [0, 1, 2].flatMap((turn) =>
    cutFairly(rangesOf(Array(6).fill(9)), 2, turn, OFFSET).map(({ partition }) => partition),
  );
  expect(chosen.toSorted()).toEqual(['0', '1', '2', '3', '4', '5']);
});

function counting(events: string[], failAt = -1) {
  return (async function* () {
    try {
      for (let item = 0; item < 1000; item++) {
        if (item === failAt) throw new Error('fetch failed');
        events.push(`fetch ${item}`);
        yield item;
      }
    } finally {
      events.push('closed');
    }
  })();
}

test('the next item is fetched during a write, and no more while that write is stuck', async () => {
  const events: string[] = [];
  void writeOverlapped(counting(events), () => new Promise(() => {}));
  await nextTurn();
  expect(events).toEqual(['fetch 0', 'fetch 1']);
});

test('a failed fetch waits for the write in progress, and a failed write closes the source', async () => {
  const events: string[] = [];
  const slowWrite = async (item: number) => void events.push(await nextTurn(`wrote ${item}`));
  await expect(writeOverlapped(counting(events, 1), slowWrite)).rejects.toThrow('fetch failed');
  expect(events.splice(0)).toEqual(['fetch 0', 'closed', 'wrote 0']);
  await expect(writeOverlapped(counting(events), () => Promise.reject(new Error('write failed')))).rejects.toThrow(
    'write failed',
  );
  expect(events).toEqual(['fetch 0', 'fetch 1', 'closed']);
});
