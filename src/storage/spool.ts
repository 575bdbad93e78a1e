import type { FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { onDisk, openNameless, readAt } from './disk.js';

const MEMORY_BYTES = 8 * 2 ** 20;

/**
 * Holds a batch's encoded pieces until its commit, for a destination that shows rows as soon as it gets them. What
 * exceeds a few MB goes to a temporary file.
 */
export class Spool<Label = void> {
  private readonly pieces: { label: Label; held: Buffer | { at: number; length: number } }[] = [];
  private file: FileHandle | undefined;
  private bytesInMemory = 0;
  private bytesInFile = 0;

  async add(bytes: Buffer, label: Label): Promise<void> {
    if (this.bytesInMemory + bytes.length <= MEMORY_BYTES) {
      this.bytesInMemory += bytes.length;
      this.pieces.push({ label, held: Buffer.from(bytes) });
      return;
    }
    await onDisk(tmpdir(), async () => (this.file ??= await openNameless()).writeFile(bytes));
    this.pieces.push({ label, held: { at: this.bytesInFile, length: bytes.length } });
    this.bytesInFile += bytes.length;
  }

  /** The pieces in the order in which they were added. */
  async *read(isWanted: (label: Label) => boolean = () => true): AsyncIterable<[bytes: Buffer, label: Label]> {
    for (const { label, held } of this.pieces) {
      if (!isWanted(label)) continue;
      const file = this.file as FileHandle;
      yield [Buffer.isBuffer(held) ? held : await onDisk(tmpdir(), () => readAt(file, held.at, held.length)), label];
    }
  }

  async close(): Promise<void> {
    this.pieces.length = 0;
    await this.file?.close().catch(() => {});
  }
}
