import type { Chunk, Decoder } from '../contracts/format.js';
import type { Schema } from '../types/data-types.js';

/** A transform that is bound to the schema of its input. */
export interface Stage {
  readonly schema: Schema;
  /** Each row of the chunk becomes one row, a bad record or a filtered one. Their order is kept. */
  apply(chunk: Chunk): Iterable<Chunk> | AsyncIterable<Chunk>;
}

/** Throws a ConfigError if it does not fit the schema. */
export type Transform = (input: Schema) => Stage;

export function chain(
  transforms: readonly Transform[],
  input: Schema,
): { schema: Schema; after(decoder: Decoder): Decoder } {
  const stages: Stage[] = [];
  for (const transform of transforms) stages.push(transform(stages.at(-1)?.schema ?? input));
  return {
    schema: stages.at(-1)?.schema ?? input,
    after: (decoder) => ({ decode: (source) => stages.reduce(through, decoder.decode(source)) }),
  };
}

async function* through(chunks: AsyncIterable<Chunk>, stage: Stage): AsyncIterable<Chunk> {
  for await (const chunk of chunks) yield* stage.apply(chunk);
}
