import type { RecordBatch } from 'apache-arrow';
import type { RecordRef } from '../../contracts/format.js';
import type { Field } from '../../types/data-types.js';
import { Fingerprints } from './fingerprints.js';
import { keyReader, showKey } from './keys.js';
import { type Findings, noFindings, note } from './report.js';
import type { Extent, Table } from './table.js';

/** Rows by a key. The table should have each key as often as the source does. */
export class ByKey implements Table {
  readonly knowsOrigins = false;
  readonly findings: Findings;
  private readonly prints = new Fingerprints();
  private keyOf: (row: number) => string = () => '';

  /** With `isUnique`, the table keeps one row for all the records of a key. */
  constructor(
    private readonly key: readonly Field[],
    private readonly isUnique: boolean,
  ) {
    this.findings = noFindings(key.map(({ name }) => name));
  }

  get wantsOutside(): boolean {
    return this.prints.unclaimed > 0;
  }

  async load(table: AsyncIterable<RecordBatch>): Promise<void> {
    for await (const rows of table) {
      this.enter(rows);
      this.findings.rows += rows.numRows;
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

  /** A record that is gone may have had any key, so it excuses any one row. */
  async judge({ unseen }: Extent, again: () => AsyncIterable<RecordBatch>): Promise<void> {
    const { prints, findings } = this;
    if (prints.unclaimed <= unseen) return void (findings.unchecked.rows += prints.unclaimed);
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
        if (fault && { foreign, repeated }[fault] > 0) note(findings, fault, () => showKey(this.key, key));
        if (fault) shown.add(key);
      }
      if (prints.unclaimed === 0 || shown.size > 1000) break;
    }
    findings.unchecked.rows += unseen;
    Object.assign(findings, { foreign, repeated });
  }
}
