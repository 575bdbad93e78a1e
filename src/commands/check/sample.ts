// The records that `check` tries: those that a run would read first, or the newest if all have been read.
import { Readable } from 'node:stream';
import type { BadRecord, Chunk, Decoder } from '../../contracts/format.js';
import type { RecordSet } from '../../contracts/source.js';
import { heldRanges, readSample } from '../../engine/schema/sample.js';
import { type PipelineSnapshot, type SinkSnapshot, withPositions } from '../snapshot/snapshot.js';

const SAMPLE = { records: 2000, bytes: 16 * 2 ** 20, ranges: 16 };

export function takeSample({ parts, partitions, earliest, sinks }: PipelineSnapshot): Promise<RecordSet[]> {
  const known = withPositions(sinks);
  const lowest = (id: string): number =>
    known.length > 0 ? Math.min(...known.map(({ positions }) => positions.get(id) ?? 0)) : 0;
  const held = heldRanges(partitions, earliest);
  const unread = held
    .map((range) => ({ ...range, from: Math.max(range.from, lowest(range.partition)) }))
    .filter(({ from, until }) => until > from);
  return unread.length > 0
    ? readSample(parts.source, unread, 'first', SAMPLE)
    : readSample(parts.source, held, 'last', SAMPLE);
}

export function decodeSample(decoder: Decoder, sample: readonly RecordSet[]): Promise<Chunk[]> {
  return Readable.from(decoder.decode(Readable.from(sample))).toArray();
}

/** Whether a run has yet to bring this record to one of these sinks. */
export function isAhead(sinks: readonly SinkSnapshot[], { records, index }: BadRecord): boolean {
  return sinks.some(({ positions }) => records.offsets[index] >= (positions.get(records.partition) ?? 0));
}
