// The queue message that asks for an ingestion.
import { badRequest, unknown } from './errors.js';
import { isObject, lowerKeys } from './json.js';
import { parseDatetime } from './time.js';
import { GUID } from './values.js';

export interface StatusRow {
  partitionKey: string;
  rowKey: string;
}

export interface Message {
  blob: URL;
  database: string;
  table: string;
  retainBlob: boolean;
  reportsSuccess: boolean;
  identityToken: unknown;
  properties: Record<string, unknown>;
}

type Check = (value: unknown) => boolean;

const CORRUPTED = 'BadRequest_CorruptedMessage';
const text: Check = (value) => typeof value === 'string' && value !== '';
const flag: Check = (value) => [true, false, 'true', 'false'].some((allowed) => allowed === value);
const choice: Check = (value) => value === 0 || value === 1 || value === 2;

const REQUIRED: Record<string, Check> = {
  Id: (value) => typeof value === 'string' && GUID.test(value),
  BlobPath: (value) => typeof value === 'string' && URL.canParse(value),
  DatabaseName: text,
  TableName: text,
  AdditionalProperties: isObject,
};

const OPTIONAL: Record<string, Check> = {
  RawDataSize: (value) => (typeof value === 'number' || typeof value === 'string') && /^\d+$/.test(String(value)),
  RetainBlobOnSuccess: flag,
  FlushImmediately: flag,
  IgnoreSizeLimit: flag,
  ReportLevel: choice,
  ReportMethod: choice,
  SourceMessageCreationTime: (value) => typeof value === 'string' && parseDatetime(value) !== null,
  IngestionStatusInTable: isObject,
  ApplicationForTracing: text,
  ClientVersionForTracing: text,
};

/** Empty if the queue's text is not base64. */
export function decodeMessage(queued: string): string {
  const bytes = Buffer.from(queued, 'base64');
  return bytes.toString('base64') === queued ? bytes.toString() : '';
}

/** ReportMethod 0 is the queue alone, and ReportLevel 1 is no report at all. */
function reportsToTable(message: Record<string, unknown>): boolean {
  return (message.ReportMethod === 1 || message.ReportMethod === 2) && message.ReportLevel !== 1;
}

/** Where to report. It is read apart from the rest, so that the sender of a bad message can be told why. */
export function statusRow(message: unknown): StatusRow | undefined {
  if (!isObject(message) || !reportsToTable(message) || !isObject(message.IngestionStatusInTable)) return undefined;
  const { partitionkey, rowkey, tableconnectionstring } = lowerKeys(message.IngestionStatusInTable);
  if (typeof partitionkey !== 'string' || typeof rowkey !== 'string' || !text(tableconnectionstring)) return undefined;
  return { partitionKey: partitionkey, rowKey: rowkey };
}

export function parseMessage(message: unknown): Message {
  if (!isObject(message)) throw badRequest('The message is not a JSON object in base64.', CORRUPTED);
  const checks = { ...REQUIRED, ...OPTIONAL };
  const stranger = Object.keys(message).find((name) => !Object.hasOwn(checks, name));
  if (stranger !== undefined) throw unknown(`the message field '${stranger}'`, CORRUPTED);
  for (const [name, check] of Object.entries(checks)) {
    const value = message[name] ?? null;
    if (check(value) || (value === null && name in OPTIONAL)) continue;
    throw badRequest(`The message's ${name} cannot be ${JSON.stringify(value)}.`, CORRUPTED);
  }
  if (reportsToTable(message) && !statusRow(message)) {
    throw badRequest('The message asks for a table report, but IngestionStatusInTable is incomplete.', CORRUPTED);
  }
  const { authorizationcontext, ...properties } = lowerKeys(message.AdditionalProperties as Record<string, unknown>);
  // Microsoft's Java client never sends a mapping without its kind.
  if (properties.ingestionmapping !== undefined && properties.ingestionmappingtype === undefined)
    throw unknown('a mapping without ingestionMappingType', CORRUPTED);
  return {
    blob: new URL(message.BlobPath as string),
    database: message.DatabaseName as string,
    table: message.TableName as string,
    retainBlob: message.RetainBlobOnSuccess === true || message.RetainBlobOnSuccess === 'true',
    reportsSuccess: message.ReportLevel === 2,
    identityToken: authorizationcontext,
    properties,
  };
}
