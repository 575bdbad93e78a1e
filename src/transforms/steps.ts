// The steps that a config can list under `transforms`. Each is a map with one of these keys.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from 'zod';
import { ConfigError, messageOf } from '../base/errors.js';
import { names } from '../base/options.js';
import type { PartContext } from '../contracts/part.js';
import { timeOptions } from '../formats/values/options.js';
import { type Schema, SchemaError } from '../types/data-types.js';
import { formatSchema, parseSchema } from '../types/ddl.js';
import type { Transform } from './chain.js';
import { castColumns, constant, drop, extract, pick, rename } from './columns.js';
import { filterWhere } from './filter.js';
import { type ChunkFunction, filterRows, mapChunks, mapRows } from './functions.js';

/** A transform, or the way to load one. */
export type Step = { readonly transform: Transform } | { load(context: PartContext): Promise<Transform> };

const MAP_OF = (what: string): string => `must be a map of ${what}`;
const texts = (what: string) => z.record(z.string().min(1), z.string().min(1), MAP_OF(what));
const scalar = z
  .union([z.string(), z.boolean(), z.bigint(), z.number()], 'must be text, true, false or a number')
  .refine(
    (value) => !Number.isInteger(value) || Number.isSafeInteger(value),
    'has too many digits; put it in quotes, and cast it',
  );

function step<Options extends z.ZodType>(options: Options, make: (given: z.output<Options>) => Step) {
  return { options, make };
}

export const STEPS = {
  pick: step(z.strictObject({ pick: names.describe('The columns to keep, in this order.') }), (given) => ({
    transform: pick(given.pick),
  })),
  drop: step(z.strictObject({ drop: names.describe('The columns to leave out.') }), (given) => ({
    transform: drop(given.drop),
  })),
  rename: step(
    z.strictObject({ rename: texts('old names to new ones').describe('The new name for each old one.') }),
    (given) => ({ transform: rename(given.rename) }),
  ),
  cast: step(
    timeOptions.extend({ cast: texts('columns to types').describe('The new type for each column.') }),
    (given) => ({ transform: castColumns(given.cast, given) }),
  ),
  extract: step(
    z.strictObject({
      extract: texts('new columns to paths').describe('The path of a nested value for each new column.'),
    }),
    (given) => ({ transform: extract(given.extract) }),
  ),
  constant: step(
    z.strictObject({
      constant: z
        .record(z.string().min(1), scalar, MAP_OF('new columns to values'))
        .describe('The value for each new column.'),
    }),
    (given) => ({ transform: constant(given.constant) }),
  ),
  filter: step(
    z.strictObject({ filter: z.string().min(1).describe('The condition, as in SQL, that a row must meet to stay.') }),
    (given) => ({ transform: filterWhere(given.filter) }),
  ),
  module: step(
    z.strictObject({
      module: z
        .string()
        .min(1)
        .describe('A JavaScript file that exports `map`, `filter`, or by default a chunk function.'),
      schema: z.string().optional().describe('The columns that it returns, if they are not those that it gets.'),
    }),
    ({ module, schema }) => ({ load: ({ directory }) => loadModule(resolve(directory, module), schema) }),
  ),
};

export type TransformConfig = z.input<(typeof STEPS)[keyof typeof STEPS]['options']>;

/** Reads DDL, or puts a built schema through the same checks. */
export function schemaOf(given: string | Schema): Schema {
  try {
    return parseSchema(typeof given === 'string' ? given : formatSchema(given));
  } catch (error) {
    throw error instanceof SchemaError
      ? new ConfigError(`the schema of a transform is wrong: ${error.message}`)
      : error;
  }
}

async function loadModule(path: string, configured: string | undefined): Promise<Transform> {
  const exported: Record<string, unknown> = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw new ConfigError(`cannot load the module ${path}: ${messageOf(error).replace(/ imported from .*/, '')}`, {
      cause: error,
    });
  });
  const given = configured ?? (exported.schema as string | Schema | undefined);
  const schema = given === undefined ? undefined : schemaOf(given);
  const found = ['default', 'map', 'filter'].filter((name) => typeof exported[name] === 'function');
  if (found.length !== 1)
    throw new ConfigError(
      `the module ${path} must export one function: map, filter, or a chunk function as its default`,
    );
  const call = exported[found[0]] as ChunkFunction;
  return found[0] === 'filter'
    ? filterRows(call)
    : found[0] === 'map'
      ? mapRows(call, schema)
      : mapChunks(call, schema);
}
