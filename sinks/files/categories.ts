// Text columns as Arrow dictionaries, which is how pandas knows a category, and back.
import { type Data, type Dictionary, makeData, Utf8, Vector } from 'apache-arrow';
import { bisect } from '../../src/internal.js';
import { ByteBuffer, isNull, viewOf, WeirError } from '../../src/sdk.js';
import { Entries } from './parquet-writer/entries.js';

const MAX_CATEGORY_BYTES = 256 * 2 ** 20;

export type CategoryEncoder = (column: Data) => Data;

/** An Arrow file has one dictionary for a column, which each chunk may extend. pandas needs its values distinct. */
export function distinctEntries(type: Dictionary, name: string): CategoryEncoder {
  const entries = new Entries();
  const parts: Data[] = [];
  return (column) => {
    const { offset, length, nullCount, nullBitmap, valueOffsets } = column;
    const values = viewOf(column.values);
    const [known, codes] = [entries.count, new Int32Array(length)];
    for (let row = 0; row < length; row++)
      if (!isNull(column, row)) codes[row] = entries.codeOf(values, valueOffsets[row], valueOffsets[row + 1]);
    if (entries.content.length > MAX_CATEGORY_BYTES) {
      throw new WeirError(
        `the CATEGORY column ${name} has more than ${MAX_CATEGORY_BYTES / 2 ** 20} MiB of distinct values in one batch; make it a STRING, or lower the trigger's maxRecords`,
      );
    }
    if (entries.count > known || parts.length === 0) parts.push(entriesSince(entries, known));
    return makeData({ type, offset, length, nullCount, nullBitmap, data: codes, dictionary: new Vector([...parts]) });
  };
}

function entriesSince({ count, offsets, content }: Entries, first: number): Data {
  const start = offsets[first];
  return makeData({
    type: new Utf8(),
    length: count - first,
    valueOffsets: offsets.subarray(first, count + 1).map((offset) => offset - start),
    data: new Uint8Array(content.bytes.subarray(start, content.length)),
  });
}

/** The plain text column that a dictionary of text stands for. */
export function withoutDictionary(column: Data): Data {
  const { length, nullCount, nullBitmap, values: codes } = column;
  const parts = column.dictionary?.data ?? [];
  const firsts = [0];
  for (const part of parts) firsts.push(firsts[firsts.length - 1] + part.length);
  const [text, valueOffsets] = [new ByteBuffer(), new Int32Array(length + 1)];
  for (let row = 0; row < length; row++) {
    if (nullCount === 0 || !isNull(column, row)) {
      const code = Number(codes[row]);
      const part = bisect(parts.length, (at) => firsts[at] > code) - 1;
      const { values, valueOffsets: offsets } = parts[part];
      text.append(values, offsets[code - firsts[part]], offsets[code - firsts[part] + 1]);
    }
    valueOffsets[row + 1] = text.length;
  }
  return makeData({ type: new Utf8(), length, nullCount, nullBitmap, valueOffsets, data: text.take() });
}
