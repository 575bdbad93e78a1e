import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inWholeFrames } from '../../../src/sources/kafka/frames.js';

function frame(size: number, seed: number): Buffer {
  const bytes = Buffer.alloc(4 + size, Buffer.from([seed, seed + 1, seed + 2]));
  bytes.writeUInt32BE(size);
  return bytes;
}

/** Plays the socket, which brings at most the next of `reads` each time. */
function receive(stream: Buffer, reads: number[]): Buffer[] {
  const delivered: Buffer[] = [];
  const reader = inWholeFrames((bytes) => delivered.push(bytes));
  for (let [at, turn] = [0, 0]; at < stream.length; turn++) {
    const into = (reader.buffer as () => Buffer)();
    const count = stream.copy(into, 0, at, at + reads[turn % reads.length]);
    reader.callback(count, into);
    at += count;
  }
  return delivered;
}

test('each reply is delivered whole, wherever the reads end', () => {
  const sizes = fc.array(fc.oneof(fc.nat(5), fc.integer({ min: 16_370, max: 16_390 }), fc.nat(70_000)));
  const reads = fc.array(fc.integer({ min: 1, max: 6 })).map((small) => [...small, 16_384, ...small, 65_536, 3]);
  fc.assert(
    fc.property(sizes, reads, (sizes, reads) => {
      const frames = sizes.map(frame);
      const delivered = receive(Buffer.concat(frames), reads);
      expect(delivered.map((bytes, index) => bytes.equals(frames[index]))).toEqual(frames.map(() => true));
    }),
    { seed: 5, numRuns: 300 },
  );
});

test('a giant reply comes in pieces, and the next one whole', () => {
  const [giant, next] = [frame(17 * 2 ** 20, 1), frame(50_000, 7)];
  const delivered = receive(Buffer.concat([giant, next]), [10_001]);
  expect(delivered.pop()?.equals(next)).toBe(true);
  expect(Buffer.concat(delivered).equals(giant)).toBe(true);
});

test("another protocol's greeting is not taken for a length", () => {
  const greeting = Buffer.from('HTTP/1.1 400 Bad Request\r\n\r\n');
  expect(Buffer.concat(receive(greeting, [100]))).toEqual(greeting);
});
