import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import {
  AsyncByteQueue,
  type RecordBatch,
  RecordBatchFileWriter,
  RecordBatchReader,
  type Schema as ArrowSchema,
} from 'apache-arrow';
import { ByteBuffer, ChunkBuilder, type Schema, toJsonLines, types, WeirError } from '../../src/sdk.js';
import { storedSchema, storing } from './layout.js';
import type { FilesOptions } from './options.js';

export type Emit = (pieces: readonly Uint8Array[]) => Promise<void>;

/** Encodes one file, a chunk at a time. It is given at least one chunk. */
export interface FileEncoder {
  write(chunk: RecordBatch): Promise<void>;
  finish(): Promise<void>;
}

export interface FileFormat {
  encoder(emit: Emit, schema: Schema, options: FilesOptions): FileEncoder | Promise<FileEncoder>;
  /** Missing if the format's files hold no schema. */
  schemaOf?(path: string): Promise<ArrowSchema>;
  /** The schema serves a format whose files hold none. */
  read(path: string, schema: Schema): AsyncIterable<RecordBatch>;
}

/** Gathers what the Arrow writer would queue without bound. */
class Gathered extends AsyncByteQueue {
  pieces: Uint8Array[] = [];

  override write(bytes: Uint8Array): void {
    this.pieces.push(bytes);
  }
}

const arrow: FileFormat = {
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
  async schemaOf(path) {
    const file = await open(path);
    try {
      const { schema } = await (await RecordBatchReader.from(file)).open();
      if (!schema) throw new WeirError('it is not an Arrow file');
      return schema;
    } finally {
      await file.close();
    }
  },
  async *read(path) {
    const file = await open(path);
    try {
      yield* await RecordBatchReader.from(file);
    } finally {
      await file.close();
    }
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
export async function loadFormat(name: FilesOptions['format']): Promise<FileFormat> {
  return name === 'parquet' ? (await import('./parquet.js')).parquet : { arrow, jsonl }[name];
}
