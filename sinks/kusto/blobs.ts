import { PassThrough, type Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Lines } from './encoder.js';

/** The fastest level, since the cluster compresses again in its own way. A large output buffer lets a whole piece be compressed in one go, off the main thread. */
export const GZIP = { level: 1, chunkSize: 2 ** 20 };

export interface Blob {
  readonly url: string;
  readonly rows: number;
  /** Before compression. */
  readonly bytes: number;
}

interface Upload {
  readonly gzip: ReturnType<typeof createGzip>;
  readonly url: Promise<string>;
  rows: number;
  bytes: number;
  /** The last piece, which is compressed while the next one is encoded. */
  written: Promise<unknown>;
}

/** Streams lines into gzipped blobs, and begins a new one at a given size. */
export class BlobWriter {
  private current: Upload | undefined;
  private failure: unknown;
  private onFailure: (error: unknown) => void = () => {};

  constructor(
    private readonly upload: (content: Readable) => Promise<string>,
    private readonly blobBytes: number,
    private readonly onBlob: (blob: Blob) => Promise<void> | void,
  ) {}

  async write({ bytes, rows }: Lines): Promise<void> {
    if (this.current && this.current.bytes + bytes.length > this.blobBytes) await this.finish();
    const upload = (this.current ??= this.start());
    await upload.written;
    upload.rows += rows;
    upload.bytes += bytes.length;
    upload.written = new Promise((resolve, reject) => {
      upload.gzip.write(bytes, resolve);
      this.onFailure = reject;
      if (this.failure) reject(this.failure);
    });
    upload.written.catch(() => {});
  }

  async finish(): Promise<void> {
    const { current } = this;
    if (!current) return;
    current.gzip.end();
    const url = await current.url;
    this.current = undefined;
    await this.onBlob({ url, rows: current.rows, bytes: current.bytes });
  }

  /** An upload that is cut short commits no blob. */
  abort(): void {
    this.current?.gzip.destroy();
  }

  private start(): Upload {
    const gzip = createGzip(GZIP);
    const content = gzip.pipe(new PassThrough()).on('error', () => {});
    gzip.on('close', () => gzip.readableEnded || content.destroy(new Error('the batch was given up')));
    const url = this.upload(content);
    url.catch((error: unknown) => {
      this.failure = error;
      this.onFailure(error);
    });
    return { gzip, url, rows: 0, bytes: 0, written: Promise.resolve() };
  }
}
