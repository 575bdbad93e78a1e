import { WeirError } from '../../base/errors.js';
import type { Format } from '../../contracts/format.js';
import { topicsOf } from '../../contracts/records.js';
import type { Partition, Range, RecordSet, Source } from '../../contracts/source.js';
import type { Schema } from '../../types/data-types.js';
import { merge } from './changes.js';

const SAMPLE = { records: 20_000, bytes: 32 * 2 ** 20, places: 16 };

export interface Inferred {
  readonly schema: Schema;
  /** Completes "taken from ...". */
  readonly origin: string;
}

/** What the records declare, or else what `fromTable` finds, or else a guess. Undefined if there is no record yet. */
export async function inferSchema(
  source: Source,
  format: Format,
  partitions: readonly Partition[],
  fromTable: () => Promise<Inferred | undefined> = async () => undefined,
): Promise<Inferred | undefined> {
  const early = format.writerSchemas ? undefined : await fromTable();
  if (early) return early;
  const sample = await takeSample(source, partitions);
  const topics = topicsOf(partitions.map(({ id }) => id));
  const declared = (await format.writerSchemas?.(sample, topics)) ?? [];
  if (declared.length > 0) return { schema: merge(declared), origin: "the records' own schema" };
  const late = format.writerSchemas ? await fromTable() : undefined;
  const records = sample.reduce((sum, { count }) => sum + count, 0);
  if (late || records === 0) return late;
  const schema = await format.guessSchema?.(sample);
  if (schema) return { schema, origin: `a sample of ${records} record${records > 1 ? 's' : ''}` };
  throw new WeirError(
    `none of ${records} sampled records tells a schema. Check the source's format, or give the pipeline a schema.`,
  );
}

/** The oldest and the newest records of some partitions, or the first records of files from all over the folder. */
async function takeSample(source: Source, partitions: readonly Partition[]): Promise<RecordSet[]> {
  const earliest = await source.resolve('earliest', partitions);
  const held = partitions
    .map(({ id, end }) => ({ partition: id, from: earliest.get(id) ?? 0, until: end }))
    .filter(({ from, until }) => until > from);
  const places = source.offsetsPerFile ? someFiles(held, source.offsetsPerFile) : bothEnds(held);
  return readSample(source, places, SAMPLE);
}

/** Reads the start of each place, and gives each an equal share of the limits. */
export async function readSample(
  source: Source,
  places: readonly Range[],
  limit: { records: number; bytes: number },
): Promise<RecordSet[]> {
  const sample: RecordSet[] = [];
  for (const place of places) {
    let [records, bytes] = [0, 0];
    for await (const set of source.read([place], limit.bytes / places.length)) {
      if (set.count > 0) sample.push(set);
      records += set.count;
      bytes += set.bytes.length;
      if (records >= limit.records / places.length || bytes >= limit.bytes / places.length) break;
    }
  }
  return sample;
}

function bothEnds(held: readonly Range[]): Range[] {
  const some = spread(held.length).map((index) => held[index]);
  const size = Math.ceil(SAMPLE.records / some.length / 2);
  const oldest = some.map((range) => ({ ...range, until: Math.min(range.until, range.from + size) }));
  const newest = some.map((range) => ({ ...range, from: Math.max(range.from + size, range.until - size) }));
  return [...oldest, ...newest].filter(({ from, until }) => until > from);
}

function someFiles(held: readonly Range[], stride: number): Range[] {
  return held.flatMap(({ partition, from, until }) =>
    spread((until - from) / stride).map((file) => ({
      partition,
      from: from + file * stride,
      until: from + (file + 1) * stride,
    })),
  );
}

/** Indexes at even steps, the first and the last among them. */
function spread(count: number): number[] {
  const length = Math.min(count, SAMPLE.places);
  return Array.from({ length }, (_, step) => Math.round((step * (count - 1)) / Math.max(length - 1, 1)));
}
