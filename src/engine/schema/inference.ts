import { WeirError } from '../../base/errors.js';
import type { Format } from '../../contracts/format.js';
import { topicsOf } from '../../contracts/records.js';
import type { Partition, Source } from '../../contracts/source.js';
import type { Schema } from '../../types/data-types.js';
import { merge } from './changes.js';
import { heldRanges, readSample } from './sample.js';

const SAMPLE = { records: 20_000, bytes: 32 * 2 ** 20, ranges: 16 };

export interface Inferred {
  readonly schema: Schema;
  /** Completes "taken from ...". */
  readonly origin: string;
}

/** The writers' schemas, or else what `fromTable` finds, or else a guess. Undefined if there is no record yet. */
export async function inferSchema(
  source: Source,
  format: Format,
  partitions: readonly Partition[],
  fromTable: () => Promise<Inferred | undefined> = async () => undefined,
): Promise<Inferred | undefined> {
  const early = format.writerSchemas ? undefined : await fromTable();
  if (early) return early;
  const held = heldRanges(partitions, await source.resolve('earliest', partitions));
  const sample = await readSample(source, held, 'throughout', SAMPLE);
  const topics = topicsOf(partitions.map(({ id }) => id));
  const written = (await format.writerSchemas?.(sample, topics)) ?? [];
  if (written.length > 0) return { schema: merge(written), origin: "the records' own schema" };
  const late = format.writerSchemas ? await fromTable() : undefined;
  const records = sample.reduce((sum, { count }) => sum + count, 0);
  if (late || records === 0) return late;
  const schema = await format.guessSchema?.(sample);
  if (schema) return { schema, origin: `a sample of ${records} record${records > 1 ? 's' : ''}` };
  throw new WeirError(
    `none of ${records} sampled records tells a schema. Check the source's format, or give the pipeline a schema.`,
  );
}
