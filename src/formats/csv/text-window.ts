import { WeirError } from '../../base/errors.js';
import type { InputFile } from '../../contracts/files.js';
import { utf8Of } from '../encodings/decode.js';
import { MAX_RECORD_BYTES } from '../row-decoder.js';

const [LF, CR] = Buffer.from('\n\r');

/** The part of a file's text that has been read and is not yet used. */
export class TextWindow {
  /** Whether the last call of `lines` gave all that is left. */
  isLast = false;
  private readonly source: AsyncIterator<Buffer>;
  private bytes: Buffer = Buffer.alloc(0);
  private isRead = false;

  constructor(
    private readonly file: InputFile,
    encoding: string | undefined,
  ) {
    this.source = utf8Of(file, encoding)[Symbol.asyncIterator]();
  }

  /**
   * The whole lines within the next `size` bytes, each with its end, however the file arrived in pieces. `line` is
   * the number of the first. A caller that finds too little in them asks for more.
   */
  async lines(size: number, line: number): Promise<Buffer> {
    await this.fill(size + 1);
    const { bytes } = this;
    this.isLast = this.isRead && bytes.length <= size;
    if (this.isLast) return bytes;
    const last = Math.max(bytes.lastIndexOf(LF, size - 1), bytes.lastIndexOf(CR, size - 1));
    // The long line is the first, or else one that a quote in the first runs on into.
    if (size - last > (last < 0 ? 1 : 2) * MAX_RECORD_BYTES)
      throw new WeirError(`${this.file.name}, line ${line}: the line is longer than 64 MiB, the limit for a record`);
    return bytes.subarray(0, last + (bytes[last] === CR && bytes[last + 1] === LF ? 2 : 1));
  }

  /** The size to ask for next. Doubling keeps the cost of a long record linear, and the limit is tried on the way. */
  static larger(size: number): number {
    return size * 2 === MAX_RECORD_BYTES ? MAX_RECORD_BYTES + 2 ** 16 : size * 2;
  }

  drop(count: number): void {
    this.bytes = this.bytes.subarray(count);
  }

  async close(): Promise<void> {
    await this.source.return?.();
  }

  private async fill(size: number): Promise<void> {
    const pieces = [this.bytes];
    for (let length = this.bytes.length; length < size && !this.isRead; ) {
      const next = await this.source.next();
      this.isRead = next.done === true;
      length += pieces[pieces.push(next.done ? Buffer.of(LF) : next.value) - 1].length;
    }
    if (pieces.length > 1) this.bytes = Buffer.concat(pieces);
  }
}
