import { gzipSync } from 'node:zlib';
import { crc32c } from '@node-rs/crc32';
import { expect, test } from 'vitest';
import { DamagedBatch } from '../../../src/sources/kafka/record-batches.js';
import { scanFetched } from '../../../src/sources/kafka/records.js';
import { batch, cursor, type HandBatch, marker } from '../../support/record-batches.js';

const [A, B] = [2n ** 60n, 2n ** 60n + 1n];
const at = (...offsets: number[]) => offsets.map((offset) => ({ offset, value: `v${offset}` }));

async function scan(log: Buffer[], from = 0, aborted: [bigint, number][] = [], until?: number) {
  const reading = cursor(from, until);
  const fetched = {
    batches: Buffer.concat(log),
    aborted: aborted.map(([producer, firstOffset]) => ({ producer, firstOffset })),
  };
  const offsets: number[] = [];
  for await (const set of scanFetched(fetched, reading)) offsets.push(...set.offsets.subarray(0, set.count));
  return { offsets, position: reading.position };
}

test('a fetch from an offset that compaction removed passes the batch', async () => {
  expect(await scan([batch({ base: 0, last: 9, records: at(0, 1) })], 5)).toEqual({ offsets: [], position: 10 });
});

test('a batch with no records left still moves the position', async () => {
  expect(await scan([batch({ base: 3, last: 7, records: [] })], 3)).toEqual({ offsets: [], position: 8 });
});

test('only offsets inside the range are taken, and a cut-off tail is left for later', async () => {
  const log = [batch({ base: 0, records: at(0, 1, 2) }), batch({ base: 10, records: at(10, 11, 12) })];
  expect(await scan(log, 1, [], 12)).toEqual({ offsets: [1, 2, 10, 11], position: 12 });
  expect(await scan(log, 1, [], 7)).toEqual({ offsets: [1, 2], position: 7 });
  for (const length of [5, 20, 70])
    expect(await scan([log[0], log[1].subarray(0, length)])).toEqual({ offsets: [0, 1, 2], position: 3 });
});

test('a key of four zero bytes is not an abort marker', async () => {
  const records = at(0, 1).map((record) => ({ ...record, key: Buffer.alloc(4) }));
  const log = [
    batch({ base: 0, producer: A, records }),
    batch({ base: 2, producer: A, records: at(2) }),
    marker(3, A, 'abort'),
  ];
  expect(
    await scan([...log, batch({ base: 4, producer: A, records: at(4) }), marker(5, A, 'commit')], 0, [[A, 0]]),
  ).toEqual({ offsets: [4], position: 6 });
});

test.each([0, 2])('aborted transactions in any order stay out, read from offset %i', async (from) => {
  const log = [
    batch({ base: 0, producer: A, records: at(0) }),
    batch({ base: 1, producer: B, records: at(1, 2) }),
    marker(3, B, 'abort'),
    marker(4, A, 'abort'),
  ];
  expect(
    await scan(log.slice(from / 2), from, [
      [B, 1],
      [A, 0],
    ]),
  ).toEqual({ offsets: [], position: 5 });
});

test('plain and compressed batches mix, and a large expansion comes in pieces', async () => {
  const large = (offset: number) =>
    batch({ base: offset, attributes: 1, compress: gzipSync, records: [{ offset, value: 'x'.repeat(700_000) }] });
  const batches = Buffer.concat([batch({ base: 0, records: at(0) }), ...[1, 2, 3, 4].map(large)]);
  const counts: number[] = [];
  for await (const set of scanFetched({ batches, aborted: [] }, cursor())) counts.push(set.count);
  expect(counts).toEqual([3, 2]);
});

const valid = () => batch({ base: 0, records: at(0) });

test.each<[string, Buffer]>([
  ['fails its CRC check', valid().fill(1, 66, 67)],
  ['before Kafka 0.11', valid().fill(1, 16, 17)],
  ['shorter than its header', valid().fill(0, 8, 12)],
  ['uses codec 7', batch({ base: 0, records: at(0), attributes: 7 })],
  ['out of order', Buffer.concat([batch({ base: 5, records: at(5) }), valid()])],
  ['out of order', valid().fill(0x7f, 0, 1)],
])('a batch is refused: %s', async (message, bytes) => {
  const scanning = scan([bytes], 0, [], Number.MAX_VALUE);
  await expect(scanning).rejects.toThrow(DamagedBatch);
  await expect(scanning).rejects.toThrow(message);
});

test.each<[string, number, Partial<HandBatch>]>([
  ['malformed record', 1, { compress: (plain) => plain.fill(0x7e, 0, 1) }],
  ['malformed record', 2, { records: at(1, 1, 3) }],
  ['malformed record', 3, { compress: (plain) => Buffer.concat([plain, Buffer.of(0)]) }],
  ...[1, 2, 3, 4].map((attributes): [string, number, object] => ['cannot be decompressed', 1, { attributes }]),
])('a batch with a right checksum is passed as unreadable: %s, from offset %i', async (problem, first, damage) => {
  const poison = batch({ base: 1, records: at(1, 2, 3), ...damage });
  const reading = cursor();
  const sets = [];
  for await (const set of scanFetched({ batches: Buffer.concat([valid(), poison]), aborted: [] }, reading))
    sets.push(set);
  const [good, bad] = sets.map((set) => [...set.offsets.subarray(0, set.count)]);
  expect([good, bad, reading.position]).toEqual([[0, 1, 2].slice(0, first), [1, 2, 3].slice(first - 1), 4]);
  expect(sets[1].unreadable).toContain(problem);
  expect(sets[1].bytes.subarray(0, -1)).toEqual(poison);
});

test.each([
  ['a 64-bit distance', 2n ** 63n - 1n, 'f1ffffffffffffffff01', 6],
  ['bits beyond the 64th', 5n, '82808080808080808002', 6],
])('a time is exact with %s', async (_, baseTime, delta, time) => {
  const batches = batch({ base: 0, records: at(0), compress: () => Buffer.from(`1e00${delta}00010100`, 'hex') });
  batches.writeBigInt64BE(baseTime, 27);
  batches.writeUInt32BE(crc32c(batches.subarray(21)), 17);
  const { value } = await scanFetched({ batches, aborted: [] }, cursor()).next();
  expect([...value.timestamps]).toEqual([time]);
});

test('an unreadable batch of very many offsets is taken within the allowance', async () => {
  const batches = batch({ base: 0, last: 2e8, records: at(0), attributes: 1 });
  const reading = { ...cursor(), allowance: 1e6 };
  let count = 0;
  for await (const set of scanFetched({ batches, aborted: [] }, reading)) count += set.count;
  expect(reading).toMatchObject({ isSpent: true, position: count });
  expect(count).toBeLessThan(20_000);
});
