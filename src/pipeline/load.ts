// From a config file to a valid config with its context, and from there to a running query.
import { dirname, resolve } from 'node:path';
import { asyncScheduler } from 'rxjs';
import { type Logger, stderrLogger } from '../base/log.js';
import { readConfigFile } from '../config/config-file.js';
import { Problems } from '../config/problems.js';
import { type ValidConfig, validateConfig } from '../config/validate.js';
import type { PartContext } from '../contracts/part.js';
import { RunningQuery } from '../engine/query.js';
import { assemble } from './assemble.js';
import { Backfill, type TimeRange } from './backfill.js';

export interface PipelineOptions {
  /** Where relative paths start. By default the config file's folder, or else the working directory. */
  readonly directory?: string;
  /** By default, lines on standard error. */
  readonly log?: Logger;
  /** Runs as a `once` trigger with the configured limits, whatever the config's trigger is. */
  readonly once?: boolean;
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
