import { open } from 'node:fs/promises';
import { type Data, RecordBatch, type Struct } from 'apache-arrow';
import { WeirError } from '../../errors.js';

/** The rows of a Parquet file, typed as the file has them. The reader is loaded at the first call. */
export async function* readParquetFile(path: string): AsyncIterable<RecordBatch> {
  const { readParquet } = await import('./parquet.js');
  const handle = await open(path);
  try {
    if ((await handle.stat()).size === 0) throw new Error('it is empty');
    for await (const { schema, data } of readParquet({ name: path, seekable: async () => handle }))
      yield new RecordBatch(schema, data as Data<Struct>);
  } catch (error) {
    // The reader's own advice is for a source.
    throw error instanceof WeirError ? new Error('it is not a whole Parquet file', { cause: error }) : error;
  } finally {
    await handle.close();
  }
}
