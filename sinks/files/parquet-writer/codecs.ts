import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { CODEC } from './metadata.js';

export type CodecName = keyof typeof CODEC;
export type Compress = (page: Buffer) => Uint8Array | Promise<Uint8Array>;

/** Snappy and gzip run beside the main thread. Node 20 has no zstd, so that one is WebAssembly. */
export async function loadCompressor(codec: CodecName): Promise<Compress> {
  switch (codec) {
    case 'none':
      return (page) => page;
    case 'snappy': {
      const { compress } = await import('snappy');
      // The result is copied, since its buffer is sized for the worst case and would be held until the row group ends.
      return (page) => compress(page, { copyOutputData: true });
    }
    case 'gzip':
      return promisify(gzip);
    case 'zstd': {
      const zstd = await (await import('@hpcc-js/wasm-zstd')).Zstd.load();
      return (page) => zstd.compress(page, 1);
    }
  }
}
