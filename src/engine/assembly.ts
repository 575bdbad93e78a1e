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
  /** Stands in for inference. A backfill has that of the live pipeline. */
  readonly inheritedSchema?: Schema;
  readonly evolve: boolean;
  readonly source: Source;
  readonly format: Format;
  /** With transforms, the sinks' columns say nothing about the records. */
  readonly hasTransforms: boolean;
  readonly sinks: readonly AssembledSink[];
  readonly checkpoints: CheckpointStore;
  readonly deadLetters: DeadLetterStore | undefined;
  readonly trigger: Trigger;
  readonly retry: RetryOptions;
  /** Readies the format and the transforms for records of this schema. See `Format.decoder` for `onWriterSchema`. */
  shape(schema: Schema, onWriterSchema: (declared: Schema) => void): Shape;
  /** Whether workers with checkpoints of their own could lose or repeat rows. It is asked once the sinks are open. */
  restsOnCheckpoint(): boolean;
}

export interface AssembledSink {
  readonly name: string;
  readonly sink: Sink;
  /** Makes the same sink anew, to be opened with another schema. */
  remake(): Promise<Sink>;
}

/** The way from records to the rows that the sinks get, and the schema of those rows. */
export interface Shape {
  readonly decoder: Decoder;
  readonly schema: Schema;
}

/** `sinks` are those that are open now, if some were made anew. */
export async function closeParts(parts: Assembly, sinks: readonly { sink: Sink }[] = parts.sinks): Promise<void> {
  const { source, format, deadLetters, checkpoints } = parts;
  const closing = [source, deadLetters, ...sinks.map(({ sink }) => sink)].map(async (part) => part?.close());
  await Promise.allSettled([...closing, format.close?.()]);
  await checkpoints.close();
}
