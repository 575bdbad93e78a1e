// The policy objects: their properties, their defaults, and the values that are refused.
import { badRequest, unknown } from './errors.js';
import { isObject, parseSettings } from './json.js';
import { parseDatetime, timespanMs } from './time.js';

export interface Policies {
  merge?: { AllowMerge: boolean; AllowRebuild: boolean; MaxRangeInHours: number; RowCountUpperBoundForMerge: number };
  retention?: { SoftDeletePeriod: string };
  extent_tags_retention?: { TagPrefix: string; RetentionPeriod: string }[];
  auto_delete?: { ExpiryDate: string; DeleteIfNotEmpty: boolean };
  ingestionbatching?: object;
  streamingingestion?: { IsEnabled: boolean };
  update?: { IsEnabled: boolean; Source: string; Query: string; IsTransactional: boolean }[];
}

export type PolicyKind = keyof Policies;

type Check = (value: unknown, now: number) => boolean;

interface Definition {
  name: string;
  list?: true;
  /** A property with no default is required. */
  properties: Record<string, [check: Check, fallback?: unknown]>;
}

const bool: Check = (value) => typeof value === 'boolean';
const text: Check = (value) => typeof value === 'string' && value !== '';
const future: Check = (value, now) => typeof value === 'string' && Date.parse(parseDatetime(value) ?? '') > now;

function whole(least: number, most = Infinity): Check {
  return (value) => Number.isInteger(value) && Number(value) >= least && Number(value) <= most;
}

function span(leastMs = 0, mostMs = Infinity): Check {
  return (value) => typeof value === 'string' && timespanMs(value) >= leastMs && timespanMs(value) <= mostMs;
}

export const POLICIES: Record<PolicyKind, Definition> = {
  merge: {
    name: 'ExtentsMergePolicy',
    properties: {
      RowCountUpperBoundForMerge: [whole(0), 16_000_000],
      OriginalSizeMBUpperBoundForMerge: [whole(0), 30_000],
      MaxExtentsToMerge: [whole(1), 100],
      MaxRangeInHours: [whole(0), 24],
      AllowRebuild: [bool, true],
      AllowMerge: [bool, true],
      Lookback: [isObject, { Kind: 'Default', CustomPeriod: null }],
    },
  },
  retention: {
    name: 'RetentionPolicy',
    properties: {
      SoftDeletePeriod: [span(), '365000.00:00:00'],
      Recoverability: [(value) => value === 'Enabled' || value === 'Disabled', 'Enabled'],
    },
  },
  extent_tags_retention: {
    name: 'ExtentTagsRetentionPolicy',
    list: true,
    properties: { TagPrefix: [text], RetentionPeriod: [span()] },
  },
  auto_delete: { name: 'AutoDeletePolicy', properties: { ExpiryDate: [future], DeleteIfNotEmpty: [bool, false] } },
  ingestionbatching: {
    name: 'IngestionBatchingPolicy',
    properties: {
      MaximumBatchingTimeSpan: [span(10_000, 1_800_000), '00:05:00'],
      MaximumNumberOfItems: [whole(1, 25_000), 500],
      MaximumRawDataSizeMB: [whole(100, 4096), 1024],
    },
  },
  streamingingestion: {
    name: 'StreamingIngestionPolicy',
    properties: { IsEnabled: [bool], HintAllocatedRate: [(value) => typeof value === 'number', null] },
  },
  update: {
    name: 'UpdatePolicy',
    list: true,
    properties: {
      IsEnabled: [bool],
      Source: [text],
      Query: [text],
      IsTransactional: [bool, false],
      PropagateIngestionProperties: [bool, false],
      ManagedIdentity: [text, null],
    },
  },
};

export function parsePolicy<K extends PolicyKind>(kind: K, json: string, now: number): Policies[K] {
  const { list, properties } = POLICIES[kind];
  const invalid = (reason: string) => badRequest(`The ${kind} policy is invalid: ${reason}.`);
  const complete = (given: unknown) => {
    if (!isObject(given)) throw invalid('a JSON object is expected');
    const stranger = Object.keys(given).find((name) => !Object.hasOwn(properties, name));
    if (stranger !== undefined) throw unknown(`the ${kind} policy property '${stranger}'`);
    const entries = Object.entries(properties).map(([name, [check, fallback]]) => {
      const value = given[name] ?? undefined;
      if (value === undefined && fallback === undefined) throw invalid(`${name} is required`);
      if (value !== undefined && !check(value, now)) throw invalid(`${name} cannot be ${JSON.stringify(value)}`);
      return [name, value ?? fallback];
    });
    return Object.fromEntries(entries);
  };
  const parsed = parseSettings(json);
  if (!list) return complete(parsed);
  if (!Array.isArray(parsed)) throw invalid('a JSON array is expected');
  return parsed.map(complete) as Policies[K];
}

const DEFAULT_VALUE_SIZE = 1 << 20;

/** The encoding profiles, each with its largest value in bytes. */
export const PROFILES = new Map([
  ['Identifier', DEFAULT_VALUE_SIZE],
  ['BigObject', 2 << 20],
  ['BigObject32', 32 << 20],
]);

export function maxValueSize(profile = ''): number {
  return PROFILES.get(profile) ?? DEFAULT_VALUE_SIZE;
}
