import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { type Schema as ArrowSchema, AsyncByteQueue, type RecordBatch, RecordBatchFileWriter } from 'apache-arrow';
import { ByteBuffer, ChunkBuilder, readStoredFile, type Schema, toJsonLines, types, WeirError } from '../../src/sdk.js';
import type { Emit, FileEncoder } from './encoder.js';
import type { FilesOptions } from './options.js';
import { storedSchema, storing } from './stored-schema.js';

export interface FileFormat {
  encoder(emit: Emit, schema: Schema, options: FilesOptions): FileEncoder | Promise<FileEncoder>;
  /** Missing if the format's files hold no schema. */
  schemaOf?(path: string): Promise<ArrowSchema>;
  /** `schema` is used only by a format whose files hold no schema. */
  read(path: string, schema: Schema): AsyncIterable<RecordBatch>;
}

/** Collects the Arrow writer's output, which the writer would otherwise queue without bound. */
class Gathered extends AsyncByteQueue {
  pieces: Uint8Array[] = [];

  override write(bytes: Uint8Array): void {
    this.pieces.push(bytes);
  }
}

function reading(format: 'Parquet' | 'Arrow'): Omit<FileFormat, 'encoder'> {
  return {
    read: (path) => readStoredFile(path, format),
    async schemaOf(path) {
      for await (const { schema } of readStoredFile(path, format)) return schema;
      throw new WeirError('it has no rows, so this sink did not write it');
    },
  };
}

const parquet: FileFormat = {
  ...reading('Parquet'),
  encoder: async (...settings) => (await import('./parquet.js')).parquetEncoder(...settings),
};

const arrow: FileFormat = {
  ...reading('Arrow'),
  encoder(emit, schema) {
    const store = storing(storedSchema(schema));
    const output = new Gathered();
    const writer = new RecordBatchFileWriter().reset(output);
    const flush = (): Promise<void> => emit(output.pieces.splice(0));
    return {
      write(chunk) {
        writer.write(store(chunk));
        return flush();
      },
      finish() {
        writer.finish();
        return flush();
      },
    };
  },
};

const jsonl: FileFormat = {
  encoder(emit) {
    const buffer = new ByteBuffer();
    return { write: (chunk) => emit([toJsonLines(chunk, buffer)]), finish: async () => {} };
  },
  async *read(path, schema) {
    // A file may be older than a column that is NOT NULL.
    const rows = new ChunkBuilder(types.struct(schema.fields.map((field) => ({ ...field, nullable: true }))));
    const input = createReadStream(path);
    try {
      for await (const line of createInterface({ input })) {
        rows.addJson(line);
        if (rows.isFull) yield rows.take();
      }
    } finally {
      input.destroy();
    }
    if (!rows.isEmpty) yield rows.take();
  },
};

/** The name of a format is also its files' extension. */
export const FORMATS: Record<FilesOptions['format'], FileFormat> = { parquet, arrow, jsonl };
