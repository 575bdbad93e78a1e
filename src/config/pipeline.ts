import { dirname, resolve } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import { asyncScheduler } from 'rxjs';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { PartContext } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import type { Assembly } from '../engine/engine.js';
import { type Query, RunningQuery } from '../engine/query.js';
import { ConfigError } from '../errors.js';
import { type Logger, stderrLogger } from '../log.js';
import { digest } from '../storage/staged-commit.js';
import type { PipelineConfig } from './config.js';
import { readConfigFile } from './config-file.js';
import { Problems } from './problems.js';
import { type ValidConfig, type ValidSink, validateConfig } from './validate.js';

/** Stands for a pipeline's name in one-off writes. No pipeline can have it. */
export const ONE_OFF = '+writes';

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

export async function makeSink(
  { name, make }: ValidSink,
  context: PartContext,
  checkpoints: Pick<CheckpointStore, 'document'>,
  run: Partial<Pick<SinkContext, 'interval' | 'evolve' | 'isInGroup'>> = {},
): Promise<Sink> {
  return make({
    ...context,
    name,
    interval: undefined,
    ...run,
    isOneOff: context.pipeline === ONE_OFF,
    checkpoint: (key) => checkpoints.document(documentKey(key)),
    log: (level, message, fields) => context.log(level, `sink ${name}: ${message}`, { sink: name, ...fields }),
  });
}

/** Readable, and yet distinct for keys that differ only in case or in signs that a store cannot take. */
function documentKey(key: string): string {
  return `${key.replace(/[^\w.-]+/g, '-').slice(0, 80)}-${digest(key)}`;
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
    return new RunningQuery(this.name, () => this.assemble(), this.context.log, asyncScheduler);
  }

  async *read(name?: string): AsyncIterable<RecordBatch> {
    const { sinks, schema, checkpoint } = this.config;
    const named = sinks.filter((sink) => name === undefined || sink.name === name);
    if (named.length === 0)
      throw new ConfigError(`there is no sink "${name}"; the sinks are ${sinks.map((sink) => sink.name).join(', ')}`);
    const checkpoints = await checkpoint(this.context);
    try {
      for (const candidate of named) {
        const sink = await makeSink(candidate, this.context, checkpoints);
        try {
          if (sink.read) return yield* sink.read(schema);
        } finally {
          await sink.close();
        }
      }
    } finally {
      await checkpoints.close();
    }
    throw new ConfigError(`the sink "${named[0].name}" keeps no table that could be read`);
  }

  private async assemble(): Promise<Assembly> {
    const { config, context } = this;
    const { name, schema, trigger, retry } = config;
    const checkpoints = await config.checkpoint(context);
    const format = await config.format(context);
    const source = await config.source({
      ...context,
      runsOnce: trigger.type === 'once',
      checkpoint: (key) => checkpoints.document(documentKey(`source ${key}`)),
      split(file) {
        if (!format.split) throw new ConfigError("the source's format cannot be read from files");
        return format.split(file, schema);
      },
    });
    if (source.bounded && trigger.type !== 'once')
      throw new ConfigError('source.endingOffsets needs a once trigger. Add --once, or remove it.');
    const interval = trigger.type === 'interval' ? trigger.every : undefined;
    const sinks = await Promise.all(
      config.sinks.map(async (sink) => ({
        name: sink.name,
        sink: await makeSink(sink, context, checkpoints, {
          interval,
          evolve: config.evolve,
          isInGroup: Boolean(source.group),
        }),
      })),
    );
    return {
      name,
      schema,
      source,
      format,
      decoder: format.decoder(schema, () => {}),
      sinks,
      checkpoints,
      deadLetters: await config.deadLetters?.(context),
      trigger,
      retry,
    };
  }
}
