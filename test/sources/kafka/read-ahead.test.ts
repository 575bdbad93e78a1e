import { expect, test } from 'vitest';
import type { RecordSet } from '../../../src/contracts/source.js';
import { readAhead } from '../../../src/sources/kafka/read-ahead.js';

/** Yields a set of each size, and throws an error in its turn. */
function sourceOf(items: (number | Error)[]) {
  const state = { read: 0, isClosed: false };
  const sets = (async function* () {
    try {
      for (const item of items) {
        if (item instanceof Error) throw item;
        yield { bytes: Buffer.alloc(item), spans: new Int32Array(0), position: state.read++ } as RecordSet;
      }
    } finally {
      state.isClosed = true;
    }
  })();
  return { state, sets: readAhead(sets, 100) };
}

test('it keeps the order, stays the given bytes ahead, and reads nothing beside a giant', async () => {
  const { state, sets } = sourceOf([50, 50, 50, 500, 50, 50]);
  const seen: number[][] = [];
  for await (const { position } of sets) seen.push([position, state.read]);
  expect(seen.map(([position]) => position)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(seen.map(([, read]) => read)).toEqual([3, 4, 4, 4, 6, 6]);
});

test('a failure comes after the sets before it', async () => {
  const positions: number[] = [];
  const reading = async () => {
    for await (const { position } of sourceOf([1, 1, new Error('broken')]).sets) positions.push(position);
  };
  await expect(reading()).rejects.toThrow('broken');
  expect(positions).toEqual([0, 1]);
});

test.each([[[50, 50, 50, 50]], [[1, new Error('never met')]]])('leaving early closes the source', async (items) => {
  const { state, sets } = sourceOf(items);
  for await (const _ of sets) break;
  expect(state.isClosed).toBe(true);
});
