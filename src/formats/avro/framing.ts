// Finds which schema a record names: a 0 and an id, or a 1 and a GUID, in a header or else before the value.
import { textOf } from '../../columns/byte-buffer.js';
import { writeUuid } from '../../columns/bytes-text.js';
import { hashBytes, sameBytes } from '../../columns/span-set.js';
import { type HeaderVisitor, type RecordSet, SPAN } from '../../contracts/source.js';

const HEADER = Buffer.from('__value_schema_id');
/** Garbage names ever new ids, so no more than these are remembered. */
const MAX_IDS = 10_000;

/** A registry's number for a schema, or a GUID. */
export type SchemaId = number | string;

export class Framing {
  /** Where the Avro of the last record begins. */
  body = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private headerStart = -1;
  private headerEnd = -1;
  private readonly guids = new Map<number, { bytes: Buffer; text: string }>();

  private readonly visit: HeaderVisitor = (keyStart, keyEnd, valueStart, valueEnd) => {
    if (keyEnd - keyStart !== HEADER.length || !sameBytes(HEADER, 0, this.bytes, keyStart, keyEnd)) return;
    this.headerStart = valueStart;
    this.headerEnd = valueEnd;
  };

  /** Undefined if the record is not framed. It must not be a tombstone. */
  idOf(records: RecordSet, index: number): SchemaId | undefined {
    const { bytes, spans } = records;
    this.bytes = bytes;
    this.body = spans[index * SPAN.size + SPAN.valueStart];
    this.headerStart = -1;
    records.forEachHeader(index, this.visit);
    if (this.headerStart >= 0) return this.id(this.headerStart, this.headerEnd);
    const id = this.id(this.body, spans[index * SPAN.size + SPAN.valueEnd]);
    if (id !== undefined) this.body += bytes[this.body] === 0 ? 5 : 17;
    return id;
  }

  private id(start: number, end: number): SchemaId | undefined {
    const { bytes } = this;
    if (bytes[start] === 1 && end - start >= 17) return this.guid(start + 1);
    if (bytes[start] !== 0 || end - start < 5 || bytes[start + 1] >= 0x80) return undefined;
    return (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
  }

  private guid(start: number): string {
    const { bytes, guids } = this;
    const hash = hashBytes(bytes, start, start + 16, 0);
    const known = guids.get(hash);
    if (known && sameBytes(known.bytes, 0, bytes, start, start + 16)) return known.text;
    if (guids.size >= MAX_IDS) guids.clear();
    const text = textOf((out) => writeUuid(out, bytes, start));
    guids.set(hash, { bytes: Buffer.from(bytes.subarray(start, start + 16)), text });
    return text;
  }
}
