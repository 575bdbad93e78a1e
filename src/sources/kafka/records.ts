// Finds the records inside batches. It notes where their parts lie, and makes no object for any of them.
import { type HeaderVisitor, type RecordSet, SPAN } from '../../contracts/source.js';
import { committedBatches, decompress, exactBaseTime, type RecordBatch } from './record-batches.js';
import type { Fetched } from './replies.js';
import { Varints } from './varints.js';

/** Decompressed batches are handed on when they reach this size, so that memory does not follow the ratio. */
const SET_BYTES = 2 ** 20;
/** A length, attributes, two deltas, two more lengths and a count of headers. */
const MIN_RECORD_BYTES = 7;
const UNREADABLE_PER_SET = 4096;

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

interface Placed {
  readonly batch: RecordBatch;
  readonly plain: Buffer;
}

/** The offsets of a batch, from this one on, whose records cannot be had. */
interface Unreadable {
  readonly batch: RecordBatch;
  readonly from: number;
  readonly problem: string;
}

/**
 * Yields the fetched records between the cursor's position and its end, and moves the cursor. It goes no further
 * than the first batch that cannot be opened, and leaves the rest to the next fetch.
 */
export async function* scanFetched(
  fetched: Pick<Fetched, 'batches' | 'aborted'>,
  cursor: Cursor,
): AsyncGenerator<RecordSet> {
  for await (const batches of openBatches(fetched, cursor)) {
    if ('problem' in batches) return yield* unreadableSets(batches, cursor);
    const { records, unreadable } = scanBatches(batches, cursor, fetched.batches);
    yield records;
    if (unreadable) return yield* unreadableSets(unreadable, cursor);
    if (cursor.isSpent) return;
  }
}

/** Yields the batches that the cursor needs, decompressed, as many at a time as make one set. */
async function* openBatches(
  fetched: Pick<Fetched, 'batches' | 'aborted'>,
  cursor: Cursor,
): AsyncGenerator<Placed[] | Unreadable> {
  let pending: Placed[] = [];
  let expanded = 0;
  for (const batch of committedBatches(fetched)) {
    if (batch.nextOffset <= cursor.position) continue;
    const mustExpand = batch.codec !== 0 && batch.count > 0 && batch.baseOffset < cursor.until;
    const plain = mustExpand ? await decompress(batch) : batch.payload;
    if (typeof plain === 'string') {
      if (pending.length > 0) yield pending;
      return yield { batch, from: batch.baseOffset, problem: plain };
    }
    pending.push({ batch, plain });
    if (batch.nextOffset >= cursor.until) break;
    expanded += mustExpand ? plain.length : 0;
    if (expanded < SET_BYTES) continue;
    yield pending;
    pending = [];
    expanded = 0;
  }
  if (pending.length > 0) yield pending;
}

/**
 * Each offset stands for a record of its own, so that the outcome is the same wherever a range is cut. The last one
 * has the whole batch as its value, since no reader that starts inside the batch can miss it.
 */
function* unreadableSets({ batch, from, problem }: Unreadable, cursor: Cursor): Iterable<RecordSet> {
  const { baseOffset, nextOffset, baseTime, whole } = batch;
  const unreadable = `the Kafka batch of offsets ${baseOffset} to ${nextOffset - 1} ${problem}; its bytes go with the last of them`;
  const end = Math.min(nextOffset, cursor.until);
  cursor.position = Math.min(Math.max(cursor.position, from), end);
  while (cursor.position < end) {
    cursor.isSpent = cursor.allowance <= 0 && !cursor.isOwedRecord;
    if (cursor.isSpent) return;
    const first = cursor.position;
    const count = Math.min(end - first, UNREADABLE_PER_SET);
    cursor.position += count;
    cursor.allowance -= count * unreadable.length;
    cursor.isOwedRecord = false;
    const spans = new Int32Array(count * SPAN.size).fill(-1);
    const hasBytes = cursor.position === nextOffset;
    if (hasBytes) spans.set([0, whole.length], (count - 1) * SPAN.size + SPAN.valueStart);
    yield {
      ...emptyRecordSet(cursor),
      unreadable,
      count,
      spans,
      bytes: Buffer.concat([whole], hasBytes ? whole.length + 1 : 0),
      offsets: Float64Array.from({ length: count }, (_, index) => first + index),
      timestamps: new Float64Array(count).fill(batch.hasOneTime ? baseTime : -1),
      forEachHeader() {},
    };
  }
}

