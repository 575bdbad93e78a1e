import type { FileHandle } from 'node:fs/promises';
import type { ReadableStream } from 'node:stream/web';
import * as arrow from 'apache-arrow';
import wasm from 'parquet-wasm/node';
import type { InputFile } from '../../contracts/files.js';
import { WeirError } from '../../errors.js';
import { CutOffError } from '../file-errors.js';
import { endsOf, readAt } from './ends.js';
import type { Rows } from './format.js';
import { withInt96AsBytes } from './int96.js';

const MARK = 'PAR1';
const BATCH = { rows: 8192, bytes: 2 * 2 ** 20 };

/** One row group is in memory at a time, still compressed. */
export async function* readParquet(file: InputFile): AsyncIterable<Rows> {
  const handle = await file.seekable();
  const { size, head, tail } = await endsOf(handle);
  if (size === 0) return;
  if (tail.endsWith('PARE')) throw new WeirError(`the file ${file.name} is encrypted Parquet, which cannot be read.`);
  if (!MARK.startsWith(head.slice(0, MARK.length)))
    throw new WeirError(
      `the file ${file.name} is not Parquet. Check the source's format, or leave it out with a glob.`,
    );
  const footerAt = size < 12 ? -1 : size - 8 - Buffer.from(tail, 'latin1').readUInt32LE();
  if (!tail.endsWith(MARK) || footerAt < 0)
    throw new CutOffError(file.name, 'it lacks the footer with which Parquet ends');
  const footer = await readAt(handle, footerAt, size - 8 - footerAt);
  const schema = schemaIn(footer);
  const changed = withInt96AsBytes(footer);
  if (changed && [...schema.metadata.keys()].some((key) => key.startsWith('org.apache.spark.')))
    markInstants(schema.fields, schemaIn(changed).fields);
  const blob = new FileBlob(handle, footerAt, closed(changed ?? footer));
  const parquet = await blob.watch(wasm.ParquetFile.fromFile(blob as unknown as Blob));
  try {
    for (const [group, batchSize] of batchSizes(parquet).entries()) {
      const batches = (await blob.watch(
        parquet.stream({ rowGroups: [group], batchSize }),
      )) as ReadableStream<wasm.RecordBatch>;
      const reader = batches.getReader();
      try {
        for (let next = await blob.watch(reader.read()); !next.done; next = await blob.watch(reader.read()))
          for (const { data } of arrow.tableFromIPC(next.value.intoIPCStream()).batches) yield { schema, data };
      } finally {
        void reader.cancel().catch(() => {});
      }
    }
  } finally {
    parquet.free();
  }
}

function schemaIn(footer: Buffer): arrow.Schema {
  return arrow.tableFromIPC(wasm.readSchema(closed(footer)).intoIPCStream()).schema;
}

/** An INT96 has no zone, but one from Spark is known to be in UTC. */
function markInstants(fields: readonly arrow.Field[], asBytes: readonly arrow.Field[]): void {
  for (const [index, { type }] of fields.entries()) {
    if (arrow.DataType.isTimestamp(type) && arrow.DataType.isFixedSizeBinary(asBytes[index].type)) type.timezone = 'UTC';
    markInstants(type.children ?? [], asBytes[index].type.children ?? []);
  }
}

/** For each row group, the number of rows that make a batch of a few MB. */
function batchSizes(parquet: wasm.ParquetFile): number[] {
  const metadata = parquet.metadata();
  const sizes = metadata.rowGroups().map((group) => {
    const rows = (BATCH.bytes * group.numRows()) / Math.max(1, group.totalByteSize());
    group.free();
    return Math.max(1, Math.min(BATCH.rows, Math.floor(rows)));
  });
  metadata.free();
  return sizes;
}

function closed(footer: Buffer): Buffer {
  const bytes = Buffer.concat([footer, Buffer.from(`0000${MARK}`)]);
  bytes.writeUInt32LE(footer.length, footer.length);
  return bytes;
}

/** As much of a Blob as the library uses, over an open file whose footer is given. */
class FileBlob {
  readonly size: number;
  private fail: (error: unknown) => void = () => {};

  constructor(
    private readonly handle: FileHandle,
    private readonly footerAt: number,
    private readonly footer: Buffer,
  ) {
    this.size = footerAt + footer.length;
  }

  /** The library cannot pass on a failed read. So it never hears of one, and what waits for it fails instead. */
  watch<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.fail = reject;
      work.then(resolve, reject);
    });
  }

  slice(start: number, end: number): Pick<Blob, 'arrayBuffer'> {
    return { arrayBuffer: () => new Promise((resolve) => void this.read(start, end).then(resolve, this.fail)) };
  }

  private async read(start: number, end: number): Promise<ArrayBuffer> {
    const { handle, footerAt, footer } = this;
    if (!(start >= 0 && start <= end && end <= this.size)) throw new Error('its footer points outside the file');
    const body = await readAt(handle, start, Math.max(0, Math.min(end, footerAt) - start));
    if (end <= footerAt) return body.buffer as ArrayBuffer;
    return new Uint8Array(Buffer.concat([body, footer.subarray(Math.max(0, start - footerAt), end - footerAt)])).buffer;
  }
}
