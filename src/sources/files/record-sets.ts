import { WeirError } from '../../base/errors.js';
import type { FileSlice } from '../../contracts/files.js';
import type { RecordSet } from '../../contracts/source.js';
import { OFFSETS_PER_FILE } from './file-unit.js';

/** A file's place: its partition, and the first of its offsets there. */
export interface Slot {
  readonly partition: string;
  readonly partitionNumber: number;
  readonly base: number;
}

const NONE = new Float64Array(0);
const NO_RECORDS = { bytes: Buffer.alloc(0), count: 0, offsets: NONE, timestamps: NONE, spans: new Int32Array(0) };

/** The empty set that follows a file's records, and moves the position past it. */
export function endOfFile({ partition, partitionNumber, base }: Slot): RecordSet {
  const position = base + OFFSETS_PER_FILE;
  return { ...NO_RECORDS, partition, topic: 'files', partitionNumber, position, forEachHeader() {} };
}

export function lostFile(slot: Slot, name: string | undefined): RecordSet {
  return { ...endOfFile(slot), lostFrom: slot.base, file: name === undefined ? undefined : { name, lines: NONE } };
}

export async function* recordSets(
  slices: AsyncIterable<FileSlice>,
  slot: Slot,
  name: string,
  modified: number,
): AsyncIterable<RecordSet> {
  const common = { ...endOfFile(slot), isPartial: true };
  let next = slot.base;
  for await (const { bytes, count, spans, lines, layout } of slices) {
    if (next + count > common.position)
      throw new WeirError(`the file ${name} has more than ${OFFSETS_PER_FILE} records. Split it.`);
    const offsets = new Float64Array(count);
    for (let index = 0; index < count; index++) offsets[index] = next++;
    const timestamps = new Float64Array(count).fill(modified);
    yield { ...common, bytes, count, spans, offsets, timestamps, file: { name, lines, layout } };
  }
}
