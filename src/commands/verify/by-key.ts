import type { RecordBatch } from 'apache-arrow';
import type { RecordRef } from '../../contracts/format.js';
import type { Field } from '../../types/data-types.js';
import { Fingerprints } from './fingerprints.js';
import { keyReader, showKey } from './keys.js';
import { type Comparison, emptyComparison, note } from './result.js';
import type { Extent, RowIndex } from './row-index.js';

/** Matches rows to records by a key. The table should have each key as often as the source does. */
export class ByKey implements RowIndex {
  readonly knowsOrigins = false;
  readonly comparison: Comparison;
  private readonly prints = new Fingerprints();
  private keyOf: (row: number) => string = () => '';

  /** With `isUnique`, the table keeps one row for all the records of a key. */
  constructor(
    private readonly key: readonly Field[],
    private readonly isUnique: boolean,
  ) {
    this.comparison = emptyComparison(key.map(({ name }) => name));
  }

  get wantsOutside(): boolean {
    return this.prints.unclaimed > 0;
  }

  async load(table: AsyncIterable<RecordBatch>): Promise<void> {
    for await (const rows of table) {
      this.enter(rows);
      this.comparison.rows += rows.numRows;
      for (let row = 0; row < rows.numRows; row++) this.prints.add(this.keyOf(row));
    }
    this.prints.seal();
  }

  enter(rows: RecordBatch): void {
    this.keyOf = keyReader(rows, this.key);
  }

  claim(_: RecordRef, row: number): 'found' | 'replaced' | 'absent' {
    const outcome = row < 0 ? 'absent' : this.prints.claim(this.keyOf(row));
    if (outcome === 'used up') return this.isUnique ? 'replaced' : 'absent';
    return outcome === 'absent' ? outcome : 'found';
  }

  pass(): void {}

  show(row: number): string | undefined {
    return row < 0 ? undefined : showKey(this.key, this.keyOf(row));
  }

  /** For each record that the source has deleted, one unmatched row is not reported, since its key is unknown. */
  async judge({ unseen }: Extent, again: () => AsyncIterable<RecordBatch>): Promise<void> {
    const { prints, comparison } = this;
    if (prints.unclaimed <= unseen) return void (comparison.unchecked.rows += prints.unclaimed);
    const { ofClaimed, others } = prints.leftovers();
    const foreign = Math.max(0, others - unseen);
    const repeated = ofClaimed + others - unseen - foreign;
    const shown = new Set<string>();
    for await (const rows of again()) {
      this.enter(rows);
      for (let row = 0; row < rows.numRows && prints.unclaimed > 0; row++) {
        const key = this.keyOf(row);
        const outcome = prints.claim(key);
        const fault = outcome === 'first' ? 'foreign' : outcome === 'further' && !shown.has(key) && 'repeated';
        if (fault && { foreign, repeated }[fault] > 0) note(comparison, fault, () => showKey(this.key, key));
        if (fault) shown.add(key);
      }
      if (prints.unclaimed === 0 || shown.size > 1000) break;
    }
    comparison.unchecked.rows += unseen;
    Object.assign(comparison, { foreign, repeated });
  }
}
