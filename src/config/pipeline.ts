import { dirname, resolve } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import { asyncScheduler } from 'rxjs';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { PartContext } from '../contracts/part.js';
import { storedSchema } from '../engine/checkpoint.js';
import { type Query, RunningQuery } from '../engine/query.js';
import { ConfigError, WeirError } from '../errors.js';
import { type Logger, stderrLogger } from '../log.js';
import { chain } from '../transforms/chain.js';
import type { Schema } from '../types/data-types.js';
import { assemble, makeSink } from './assemble.js';
import type { PipelineConfig } from './config.js';
import { readConfigFile } from './config-file.js';
import { Problems } from './problems.js';
import { type ValidConfig, validateConfig } from './validate.js';

export { makeSink };

export interface PipelineOptions {
  /** Where relative paths start. By default the config file's folder, or else the working directory. */
  readonly directory?: string;
  /** By default, lines on standard error. */
  readonly log?: Logger;
  /** Runs as a `once` trigger with the configured limits, whatever the config's trigger is. */
  readonly once?: boolean;
}

/** A valid config. It has reached no server yet. */
export interface Pipeline {
  readonly name: string;
  /** Returns at once. A failure to connect shows in the query, like any later one. */
  start(): Query;
  /** Reads a sink's table back. The name may be left out to mean the first sink that can be read. */
  read(sink?: string): AsyncIterable<RecordBatch>;
}

/** Throws a ConfigError that lists all that is wrong with the config. */
export function pipeline(config: PipelineConfig, options: PipelineOptions = {}): Pipeline {
  return new ValidPipeline(validateConfig(config, new Problems(), options.once ?? false), options);
}

/** As `pipeline`, from a YAML file. Problems are reported with their lines. */
export function loadPipeline(
  path: string,
  options: PipelineOptions & { readonly env?: NodeJS.ProcessEnv } = {},
): Pipeline {
  const { config, locate } = readConfigFile(path, options.env ?? process.env);
  const valid = validateConfig(config, new Problems(locate), options.once ?? false);
  return new ValidPipeline(valid, { ...options, directory: options.directory ?? dirname(path) });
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
  private readonly context: PartContext;

  constructor(
    private readonly config: ValidConfig,
    options: PipelineOptions,
  ) {
    this.name = config.name;
    this.context = partContext(config.name, options);
  }

  start(): Query {
    return new RunningQuery(this.name, () => assemble(this.config, this.context), this.context.log, asyncScheduler);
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

  /** The schema of the rows that the sinks get. */
  private async rowSchema(checkpoints: CheckpointStore): Promise<Schema> {
    const { config, context } = this;
    const schema = config.schema ?? (await storedSchema(checkpoints.document('pipeline')));
    if (!schema) throw new WeirError('the pipeline has no schema yet. Run it first.');
    return chain(await Promise.all(config.transforms.map(async (make) => make(context))), schema).schema;
  }
}
