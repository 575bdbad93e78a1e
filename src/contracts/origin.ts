// Where a record came from, and the words for that.
import type { DeadLetter } from './dead-letters.js';
import type { RecordRef } from './format.js';

export type Origin = Pick<DeadLetter, 'topic' | 'partition' | 'offset' | 'file' | 'line'>;

export function originOf({ records, index }: RecordRef): Origin {
  const { topic, partitionNumber, offsets, file } = records;
  return { topic, partition: partitionNumber, offset: offsets[index], file: file?.name, line: file?.lines[index] };
}

/** For a sentence: `topic orders, partition 0, offset 12`, or `file a.csv, line 3`. */
export function describeOrigin({ topic, partition, offset, file, line }: Origin): string {
  return file === undefined ? `topic ${topic}, partition ${partition}, offset ${offset}` : `file ${file}, line ${line}`;
}

/** For a list: `orders/0, offset 12`, or `a.csv, line 3`. */
export function shortOrigin({ topic, partition, offset, file, line }: Origin): string {
  return file === undefined ? `${topic}/${partition}, offset ${offset}` : `${file}, line ${line}`;
}
