// Sets of records, and the words for a bad one.
import { WeirError } from '../base/errors.js';
import type { DeadLetter } from './dead-letters.js';
import type { BadRecord, Chunk, RecordRef } from './format.js';
import { describeOrigin, originOf } from './origin.js';
import type { Appended } from './sink.js';
import { partitionName, type RecordSet, SPAN } from './source.js';

export type RecordContent = Pick<DeadLetter, 'key' | 'value' | 'headers'>;

export const BAD_RECORD_REMEDY = 'Mend the schema or the table, or add deadLetters to set such records aside.';

export function topicsOf(partitions: readonly string[]): string[] {
  return [...new Set(partitions.map((id) => partitionName(id).replace(/\/\d+$/, '')))];
}

export function valueBytes({ spans, count }: RecordSet): number {
  let sum = 0;
  for (let at = 0; at < count * SPAN.size; at += SPAN.size)
    sum += spans[at + SPAN.valueEnd] - spans[at + SPAN.valueStart];
  return sum;
}

export function withoutOffsets(records: RecordSet, unwanted: ReadonlySet<number>): RecordSet {
  const kept = Array.from({ length: records.count }, (_, index) => index).filter(
    (index) => !unwanted.has(records.offsets[index]),
  );
  const { file } = records;
  const spans = new Int32Array(kept.length * SPAN.size);
  for (const [to, index] of kept.entries())
    spans.set(records.spans.subarray(index * SPAN.size, (index + 1) * SPAN.size), to * SPAN.size);
  return {
    ...records,
    count: kept.length,
    offsets: Float64Array.from(kept, (index) => records.offsets[index]),
    timestamps: Float64Array.from(kept, (index) => records.timestamps[index]),
    spans,
    file: file && { ...file, lines: Float64Array.from(kept, (index) => file.lines[index]) },
    forEachHeader: (record, visit) => records.forEachHeader(kept[record], visit),
  };
}

/** The records of the rows that a sink has refused. */
export function refusedIn(chunk: Chunk, rejected: Appended['rejected']): BadRecord[] {
  return rejected.map(({ row, column, reason }) => ({ ...chunk.recordOf(row), column, reason }));
}

/** Such as `(topic orders, partition 0, offset 12, column id): is missing`. */
export function showFault(origin: string, { column, reason }: Pick<BadRecord, 'column' | 'reason'>): string {
  return `(${origin}${column === undefined ? '' : `, column ${column}`}): ${reason}`;
}

/** The error that a bad record stops the pipeline with when there is nowhere to put it. */
export function badRecordError(sink: string | undefined, record: BadRecord): WeirError {
  const problem = sink === undefined ? 'a record cannot be read' : `sink ${sink} cannot hold a record`;
  const fault = showFault(describeOrigin(originOf(record)), record);
  return new WeirError(`${problem} ${fault}. Nothing of its batch was committed. ${BAD_RECORD_REMEDY}`);
}

/** A record's key, value and headers, in the set's own bytes. */
export function contentOf({ records, index }: RecordRef): RecordContent {
  const { bytes } = records;
  const slice = (start: number, end: number) => (start < 0 ? undefined : bytes.subarray(start, end));
  const spans = records.spans.subarray(index * SPAN.size);
  const headers: RecordContent['headers'][number][] = [];
  records.forEachHeader(index, (keyStart, keyEnd, valueStart, valueEnd) => {
    headers.push({ key: bytes.toString('utf8', keyStart, keyEnd), value: slice(valueStart, valueEnd) });
  });
  return {
    key: slice(spans[SPAN.keyStart], spans[SPAN.keyEnd]),
    value: slice(spans[SPAN.valueStart], spans[SPAN.valueEnd]),
    headers,
  };
}

/** For JSON: with the bytes in base64, and null for none. */
export function inBase64({ key, value, headers }: RecordContent): object {
  const text = (bytes: Buffer | undefined): string | null => bytes?.toString('base64') ?? null;
  return {
    key: text(key),
    value: text(value),
    headers: headers.map(({ key, value }) => ({ key, value: text(value) })),
  };
}
