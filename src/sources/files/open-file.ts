import { type FileHandle, open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { crc32 } from '@node-rs/crc32';
import { codeOf, messageOf, RetryError, WeirError } from '../../base/errors.js';
import type { InputFile } from '../../contracts/files.js';
import { brokenFile, CutOffError } from '../../formats/file-errors.js';
import { onDisk, openNameless } from '../../storage/disk.js';
import { ifPresent, isSameStamp, readingError, type Stamp, stampOf } from './disk.js';

const PIECE_BYTES = 256 * 1024;
const GZIP = '\x1f\x8b';
const OTHER_PACKINGS = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook or another Office file'],
  ['\x28\xb5\x2f\xfd', 'packed with zstd'],
  ['\xfd7zXZ', 'packed with xz'],
  ['BZh91AY&SY', 'packed with bzip2'],
];
/** Gzip, Parquet and Arrow show for themselves whether they are whole. */
const SELF_CHECKING = [GZIP, 'PAR1', 'ARROW1', '\xff\xff\xff\xff'];

/** One file, held open, so that all passes over it see the same one even if its name is given to another. */
export class OpenFile implements InputFile {
  /** How much of it counts. What was appended to a file after it was taken does not. */
  length: number;
  private knownChecksum: number | undefined;
  private copy: FileHandle | undefined;

  private constructor(
    readonly name: string,
    readonly stamp: Stamp,
    private readonly path: string,
    private readonly handle: FileHandle,
  ) {
    this.length = stamp.size;
  }

  /** Undefined if there is no such file. */
  static open(folder: string, name: string): Promise<OpenFile | undefined> {
    return ifPresent(join(folder, name), async (path) => {
      const handle = await open(path, 'r');
      let file: OpenFile | undefined;
      try {
        const status = await handle.stat();
        if (status.isFile()) file = new OpenFile(name, stampOf(status), path, handle);
        return file;
      } finally {
        if (!file) await handle.close();
      }
    });
  }

  async *bytes(): AsyncIterable<Buffer> {
    const start = await this.textAt(0, 10);
    const [, packing] = OTHER_PACKINGS.find(([mark]) => start.startsWith(mark)) ?? [];
    if (packing)
      throw new WeirError(
        `the file ${this.name} is ${packing}. Unpack or export it, or leave it out with a glob. Only gzip is unpacked as it is read.`,
      );
    yield* start.startsWith(GZIP) ? this.unzipped() : this.stored();
  }

  async seekable(): Promise<FileHandle> {
    if (this.length === this.stamp.size && (await this.textAt(0, 2)) !== GZIP) return this.handle;
    return onDisk(tmpdir(), async () => {
      if (this.copy) return this.copy;
      this.copy = await openNameless();
      for await (const piece of this.bytes()) await this.copy.writeFile(piece);
      return this.copy;
    });
  }

  /** The CRC-32 of the bytes as they are stored. It is free once they have been read to the end. */
  async checksum(): Promise<number> {
    const pieces = this.stored();
    while (this.knownChecksum === undefined) await pieces.next();
    return this.knownChecksum;
  }

  async hasChanged(): Promise<boolean> {
    return !isSameStamp(this.stamp, await ifPresent(this.path, async () => stampOf(await this.handle.stat())));
  }

  /** Whether it is text that ends with neither a line break nor a JSON value. The zero is UTF-16's. */
  async stopsInMidLine(): Promise<boolean> {
    const [start, end] = await Promise.all([this.textAt(0, 6), this.textAt(Math.max(0, this.length - 2), 2)]);
    return !SELF_CHECKING.some((mark) => start.startsWith(mark)) && !/[\n\r}\]]$/.test(end.replace('\0', ''));
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.handle.close(), this.copy?.close()]);
  }

  private async *stored(): AsyncGenerator<Buffer> {
    let checksum = 0;
    for (let at = 0; at < this.length; ) {
      const piece = await this.readAt(at, PIECE_BYTES);
      if (piece.length === 0) throw changedWhileRead(this.name);
      checksum = crc32(piece, checksum);
      at += piece.length;
      yield piece;
    }
    this.knownChecksum = checksum;
  }

  private async *unzipped(): AsyncIterable<Buffer> {
    try {
      const packed = Readable.from(this.stored(), { objectMode: false });
      yield* pipeline(packed, createGunzip({ chunkSize: PIECE_BYTES }), () => {});
    } catch (error) {
      if (codeOf(error) === 'Z_BUF_ERROR') throw new CutOffError(this.name, 'its gzip stream has no end');
      if (codeOf(error)?.startsWith('Z_')) throw brokenFile(this.name, `is damaged gzip (${messageOf(error)})`, error);
      throw error;
    }
  }

  private async textAt(position: number, size: number): Promise<string> {
    return (await this.readAt(position, size)).toString('latin1');
  }

  private async readAt(position: number, most: number): Promise<Buffer> {
    const piece = Buffer.allocUnsafeSlow(Math.min(most, this.length - position));
    try {
      return piece.subarray(0, (await this.handle.read(piece, 0, piece.length, position)).bytesRead);
    } catch (error) {
      throw readingError(this.path, error);
    }
  }
}

export function changedWhileRead(name: string): RetryError {
  return new RetryError(`the file ${name} changed while it was being read, so nothing of it was committed`);
}
