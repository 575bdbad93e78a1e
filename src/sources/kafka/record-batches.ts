// Kafka's record batches (magic 2): which of a fetch's batches hold committed records, and their plain bytes.
import { crc32c } from '@node-rs/crc32';
import { codeOf, messageOf, WeirError } from '../../base/errors.js';
import { type Codec, loadCodec } from '../../formats/compression/codecs.js';
import type { Fetched } from './replies.js';

/** Byte positions in a batch's header. */
export const AT = {
  length: 8,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastDelta: 23,
  firstTime: 27,
  maxTime: 35,
  producer: 43,
  count: 57,
  records: 61,
};
const FLAG = { codec: 7, logAppendTime: 8, transactional: 16, control: 32 };
/** By their numbers in a batch's attributes, where 0 is no compression. */
const CODECS: readonly (Codec | undefined)[] = [undefined, 'gzip', 'snappy', 'lz4', 'zstd'];

/** The bytes are not what the producer wrote. A second fetch may bring the right ones. */
export class DamagedBatch extends WeirError {}

export interface RecordBatch {
  readonly baseOffset: number;
  /** The position after this batch. Compaction may have removed its last records, or all of them. */
  readonly nextOffset: number;
  readonly baseTime: number;
  /** The broker stamped all its records with `baseTime`. */
  readonly hasOneTime: boolean;
  /** 0 for control batches and aborted transactions. */
  readonly count: number;
  readonly codec: number;
  /** The records, as they were fetched. */
  readonly payload: Buffer;
  /** The same with the header before them. */
  readonly whole: Buffer;
}

function int64(bytes: Buffer, at: number): number {
  return bytes.readInt32BE(at) * 2 ** 32 + bytes.readUInt32BE(at + 4);
}

/** The size of the batch at `start`, with its header. */
export function batchBytes(bytes: Buffer, start: number): number {
  return AT.length + 4 + bytes.readInt32BE(start + AT.length);
}

/** Yields each whole batch, with its checksum verified. A last one that is cut short is left for the next fetch. */
export function* committedBatches({
  batches: bytes,
  aborted,
}: Pick<Fetched, 'batches' | 'aborted'>): Generator<RecordBatch> {
  // The broker lists aborted transactions in the order of their ends.
  const upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  let reached = 0;
  for (let start = 0; start + AT.magic < bytes.length; ) {
    const baseOffset = int64(bytes, start);
    const end = start + batchBytes(bytes, start);
    const magic = bytes[start + AT.magic];
    if (magic !== 2) {
      const hint = magic < 2 ? ', which dates from before Kafka 0.11. Copy such records to a new topic first' : '';
      throw new DamagedBatch(`the batch at offset ${baseOffset} has format ${magic}${hint}`);
    }
    if (end < start + AT.records)
      throw new DamagedBatch(`the batch at offset ${baseOffset} is shorter than its header`);
    if (end > bytes.length) return;
    if (crc32c(bytes.subarray(start + AT.attributes, end)) !== bytes.readUInt32BE(start + AT.crc)) {
      throw new DamagedBatch(`the batch at offset ${baseOffset} fails its CRC check`);
    }
    const attributes = bytes.readInt16BE(start + AT.attributes);
    const nextOffset = baseOffset + bytes.readInt32BE(start + AT.lastDelta) + 1;
    // The checksum leaves the first offset out.
    if (baseOffset < reached || nextOffset < baseOffset || !Number.isSafeInteger(nextOffset))
      throw new DamagedBatch(`the batch at offset ${baseOffset} is out of order`);
    reached = nextOffset;
    const whole = bytes.subarray(start, end);
    const payload = whole.subarray(AT.records);
    let count = bytes.readInt32BE(start + AT.count);
    if (attributes & FLAG.transactional) {
      const producer = bytes.readBigInt64BE(start + AT.producer);
      for (let next = upcoming.at(-1); next && next.firstOffset < nextOffset; next = upcoming.at(-1)) {
        aborting.add(next.producer);
        upcoming.pop();
      }
      if (attributes & FLAG.control && count > 0 && isAbortMarker(payload)) aborting.delete(producer);
      else if (aborting.has(producer)) count = 0;
    }
    if (attributes & FLAG.control) count = 0;
    const hasOneTime = (attributes & FLAG.logAppendTime) !== 0;
    const baseTime = int64(bytes, start + (hasOneTime ? AT.maxTime : AT.firstTime));
    yield { baseOffset, nextOffset, baseTime, hasOneTime, count, codec: attributes & FLAG.codec, payload, whole };
    start = end;
  }
}

/** A control record's key is a version and a type, 0 for an abort. Before it come an attribute byte and four varints. */
function isAbortMarker(record: Buffer): boolean {
  let at = 0;
  for (let fields = 0; fields < 5 && at < record.length; at++) if (record[at] < 0x80) fields++;
  return record[at + 2] === 0 && record[at + 3] === 0;
}

/** For times that a double cannot hold. */
export function exactBaseTime({ whole }: RecordBatch): bigint {
  return whole.readBigInt64BE(AT.firstTime);
}

/** Gives the plain bytes, or why there are none. The checksum has passed, so fetching again would not help. */
export async function decompress({ codec, payload, baseOffset }: RecordBatch): Promise<Buffer | string> {
  const name = CODECS[codec];
  // A later Weir may know it, and every batch of the topic would become dead letters.
  if (!name) throw new DamagedBatch(`the batch at offset ${baseOffset} uses codec ${codec}, which Weir does not know`);
  const expand = await loadCodec(name);
  try {
    return expand(payload);
  } catch (error) {
    if (!isOutOfMemory(error)) return `cannot be decompressed (${messageOf(error)})`;
    throw new WeirError(`there is not enough memory to decompress the batch at offset ${baseOffset}`, { cause: error });
  }
}

function isOutOfMemory(error: unknown): boolean {
  return /allocat|Z_MEM_ERROR|^RuntimeError/i.test(`${String(error)} ${codeOf(error)}`);
}
