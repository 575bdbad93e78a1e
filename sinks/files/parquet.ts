import { type Schema as ArrowSchema, RecordBatchStreamWriter } from 'apache-arrow';
import type { Schema } from '../../src/sdk.js';
import type { Emit, FileEncoder } from './encoder.js';
import type { FilesOptions } from './options.js';
import { loadCompressor } from './parquet-writer/codecs.js';
import { ParquetWriter } from './parquet-writer/writer.js';
import { storedSchema } from './stored-schema.js';

export async function parquetEncoder(emit: Emit, schema: Schema, options: FilesOptions): Promise<FileEncoder> {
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
