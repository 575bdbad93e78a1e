import type { Partition, Positions, Range, RecordSet, SampleLimits, Source, Unit } from '../../contracts/source.js';

/** The offsets that the source still holds, for each partition that has any. */
export function heldRanges(partitions: readonly Partition[], earliest: Positions): Range[] {
  return partitions
    .map(({ id, end }) => ({ partition: id, from: earliest.get(id) ?? 0, until: end }))
    .filter(({ from, until }) => until > from);
}

/** Reads some records from the ranges. Each part that the source's unit picks gets an equal share of the limits. */
export async function readSample(
  source: Source,
  ranges: readonly Range[],
  where: Parameters<Unit['sample']>[1],
  limits: SampleLimits & { readonly bytes: number },
): Promise<RecordSet[]> {
  const parts = source.unit.sample(ranges, where, limits);
  const [maxRecords, maxBytes] = [limits.records / parts.length, limits.bytes / parts.length];
  const sample: RecordSet[] = [];
  for (const part of parts) {
    let [records, bytes] = [0, 0];
    for await (const set of source.read([part], maxBytes)) {
      if (set.count > 0) sample.push(set);
      records += set.count;
      bytes += set.bytes.length;
      if (records >= maxRecords || bytes >= maxBytes) break;
    }
  }
  return sample;
}
