// Finds the schema and the payload in each record. A schema is mostly far longer than its payload and the same as
// in the record before, so it is compared as bytes and not read again.
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { sameBytes } from '../../columns/span-set.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { textStart } from '../json/reader.js';
import { JsonScanner } from '../json/scanner.js';
import { BadValue } from '../values/bad-value.js';
import { MalformedRecord } from '../writer-schemas/guard.js';
import { InvalidSchema } from '../writer-schemas/schemas.js';
import { type ConnectType, parseConnectSchema } from './schema.js';

const [SCHEMA, PAYLOAD] = [Buffer.from('schema'), Buffer.from('payload')];
const [CLOSE_OBJECT, LETTER_N] = Buffer.from('}n');
const RECENT_SCHEMAS = 8;
/** Past this the cache starts afresh, so that ever new schemas take no more memory. */
const MAX_CACHED_BYTES = 8 * 2 ** 20;

const NO_ENVELOPE = {
  key: 'no envelope',
  remedy: "Check the source's format: what Kafka Connect writes with schemas.enable=false is format: json",
};
const BAD_SCHEMA = { key: 'bad schema', remedy: "Check that the records are those of Kafka Connect's JsonConverter" };

interface Cached {
  readonly bytes: Buffer;
  readonly type: ConnectType;
}

export class Envelopes {
  /** For each record of the set that was last opened: its schema, null if it has none, or why it is unreadable. */
  readonly schemas: (ConnectType | null | MalformedRecord)[] = [];
  /** Where each one's payload starts and ends. */
  payloads = new Int32Array(0);
  private readonly json = new JsonScanner();
  private readonly key = new ByteBuffer();
  private readonly cache = new Map<string, Cached>();
  private readonly recent: Cached[] = [];
  private cachedBytes = 0;

  /** Returns the set with each null payload made a tombstone, which is what Kafka Connect means by it. */
  open(records: RecordSet): RecordSet {
    const { bytes, count } = records;
    let { spans } = records;
    if (this.payloads.length < 2 * count) this.payloads = new Int32Array(2 * count);
    for (let index = 0; index < count; index++) {
      const at = index * SPAN.size;
      const start = spans[at + SPAN.valueStart];
      this.schemas[index] = null;
      if (start < 0 || !this.tryToOpen(bytes, start, spans[at + SPAN.valueEnd], index)) continue;
      if (bytes[this.payloads[2 * index]] !== LETTER_N) continue;
      if (spans === records.spans) spans = spans.slice();
      spans[at + SPAN.valueStart] = spans[at + SPAN.valueEnd] = -1;
    }
    return spans === records.spans ? records : { ...records, spans };
  }

  private tryToOpen(bytes: Buffer, start: number, end: number, index: number): boolean {
    const { json } = this;
    json.enter(bytes, start, end);
    try {
      this.envelope(json.space(textStart(bytes, start, end)), index);
      return true;
    } catch (error) {
      if (error instanceof InvalidSchema)
        this.schemas[index] = new MalformedRecord(`the record's schema is wrong: ${error.message}`, BAD_SCHEMA);
      else if (error instanceof BadValue) this.schemas[index] = new MalformedRecord(error.message, NO_ENVELOPE);
      else throw error;
      return false;
    } finally {
      json.leave();
    }
  }

  private envelope(from: number, index: number): void {
    const { json, key, payloads } = this;
    if (json.bytes[from] !== 0x7b) throw json.expected('an object', from);
    let hasSchema = false;
    let hasPayload = false;
    let at = json.space(from + 1);
    while (json.bytes[at] !== CLOSE_OBJECT) {
      key.length = 0;
      at = json.colon(json.string(hasSchema || hasPayload ? json.comma(at, CLOSE_OBJECT) : at, key));
      if (!hasSchema && this.keyIs(SCHEMA)) {
        hasSchema = true;
        at = this.schema(at, index);
      } else if (!hasPayload && this.keyIs(PAYLOAD)) {
        hasPayload = true;
        payloads[2 * index] = at;
        at = payloads[2 * index + 1] = json.skip(at, 0);
      } else {
        break;
      }
      at = json.space(at);
    }
    if (!hasSchema || !hasPayload || json.bytes[at] !== CLOSE_OBJECT) {
      throw new BadValue('the record is not an envelope of just "schema" and "payload"');
    }
    at = json.space(at + 1);
    if (at !== json.end) throw json.expected('the end of the record', at);
  }

  private keyIs(word: Buffer): boolean {
    return this.key.length === word.length && sameBytes(word, 0, this.key.bytes, 0, word.length);
  }

  private schema(at: number, index: number): number {
    const { json, recent } = this;
    if (json.bytes[at] === LETTER_N) return json.word(at, 'null');
    for (const { bytes, type } of recent) {
      const end = at + bytes.length;
      if (end > json.end || bytes.compare(json.bytes, at, end) !== 0) continue;
      this.schemas[index] = type;
      return end;
    }
    const end = json.skip(at, 0);
    const cached = this.lookUp(json.bytes.subarray(at, end));
    if (recent.unshift(cached) > RECENT_SCHEMAS) recent.pop();
    this.schemas[index] = cached.type;
    return end;
  }

  private lookUp(bytes: Buffer): Cached {
    const text = bytes.toString();
    const known = this.cache.get(text);
    if (known) return known;
    const cached = { bytes: Buffer.from(bytes), type: parseConnectSchema(JSON.parse(text)) };
    this.cachedBytes += bytes.length;
    if (this.cachedBytes > MAX_CACHED_BYTES) {
      this.cache.clear();
      this.cachedBytes = bytes.length;
    }
    this.cache.set(text, cached);
    return cached;
  }
}
