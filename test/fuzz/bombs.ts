// Compressed bytes that expand to a given number of MiB, made without ever holding that much.
import { gzipSync } from 'node:zlib';
import { compressSync } from 'snappy';

const MIB = 2 ** 20;
const repeated = (bytes: Buffer, times: number) => Buffer.alloc(bytes.length * times, bytes);
const hex = (text: string) => Buffer.from(text, 'hex');

function withLength(block: Buffer, order: 'BE' | 'LE'): Buffer {
  const framed = Buffer.concat([Buffer.alloc(4), block]);
  framed[`writeUInt32${order}`](block.length);
  return framed;
}

/** One literal, a match that repeats it, and the five literals that must end a block. */
function lz4Block(): Buffer {
  const more = MIB - 1 - 19 - 5;
  return Buffer.concat([
    hex('1f000100'),
    Buffer.alloc(Math.floor(more / 255), 255),
    Buffer.of(more % 255),
    hex('500000000000'),
  ]);
}

/** In the order of Kafka's numbers for them, from 1. */
export const BOMBS: Record<string, (mebibytes: number) => Buffer> = {
  gzip: (size) => repeated(gzipSync(Buffer.alloc(MIB)), size),
  snappy: (size) =>
    Buffer.concat([
      hex('82534e41505059000000000100000001'),
      repeated(withLength(compressSync(Buffer.alloc(MIB)), 'BE'), size),
    ]),
  lz4: (size) => Buffer.concat([hex('04224d18607073'), repeated(withLength(lz4Block(), 'LE'), size), hex('00000000')]),
  // It states no size and asks for a window of 128 MiB. Each block repeats one byte for 128 KiB.
  zstd: (size) => Buffer.concat([hex('28b52ffd0088'), repeated(hex('02001000'), size * 8), hex('010000')]),
};
