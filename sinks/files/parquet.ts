import { openAsBlob } from 'node:fs';
import { ReadableStream, type ReadableStreamDefaultController } from 'node:stream/web';
import { type RecordBatch, type Schema as ArrowSchema, Table, tableFromIPC, tableToIPC } from 'apache-arrow';
import wasm from 'parquet-wasm/node';
import { type Schema, WeirError } from '../../src/sdk.js';
import { entryPerRow } from './categories.js';
import type { Emit, FileEncoder, FileFormat } from './formats.js';
import { storedSchema, storing } from './layout.js';
import type { FilesOptions } from './options.js';

/** A row group is held in memory until it is whole. */
const ROW_GROUP_BYTES = 16 * 2 ** 20;
const { SNAPPY, ZSTD, GZIP, UNCOMPRESSED } = wasm.Compression;
const CODECS = { snappy: SNAPPY, zstd: ZSTD, gzip: GZIP, none: UNCOMPRESSED };

/** The library pulls chunks from a stream. This turns that round, so that `write` resolves when it wants another. */
function encoder(emit: Emit, schema: Schema, { compression = 'snappy' }: FilesOptions): FileEncoder {
  const stored = storedSchema(schema);
  const store = storing(stored, entryPerRow);
  let input: ReadableStreamDefaultController<wasm.RecordBatch> | undefined;
  let wantsMore = (): void => {};
  const chunks = new ReadableStream<wasm.RecordBatch>(
    { start: (controller) => void (input = controller), pull: () => wantsMore() },
    { highWaterMark: 0 },
  );
  const properties = new wasm.WriterPropertiesBuilder()
    .setCompression(CODECS[compression])
    // pyarrow finds the metadata in the embedded Arrow schema, and other readers here.
    .setKeyValueMetadata(stored.metadata)
    .setMaxRowGroupBytes(ROW_GROUP_BYTES);
  // This resolves only once it has the first chunk.
  const output = wasm.transformParquetStream(chunks, properties.build()) as Promise<ReadableStream<Uint8Array>>;
  let isClosed = false;
  const close = (): void => {
    if (!isClosed) input?.close();
    isClosed = true;
  };
  const drained = drain(output, emit, () => isClosed);
  // Its failure is met by the next call.
  drained.catch(() => {});
  return {
    async write(chunk) {
      const taken = new Promise<void>((resolve) => {
        wantsMore = resolve;
      });
      const table = wasm.Table.fromIPCStream(tableToIPC(new Table(store(chunk)), 'stream'));
      for (const batch of table.recordBatches()) input?.enqueue(batch);
      table.free();
      await Promise.race([taken, drained]);
    },
    finish() {
      close();
      return drained;
    },
    async discard() {
      close();
      await drained.catch(() => {});
    },
  };
}

async function drain(output: Promise<ReadableStream<Uint8Array>>, emit: Emit, isClosed: () => boolean): Promise<void> {
  let tail = Buffer.alloc(0);
  for await (const bytes of await output) {
    tail = Buffer.concat([tail.subarray(-4), bytes.subarray(-4)]);
    await emit(bytes);
  }
  // The library can end its stream quietly after a failure.
  if (!isClosed() || !tail.toString('latin1').endsWith('PAR1'))
    throw new WeirError('the Parquet writer stopped before the file was whole');
}

async function* read(path: string): AsyncIterable<RecordBatch> {
  const file = await wasm.ParquetFile.fromFile(await openAsBlob(path));
  try {
    const chunks = (await file.stream({ batchSize: 8192 })) as ReadableStream<wasm.RecordBatch>;
    for await (const chunk of chunks) yield* tableFromIPC(chunk.intoIPCStream()).batches;
  } finally {
    file.free();
  }
}

async function schemaOf(path: string): Promise<ArrowSchema> {
  const file = await wasm.ParquetFile.fromFile(await openAsBlob(path));
  try {
    return tableFromIPC(file.schema().intoIPCStream()).schema;
  } finally {
    file.free();
  }
}

export const parquet: FileFormat = { encoder, schemaOf, read };
