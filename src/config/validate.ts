import { z } from 'zod';
import { isObject } from '../base/json.js';
import { flag, identifier } from '../base/options.js';
import { builtIns } from '../built-ins.js';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import type { DeadLetterContext, DeadLetterStore } from '../contracts/dead-letters.js';
import type { Format } from '../contracts/format.js';
import type { Part, PartContext } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import type { Source, SourceContext } from '../contracts/source.js';
import { type RetryOptions, retryOptions, type Trigger, triggerOptions } from '../engine/options.js';
import { originProblem } from '../formats/origin-columns.js';
import type { Step } from '../transforms/steps.js';
import { type Schema, SchemaError } from '../types/data-types.js';
import { formatSchema, parseSchema } from '../types/ddl.js';
import { loadSink } from './plug-in.js';
import { choices, type KeyPath, nearest, type Problems } from './problems.js';
import { validateTransforms } from './validate-transforms.js';

/** A part with its options bound. */
export type Maker<Made, Context = PartContext> = (context: Context) => Made | Promise<Made>;

export interface ValidSink {
  readonly name: string;
  readonly make: Maker<Sink, SinkContext>;
}

export interface ValidConfig {
  readonly name: string;
  readonly schema: Schema | undefined;
  /** Is used in place of an inferred schema. */
  readonly inheritedSchema?: Maker<Schema | undefined>;
  readonly transforms: readonly Step[];
  readonly evolve: boolean;
  readonly source: Maker<Source, SourceContext>;
  readonly format: Maker<Format>;
  readonly sinks: readonly ValidSink[];
  readonly checkpoint: Maker<CheckpointStore>;
  readonly deadLetters: Maker<DeadLetterStore, DeadLetterContext> | undefined;
  readonly trigger: Trigger;
  readonly retry: RetryOptions;
}

const given = z.unknown().refine((value) => value !== undefined && value !== null, 'is missing');
const optional = z.unknown().optional();
export const topLevel = z.strictObject({
  name: identifier.describe('Identifies the pipeline in checkpoints and sinks. Under a new name it starts afresh.'),
  source: given.describe('Where the records come from.'),
  schema: optional.describe(
    "The columns, in Spark's DDL: `id BIGINT NOT NULL, name STRING`. Without it, they are inferred and kept in the checkpoint.",
  ),
  evolve: flag.default(false).describe("Whether to add the schema's new columns to each sink's table."),
  transforms: z.array(z.unknown()).nullish().describe('Steps between the records and the sinks, in order.'),
  trigger: optional.describe('When batches run. By default `interval`.'),
  checkpoint: optional.describe('Where the starting positions and the schema are kept. By default `file`.'),
  deadLetters: optional.describe('Where bad records go. Without it, one stops the pipeline.'),
  retry: optional.describe('How an outage is waited out.'),
  sinks: z.array(z.unknown()).min(1).describe('Where the rows go. Each sink gets every row.'),
});

const EXTENSIONS = {
  csv: ['csv'],
  tsv: ['tsv', 'tab'],
  json: ['json', 'jsonl', 'ndjson'],
  parquet: ['parquet'],
  arrow: ['arrow', 'arrows', 'feather'],
};
export const TRIGGERS = Object.entries(triggerOptions).map(([type, options]) => ({ type, options }));

/**
 * Throws a ConfigError that lists every problem. With `once`, the trigger keeps only its limits. A sink from another
 * package or file is looked for from `directory`.
 */
export function validateConfig(config: unknown, problems: Problems, once: boolean, directory = '.'): ValidConfig {
  const { name, evolve } = problems.parse(topLevel, config, []) ?? {};
  const keys = isObject(config) ? config : {};
  const { source, schema: ddl, transforms, trigger, checkpoint, deadLetters, retry, sinks } = keys;
  const chosen = choose(TRIGGERS, trigger ?? 'interval', ['trigger'], problems);
  const schema = ddl === undefined || ddl === null ? undefined : validateSchema(ddl, problems);
  const format = formatOf(source, problems);
  const valid = {
    name,
    evolve,
    source: source
      ? maker<Source, SourceContext>(builtIns.sources, source, ['source'], problems, ['format'])
      : undefined,
    format: format && maker<Format, PartContext>(builtIns.formats, format, ['source', 'format'], problems),
    schema,
    transforms: validateTransforms(Array.isArray(transforms) ? transforms : [], schema, problems),
    trigger: chosen && { ...(chosen.options as object), type: once ? 'once' : chosen.part.type },
    checkpoint: validateCheckpoint(checkpoint ?? 'file', problems),
    deadLetters: deadLetters ? validateDeadLetters(deadLetters, source, problems) : undefined,
    retry: problems.parse(retryOptions, retry ?? {}, ['retry']),
    sinks: Array.isArray(sinks) ? validateSinks(sinks, problems, directory) : [],
  };
  problems.throwIfAny();
  return valid as ValidConfig;
}

/** Without a format, Kafka's records are JSON, and files are what their extension says. */
function formatOf(source: unknown, problems: Problems): unknown {
  const { type, path, format } = isObject(source) ? source : {};
  if (format || type !== 'files' || typeof path !== 'string') return format || 'json';
  return (
    formatOfPath(path) ??
    problems.add(['source', 'format'], 'is missing. Say what the files hold: csv, tsv, json, parquet or arrow')
  );
}

