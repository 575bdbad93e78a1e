import * as arrow from 'apache-arrow';
import { bisect } from '../base/lists.js';
import { type Builder, FixedBuilder, StructBuilder } from '../columns/builders.js';
import type { BadRecord, Chunk, Decoder, RecordRef } from '../contracts/format.js';
import { type Losses, noLosses } from '../contracts/losses.js';
import { type RecordSet, SPAN } from '../contracts/source.js';
import { toArrowSchema } from '../types/arrow.js';
import type { Field, Schema } from '../types/data-types.js';
import { isOriginColumn, type OriginFiller, originFiller } from './origin-columns.js';
import { BadValue } from './values/bad-value.js';
import { createConverter } from './values/create-converter.js';
import type { TimeOptions } from './values/options.js';

export const MAX_RECORD_BYTES = 64 * 2 ** 20;
/** A chunk is cut when it holds this much of the source's bytes, or of fixed-width columns. */
const CHUNK_BYTES = 2 * 2 ** 20;

/** Reads the record between `start` and `end` into one row, or throws BadValue. */
export interface RowReader {
  /** Called before the records of each set are read, to look up what they need. Its errors are not dead letters. */
  enter?(records: RecordSet): void | Promise<void>;
  read(bytes: Buffer, start: number, end: number, row: number): void;
}

export type RowReaderFactory = (row: StructBuilder, isWanted: (field: Field) => boolean, losses: Losses) => RowReader;

/** All that a format of one row for each record needs beside its reader: chunks, tombstones, origins, bad records. */
export class RowDecoder implements Decoder {
  private readonly arrowSchema: arrow.Schema;
  private readonly builder: StructBuilder;
  private readonly reader: RowReader;
  private readonly origins: readonly { field: Field; column: Builder; fill: OriginFiller }[];
  private readonly maxRecords: number;
  private readonly losses = noLosses();
  /** For each row, its record's index in the set that it came from. */
  private readonly recordIndexes: Int32Array;
  private readonly rowOffsets: Float64Array;
  private parts: { records: RecordSet; firstRow: number }[] = [];
  private bad: BadRecord[] = [];
  private rows = 0;
  private room = 0;
  private heldBytes = 0;

  constructor(schema: Schema, options: TimeOptions, createReader: RowReaderFactory) {
    this.arrowSchema = toArrowSchema(schema);
    this.builder = new StructBuilder(schema);
    this.reader = createReader(this.builder, (field) => !isOriginColumn(field), this.losses);
    const converterOf = (column: Builder) => createConverter(column, options, this.losses);
    this.origins = schema.fields.flatMap((field, index) => {
      const column = this.builder.children[index];
      return isOriginColumn(field) ? [{ field, column, fill: originFiller(field, column, converterOf) }] : [];
    });
    this.maxRecords = Math.min(Math.ceil(CHUNK_BYTES / rowWidth(this.builder)), 32_768);
    this.recordIndexes = new Int32Array(this.maxRecords);
    this.rowOffsets = new Float64Array(this.maxRecords);
    this.builder.reserve(this.maxRecords);
  }

  async *decode(source: AsyncIterable<RecordSet>): AsyncIterable<Chunk> {
    this.clear();
    for await (const records of source) {
      if (records.count > 0 && !records.unreadable) await this.reader.enter?.(records);
      for (let next = 0; next < records.count; ) {
        const end = Math.min(records.count, next + this.room);
        this.parts.push({ records, firstRow: this.rows });
        if (records.unreadable) this.refuseRecords(records, next, end, records.unreadable);
        else this.readRecords(records, next, end);
        this.room -= end - next;
        this.heldBytes += (records.bytes.length * (end - next)) / records.count;
        next = end;
        if (this.room === 0 || this.heldBytes >= CHUNK_BYTES) yield this.takeChunk();
      }
    }
    if (this.parts.length > 0) yield this.takeChunk();
  }

  private readRecords(records: RecordSet, first: number, end: number): void {
    const { bytes, spans } = records;
    const { losses } = this;
    for (let index = first; index < end; index++) {
      const start = spans[index * SPAN.size + SPAN.valueStart];
      const size = spans[index * SPAN.size + SPAN.valueEnd] - start;
      if (start < 0) {
        losses.tombstones++;
        continue;
      }
      const { extraFields, fractionDigits, firstExtraField } = losses;
      try {
        if (size > MAX_RECORD_BYTES) throw new BadValue(`the record has ${size} bytes; the limit is 64 MiB`);
        this.reader.read(bytes, start, start + size, this.rows);
        if (this.origins.length > 0) this.fillOrigins(records, index);
        this.rowOffsets[this.rows] = records.offsets[index];
        this.recordIndexes[this.rows++] = index;
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        Object.assign(losses, { extraFields, fractionDigits, firstExtraField });
        this.bad.push({ records, index, column: error.path || undefined, reason: error.message });
      }
    }
  }

  private refuseRecords(records: RecordSet, first: number, end: number, reason: string): void {
    for (let index = first; index < end; index++) this.bad.push({ records, index, column: undefined, reason });
  }

  private fillOrigins(records: RecordSet, index: number): void {
    for (const { field, column, fill } of this.origins) {
      try {
        if (fill(records, index, this.rows)) column.valid[this.rows] = 1;
        else if (field.nullable) column.setNull(this.rows);
        else throw new BadValue('the record has none, but the column is NOT NULL');
      } catch (error) {
        throw error instanceof BadValue ? error.within(field.name) : error;
      }
    }
  }

  private takeChunk(): Chunk {
    const { parts, bad } = this;
    const indexes = this.recordIndexes.slice(0, this.rows);
    const recordOf = (row: number): RecordRef => {
      const { records } = parts[bisect(parts.length, (at) => parts[at].firstRow > row) - 1];
      return { records, index: indexes[row] };
    };
    const rows = finishRows(this.arrowSchema, this.builder, this.rows);
    const origins = parts.map(({ records, firstRow }, index) => {
      const offsets = this.rowOffsets.slice(firstRow, parts[index + 1]?.firstRow ?? this.rows);
      return { partition: records.partition, firstRow, offsets };
    });
    const chunk = { rows, origins, bad, losses: { ...this.losses }, recordOf };
    this.clear();
    return chunk;
  }

  private clear(): void {
    this.parts = [];
    this.bad = [];
    this.rows = this.heldBytes = 0;
    this.room = this.maxRecords;
    Object.assign(this.losses, noLosses());
  }
}

export function finishRows(schema: arrow.Schema, builder: StructBuilder, rows: number): arrow.RecordBatch {
  builder.valid.fill(1, 0, rows);
  return new arrow.RecordBatch(schema, builder.finish(rows) as arrow.Data<arrow.Struct>);
}

/** The bytes that a row takes even when all its values are null. */
function rowWidth(column: Builder): number {
  if (column instanceof StructBuilder) return column.children.reduce((sum, child) => sum + rowWidth(child), 1);
  return 1 + (column instanceof FixedBuilder ? column.width : 4);
}