export function emptyRecordSet(cursor: Cursor): RecordSet {
  return scanBatches([], cursor, Buffer.alloc(0)).records;
}

function scanBatches(
  batches: readonly Placed[],
  cursor: Cursor,
  fetched: Buffer,
): { records: RecordSet; unreadable: Unreadable | undefined } {
  const inPlace = batches.every(({ batch, plain }) => plain === batch.payload);
  const plains = batches.map(({ plain }) => plain);
  const bytes = inPlace ? fetched : plains.length === 1 ? plains[0] : Buffer.concat(plains);
  const capacity = batches.reduce((sum, { batch }) => sum + Math.max(0, batch.count), 0);
  const wanted = Math.max(0, cursor.until - cursor.position);
  const scan = new Scan(bytes, Math.min(capacity, wanted, Math.ceil(bytes.length / MIN_RECORD_BYTES)), cursor);
  let unreadable: Unreadable | undefined;
  let joinedAt = 0;
  for (const { batch, plain } of batches) {
    const start = inPlace ? plain.byteOffset - fetched.byteOffset : joinedAt;
    joinedAt += plain.length;
    if (batch.baseOffset < cursor.until) unreadable = scan.batch(batch, start, start + plain.length);
    if (unreadable) cursor.position = Math.min(Math.max(cursor.position, unreadable.from), cursor.until);
    if (unreadable || cursor.isSpent) break;
    cursor.position = Math.min(batch.nextOffset, cursor.until);
  }
  const { partition, topic, partitionNumber, position } = cursor;
  const { count, offsets, timestamps, spans, reader } = scan;
  const forEachHeader = (record: number, visit: HeaderVisitor): void => {
    reader.at = spans[record * SPAN.size + SPAN.headers];
    reader.headers(bytes.length, visit);
  };
  const scanned = { bytes, count, offsets, timestamps, spans, forEachHeader };
  return { records: { partition, topic, partitionNumber, position, ...scanned }, unreadable };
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

  /** The records before a malformed one stand, since a shorter range would have taken them without meeting it. */
  batch(batch: RecordBatch, start: number, end: number): Unreadable | undefined {
    const { baseOffset, nextOffset, baseTime, hasOneTime, count } = batch;
    const { reader, cursor, spans } = this;
    const isBaseExact = Number.isSafeInteger(baseTime);
    let from = baseOffset;
    reader.at = start;
    for (let left = count; left !== 0; left--) {
      const size = reader.next();
      const recordEnd = reader.at + size;
      const timeAt = ++reader.at; // past the attributes
      const timeDelta = reader.next();
      const offset = baseOffset + reader.next();
      const keyStart = reader.field();
      const keyEnd = reader.at;
      const valueStart = reader.field();
      const valueEnd = reader.at;
      const isWhole = reader.headers(end, undefined) && reader.at === recordEnd;
      // The last offset is kept for the last record, so that a fault after it always has an offset to go with.
      const isPlaced =
        left === 1 ? recordEnd === end && offset < nextOffset : recordEnd < end && offset < nextOffset - 1;
      if (!(isWhole && isPlaced && offset >= from && left > 0))
        return { batch, from, problem: 'holds a malformed record' };
      from = offset + 1;
      if (offset < cursor.position) continue;
      if (offset >= cursor.until) break;
      if (size > cursor.allowance && !cursor.isOwedRecord) {
        cursor.position = offset;
        cursor.isSpent = true;
        break;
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
      this.timestamps[this.count++] = hasOneTime
        ? baseTime
        : isBaseExact && Math.abs(timeDelta) <= Number.MAX_SAFE_INTEGER
          ? baseTime + timeDelta
          : Number(BigInt.asIntN(64, exactBaseTime(batch) + reader.exact(timeAt)));
    }
    return undefined;
  }
}
