import { badRequest, unknown } from './errors.js';
import type { Format } from './formats.js';
import { lowerKeys, parseSettings } from './json.js';
import { parseDatetime } from './time.js';

export interface IngestionProperties {
  format: Format;
  tags: string[];
  ingestIfNotExists: string[];
  ignoreFirstRecord: boolean;
  creationTime?: string;
  mapping?: string;
  mappingReference?: string;
  mappingKind?: string;
}

const MALFORMED = 'BadRequest_MalformedIngestionProperty';
const KNOWN = [
  'format',
  'tags',
  'ingestifnotexists',
  'ignorefirstrecord',
  'creationtime',
  'ingestionmapping',
  'ingestionmappingreference',
  'ingestionmappingtype',
];

function stringList(name: string, json = '[]'): string[] {
  const list = parseSettings(json);
  if (Array.isArray(list) && list.every((item) => typeof item === 'string' && /^[^\r\n]+$/.test(item))) {
    return [...new Set<string>(list)];
  }
  throw badRequest(`The ingestion property ${name} must hold a JSON array of strings, not ${json}.`, MALFORMED);
}

export function parseProperties(given: Record<string, unknown>): IngestionProperties {
  const text: Record<string, string | undefined> = {};
  for (const [name, value] of Object.entries(lowerKeys(given))) {
    if (!KNOWN.includes(name)) throw unknown(`the ingestion property '${name}'`, MALFORMED);
    if (typeof value === 'string' || (typeof value === 'boolean' && name === 'ignorefirstrecord'))
      text[name] = String(value);
    else throw badRequest(`The ingestion property ${name} must be a string, not ${JSON.stringify(value)}.`, MALFORMED);
  }
  const format = text.format?.toLowerCase() ?? 'csv';
  if (format !== 'csv' && format !== 'json' && format !== 'multijson') {
    throw unknown(`the format '${format}'`, 'BadRequest_FormatNotSupported');
  }
  const creationTime = text.creationtime === undefined ? undefined : parseDatetime(text.creationtime);
  if (creationTime === null) throw badRequest(`creationTime '${text.creationtime}' is not a datetime.`, MALFORMED);
  if (text.ingestionmapping !== undefined && text.ingestionmappingreference !== undefined) {
    throw badRequest('Both a mapping and a mapping reference are given.', 'BadRequest_DuplicateMapping');
  }
  return {
    format,
    tags: stringList('tags', text.tags),
    ingestIfNotExists: stringList('ingestIfNotExists', text.ingestifnotexists),
    ignoreFirstRecord: text.ignorefirstrecord?.toLowerCase() === 'true',
    creationTime,
    mapping: text.ingestionmapping,
    mappingReference: text.ingestionmappingreference,
    mappingKind: text.ingestionmappingtype?.toLowerCase(),
  };
}
