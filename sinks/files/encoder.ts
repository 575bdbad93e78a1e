import type { RecordBatch } from 'apache-arrow';

/** Appends bytes to the file. */
export type Emit = (pieces: readonly Uint8Array[]) => Promise<void>;

/** Encodes one file, a chunk at a time. It is given at least one chunk. */
export interface FileEncoder {
  write(chunk: RecordBatch): Promise<void>;
  finish(): Promise<void>;
}
