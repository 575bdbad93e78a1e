import type { Positions } from '../../src/sdk.js';
import type { Limits, Lines } from './encoder.js';
import type { Properties } from './ingestion-queue.js';
import type { KustoOptions } from './options.js';

/** How one `mode` gets a batch's lines into the table. */
export interface IngestionMode {
  recover(partitions: readonly string[]): Promise<Positions>;
  begin(from: Positions): Promise<IngestionBatch>;
  close?(): Promise<void>;
}

/** A Transaction that takes encoded lines. */
export interface IngestionBatch {
  write(lines: Lines): Promise<void>;
  prepare(): Promise<void>;
  commit(until: Positions): Promise<void>;
  abort(): Promise<void>;
}

const MAX_RECORD_BYTES = 64e6;
const DEFAULT_BLOB_BYTES = 300e6;
const INLINE_BYTES = 2 ** 21;
/** A streaming request takes 4 MB, counted before compression. */
const REQUEST_BYTES = 4_000_000;

export function limitsOf({ mode, ingest, blobSize = DEFAULT_BLOB_BYTES }: KustoOptions): Limits {
  if (mode === 'streaming') return { pieceBytes: REQUEST_BYTES, maxRowBytes: REQUEST_BYTES - 2 };
  return { pieceBytes: ingest === 'inline' ? INLINE_BYTES : blobSize, maxRowBytes: MAX_RECORD_BYTES };
}

/** The properties of one ingestion. Kusto skips a second ingestion with the same `id`. */
export function ingestionProperties(
  { tags = [], creationTime }: KustoOptions,
  mapping: string | undefined,
  id: string,
): Properties {
  const own = { tags: JSON.stringify([`ingest-by:${id}`, ...tags]), ingestIfNotExists: JSON.stringify([id]) };
  return { format: 'multijson', ...own, creationTime, ingestionMapping: mapping };
}
