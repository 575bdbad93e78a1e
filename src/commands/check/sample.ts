// The records that `check` tries: those that a run would meet first, or the newest where there are none.
import type { BadRecord, Chunk, Decoder } from '../../contracts/format.js';
import type { Range, RecordSet } from '../../contracts/source.js';
import { readSample } from '../../engine/schema/inference.js';
import type { Survey } from '../snapshot/snapshot.js';

const SAMPLE = { records: 2000, bytes: 16 * 2 ** 20, places: 16 };

export function takeSample(survey: Survey): Promise<RecordSet[]> {
  return readSample(survey.parts.source, placesOf(survey), SAMPLE);
}

export async function decodeSample(decoder: Decoder, sample: readonly RecordSet[]): Promise<Chunk[]> {
  async function* sets(): AsyncIterable<RecordSet> {
    yield* sample;
  }
  const chunks: Chunk[] = [];
  for await (const chunk of decoder.decode(sets())) chunks.push(chunk);
  return chunks;
}

/** Whether a run has yet to bring this record to one of these sinks. */
export function isAhead(survey: Survey, lanes: Survey['lanes'], { records, index }: BadRecord): boolean {
  return lanes.some((lane) => records.offsets[index] >= (survey.positionOf(lane, records.partition) ?? 0));
}

function placesOf(survey: Survey): Range[] {
  const { partitions, placedLanes, earliest, stride, unit } = survey;
  const held = partitions.map(({ id, end }) => ({ partition: id, from: earliest.get(id) ?? 0, until: end }));
  const unread = held
    .map((range) => {
      const positions = placedLanes.map((lane) => survey.positionOf(lane, range.partition) ?? 0);
      return { ...range, from: Math.max(range.from, positions.length > 0 ? Math.min(...positions) : 0) };
    })
    .filter(holdsAny);
  const chosen = (unread.length > 0 ? unread : held.filter(holdsAny)).slice(0, SAMPLE.places);
  const size = unit === 'file' ? SAMPLE.places * stride : Math.ceil(SAMPLE.records / chosen.length);
  const ranges = chosen.map(({ partition, from, until }) =>
    unread.length > 0
      ? { partition, from, until: Math.min(until, from + size) }
      : { partition, from: Math.max(from, until - size), until },
  );
  if (unit === 'offset') return ranges;
  return ranges.flatMap(({ partition, from, until }) =>
    Array.from({ length: (until - from) / stride }, (_, file) => ({
      partition,
      from: from + file * stride,
      until: from + (file + 1) * stride,
    })),
  );
}

function holdsAny({ from, until }: Range): boolean {
  return until > from;
}
