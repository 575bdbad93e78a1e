import { compare, Uint64, type Yson } from './model.js';
import { keyOf, type Row, sumOfWeights } from './rows.js';
import { keysOf, type Schema } from './schema.js';
import { writeYson } from './yson-writer.js';

/** Trailing nulls are dropped, so that a key column added later leaves old rows where they are. */
function identity(key: Yson[]): string {
  return writeYson(key.slice(0, key.findLastIndex((value) => value !== null) + 1), true);
}

/** The rows of a dynamic table: by key if its schema has keys, otherwise in one queue for each tablet. */
export class Tablets {
  /** The rows that have reached chunks. A real server flushes every 15 minutes, this one when it unmounts. */
  flushed: Row[] = [];
  /** How many nulls were stored as the value `#`. They read back alike, but a query does not take them for null. */
  entitiesForNulls = 0;
  private readonly byKey = new Map<string, Row>();
  private readonly queues: { rows: Row[]; weight: number }[];
  private sorted?: Row[];
  private target: 'mounted' | 'unmounted' = 'unmounted';
  private settledAt = 0;

  constructor(
    private readonly table: { readonly schema: Schema },
    readonly count: number,
  ) {
    this.queues = Array.from({ length: count }, () => ({ rows: [], weight: 0 }));
  }

  get schema(): Schema {
    return this.table.schema;
  }

  get keys(): string[] {
    return keysOf(this.schema);
  }

  get state(): 'mounted' | 'unmounted' | 'transient' {
    return performance.now() < this.settledAt ? 'transient' : this.target;
  }

  moveTo(target: 'mounted' | 'unmounted', delayMs: number): void {
    if (target === this.target && delayMs > 0) return;
    if (target === 'unmounted') this.flushed = this.rows();
    this.target = target;
    this.settledAt = performance.now() + delayMs;
  }

  /** In key order. The rows of a queue come tablet by tablet and carry `$tablet_index` and `$row_index`. */
  rows(): Row[] {
    const { keys } = this;
    if (keys.length === 0) return this.queues.flatMap(({ rows }) => rows);
    this.sorted ??= Array.from(this.byKey.values(), (row) => ({ row, key: keyOf(row, keys) }))
      .sort((a, b) => compare(a.key, b.key))
      .map(({ row }) => row);
    return this.sorted;
  }

  find(key: Yson[]): Row | undefined {
    return this.byKey.get(identity(key));
  }

  delete(key: Yson[]): void {
    this.byKey.delete(identity(key));
    this.sorted = undefined;
  }

  /** `update` keeps the stored values of omitted columns. */
  write(rows: Row[], update = false): void {
    const { keys } = this;
    if (keys.length === 0) return this.append(rows);
    for (const row of rows) {
      const id = identity(keyOf(row, keys));
      this.byKey.set(id, update ? new Map([...(this.byKey.get(id) ?? []), ...row]) : row);
    }
    this.sorted = undefined;
  }

  private append(rows: Row[]): void {
    const anyTablet = BigInt(Math.floor(Math.random() * this.count));
    const declares = (column: string) => this.schema.columns.some(({ name }) => name === column);
    const timestamp = declares('$timestamp') && new Uint64(nextTimestamp());
    const weighed = declares('$cumulative_data_weight');
    for (const row of rows) {
      const index = row.get('$tablet_index') ?? anyTablet;
      const queue = this.queues[Number(index)];
      if (timestamp) row.set('$timestamp', timestamp);
      if (weighed) row.set('$cumulative_data_weight', BigInt((queue.weight += sumOfWeights(row.values()))));
      queue.rows.push(row.set('$tablet_index', index).set('$row_index', BigInt(queue.rows.length)));
    }
  }
}

let counter = 0;

/** Seconds since the epoch above a 30-bit counter. */
export const nextTimestamp = () => (BigInt(Math.floor(Date.now() / 1000)) << 30n) + BigInt(++counter);
