import { gunzipSync } from 'node:zlib';
import type { Call } from './cluster.js';
import { checkDatabase } from './database.js';
import { badRequest, KustoError, unknown } from './errors.js';
import { ingest } from './ingestion.js';
import { parseProperties } from './ingestion-properties.js';
import { type Result, result } from './results.js';

/** On the data once it is uncompressed. */
const LIMIT = 4 << 20;

function unpack(body: Buffer, encoding?: string): Buffer {
  if (encoding !== undefined && encoding !== 'gzip') throw unknown(`the content encoding '${encoding}'`);
  try {
    const data = encoding ? gunzipSync(body, { maxOutputLength: LIMIT }) : body;
    if (data.length <= LIMIT) return data;
  } catch (error) {
    if (!(error instanceof RangeError)) throw badRequest('The body is not valid gzip.', 'BadRequest_InvalidArchive');
  }
  throw new KustoError(413, 'A streaming ingestion can hold 4 MB at most.', { code: 'Stream_InputStreamTooLarge' });
}

export async function streamingIngest(
  { cluster, principal }: Call,
  url: URL,
  body: Buffer,
  encoding?: string,
): Promise<Result> {
  const [database, name] = url.pathname.split('/').slice(-2).map(decodeURIComponent);
  const { streamFormat, mappingName, ...others } = Object.fromEntries(url.searchParams);
  for (const parameter of Object.keys(others)) throw unknown(`the streaming parameter '${parameter}'`);
  checkDatabase(database);
  const table = cluster.database.table(name);
  principal.require('ingest', table);
  if (!(table.policies.streamingingestion ?? cluster.database.policies.streamingingestion)?.IsEnabled) {
    const message = `Table '${name}' has no enabled streaming ingestion policy, of its own or from its database.`;
    throw badRequest(message, 'BadRequest_StreamingIngestionPolicyNotEnabled');
  }
  if (!streamFormat) throw badRequest('The parameter streamFormat is required.');
  const properties = { ...parseProperties({ format: streamFormat }), mappingReference: mappingName };
  if (properties.format !== 'csv' && !mappingName) {
    throw badRequest(`The parameter mappingName is required for ${streamFormat}.`, 'BadRequest_MissingMappingFailure');
  }
  const data = unpack(body, encoding);
  const { extent, error } = await ingest(cluster, { route: 'streaming', table, properties, open: () => [data] });
  if (error) throw error;
  const columns = 'ConsumedRecordsCount:long, UpdatePolicyStatus, UpdatePolicyFailureCode, UpdatePolicyFailureReason';
  return result(columns, [[extent?.rowCount ?? 0, 'Inactive', 'Unknown', null]]);
}
