// JSON in Kafka Connect's envelope: {"schema": ..., "payload": ...}.
import type { Decoder, Format } from '../../contracts/format.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { findByName, type Schema } from '../../types/data-types.js';
import { guessJsonSchema } from '../json/guess.js';
import { JsonReader } from '../json/reader.js';
import { isOriginColumn } from '../origin-columns.js';
import type { RowReader } from '../row-decoder.js';
import type { TimeOptions } from '../values/options.js';
import { guardedDecoder, type IndexedReader, MalformedRecord } from '../writer-schemas/guard.js';
import { distinct, VALUE_COLUMN } from '../writer-schemas/schemas.js';
import { Envelopes } from './envelopes.js';
import { type Rewrite, Rewriter } from './rewriter.js';
import { type ConnectType, isRow, writerSchemaOf } from './schema.js';

export class ConnectFormat implements Format {
  constructor(private readonly options: TimeOptions & { readonly guard: boolean }) {}

  decoder(schema: Schema, onWriterSchema: (writerSchema: Schema) => void): Decoder {
    const { options } = this;
    const envelopes = new Envelopes();
    const rows = guardedDecoder(schema, options, (row, isWanted, losses) => {
      const plain = new JsonReader(row, isWanted, options, losses);
      return new PayloadReader(envelopes, schema, onWriterSchema, plain);
    });
    async function* opened(source: AsyncIterable<RecordSet>): AsyncIterable<RecordSet> {
      for await (const records of source) yield envelopes.open(records);
    }
    return { decode: (source) => rows.decode(opened(source)) };
  }

  /** Envelopes have no order of their own, so it is that of the first record with each. */
  async writerSchemas(sample: readonly RecordSet[]): Promise<Schema[]> {
    const envelopes = new Envelopes();
    const firstSeen = new Map<ConnectType, number>();
    for (const records of sample) {
      const { count, spans, timestamps } = envelopes.open(records);
      for (let index = 0; index < count; index++) {
        const type = envelopes.schemas[index];
        if (type === null || type instanceof MalformedRecord || spans[index * SPAN.size + SPAN.valueStart] < 0)
          continue;
        firstSeen.set(type, Math.min(timestamps[index], firstSeen.get(type) ?? Number.POSITIVE_INFINITY));
      }
    }
    return distinct([...firstSeen].sort(([, a], [, b]) => a - b).map(([type]) => writerSchemaOf(type)));
  }

  /** For payloads whose schema is null. */
  async guessSchema(sample: readonly RecordSet[]): Promise<Schema | undefined> {
    const envelopes = new Envelopes();
    const payloads = sample.map((records) => {
      const spans = envelopes.open(records).spans.slice();
      for (let index = 0; index < records.count; index++) {
        const at = index * SPAN.size;
        const isPlain = envelopes.schemas[index] === null && spans[at + SPAN.valueStart] >= 0;
        spans[at + SPAN.valueStart] = isPlain ? envelopes.payloads[2 * index] : -1;
        spans[at + SPAN.valueEnd] = isPlain ? envelopes.payloads[2 * index + 1] : -1;
      }
      return { ...records, spans };
    });
    return guessJsonSchema(payloads);
  }
}

class PayloadReader implements IndexedReader {
  private readonly rewriter = new Rewriter();
  private readonly bound = new WeakMap<ConnectType, { rewrite: Rewrite | undefined }>();

  constructor(
    private readonly envelopes: Envelopes,
    private readonly schema: Schema,
    private readonly onWriterSchema: (writerSchema: Schema) => void,
    private readonly plain: RowReader,
  ) {}

  read({ bytes }: RecordSet, index: number, row: number): void {
    const { schemas, payloads } = this.envelopes;
    const type = schemas[index];
    if (type instanceof MalformedRecord) throw type;
    const start = payloads[2 * index];
    const end = payloads[2 * index + 1];
    const rewrite = type ? (this.bound.get(type) ?? this.bind(type)).rewrite : undefined;
    const key = (type ? isRow(type) : bytes[start] === 0x7b) ? undefined : VALUE_COLUMN;
    if (!rewrite && !key) return this.plain.read(bytes, start, end, row);
    const text = this.rewriter.run(rewrite, key, bytes, start, end);
    this.plain.read(text.bytes, 0, text.length, row);
  }

  private bind(type: ConnectType): { rewrite: Rewrite | undefined } {
    const writerSchema = writerSchemaOf(type);
    if (writerSchema) this.onWriterSchema(writerSchema);
    const fields = this.schema.fields.filter((field) => !isOriginColumn(field));
    const column = isRow(type) ? { ...this.schema, fields } : findByName(fields, VALUE_COLUMN)?.type;
    const bound = { rewrite: this.rewriter.bind(type, column) };
    this.bound.set(type, bound);
    return bound;
  }
}
