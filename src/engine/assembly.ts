import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { DeadLetterStore } from '../contracts/dead-letters.js';
import type { Decoder, Format } from '../contracts/format.js';
import type { Sink } from '../contracts/sink.js';
import type { Source } from '../contracts/source.js';
import type { Schema } from '../types/data-types.js';
import type { RetryOptions, Trigger } from './options.js';

/** A pipeline's parts, made but not yet connected. */
export interface Assembly {
  readonly name: string;
  /** Undefined if it is to be inferred. */
  readonly schema: Schema | undefined;
  /** Is used in place of an inferred schema. A backfill inherits the live pipeline's. */
  readonly inheritedSchema?: Schema;
  readonly evolve: boolean;
  readonly source: Source;
  readonly format: Format;
  /** With transforms, a sink's table cannot give the schema of the records. */
  readonly hasTransforms: boolean;
  readonly sinks: readonly AssembledSink[];
  readonly checkpoints: CheckpointStore;
  readonly deadLetters: DeadLetterStore | undefined;
  readonly trigger: Trigger;
  readonly retry: RetryOptions;
  /** Readies the format and the transforms for records of this schema. See `Format.decoder` for `onWriterSchema`. */
  planDecoding(schema: Schema, onWriterSchema: (writerSchema: Schema) => void): DecodePlan;
  /** Whether workers with checkpoints of their own could lose or repeat rows. Call it once the sinks are open. */
  restsOnCheckpoint(): boolean;
}

export interface AssembledSink {
  readonly name: string;
  readonly sink: Sink;
  /** Makes the same sink anew, to be opened with another schema. */
  remake(): Promise<Sink>;
}

/** The format followed by the transforms, and the schema of the rows that they give the sinks. */
export interface DecodePlan {
  readonly decoder: Decoder;
  readonly schema: Schema;
}

export type Closable = { close?(): Promise<void> } | undefined;

/** Closes the parts, and then the checkpoint store, which they may use while they close. */
export async function closeParts(parts: readonly Closable[], checkpoints: CheckpointStore): Promise<void> {
  await Promise.allSettled(parts.map(async (part) => part?.close?.()));
  await checkpoints.close();
}
