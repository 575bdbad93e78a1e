// Each row of a columnar file becomes a JSON record. So it meets the same checks as any other record, whatever type
// its column was given, and a dead letter holds the row in a form that people can read.
import type { FileHandle } from 'node:fs/promises';
import type * as arrow from 'apache-arrow';
import { codeOf, messageOf, WeirError } from '../../base/errors.js';
import { ByteBuffer } from '../../columns/byte-buffer.js';
import { type FileSlice, type InputFile, sliceOf } from '../../contracts/files.js';
import type { Format } from '../../contracts/format.js';
import type { RecordSet } from '../../contracts/source.js';
import { readAt } from '../../storage/disk.js';
import { type Schema, SchemaError } from '../../types/data-types.js';
import { brokenFile } from '../file-errors.js';
import { JsonReader } from '../json/reader.js';
import { RowDecoder, type RowReader } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import type { TimeOptions } from '../values/options.js';
import { distinct } from '../writer-schemas/schemas.js';
import { impliedColumns } from './implied-columns.js';
import { rowWriter } from './row-writer.js';
import { writerSchemaOf } from './writer-schema.js';

const SLICE_BYTES = 256 * 1024;

/** Rows of a file, and the schema that says what they mean. */
export interface Rows {
  readonly schema: arrow.Schema;
  readonly data: arrow.Data;
}

interface Layout {
  readonly writerSchema: () => Schema;
  /** Why a record cannot be stored, where its JSON does not show that. By the record's start. */
  readonly refusals: ReadonlyMap<number, { column: string; reason: string }>;
}

const layoutOf = (records: RecordSet): Layout => records.file?.layout as Layout;

export function columnarFormat(
  kind: string,
  read: (file: InputFile) => AsyncIterable<Rows>,
  options: TimeOptions,
): Format {
  return {
    isForFilesOnly: true,
    async *split(file, schema) {
      try {
        yield* slices(file.name, read(file), schema);
      } catch (error) {
        if (error instanceof WeirError || /^E(?!RR_)/.test(codeOf(error) ?? '')) throw error;
        throw brokenFile(file.name, `cannot be read as ${kind} (${messageOf(error).split('\n')[0]})`, error);
      }
    },
    decoder: (schema, onWriterSchema) =>
      new RowDecoder(schema, options, (row, isWanted, losses) =>
        checkingReader(new JsonReader(row, isWanted, options, losses), onWriterSchema),
      ),
    async writerSchemas(sample) {
      return distinct(sample.filter(({ count }) => count > 0).map((records) => layoutOf(records).writerSchema()));
    },
  };
}

function checkingReader(json: JsonReader, onWriterSchema: (writerSchema: Schema) => void): RowReader {
  let layout: Layout | undefined;
  return {
    enter(records) {
      if (layoutOf(records).writerSchema !== layout?.writerSchema) onWriterSchema(layoutOf(records).writerSchema());
      layout = layoutOf(records);
    },
    read(bytes, start, end, row) {
      const refusal = layout?.refusals.size ? layout.refusals.get(start) : undefined;
      if (refusal) throw new BadValue(refusal.reason).within(refusal.column);
      json.read(bytes, start, end, row);
    },
  };
}

async function* slices(name: string, file: AsyncIterable<Rows>, wanted: Schema | undefined): AsyncIterable<FileSlice> {
  const out = new ByteBuffer();
  let head: { implied: ReturnType<typeof impliedColumns>; writerSchema: Layout['writerSchema'] } | undefined;
  let refusals = new Map<number, { column: string; reason: string }>();
  let spans: number[] = [];
  let lines: number[] = [];
  let rowsBefore = 0;
  let start = 0;
  const take = (writerSchema: Layout['writerSchema']): FileSlice => {
    const layout: Layout = { writerSchema, refusals };
    const slice = { ...sliceOf(out.take(), spans, lines), layout };
    [spans, lines, refusals] = [[], [], new Map()];
    return slice;
  };
  const refuse = (column: string, reason: string): void => {
    if (!refusals.has(start)) refusals.set(start, { column, reason });
  };
  for await (const { schema, data } of file) {
    head ??= describe(name, schema);
    const first = rowsBefore;
    const implied = head.implied.map(({ field, write }) => ({
      name: field.name,
      write: (to: ByteBuffer, row: number) => write(to, first + row),
    }));
    const write = rowWriter(schema.fields, data, wanted, refuse, implied);
    for (let row = 0; row < data.length; row++) {
      start = out.length;
      write(out, row);
      spans.push(start, out.length, -1, -1, 0);
      lines.push(++rowsBefore);
      out.push(0x0a);
      if (out.length >= SLICE_BYTES) yield take(head.writerSchema);
    }
  }
  if (head && lines.length > 0) yield take(head.writerSchema);
}

function describe(name: string, schema: arrow.Schema) {
  const implied = impliedColumns(name, schema);
  let known: Schema | undefined;
  const writerSchema = (): Schema => {
    try {
      return (known ??= writerSchemaOf(
        schema,
        implied.map(({ field }) => field),
      ));
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      throw brokenFile(name, `has columns that no schema can hold: ${error.message}`);
    }
  };
  return { implied, writerSchema };
}

/** A file's first and last eight bytes, by which these formats show what they are and that they are whole. */
export async function endsOf(handle: FileHandle): Promise<{ size: number; head: string; tail: string }> {
  const { size } = await handle.stat();
  const [head, tail] = await Promise.all([readAt(handle, 0, 8), readAt(handle, Math.max(0, size - 8), 8)]);
  return { size, head: head.toString('latin1'), tail: tail.toString('latin1') };
}
