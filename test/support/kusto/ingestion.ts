// The path that queued, streaming and inline data all take into a table.
import { randomUUID } from 'node:crypto';
import { StringDecoder } from 'node:string_decoder';
import { setTimeout as delay } from 'node:timers/promises';
import type { Cluster } from './cluster.js';
import type { Extent, Table } from './database.js';
import { badRequest, KustoError } from './errors.js';
import { splitter } from './formats.js';
import type { IngestionProperties } from './ingestion-properties.js';
import type { IngestionEntry, IngestionOutcome } from './log.js';
import { type MappedColumn, parseMapping, rowReader } from './mappings.js';
import { fedBy, land } from './update-policies.js';
import type { Cell } from './values.js';

export interface Ingestion {
  route: IngestionEntry['route'];
  text?: string;
  table: Table;
  properties: IngestionProperties;
  /** The uncompressed data. It is opened once for each delivery. */
  open(): AsyncIterable<Buffer> | Iterable<Buffer>;
  report?(delivery: Delivery, entry: IngestionEntry): Promise<void>;
}

/** With neither an extent nor an error, ingestIfNotExists stopped it. */
export interface Delivery {
  extent?: Extent;
  error?: KustoError;
}

export function outcome({ extent, error }: Delivery): IngestionOutcome {
  if (error) return { status: 'Failed', rows: extent?.rowCount ?? 0, code: error.code, details: error.message };
  if (extent) return { status: 'Succeeded', rows: extent.rowCount };
  const details = 'An extent already has one of the ingest-by tags.';
  return { status: 'Skipped', rows: 0, code: 'Skipped_IngestByTagAlreadyExists', details };
}

function findMapping({ table, properties }: Ingestion): MappedColumn[] | undefined {
  const { format, mapping, mappingReference, mappingKind } = properties;
  const kind = format === 'csv' ? 'csv' : 'json';
  if (mappingKind && mappingKind !== kind) {
    throw badRequest(`A ${mappingKind} mapping cannot read ${format}.`, 'BadRequest_InvalidMapping');
  }
  if (mapping !== undefined) return parseMapping(mapping, kind, table);
  if (mappingReference === undefined) return undefined;
  const found = table.mappings.find((candidate) => candidate.kind === kind && candidate.name === mappingReference);
  if (found) return found.columns;
  const message = `Table '${table.name}' has no ${kind} mapping '${mappingReference}'.`;
  throw badRequest(message, 'BadRequest_MappingReferenceWasNotFound');
}

async function read({ settings: { discardRows } }: Cluster, ingestion: Ingestion) {
  const { table, properties } = ingestion;
  const names = table.columns.map(({ name }) => name);
  const toRow = rowReader(table, properties.format, findMapping(ingestion));
  const rows: Cell[][] = [];
  let header = properties.ignoreFirstRecord && properties.format === 'csv';
  let counted = 0;
  let bytes = 0;
  const records = splitter(properties.format, (text) => {
    if (header) header = false;
    else if (discardRows) counted++;
    else {
      const row = toRow(text);
      if (row) rows.push(row);
    }
  });
  // Counting needs only the ASCII punctuation, and Latin-1 is the cheaper decoding.
  const decoder = new StringDecoder(discardRows ? 'latin1' : 'utf8');
  for await (const chunk of ingestion.open()) {
    const marked = bytes === 0 && chunk.toString('hex', 0, 3) === 'efbbbf';
    bytes += chunk.length;
    records.push(decoder.write(marked ? chunk.subarray(3) : chunk));
  }
  records.push(decoder.end());
  records.end();
  if (bytes === 0) throw badRequest('The data is empty.', 'BadRequest_EmptyBlob');
  const rowCount = counted + rows.length;
  if (rowCount === 0) throw badRequest('The data holds no records.', 'BadRequest_NoRecordsOrWrongFormat');
  return { bytes, rowCount, parts: discardRows ? [] : [{ names, rows }] };
}

async function store(cluster: Cluster, ingestion: Ingestion, lose: number, racing: boolean): Promise<Delivery> {
  const { database } = cluster;
  const { table, properties, route } = ingestion;
  const data = await read(cluster, ingestion);
  if (database.tables.get(table.name) !== table) {
    throw badRequest(`Table '${table.name}' was dropped.`, 'BadRequest_TableNotExist');
  }
  if (table.retentionMs === 0 && fedBy(database, table).length === 0) {
    const message = `Table '${table.name}' keeps nothing and feeds no update policy.`;
    throw badRequest(message, 'BadRequest_ZeroRetentionPolicyWithNoUpdatePolicy');
  }
  if (properties.creationTime && database.now() - Date.parse(properties.creationTime) > table.retentionMs) {
    const message = `creationTime ${properties.creationTime} is beyond the retention of table '${table.name}'.`;
    throw badRequest(message, 'BadRequest_CreationTimeEarlierThanSoftDeletePeriod');
  }
  const blockers = properties.ingestIfNotExists.map((value) => `ingest-by:${value}`);
  if (!racing && table.extents.some(({ tags }) => blockers.some((tag) => tags.includes(tag)))) return {};
  data.rowCount = Math.max(0, data.rowCount - lose);
  for (const { rows } of data.parts) rows.length = data.rowCount;
  const createdOn = properties.creationTime ?? database.time;
  const times = { minCreatedOn: createdOn, maxCreatedOn: createdOn };
  const extent = { id: randomUUID(), tags: properties.tags, unsealed: route === 'streaming', ...times, ...data };
  if (extent.rowCount > 0) land(database, table, [extent]);
  return { extent };
}

/**
 * Logs an ingestion and delivers it, as the faults allow, and gives the first delivery.
 * `track` is told of each stretch of work, but not of the waits that a fault imposes.
 */
export async function ingest(
  cluster: Cluster,
  ingestion: Ingestion,
  track = <T>(work: Promise<T>) => work,
): Promise<Delivery> {
  const { route, text = '', table, properties } = ingestion;
  const entry: IngestionEntry = {
    endpoint: 'ingestion',
    route,
    text,
    table: table.name,
    tags: properties.tags,
    outcomes: [],
  };
  cluster.log.push(entry);
  const fault = cluster.faults.forIngestion(entry);
  const action = fault?.action;

  const attempt = async (racing = false): Promise<Delivery> => {
    const lose = action?.kind === 'loseRows' ? action.count : 0;
    const run = () => store(cluster, ingestion, lose, racing).catch((error) => ({ error: KustoError.from(error) }));
    if (action?.kind !== 'fail') return run();
    const { code, permanent = true, details = `Injected failure: ${code}.` } = action;
    return { ...(action.after ? await run() : {}), error: new KustoError(permanent ? 400 : 520, details, { code }) };
  };
  const report = async (delivery: Delivery) => {
    await ingestion.report?.(delivery, entry);
    entry.outcomes.push(outcome(delivery));
  };

  if (action?.kind === 'late') await delay(action.ms, undefined, { signal: cluster.closing.signal });
  if (action?.kind === 'hold' && !action.after) await fault?.released();
  const delivery = await track(attempt());
  if (action?.kind === 'hold') await fault?.released();
  await track(report(delivery));
  if (fault && action?.kind === 'twice') {
    const again = () => track(attempt(action.racing).then(report));
    if (action.held) void fault.released().then(again);
    else await again();
  }
  return delivery;
}
