import { gunzipSync } from 'node:zlib';
import { codeOf } from '../../base/errors.js';
import { lz4FrameWithin } from './lz4-frame.js';

const MAX_BATCH_BYTES = 256 * 2 ** 20;
const TOO_LARGE = 'it expands to more than 256 MiB';
const XERIAL_MAGIC = Buffer.from('82534e4150505900', 'hex');

export type Codec = 'gzip' | 'snappy' | 'lz4' | 'zstd';
type Decompress = (compressed: Buffer) => Buffer;

/** A codec's library is loaded at its first use. */
const LOADERS: Record<Codec, () => Promise<Decompress>> = {
  gzip: async () => gunzip,
  snappy: async () => {
    const { uncompressSync } = await import('snappy');
    return (compressed) => {
      const blocks = snappyBlocks(compressed);
      if (blocks.reduce((sum, block) => sum + snappyLength(block), 0) > MAX_BATCH_BYTES) throw new Error(TOO_LARGE);
      return Buffer.concat(blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer));
    };
  },
  lz4: async () => {
    const { decompressFrameSync } = await import('lz4-napi');
    return (compressed) => {
      const frame = lz4FrameWithin(compressed, MAX_BATCH_BYTES);
      if (!frame) throw new Error(TOO_LARGE);
      return decompressFrameSync(frame);
    };
  },
  zstd: async () => {
    // The package's main entry gives wrong bytes, silently, for frames that state no size, as Java's do.
    const { ZSTDDecoder } = await import('zstddec/stream');
    const decoder = new ZSTDDecoder();
    await decoder.init();
    return (compressed) => expandZstd((size) => decoder.decode(compressed, size), compressed.length);
  },
};
const loaded: Partial<Record<Codec, Promise<Decompress>>> = {};

export function loadCodec(codec: Codec): Promise<Decompress> {
  return (loaded[codec] ??= LOADERS[codec]());
}

function gunzip(compressed: Buffer): Buffer {
  try {
    return gunzipSync(compressed, { maxOutputLength: MAX_BATCH_BYTES, chunkSize: 2 ** 16 });
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? new Error(TOO_LARGE) : error;
  }
}

/** Java frames its blocks in the xerial way. librdkafka sends one bare block. */
function snappyBlocks(compressed: Buffer): Buffer[] {
  if (!compressed.subarray(0, 8).equals(XERIAL_MAGIC)) return [compressed];
  const blocks: Buffer[] = [];
  for (let at = 16; at < compressed.length; ) {
    const end = at + 4 + compressed.readUInt32BE(at);
    blocks.push(compressed.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

function snappyLength(block: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5 && at < block.length; at++) {
    length += (block[at] & 0x7f) * 128 ** at;
    if (block[at] < 0x80) break;
  }
  return length;
}

/**
 * The library's streaming calls keep their memory for good when they are left early, and spin on damaged input. Its
 * one-shot call does neither, but must be told a size, and gives nothing if that is too small or the input is damaged.
 */
function expandZstd(decode: (size: number) => Uint8Array, compressedBytes: number): Buffer {
  for (let size = Math.max(2 ** 21, 32 * compressedBytes); ; size *= 8) {
    const { buffer, byteOffset, length } = decode(Math.min(size, MAX_BATCH_BYTES));
    if (length > 0) return Buffer.from(buffer, byteOffset, length);
    if (size >= MAX_BATCH_BYTES) throw new Error(`it is damaged, or ${TOO_LARGE}`);
  }
}
