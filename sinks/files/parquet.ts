import { openAsBlob } from 'node:fs';
import type { ReadableStream } from 'node:stream/web';
import { type RecordBatch, RecordBatchStreamWriter, type Schema as ArrowSchema, tableFromIPC } from 'apache-arrow';
import type wasm from 'parquet-wasm/node';
import type { Schema } from '../../src/sdk.js';
import type { Emit, FileEncoder, FileFormat } from './formats.js';
import { storedSchema } from './layout.js';
import type { FilesOptions } from './options.js';
import { loadCompressor } from './parquet-writer/codecs.js';
import { ParquetWriter } from './parquet-writer/writer.js';

async function encoder(emit: Emit, schema: Schema, options: FilesOptions): Promise<FileEncoder> {
  const { compression: codec = 'snappy' } = options;
  const stored = storedSchema(schema);
  // pyarrow finds pandas' metadata in the embedded Arrow schema, and other readers beside it.
  const keyValues = new Map([...stored.metadata, ['ARROW:schema', embedded(stored)]]);
  return new ParquetWriter(emit, schema, { codec, compress: await loadCompressor(codec), keyValues });
}

/** The first message of an IPC stream, after a marker and its length. It holds what Parquet's types cannot say. */
function embedded(schema: ArrowSchema): string {
  const stream = Buffer.from(new RecordBatchStreamWriter().reset(undefined, schema).finish().toUint8Array(true));
  return stream.toString('base64', 0, 8 + stream.readInt32LE(4));
}

/** The library is large, and a worker that only writes never loads it. */
async function openFile(path: string): Promise<wasm.ParquetFile> {
  const { default: library } = await import('parquet-wasm/node');
  return library.ParquetFile.fromFile(await openAsBlob(path));
}

async function* read(path: string): AsyncIterable<RecordBatch> {
  const file = await openFile(path);
  try {
    const chunks = (await file.stream({ batchSize: 8192 })) as ReadableStream<wasm.RecordBatch>;
    for await (const chunk of chunks) yield* tableFromIPC(chunk.intoIPCStream()).batches;
  } finally {
    file.free();
  }
}

async function schemaOf(path: string): Promise<ArrowSchema> {
  const file = await openFile(path);
  try {
    return tableFromIPC(file.schema().intoIPCStream()).schema;
  } finally {
    file.free();
  }
}

export const parquet: FileFormat = { encoder, schemaOf, read };
