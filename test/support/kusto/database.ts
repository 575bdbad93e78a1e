// The tables and extents, and the background work that a cluster does on them.
import { randomUUID } from 'node:crypto';
import { notFound, unknown } from './errors.js';
import type { Mapping } from './mappings.js';
import type { Policies } from './policies.js';
import type { Result } from './results.js';
import { timespanMs, timestamp } from './time.js';
import { type Cell, type ColumnType, missing } from './values.js';

export const DATABASE = 'weir';

export interface Column {
  name: string;
  type: ColumnType;
  /** The encoding profile, if one was set. */
  profile?: string;
}

export interface ExtentInfo {
  id: string;
  rowCount: number;
  tags: string[];
  minCreatedOn: string;
  maxCreatedOn: string;
}

export interface Extent extends ExtentInfo {
  bytes: number;
  /** Rows keep the names that they were written under, so a move or a new column rewrites nothing. */
  parts: { names: string[]; rows: Cell[][] }[];
  /** Streamed rows can be queried at once, but are in no extent until they are sealed. */
  unsealed?: boolean;
}

export interface Operation {
  startedOn: string;
  updatedOn: string;
  state: 'InProgress' | 'Completed' | 'Failed';
  status: string;
  result?: Result;
}

export class Table {
  columns: Column[] = [];
  extents: Extent[] = [];
  folder = '';
  docstring = '';
  hidden = false;
  readonly policies: Policies = {};
  readonly mappings: Mapping[] = [];

  constructor(
    readonly name: string,
    /** The bearer token that created the table. */
    readonly creator?: string,
  ) {}

  get sealed(): Extent[] {
    return this.extents.filter(({ unsealed }) => !unsealed);
  }

  get retentionMs(): number {
    return this.policies.retention ? timespanMs(this.policies.retention.SoftDeletePeriod) : Infinity;
  }

  column(name: string): Column | undefined {
    return this.columns.find((column) => column.name === name);
  }

  remove(extents: Extent[]): void {
    const leaving = new Set(extents);
    this.extents = this.extents.filter((extent) => !leaving.has(extent));
  }

  read(extents = this.extents): Cell[][] {
    if (extents.some(({ parts }) => parts.length === 0)) throw unknown('the rows that it was told to discard');
    return extents
      .flatMap(({ parts }) => parts)
      .flatMap(({ names, rows }) => {
        const places = this.columns.map(({ name }) => names.indexOf(name));
        return rows.map((row) => places.map((place, at) => (place < 0 ? missing(this.columns[at].type) : row[place])));
      });
  }
}

export class Database {
  readonly tables = new Map<string, Table>();
  readonly views = new Map<string, { source: string; query: string; createdOn: string }>();
  readonly operations = new Map<string, Operation>();
  readonly policies: Pick<Policies, 'streamingingestion'> = {};

  constructor(readonly now: () => number) {}

  get time(): string {
    return timestamp(this.now());
  }

  table(name: string): Table {
    const table = this.tables.get(name);
    if (!table) throw notFound('Table', name);
    return table;
  }

  viewOn(table: Table): string | undefined {
    return [...this.views].find(([, { source }]) => source === table.name)?.[0];
  }

  mergeExtents(): void {
    for (const table of this.tables.values()) {
      for (const extent of table.extents) extent.unsealed = false;
      const policy = table.policies.merge;
      if (policy && !policy.AllowMerge && !policy.AllowRebuild) continue;
      const merged: Extent[] = [];
      for (const extent of table.extents) {
        const at = merged.findIndex((other) => mayMerge(other, extent, policy));
        if (at < 0) merged.push(extent);
        else merged[at] = merge(merged[at], extent);
      }
      table.extents = merged;
    }
  }

  applyRetention(): void {
    const now = this.now();
    for (const table of this.tables.values()) {
      const { extent_tags_retention: rules = [], auto_delete: expiry } = table.policies;
      const age = (extent: Extent) => now - Date.parse(extent.maxCreatedOn);
      table.extents = table.extents
        .filter((extent) => age(extent) < table.retentionMs)
        .map((extent) => {
          const due = rules.filter(({ RetentionPeriod }) => age(extent) >= timespanMs(RetentionPeriod));
          const tags = extent.tags.filter((tag) => !due.some(({ TagPrefix }) => tag.startsWith(TagPrefix)));
          return tags.length === extent.tags.length ? extent : { ...extent, id: randomUUID(), tags };
        });
      const expired = expiry && Date.parse(expiry.ExpiryDate) <= now;
      if (expired && (expiry.DeleteIfNotEmpty || table.extents.length === 0)) this.tables.delete(table.name);
    }
  }
}

export function checkDatabase(name: unknown): void {
  if (typeof name !== 'string' || name.toLowerCase() !== DATABASE) throw notFound('Database', String(name));
}

function merge(a: Extent, b: Extent): Extent {
  return {
    id: randomUUID(),
    rowCount: a.rowCount + b.rowCount,
    bytes: a.bytes + b.bytes,
    tags: [...new Set([...a.tags, ...b.tags])],
    minCreatedOn: a.minCreatedOn < b.minCreatedOn ? a.minCreatedOn : b.minCreatedOn,
    maxCreatedOn: a.maxCreatedOn > b.maxCreatedOn ? a.maxCreatedOn : b.maxCreatedOn,
    // Once some rows are discarded, the rest cannot be read either.
    parts: a.parts.length && b.parts.length ? [...a.parts, ...b.parts] : [],
  };
}

function mayMerge(a: Extent, b: Extent, policy: Policies['merge']): boolean {
  const dropBy = ({ tags }: Extent) =>
    tags
      .filter((tag) => tag.startsWith('drop-by:'))
      .sort()
      .join('\n');
  const { tags, rowCount, minCreatedOn, maxCreatedOn } = merge(a, b);
  return (
    dropBy(a) === dropBy(b) &&
    tags.join('').length <= 1_000_000 &&
    rowCount <= (policy?.RowCountUpperBoundForMerge ?? 16_000_000) &&
    Date.parse(maxCreatedOn) - Date.parse(minCreatedOn) <= (policy?.MaxRangeInHours ?? 24) * 3_600_000
  );
}
