// Makes the parts that a valid config names.
import { ConfigError } from '../base/errors.js';
import type { ValidConfig, ValidSink } from '../config/validate.js';
import type { Documents } from '../contracts/checkpoint.js';
import type { Format } from '../contracts/format.js';
import type { PartContext } from '../contracts/part.js';
import type { Sink, SinkContext } from '../contracts/sink.js';
import type { Source } from '../contracts/source.js';
import type { Assembly } from '../engine/assembly.js';
import { originProblem } from '../formats/origin-columns.js';
import { digest } from '../storage/staged-commit.js';
import { chain, type Transform } from '../transforms/chain.js';
import type { Schema } from '../types/data-types.js';

/** Stands for a pipeline's name in one-off writes. No pipeline can have it. */
export const ONE_OFF = '+writes';

export async function assemble(config: ValidConfig, context: PartContext): Promise<Assembly> {
  const { name, evolve, trigger, retry } = config;
  let schema = config.schema;
  const checkpoints = await config.checkpoint(context);
  const { source, format } = await makeSource(config, context, checkpoints, () => schema);
  if (source.bounded && trigger.type !== 'once')
    throw new ConfigError('source.endingOffsets needs a once trigger. Add --once, or remove it.');
  const transforms = await loadTransforms(config, context);

  let holdsPositions = false;
  const documents: Documents = {
    document(key) {
      holdsPositions = true;
      return checkpoints.document(key);
    },
  };
  const run = {
    interval: trigger.type === 'interval' ? trigger.every : undefined,
    evolve,
    isInGroup: Boolean(source.group),
  };
  const sinks = config.sinks.map(async (sink) => {
    const remake = (): Promise<Sink> => makeSink(sink, context, documents, run);
    return { name: sink.name, sink: await remake(), remake };
  });
  return {
    name,
    schema,
    inheritedSchema: schema ? undefined : await config.inheritedSchema?.(context),
    evolve,
    source,
    format,
    hasTransforms: transforms.length > 0,
    sinks: await Promise.all(sinks),
    checkpoints,
    deadLetters: await config.deadLetters?.({ ...context, checkpoint: (key) => documents.document(key) }),
    trigger,
    retry,
    planDecoding(chosen, onWriterSchema) {
      for (const problem of chosen.fields.map(originProblem))
        if (problem) throw new ConfigError(`${problem}. Give the pipeline a schema.`);
      schema = chosen;
      const stages = chain(transforms, chosen);
      return { schema: stages.schema, decoder: stages.after(format.decoder(chosen, onWriterSchema)) };
    },
    restsOnCheckpoint: () => holdsPositions || source.startsMove === true || !config.schema,
  };
}

export function loadTransforms({ transforms }: ValidConfig, context: PartContext): Promise<Transform[]> {
  return Promise.all(transforms.map(async (step) => ('load' in step ? step.load(context) : step.transform)));
}

export async function makeSource(
  config: ValidConfig,
  context: PartContext,
  checkpoints: Documents,
  schema: () => Schema | undefined,
): Promise<{ source: Source; format: Format }> {
  const format = await config.format(context);
  const source = await config.source({
    ...context,
    runsOnce: config.trigger.type === 'once',
    checkpoint: (key) => checkpoints.document(documentKey(`source ${key}`)),
    split: (file) => (format as Required<Format>).split(file, schema()),
  });
  const readsFiles = source.unit.name === 'file';
  if (readsFiles ? !format.split : format.isForFilesOnly)
    throw new ConfigError(`source.format names a format that cannot be read from ${readsFiles ? 'files' : 'Kafka'}`);
  return { source, format };
}

export async function makeSink(
  { name, make }: ValidSink,
  context: PartContext,
  checkpoints: Documents,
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
