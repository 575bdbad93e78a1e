import type { RecordBatch } from 'apache-arrow';
import { ConfigError } from '../base/errors.js';
import type { AnyPipelineConfig } from '../config/config.js';
import { Problems } from '../config/problems.js';
import { validateConfig } from '../config/validate.js';
import type { Query } from '../engine/query.js';
import type { Transform } from '../transforms/chain.js';
import { type ChunkFunction, filterRows, mapChunks, mapRows, type RowFunction } from '../transforms/functions.js';
import { schemaOf } from '../transforms/steps.js';
import type { Schema } from '../types/data-types.js';
import type { AnyRow, Row, RowInput } from '../types/row.js';
import { chooseSinks } from './choose-sinks.js';
import { type Loaded, loadConfig, type PipelineOptions, partContext, startQuery } from './load.js';
import { PipelineView } from './view.js';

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
  return new ValidPipeline({ config: valid, context: partContext(valid.name, options) });
}

/** As `pipeline`, from a YAML file. Problems are reported with their lines. */
export function loadPipeline(
  path: string,
  options: PipelineOptions & { readonly env?: NodeJS.ProcessEnv } = {},
): Pipeline {
  return new ValidPipeline(loadConfig(path, options));
}

class ValidPipeline implements Pipeline {
  readonly name: string;

  constructor(private readonly loaded: Loaded) {
    this.name = loaded.config.name;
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
    return startQuery(this.loaded);
  }

  async *read(name?: string): AsyncIterable<RecordBatch> {
    const named = chooseSinks(this.loaded.config.sinks, name);
    const view = await PipelineView.open(this.loaded);
    try {
      for (const candidate of named) {
        const sink = await view.sink(candidate);
        if (sink.read) return yield* sink.read((await view.transforms(await view.schema())).schema);
      }
    } finally {
      await view.close();
    }
    throw new ConfigError(`the sink "${named[0].name}" keeps no table that could be read`);
  }

  /** The `Pipeline` interface gives each result its row type. `never` is assignable to all of them. */
  private followedBy(transform: Transform): never {
    const { config, context } = this.loaded;
    const transforms = [...config.transforms, { transform }];
    return new ValidPipeline({ config: { ...config, transforms }, context }) as never;
  }
}
