import type { RecordBatch } from 'apache-arrow';
import type { Schema } from '../types/data-types.js';
import type { FileSlice, InputFile } from './files.js';
import type { Losses } from './losses.js';
import { definer } from './part.js';
import type { RowRun } from './sink.js';
import type { RecordSet } from './source.js';

export interface RecordRef {
  readonly records: RecordSet;
  readonly index: number;
}

export interface BadRecord extends RecordRef {
  /** Undefined when the record as a whole is at fault. */
  readonly column: string | undefined;
  readonly reason: string;
}

/** A few MB of records: those that could be read as Arrow rows, and the rest. */
export interface Chunk {
  readonly rows: RecordBatch;
  readonly origins: readonly RowRun[];
  readonly bad: readonly BadRecord[];
  readonly losses: Losses;
  recordOf(row: number): RecordRef;
}

export interface Decoder {
  /** Each record becomes a row, a bad record or a counted tombstone. Calls do not overlap. */
  decode(source: AsyncIterable<RecordSet>): AsyncIterable<Chunk>;
}

export interface Format {
  /**
   * If records carry the writer's schema, the decoder calls `onWriterSchema` with each new one before it reads the
   * first record that has it. An error from that call ends the decoding.
   */
  decoder(schema: Schema, onWriterSchema: (writerSchema: Schema) => void): Decoder;
  /** See `Split`. A format without it cannot be read from files. There is no schema while one is being inferred. */
  split?(file: InputFile, schema: Schema | undefined): AsyncIterable<FileSlice>;
  /** Set if it cannot be read from Kafka. */
  readonly isForFilesOnly?: boolean;
  /** The distinct schemas that these records were written with, oldest first. The sample may be empty. */
  writerSchemas?(sample: readonly RecordSet[], topics: readonly string[]): Promise<Schema[]>;
  /** A schema that holds the values of these records exactly, or undefined if none of them can be read. */
  guessSchema?(sample: readonly RecordSet[]): Promise<Schema | undefined>;
  close?(): Promise<void>;
}

export const defineFormat = definer<Format>();
