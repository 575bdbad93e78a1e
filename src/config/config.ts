// The shape of a config in TypeScript. It follows from the parts' options, and is the same as in YAML.
import type { z } from 'zod';
import type { builtIns } from '../built-ins.js';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { Part } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import type { retryOptions, triggerOptions } from '../engine/options.js';
import type { TransformConfig } from '../transforms/steps.js';
import type { Schema } from '../types/data-types.js';

type ConfigOf<P> = P extends { type: infer Type; options: infer Options extends z.ZodType }
  ? { type: Type } & Plain<z.input<Options>>
  : never;
type Plain<T> = T extends Record<string, never> ? unknown : T;
type BuiltIn<Kind extends keyof typeof builtIns> = ConfigOf<(typeof builtIns)[Kind][number]>;

/** In code, `type` may also be a part of your own, made with `defineSink` or `defineCheckpointStore`. */
type Custom<P> = { type: P } & Record<string, unknown>;

export type SinkConfig = (BuiltIn<'sinks'> | Custom<Part<Sink, SinkContext>>) & { name?: string };
export type CheckpointConfig = BuiltIn<'checkpoints'> | Custom<Part<CheckpointStore>>;

/** A pipeline from Kafka with a schema. `AnyPipelineConfig` also allows files, and no schema. */
export interface PipelineConfig extends AnyPipelineConfig {
  source: Extract<AnyPipelineConfig['source'], { type: 'kafka' }>;
  schema: string | Schema;
}

export interface AnyPipelineConfig<S extends string | Schema = string | Schema> {
  /** Identifies the pipeline in checkpoints and sinks. Under a new name it starts afresh. */
  name: string;
  source: BuiltIn<'sources'> & { format?: BuiltIn<'formats'> | BuiltIn<'formats'>['type'] };
  /** Spark's DDL, or a struct built with `types`. Without it, one is inferred and kept in the checkpoint. */
  schema?: S;
  /** Whether to add the schema's new columns to each sink's table. */
  evolve?: boolean;
  /** Steps between the records and the sinks, in order. */
  transforms?: readonly TransformConfig[];
  trigger?:
    | ({ type: 'once' } & z.input<typeof triggerOptions.once>)
    | ({ type: 'interval' } & z.input<typeof triggerOptions.interval>);
  checkpoint?: CheckpointConfig;
  deadLetters?: BuiltIn<'deadLetters'>;
  retry?: z.input<typeof retryOptions>;
  sinks: readonly SinkConfig[];
}
