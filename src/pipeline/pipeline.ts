import { dirname, resolve } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import { asyncScheduler } from 'rxjs';
import { ConfigError, WeirError } from '../base/errors.js';
import { type Logger, stderrLogger } from '../base/log.js';
import type { AnyPipelineConfig } from '../config/config.js';
import { readConfigFile } from '../config/config-file.js';
import { Problems } from '../config/problems.js';
import { type ValidConfig, validateConfig } from '../config/validate.js';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { PartContext } from '../contracts/part.js';
import { storedSchema } from '../engine/checkpoint.js';
import { type Query, RunningQuery } from '../engine/query.js';
import { chain, type Transform } from '../transforms/chain.js';
import { type ChunkFunction, filterRows, mapChunks, mapRows, type RowFunction } from '../transforms/functions.js';
import { schemaOf } from '../transforms/steps.js';
import type { Schema } from '../types/data-types.js';
import type { AnyRow, Row, RowInput } from '../types/row.js';
import { assemble, loadTransforms, makeSink } from './assemble.js';
import { Backfill, type TimeRange } from './backfill.js';

export { makeSink };

export interface PipelineOptions {
  /** Where relative paths start. By default the config file's folder, or else the working directory. */
  readonly directory?: string;
  /** By default, lines on standard error. */
  readonly log?: Logger;
  /** Runs as a `once` trigger with the configured limits, whatever the config's trigger is. */
  readonly once?: boolean;
}

type Eventually<T> = T | Promise<T>;

/**
 * A valid config. It has reached no server yet. `filter`, `map` and `transform` each give a new pipeline with one more
 * step before the sinks. A row that makes their function throw is a dead letter, unless the error is a RetryError.
 */
export interface Pipeline<R = AnyRow> {
  readonly name: string;
  filter(passes: (row: R) => unknown): Pipeline<R>;
  map(change: (row: R) => Eventually<RowInput<R>>): Pipeline<R>;
  /** With the schema of the rows that the function returns. */
  map<const S extends string | Schema>(schema: S, change: (row: R) => Eventually<RowInput<Row<S>>>): Pipeline<Row<S>>;
  transform(change: ChunkFunction): Pipeline<R>;
  transform<const S extends string | Schema>(schema: S, change: ChunkFunction): Pipeline<Row<S>>;
  /** Returns at once. A failure to connect shows in the query, like any later one. */
  start(): Query;
  /** Reads a sink's table back. The name may be left out to mean the first sink that can be read. */
  read(sink?: string): AsyncIterable<RecordBatch>;
}

/** Throws a ConfigError that lists all that is wrong with the config. */
export function pipeline<const S extends string | Schema>(
  config: AnyPipelineConfig<S> & { transforms?: undefined },
  options?: PipelineOptions,
): Pipeline<Row<S>>;
export function pipeline(config: AnyPipelineConfig, options?: PipelineOptions): Pipeline;
export function pipeline(config: AnyPipelineConfig, options: PipelineOptions = {}): Pipeline {
  const valid = validateConfig(config, new Problems(), options.once ?? false, options.directory);
  return new ValidPipeline(valid, partContext(valid.name, options));
}

/** As `pipeline`, from a YAML file. Problems are reported with their lines. */
export function loadPipeline(
  path: string,
  options: PipelineOptions & { readonly env?: NodeJS.ProcessEnv } = {},
): Pipeline {
  const { config, context } = loadConfig(path, options);
  return new ValidPipeline(config, context);
}

/** A config file, checked, and the context in which its parts are made. With `range`, it is a backfill. */
export function loadConfig(
  path: string,
  options: PipelineOptions & { readonly env?: NodeJS.ProcessEnv; readonly range?: TimeRange } = {},
): Loaded {
  const { env = process.env, once = false, directory = dirname(path), range } = options;
  const backfill = range && new Backfill(range);
  const { config: given, locate } = readConfigFile(path, env);
  const valid = validateConfig(backfill ? backfill.narrow(given) : given, new Problems(locate), once, directory);
  const config = backfill ? backfill.rename(valid) : valid;
  return { config, context: partContext(config.name, { ...options, directory }) };
}

export interface Loaded {
  readonly config: ValidConfig;
  readonly context: PartContext;
}

export function startQuery({ config, context }: Loaded): RunningQuery {
  return new RunningQuery(config.name, () => assemble(config, context), context.log, asyncScheduler);
}

export function partContext(name: string, { directory = '.', log = stderrLogger }: PipelineOptions): PartContext {
  return {
    pipeline: name,
    directory: resolve(directory),
    log: (level, message, fields) => log(level, message, { pipeline: name, ...fields }),
  };
}

class ValidPipeline implements Pipeline {
  readonly name: string;

  constructor(
    private readonly config: ValidConfig,
    private readonly context: PartContext,
  ) {
    this.name = config.name;
  }

  filter(passes: RowFunction): never {
    return this.followedBy(filterRows(passes));
  }

  map(...args: [RowFunction] | [string | Schema, RowFunction]): never {
    return this.followedBy(args.length === 1 ? mapRows(args[0], undefined) : mapRows(args[1], schemaOf(args[0])));
  }

  transform(...args: [ChunkFunction] | [string | Schema, ChunkFunction]): never {
    return this.followedBy(args.length === 1 ? mapChunks(args[0], undefined) : mapChunks(args[1], schemaOf(args[0])));
  }

  start(): Query {
    return startQuery({ config: this.config, context: this.context });
  }

  async *read(name?: string): AsyncIterable<RecordBatch> {
    const { sinks, checkpoint } = this.config;
    const named = sinks.filter((sink) => name === undefined || sink.name === name);
    if (named.length === 0)
      throw new ConfigError(`there is no sink "${name}"; the sinks are ${sinks.map((sink) => sink.name).join(', ')}`);
    const checkpoints = await checkpoint(this.context);
    try {
      for (const candidate of named) {
        const sink = await makeSink(candidate, this.context, checkpoints);
        try {
          if (sink.read) return yield* sink.read(await this.rowSchema(checkpoints));
        } finally {
          await sink.close();
        }
      }
    } finally {
      await checkpoints.close();
    }
    throw new ConfigError(`the sink "${named[0].name}" keeps no table that could be read`);
  }

  /** The type of its rows is the interface's concern, and `never` fits each. */
  private followedBy(transform: Transform): never {
    const transforms = [...this.config.transforms, { transform }];
    return new ValidPipeline({ ...this.config, transforms }, this.context) as never;
  }

  /** The schema of the rows that the sinks get. */
  private async rowSchema(checkpoints: CheckpointStore): Promise<Schema> {
    const { config, context } = this;
    const schema = config.schema ?? (await storedSchema(checkpoints.document('pipeline')));
    if (!schema) throw new WeirError('the pipeline has no schema yet. Run it first.');
    return chain(await loadTransforms(config, context), schema).schema;
  }
}
