import type { StructBuilder } from '../../columns/builders.js';
import type { Losses } from '../../contracts/losses.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import type { Field, Schema } from '../../types/data-types.js';
import { BadValue } from '../values/bad-value.js';
import type { TimeOptions } from '../values/options.js';
import { type IndexedReader, MalformedRecord } from '../writer-schemas/guard.js';
import { Binder } from './binder.js';
import { writerSchemaOf } from './columns.js';
import { Input, InvalidAvro } from './input.js';
import type { ValueReader } from './value-reader.js';
import type { Writer, Writers } from './writers.js';

const checker = new Input();

/** Throws a MalformedRecord unless the bytes are one value of the writer's schema. */
export function checkRecord({ type, name, fault }: Writer, bytes: Buffer, start: number, end: number): void {
  try {
    checker.check(type, bytes, start, end);
  } catch (error) {
    throw error instanceof InvalidAvro
      ? new MalformedRecord(`the record is not Avro of ${name}: ${error.message}`, fault)
      : error;
  }
}

export class AvroReader implements IndexedReader {
  private readonly input = new Input();
  private readonly binder: Binder;
  private readonly readers = new Map<Writer, ValueReader>();

  constructor(
    private readonly writers: Writers,
    private readonly onWriterSchema: (writerSchema: Schema) => void,
    private readonly columns: StructBuilder,
    private readonly isWanted: (field: Field) => boolean,
    options: TimeOptions,
    losses: Losses,
  ) {
    this.binder = new Binder(this.input, options, losses);
  }

  enter(records: RecordSet): Promise<void> {
    return this.writers.lookUp(records);
  }

  read(records: RecordSet, index: number, row: number): void {
    const { input, writers } = this;
    const { bytes } = records;
    const writer = writers.of(records, index);
    const start = writers.body;
    const end = records.spans[index * SPAN.size + SPAN.valueEnd];
    const read = this.readers.get(writer) ?? this.bind(writer, bytes, start, end);
    try {
      input.enter(bytes, start, end);
      read(row);
      input.leave();
    } catch (error) {
      // Damage can make a value that does not fit before it shows as damage. The column is then not to blame.
      if (error instanceof BadValue) checkRecord(writer, bytes, start, end);
      throw error;
    }
  }

  /** Garbage that happens to name another topic's schema must not add that one's columns, so it is checked first. */
  private bind(writer: Writer, bytes: Buffer, start: number, end: number): ValueReader {
    checkRecord(writer, bytes, start, end);
    const writerSchema = writerSchemaOf(writer.type);
    if (writerSchema) this.onWriterSchema(writerSchema);
    const read = this.binder.row(writer.type, this.columns, this.isWanted);
    this.readers.set(writer, read);
    return read;
  }
}
