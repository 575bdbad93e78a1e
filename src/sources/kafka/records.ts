// Finds the records inside batches. It notes where their parts lie, and makes no object for any of them.
import { type HeaderVisitor, type RecordSet, SPAN } from '../../contracts/source.js';
import { committedBatches, DamagedBatch, decompress, type RecordBatch } from './record-batches.js';
import type { Fetched } from './replies.js';

/** Decompressed batches are handed on when they reach this size, so that memory does not follow the ratio. */
const SET_BYTES = 2 ** 20;
/** A length, attributes, two deltas, two more lengths and a count of headers. */
const MIN_RECORD_BYTES = 7;

/** How far one partition has been read, and how much further it may be. */
export interface Cursor {
  readonly partition: string;
  readonly topic: string;
  readonly partitionNumber: number;
  readonly until: number;
  position: number;
  /** Bytes that it may still take. */
  allowance: number;
  /** It takes one record even beyond its allowance, so that a large record cannot stall it. */
  isOwedRecord: boolean;
  /** The next record did not fit the allowance. */
  isSpent: boolean;
}

class Varints {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  /** A zigzag varint, exact up to 53 bits. Past the end of the bytes it gives 0, and `at` shows the overrun. */
  next(): number {
    const { bytes } = this;
    const first = bytes[this.at++];
    if (first < 0x80) return (first >> 1) ^ -(first & 1);
    let magnitude = (first & 0x7f) >> 1;
    for (let weight = 64, byte = first; byte >= 0x80; weight *= 128) {
      byte = bytes[this.at++];
      magnitude += (byte & 0x7f) * weight;
    }
    return first & 1 ? -magnitude - 1 : magnitude;
  }

  /** Passes a length and that many bytes. Returns where they start, or -1 for null. */
  field(): number {
    const length = this.next();
    const start = this.at;
    if (length < 0) return -1;
    this.at += length;
    return start;
  }

  headers(visit: HeaderVisitor | undefined): void {
    for (let left = this.next(); left > 0 && this.at < this.bytes.length; left--) {
      const keyStart = this.field();
      const keyEnd = this.at;
      const valueStart = this.field();
      visit?.(keyStart < 0 ? keyEnd : keyStart, keyEnd, valueStart, valueStart < 0 ? -1 : this.at);
    }
  }
}

interface Placed {
  readonly batch: RecordBatch;
  readonly plain: Buffer;
}

/** Yields the fetched records between the cursor's position and its end, and moves the cursor. */
export async function* scanFetched(
  fetched: Pick<Fetched, 'batches' | 'aborted'>,
  cursor: Cursor,
): AsyncGenerator<RecordSet> {
  let pending: Placed[] = [];
  let expanded = 0;
  for (const batch of committedBatches(fetched)) {
    if (batch.nextOffset <= cursor.position) continue;
    const mustExpand = batch.codec !== 0 && batch.count > 0 && batch.baseOffset < cursor.until;
    const plain = mustExpand ? await decompress(batch) : batch.payload;
    pending.push({ batch, plain });
    if (batch.nextOffset >= cursor.until) break;
    expanded += mustExpand ? plain.length : 0;
    if (expanded < SET_BYTES) continue;
    yield scanBatches(pending, cursor, fetched.batches);
    if (cursor.isSpent) return;
    pending = [];
    expanded = 0;
  }
  if (pending.length > 0) yield scanBatches(pending, cursor, fetched.batches);
}

export function emptyRecordSet(cursor: Cursor): RecordSet {
  return scanBatches([], cursor, Buffer.alloc(0));
}

function scanBatches(batches: readonly Placed[], cursor: Cursor, fetched: Buffer): RecordSet {
  const inPlace = batches.every(({ batch, plain }) => plain === batch.payload);
  const bytes = inPlace
    ? fetched
    : batches.length === 1
      ? batches[0].plain
      : Buffer.concat(batches.map(({ plain }) => plain));
  const capacity = batches.reduce((sum, { batch }) => sum + Math.max(0, batch.count), 0);
  const scan = new Scan(bytes, Math.min(capacity, Math.ceil(bytes.length / MIN_RECORD_BYTES)), cursor);
  let joinedAt = 0;
  for (const { batch, plain } of batches) {
    const start = inPlace ? plain.byteOffset - fetched.byteOffset : joinedAt;
    joinedAt += plain.length;
    if (batch.baseOffset < cursor.until) scan.batch(batch, start, start + plain.length);
    if (cursor.isSpent) break;
    cursor.position = Math.min(batch.nextOffset, cursor.until);
  }
  const { partition, topic, partitionNumber, position } = cursor;
  const { count, offsets, timestamps, spans, reader } = scan;
  const forEachHeader = (record: number, visit: HeaderVisitor): void => {
    reader.at = spans[record * SPAN.size + SPAN.headers];
    reader.headers(visit);
  };
  return { partition, topic, partitionNumber, position, bytes, count, offsets, timestamps, spans, forEachHeader };
}

class Scan {
  count = 0;
  readonly offsets: Float64Array;
  readonly timestamps: Float64Array;
  readonly spans: Int32Array;
  readonly reader: Varints;

  constructor(
    bytes: Buffer,
    capacity: number,
    private readonly cursor: Cursor,
  ) {
    this.offsets = new Float64Array(capacity);
    this.timestamps = new Float64Array(capacity);
    this.spans = new Int32Array(capacity * SPAN.size);
    this.reader = new Varints(bytes);
  }

  batch({ baseOffset, baseTime, hasOneTime, count }: RecordBatch, start: number, end: number): void {
    const { reader, cursor, spans } = this;
    reader.at = start;
    for (let left = count; left > 0; left--) {
      const size = reader.next();
      const recordEnd = reader.at + size;
      reader.at++; // attributes
      const timeDelta = reader.next();
      const offset = baseOffset + reader.next();
      const keyStart = reader.field();
      const keyEnd = reader.at;
      const valueStart = reader.field();
      const valueEnd = reader.at;
      reader.headers(undefined);
      if (reader.at !== recordEnd || recordEnd > end || (left === 1 && recordEnd < end)) {
        throw new DamagedBatch(`the batch at offset ${baseOffset} holds a malformed record`);
      }
      if (offset < cursor.position) continue;
      if (offset >= cursor.until) return;
      if (size > cursor.allowance && !cursor.isOwedRecord) {
        cursor.position = offset;
        cursor.isSpent = true;
        return;
      }
      cursor.allowance -= size;
      cursor.isOwedRecord = false;
      const at = this.count * SPAN.size;
      spans[at + SPAN.valueStart] = valueStart;
      spans[at + SPAN.valueEnd] = valueStart < 0 ? -1 : valueEnd;
      spans[at + SPAN.keyStart] = keyStart;
      spans[at + SPAN.keyEnd] = keyEnd;
      spans[at + SPAN.headers] = valueEnd;
      this.offsets[this.count] = offset;
      this.timestamps[this.count++] = hasOneTime ? baseTime : baseTime + timeDelta;
    }
  }
}
