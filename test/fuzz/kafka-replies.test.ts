import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { WeirError } from '../../src/base/errors.js';
import { parseFetch, parseMetadata, parseOffsets } from '../../src/sources/kafka/replies.js';
import { Fuzzer, unlessRefused } from './fuzzer.js';

const kafkajs = (path: string) => createRequire(import.meta.url)(`kafkajs/src/protocol/requests/${path}/response.js`);
const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const WORDS = ['\0', '\x01', '\xff\xff', '\xff\xff\xff\xff', '\x7f\xff\xff\xff', '\x80'.repeat(200), '\xff'.repeat(12)];

const METADATA_4 = hex(`00000000 00000001 00000001 000168 00002384 ffff 000163 00000001
  00000001 0000 000174 00 00000002 0000 00000000 00000001 0000000100000001 0000000100000001
  0005 00000001 ffffffff 00000000 00000000`);
const METADATA_10 = hex(`00 00000000 02 00000001 0268 00002384 00 00 0263 00000001
  02 0000 0274 0102030405060708090a0b0c0d0e0f10 00 02 0000 00000000 00000001 00000003 0200000001 0200000001 01 00
  80000000 01 05 02 aabb 80000000 00`);
const OFFSETS = hex(`00000000 00000001 000174 00000002 00000000 0000 ffffffffffffffff 0000000000000007
  00000001 0006 ffffffffffffffff ffffffffffffffff`);
const FETCH_11 = hex(`00000000 0000 00000000 00000001 000174 00000001 00000003 0000 ${'0000000000000009'.repeat(3)}
  00000001 1000000000000001 0000000000000004 ffffffff 00000000`);

interface Reply {
  sound: Buffer;
  ours: (bytes: Buffer) => unknown;
  /** What kafkajs makes of it, in our shape. It has no reader for flexible versions. */
  theirs?: (bytes: Buffer) => Promise<unknown>;
}

interface Topic<Partition> {
  topic: string | null;
  topicName: string | null;
  topicErrorCode: number;
  partitions: Partition[];
  partitionMetadata: { partitionId: number; leader: number }[];
}

const REPLIES: Record<string, Reply> = {
  'Metadata 10': { sound: METADATA_10, ours: (bytes) => parseMetadata(bytes, 10) },
  'Metadata 4': {
    sound: METADATA_4,
    ours: (bytes) => parseMetadata(bytes, 4).topics,
    theirs: async (bytes) =>
      (await kafkajs('metadata/v4').decode(bytes)).topicMetadata.map((topic: Topic<never>) => ({
        name: topic.topic ?? '',
        error: topic.topicErrorCode,
        partitions: topic.partitionMetadata.map(({ partitionId: index, leader }) => ({ index, leader })),
      })),
  },
  'ListOffsets 3': {
    sound: OFFSETS,
    ours: parseOffsets,
    theirs: async (bytes) =>
      (await kafkajs('listOffsets/v3').decode(bytes)).responses.flatMap(
        ({ topic, partitions }: Topic<{ partition: number; errorCode: number; offset: string }>) =>
          partitions.map(({ partition, errorCode, offset }) => ({
            topic: topic ?? '',
            index: partition,
            error: errorCode,
            offset: Number(offset),
          })),
      ),
  },
  'Fetch 11': {
    sound: FETCH_11,
    ours: (bytes) => parseFetch(bytes, 11),
    theirs: async (bytes) =>
      (await kafkajs('fetch/v11').decode(bytes)).responses.flatMap(
        ({
          topicName,
          partitions,
        }: Topic<{ partition: number; errorCode: number; abortedTransactions: Record<string, string>[] }>) =>
          partitions.map(({ partition, errorCode, abortedTransactions }) => ({
            topic: topicName ?? '',
            index: partition,
            error: errorCode,
            aborted: abortedTransactions.map(({ producerId, firstOffset }) => ({
              producer: BigInt(producerId),
              firstOffset: Number(firstOffset),
            })),
          })),
      ),
  },
};

test.each(Object.entries(REPLIES))(
  'a damaged %s reply is refused, or read as kafkajs reads it',
  async (_, { sound, ours, theirs }) => {
    expect(ours(sound)).toMatchObject((await theirs?.(sound)) ?? { clusterId: 'c', topics: [{ name: 't' }] });
    for (const fuzzer of Fuzzer.rounds()) {
      const seen = { refused: 0, read: 0 };
      for (const bytes of fuzzer.times(1500, () => fuzzer.damage(sound, WORDS))) {
        const parsed = unlessRefused(WeirError, fuzzer.label(bytes), () => ours(bytes));
        // kafkajs refuses a negative length other than -1, which we take for none.
        const expected = parsed && (await theirs?.(bytes).catch(() => undefined));
        if (expected) expect(parsed, fuzzer.label(bytes)).toMatchObject(expected);
        if (!parsed) seen.refused++;
        else if (expected || !theirs) seen.read++;
      }
      expect(Math.min(seen.refused, seen.read)).toBeGreaterThan(100);
    }
  },
);

test('a varint without an end is refused', () => {
  expect(() => parseMetadata(Buffer.alloc(2 ** 20, 0x80), 10)).toThrow(WeirError);
});
