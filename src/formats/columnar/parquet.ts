import type { FileHandle } from 'node:fs/promises';
import type { ReadableStream } from 'node:stream/web';
import * as arrow from 'apache-arrow';
import type wasm from 'parquet-wasm/node';
import { WeirError } from '../../base/errors.js';
import type { InputFile } from '../../contracts/files.js';
import { readAt } from '../../storage/disk.js';
import { CutOffError } from '../file-errors.js';
import { endsOf, type Rows } from './format.js';
import { withInt96AsBytes } from './int96.js';
import { ParquetLibrary } from './parquet-library.js';

const MARK = 'PAR1';
const BATCH = { rows: 8192, bytes: 2 * 2 ** 20 };

interface Footer {
  readonly at: number;
  readonly bytes: Buffer;
}

/** A copy of the library serves one file at a time. This one is free. */
let spare: ParquetLibrary | undefined;

/** One row group is in memory at a time, still compressed. */
export async function* readParquet(file: Pick<InputFile, 'name' | 'seekable'>): AsyncIterable<Rows> {
  const handle = await file.seekable();
  const footer = await footerOf(handle, file.name);
  if (!footer) return;
  const library = spare ?? new ParquetLibrary();
  spare = undefined;
  try {
    yield* readRows(library, handle, footer);
  } catch (error) {
    library.fail(error);
    throw error;
  } finally {
    if (!library.hasFailed) spare = library;
  }
}

/** Undefined for a file without a byte. */
async function footerOf(handle: FileHandle, name: string): Promise<Footer | undefined> {
  const { size, head, tail } = await endsOf(handle);
  if (size === 0) return undefined;
  if (tail.endsWith('PARE')) throw new WeirError(`the file ${name} is encrypted Parquet, which cannot be read.`);
  if (!MARK.startsWith(head.slice(0, MARK.length)))
    throw new WeirError(`the file ${name} is not Parquet. Check the source's format, or leave it out with a glob.`);
  const at = size < 12 ? -1 : size - 8 - Buffer.from(tail, 'latin1').readUInt32LE();
  if (!tail.endsWith(MARK) || at < 0) throw new CutOffError(name, 'it lacks the footer with which Parquet ends');
  return { at, bytes: await readAt(handle, at, size - 8 - at) };
}

async function* readRows(library: ParquetLibrary, handle: FileHandle, footer: Footer): AsyncIterable<Rows> {
  const schemaIn = (bytes: Buffer) => arrow.tableFromIPC(library.wasm.readSchema(closed(bytes)).intoIPCStream()).schema;
  const schema = schemaIn(footer.bytes);
  const changed = withInt96AsBytes(footer.bytes);
  if (changed && [...schema.metadata.keys()].some((key) => key.startsWith('org.apache.spark.')))
    markInstants(schema.fields, schemaIn(changed).fields);
  const blob = blobOf(handle, { at: footer.at, bytes: closed(changed ?? footer.bytes) }, library);
  const parquet = await library.watch(library.wasm.ParquetFile.fromFile(blob));
  try {
    for (const [index, { rows, batchSize }] of rowGroups(parquet).entries()) {
      const stream = await library.watch(parquet.stream({ rowGroups: [index], batchSize }));
      let found = 0;
      for await (const data of batchesOf(library, stream as ReadableStream<wasm.RecordBatch>)) {
        found += data.length;
        yield { schema, data };
      }
      if (found !== rows) throw new Error(`a row group of ${rows} rows holds ${found}`);
    }
  } finally {
    if (!library.hasFailed) parquet.free();
  }
}

async function* batchesOf(
  library: ParquetLibrary,
  stream: ReadableStream<wasm.RecordBatch>,
): AsyncIterable<arrow.Data> {
  const reader = stream.getReader();
  try {
    for (let next = await library.watch(reader.read()); !next.done; next = await library.watch(reader.read()))
      for (const { data } of arrow.tableFromIPC(next.value.intoIPCStream()).batches) yield data;
  } finally {
    if (!library.hasFailed) await reader.cancel();
  }
}

/** An INT96 has no zone, but one from Spark is known to be in UTC. */
function markInstants(fields: readonly arrow.Field[], asBytes: readonly arrow.Field[]): void {
  for (const [index, { type }] of fields.entries()) {
    if (arrow.DataType.isTimestamp(type) && arrow.DataType.isFixedSizeBinary(asBytes[index].type))
      Object.assign(type, { timezone: 'UTC' });
    markInstants(type.children ?? [], asBytes[index].type.children ?? []);
  }
}

/** `batchSize` is the number of rows that make a few MB. */
function rowGroups(parquet: wasm.ParquetFile): { rows: number; batchSize: number }[] {
  const metadata = parquet.metadata();
  const groups = metadata.rowGroups().map((group) => {
    const rows = group.numRows();
    const fitting = Math.floor((BATCH.bytes * rows) / Math.max(1, group.totalByteSize()));
    group.free();
    return { rows, batchSize: Math.max(1, Math.min(BATCH.rows, fitting)) };
  });
  metadata.free();
  return groups;
}

function closed(footer: Buffer): Buffer {
  const bytes = Buffer.concat([footer, Buffer.from(`0000${MARK}`)]);
  bytes.writeUInt32LE(footer.length, footer.length);
  return bytes;
}

/** As much of a Blob as the library uses, over an open file with this footer. It cannot pass on a failed read. */
function blobOf(handle: FileHandle, { at, bytes }: Footer, library: ParquetLibrary): Blob {
  const size = at + bytes.length;
  const read = async (start: number, end: number): Promise<ArrayBufferLike> => {
    if (!(start >= 0 && start <= end && end <= size)) throw new Error('its footer points outside the file');
    const body = await readAt(handle, start, Math.max(0, Math.min(end, at) - start));
    if (end <= at) return body.buffer;
    return new Uint8Array(Buffer.concat([body, bytes.subarray(Math.max(0, start - at), end - at)])).buffer;
  };
  const slice = (start: number, end: number) => ({
    arrayBuffer: () => new Promise((resolve) => void read(start, end).then(resolve, (error) => library.fail(error))),
  });
  return { size, slice } as Blob;
}
