import { ConfigError } from '../base/errors.js';
import type { Chunk, Decoder } from '../contracts/format.js';
import { type Schema, SchemaError } from '../types/data-types.js';

/** A transform that is bound to the schema of its input. */
export interface Stage {
  readonly schema: Schema;
  /** Each row of the chunk becomes one row, a bad record or a filtered one. Their order is kept. */
  apply(chunk: Chunk): Iterable<Chunk> | AsyncIterable<Chunk>;
}

/** Throws a ConfigError or a SchemaError if it does not fit the schema. */
export type Transform = (input: Schema) => Stage;

/** The transform at `index` does not fit its input. */
export class MisfitError extends ConfigError {
  constructor(
    readonly index: number,
    readonly problem: string,
  ) {
    super(`transforms[${index}] ${problem}`);
  }
}

export function chain(
  transforms: readonly Transform[],
  input: Schema,
): { schema: Schema; after(decoder: Decoder): Decoder } {
  const stages: Stage[] = [];
  try {
    for (const transform of transforms) stages.push(transform(stages.at(-1)?.schema ?? input));
  } catch (error) {
    if (!(error instanceof ConfigError || error instanceof SchemaError)) throw error;
    throw new MisfitError(stages.length, `is wrong${error.message.startsWith('at ') ? '' : ':'} ${error.message}`);
  }
  return {
    schema: stages.at(-1)?.schema ?? input,
    after: (decoder) => ({ decode: (source) => stages.reduce(through, decoder.decode(source)) }),
  };
}

async function* through(chunks: AsyncIterable<Chunk>, stage: Stage): AsyncIterable<Chunk> {
  for await (const chunk of chunks) yield* stage.apply(chunk);
}
