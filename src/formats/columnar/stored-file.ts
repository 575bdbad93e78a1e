import { open } from 'node:fs/promises';
import { type Data, RecordBatch, type Struct } from 'apache-arrow';
import { WeirError } from '../../base/errors.js';

/** The rows of a file, typed as the file has them, with the checks of the files source. The reader is loaded at the first call. */
export async function* readStoredFile(path: string, format: 'Parquet' | 'Arrow'): AsyncIterable<RecordBatch> {
  const read = format === 'Parquet' ? (await import('./parquet.js')).readParquet : (await import('./ipc.js')).readArrow;
  const handle = await open(path);
  try {
    if ((await handle.stat()).size === 0) throw new Error('it is empty');
    for await (const { schema, data } of read({ name: path, seekable: async () => handle }))
      yield new RecordBatch(schema, data as Data<Struct>);
  } catch (error) {
    // The reader's own advice is for a source.
    throw error instanceof WeirError ? new Error(`it is not a whole ${format} file`, { cause: error }) : error;
  } finally {
    await handle.close();
  }
}
