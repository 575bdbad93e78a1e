// Text columns as Arrow dictionaries, which is how pandas knows a category, and back.
import { type Data, type Dictionary, makeData, Utf8, Vector } from 'apache-arrow';
import { ByteBuffer, hashBytes, isNull, sameBytes, WeirError } from '../../src/sdk.js';

const MAX_CATEGORY_BYTES = 256 * 2 ** 20;

export type CategoryEncoder = (column: Data) => Data;

function withCodes(type: Dictionary, column: Data, codes: Int32Array, parts: Data[]): Data {
  const { offset, length, nullCount, nullBitmap } = column;
  return makeData({ type, offset, length, nullCount, nullBitmap, data: codes, dictionary: new Vector(parts) });
}

/** Gives each row an entry of its own, and copies nothing. The Parquet writer finds the distinct values itself. */
export function entryPerRow(type: Dictionary): CategoryEncoder {
  return (column) => {
    const { length, valueOffsets, values } = column;
    const codes = new Int32Array(length).map((_, row) => row);
    return withCodes(type, column, codes, [makeData({ type: new Utf8(), length, valueOffsets, data: values })]);
  };
}

/** An Arrow file has one dictionary for a column, which each chunk may extend, and pandas wants no value in it twice. */
export function distinctEntries(type: Dictionary, name: string): CategoryEncoder {
  const entries = new Entries();
  const parts: Data[] = [];
  return (column) => {
    const { length, valueOffsets, values } = column;
    const [known, codes] = [entries.count, new Int32Array(length)];
    const hasNulls = column.nullCount > 0;
    for (let row = 0; row < length; row++)
      if (!hasNulls || !isNull(column, row))
        codes[row] = entries.codeOf(values, valueOffsets[row], valueOffsets[row + 1]);
    if (entries.text.length > MAX_CATEGORY_BYTES) {
      throw new WeirError(
        `the CATEGORY column ${name} has more than ${MAX_CATEGORY_BYTES / 2 ** 20} MiB of distinct values in one batch; make it a STRING, or lower the trigger's maxRecords`,
      );
    }
    if (entries.count > known || parts.length === 0) parts.push(entries.since(known));
    return withCodes(type, column, codes, [...parts]);
  };
}

/** Numbers runs of bytes in the order in which they first come, without making a string of each. */
class Entries {
  readonly text = new ByteBuffer();
  count = 0;
  private offsets = new Int32Array(129);
  /** An open hash table of codes, half full at most. */
  private slots = new Int32Array(256).fill(-1);
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  codeOf(bytes: Uint8Array, start: number, end: number): number {
    if (this.count * 2 === this.slots.length) this.grow();
    const slot = this.slotOf(bytes, start, end);
    if (this.slots[slot] < 0) {
      this.text.append(bytes, start, end);
      this.slots[slot] = this.count++;
      this.offsets[this.count] = this.text.length;
    }
    return this.slots[slot];
  }

  since(first: number): Data {
    const start = this.offsets[first];
    return makeData({
      type: new Utf8(),
      length: this.count - first,
      valueOffsets: this.offsets.subarray(first, this.count + 1).map((offset) => offset - start),
      data: new Uint8Array(this.text.bytes.subarray(start, this.text.length)),
    });
  }

  private slotOf(bytes: Uint8Array, start: number, end: number): number {
    const { slots, offsets, text } = this;
    const mask = slots.length - 1;
    for (let slot = hashBytes(bytes, start, end, this.seed) & mask; ; slot = (slot + 1) & mask) {
      const code = slots[slot];
      if (code < 0) return slot;
      if (offsets[code + 1] - offsets[code] === end - start && sameBytes(text.bytes, offsets[code], bytes, start, end))
        return slot;
    }
  }

  private grow(): void {
    const offsets = new Int32Array(this.slots.length + 1);
    offsets.set(this.offsets);
    this.offsets = offsets;
    this.slots = new Int32Array(this.slots.length * 2).fill(-1);
    for (let code = 0; code < this.count; code++)
      this.slots[this.slotOf(this.text.bytes, offsets[code], offsets[code + 1])] = code;
  }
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
      let [low, high] = [0, parts.length - 1];
      while (low < high) {
        const middle = (low + high + 1) >> 1;
        if (firsts[middle] <= code) low = middle;
        else high = middle - 1;
      }
      const { values, valueOffsets: offsets } = parts[low];
      text.append(values, offsets[code - firsts[low]], offsets[code - firsts[low] + 1]);
    }
    valueOffsets[row + 1] = text.length;
  }
  return makeData({ type: new Utf8(), length, nullCount, nullBitmap, valueOffsets, data: text.take() });
}
