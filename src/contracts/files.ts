// What passes between the files source, which finds and opens files, and a format, which cuts them into records.
import type { FileHandle } from 'node:fs/promises';

export interface InputFile {
  /** Its path from the source's folder, with `/` between the parts. */
  readonly name: string;
  /** The content from its start, unzipped if need be. Each call reads it anew, and each piece is the caller's own. */
  bytes(): AsyncIterable<Buffer>;
  /** The same content, for a format that must jump about in it. The source closes the handle. */
  seekable(): Promise<FileHandle>;
}

/** Consecutive records of one file, some hundred kB of them. `bytes` and `spans` are as in a RecordSet. */
export interface FileSlice {
  readonly bytes: Buffer;
  readonly count: number;
  /** Without keys: each `keyStart` is -1. */
  readonly spans: Int32Array;
  /** The line on which each record starts, or its row number where there are no lines. They count from 1. */
  readonly lines: Float64Array;
  /** What the format has learnt about the file and needs again to decode, such as a CSV header. */
  readonly layout?: unknown;
}

/**
 * Cuts a file into records, the same ones each time whatever the schema is. It throws a WeirError that names the
 * file if the file as a whole cannot be read.
 */
export type Split = (file: InputFile) => AsyncIterable<FileSlice>;

/** From lists that were gathered record by record. */
export function sliceOf(bytes: Buffer, spans: readonly number[], lines: readonly number[]): FileSlice {
  return { bytes, count: lines.length, spans: new Int32Array(spans), lines: new Float64Array(lines) };
}
