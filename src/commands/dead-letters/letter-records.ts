// From letters back to the records that they were.
import { ByteBuffer } from '../../columns/byte-buffer.js';
import type { DeadLetter } from '../../contracts/dead-letters.js';
import { withoutOffsets } from '../../contracts/records.js';
import { type RecordSet, type Source, SPAN } from '../../contracts/source.js';

const FILE_IS_GONE =
  'it cannot be replayed without its file, which was removed or changed. Put the file back as it was';
const LINE_IS_GONE = "with the format's options as they are now, no record of the file starts on this line";

/** The letters are of one partition, and of one file if any, in the order of their offsets. */
export function toRecordSet(partition: string, letters: readonly DeadLetter[], unreadable?: string): RecordSet {
  const out = new ByteBuffer();
  const put = (bytes: Buffer | undefined): [start: number, end: number] => {
    const start = out.length;
    if (bytes) out.append(bytes);
    out.push(0);
    return bytes ? [start, start + bytes.length] : [-1, -1];
  };
  const spans = new Int32Array(letters.length * SPAN.size);
  const headers = letters.map((letter, index) => {
    spans.set(put(letter.value), index * SPAN.size + SPAN.valueStart);
    spans.set(put(letter.key), index * SPAN.size + SPAN.keyStart);
    return letter.headers.map(({ key, value }) => [...put(Buffer.from(key)), ...put(value)] as const);
  });
  const [{ topic, partition: partitionNumber, file, needsFile }] = letters;
  const lines = Float64Array.from(letters, ({ line }) => line ?? 0);
  return {
    partition,
    topic,
    partitionNumber,
    bytes: out.take(),
    count: letters.length,
    offsets: Float64Array.from(letters, ({ offset }) => offset),
    timestamps: Float64Array.from(letters, ({ timestamp }) => timestamp?.getTime() ?? -1),
    spans,
    position: 0,
    isPartial: true,
    unreadable,
    // A record that needs its file is never decoded from here. The empty layout sets `needsFile` on its next letter.
    file: file === undefined ? undefined : { name: file, lines, layout: needsFile ? {} : undefined },
    forEachHeader: (record, visit) => headers[record].forEach((header) => visit(...header)),
  };
}

/**
 * Takes the letters of one file from the file itself, cut with the options of today. They are found by their lines,
 * since an option such as `header` shifts the offsets. `id` is their partition in `files`, if it still has it.
 */
export async function* fromFile(
  files: Source,
  id: string | undefined,
  partition: string,
  letters: readonly DeadLetter[],
): AsyncIterable<RecordSet> {
  const wanted = new Map(letters.map((letter) => [letter.line, letter]));
  const { unit } = files;
  const from = unit.toOffsets(Math.floor(unit.fromOffsets(letters[0].offset)));
  const until = from + unit.toOffsets(1);
  let isGone = id === undefined;
  for await (const records of id === undefined ? [] : files.read([{ partition: id, from, until }], 1)) {
    isGone ||= records.lostFrom !== undefined;
    const { file, offsets } = records;
    const found = Array.from(file?.lines ?? []).flatMap((line) => wanted.get(line) ?? []);
    if (!file || found.length === 0) continue;
    const others = new Set(offsets.filter((_, index) => !wanted.has(file.lines[index])));
    yield { ...withoutOffsets(records, others), partition, offsets: Float64Array.from(found, ({ offset }) => offset) };
    for (const { line } of found) wanted.delete(line);
    if (wanted.size === 0) return;
  }
  yield toRecordSet(partition, [...wanted.values()], isGone ? FILE_IS_GONE : LINE_IS_GONE);
}