export function formatOfPath(path: string): string | undefined {
  const extension = /\.(\w+)(?:\.gz)?$/i.exec(path)?.[1].toLowerCase();
  return Object.entries(EXTENSIONS).find(([, extensions]) => extensions.some((known) => known === extension))?.[0];
}

export function validateCheckpoint(checkpoint: unknown, problems: Problems): Maker<CheckpointStore> | undefined {
  return maker<CheckpointStore, PartContext>(builtIns.checkpoints, checkpoint, ['checkpoint'], problems);
}

function validateDeadLetters(config: unknown, source: unknown, problems: Problems): ValidConfig['deadLetters'] {
  const part = builtIns.deadLetters.find(({ type }) => isObject(config) && config.type === type);
  const completed =
    part && 'inherit' in part && isObject(config) && isObject(source)
      ? part.inherit(config, source, (key, problem) => problems.add(['deadLetters', key], problem))
      : config;
  return maker<DeadLetterStore, DeadLetterContext>(builtIns.deadLetters, completed, ['deadLetters'], problems);
}

export function validateSchema(schema: unknown, problems: Problems): Schema | undefined {
  try {
    const isBuilt = isObject(schema) && schema.kind === 'struct' && Array.isArray(schema.fields);
    if (typeof schema !== 'string' && !isBuilt)
      return problems.add(['schema'], 'must be text such as: id BIGINT NOT NULL, name STRING');
    // Writing a built schema out and reading it back puts it through the same checks.
    const parsed = parseSchema(typeof schema === 'string' ? schema : formatSchema(schema as unknown as Schema));
    for (const problem of parsed.fields.map(originProblem))
      if (problem) problems.add(['schema'], `is wrong: ${problem}`);
    return parsed;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    return problems.add(['schema'], `is wrong${error.message.startsWith('at ') ? '' : ':'} ${error.message}`);
  }
}

export function validateSink(sink: unknown, path: KeyPath, problems: Problems, directory = '.'): ValidSink | undefined {
  const chosen = choose<Part<Sink, SinkContext>>(builtIns.sinks, sink, path, problems, ['name'], (type, builtIn) =>
    loadSink(type, directory, builtIn),
  );
  const name =
    chosen &&
    problems.parse(identifier, (isObject(sink) ? sink.name : undefined) ?? chosen.part.type, [...path, 'name']);
  return chosen && name ? { name, make: (context) => chosen.part.create(chosen.options, context) } : undefined;
}

function validateSinks(sinks: readonly unknown[], problems: Problems, directory: string): (ValidSink | undefined)[] {
  const names = new Set<string>();
  return sinks.map((config, index) => {
    const sink = validateSink(config, ['sinks', index], problems, directory);
    if (sink && names.has(sink.name.toLowerCase()))
      problems.add(['sinks', index], `needs a name of its own, since another sink is called "${sink.name}"`);
    if (sink) names.add(sink.name.toLowerCase());
    return sink;
  });
}

function maker<Made, Context>(
  parts: readonly Part<Made, Context>[],
  config: unknown,
  path: KeyPath,
  problems: Problems,
  otherKeys: string[] = [],
): Maker<Made, Context> | undefined {
  const chosen = choose(parts, config, path, problems, otherKeys);
  return chosen && ((context) => chosen.part.create(chosen.options, context));
}

/**
 * Finds the part that `type` names, and reads its options. A bare word stands for `{ type: word }`. For a type that is
 * none of `parts`, `load` gives the part or the problem.
 */
function choose<P extends { type: string; options: z.ZodType }>(
  parts: readonly P[],
  config: unknown,
  path: KeyPath,
  problems: Problems,
  otherKeys: string[] = [],
  load: (type: string, builtIn: string[]) => P | string = choices,
): { part: P; options: unknown } | undefined {
  const types = parts.map(({ type }) => type);
  if (typeof config !== 'string' && !isObject(config))
    return problems.add(path, `must be a map with a type (${types.join(', ')})`);
  const { type, ...rest } = isObject(config) ? config : { type: config };
  const known =
    isObject(type) && typeof type.create === 'function' ? (type as P) : parts.find((part) => part.type === type);
  if (type === undefined) {
    const misspelt = Object.keys(rest).find((key) => nearest(key, ['type']) && types.includes(String(rest[key])));
    return misspelt
      ? problems.add([...path, misspelt], 'is not a known key; did you mean "type"?')
      : problems.add([...path, 'type'], `is missing; it ${choices(type, types)}`);
  }
  const part = known ?? (typeof type === 'string' ? load(type, types) : choices(type, types));
  if (typeof part === 'string') return problems.add(isObject(config) ? [...path, 'type'] : path, part);
  const own = Object.fromEntries(Object.entries(rest).filter(([key]) => !otherKeys.includes(key)));
  const options = problems.parse(part.options, own, path, ['type', ...otherKeys]);
  return options === undefined ? undefined : { part, options };
}
