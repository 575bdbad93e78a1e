import type { RecordBatch } from 'apache-arrow';
import type { RecordRef } from '../../contracts/format.js';
import { partitionName, type Range } from '../../contracts/source.js';
import type { Field } from '../../types/data-types.js';
import { valueReader } from './keys.js';
import { type Findings, noFindings, note } from './report.js';
import type { Extent, Table } from './table.js';

const PAGE = 1024;
/** An offset's byte: how many rows it has, and what the source has said of it. */
const [COUNT, CLAIMED, PASSED] = [0x3f, 0x40, 0x80];

type Pages = Map<number, Uint8Array>;

/** Rows by `_partition` and `_offset`, and `_topic` if that is the third field, in one byte for each offset. */
export class ByOrigin implements Table {
  readonly wantsOutside = false;
  readonly knowsOrigins = true;
  readonly findings: Findings;
  private readonly partitions = new Map<string, Pages>();

  /** `topic` is that of the rows that do not name theirs. */
  constructor(
    private readonly fields: readonly Field[],
    private readonly topic: string,
  ) {
    this.findings = noFindings(fields.map(({ name }) => name));
  }

  async load(table: AsyncIterable<RecordBatch>): Promise<void> {
    const { findings } = this;
    for await (const rows of table) {
      const [partitionOf, offsetOf, topicOf = () => ''] = this.fields.map((field) => valueReader(rows, field));
      findings.rows += rows.numRows;
      for (let row = 0; row < rows.numRows; row++) {
        const [partition, offset] = [partitionOf(row), offsetOf(row)];
        if (partition !== '' && /^\d{1,16}$/.test(offset))
          this.add(`${topicOf(row) || this.topic}/${partition}`, Number(offset));
        else
          note(
            findings,
            'foreign',
            () => `a row with _partition ${partition || 'null'} and _offset ${offset || 'null'}`,
          );
      }
    }
  }

  enter(): void {}

  claim(record: RecordRef): 'found' | 'absent' {
    return this.mark(record, CLAIMED) > 0 ? 'found' : 'absent';
  }

  pass(record: RecordRef): void {
    this.mark(record, PASSED);
  }

  show(): undefined {}

  async judge(extent: Extent): Promise<void> {
    const { findings } = this;
    for (const [name, pages] of this.partitions) {
      const verdictOf = verdicts(name, extent);
      for (const [number, page] of pages) {
        for (const [place, cell] of page.entries()) {
          const count = cell & COUNT;
          if (count === 0 || (count === 1 && cell & CLAIMED)) continue;
          const offset = number * PAGE + place;
          const where = (): string =>
            `${name}, offset ${offset}${count > 1 ? `, ${count === COUNT ? 'many' : count} rows` : ''}`;
          const verdict = cell & CLAIMED ? 'claimed' : cell & PASSED ? 'foreign' : verdictOf(offset);
          if (verdict === 'foreign') note(findings, 'foreign', where, count);
          else if (count > 1) note(findings, 'repeated', where, count - 1);
          if (verdict === 'outside') findings.outside++;
          if (verdict === 'gone') findings.unchecked.rows++;
        }
      }
    }
  }

  private add(name: string, offset: number): void {
    const pages: Pages = this.partitions.get(name) ?? new Map();
    if (pages.size === 0) this.partitions.set(name, pages);
    let page = pages.get(Math.floor(offset / PAGE));
    if (!page) pages.set(Math.floor(offset / PAGE), (page = new Uint8Array(PAGE)));
    if (page[offset % PAGE] < COUNT) page[offset % PAGE]++;
    else note(this.findings, 'repeated', () => `${name}, offset ${offset}`);
  }

  /** Returns the number of the record's rows. */
  private mark({ records, index }: RecordRef, flag: number): number {
    const offset = records.offsets[index];
    const page = this.partitions.get(partitionName(records.partition))?.get(Math.floor(offset / PAGE));
    return page ? (page[offset % PAGE] |= flag) & COUNT : 0;
  }
}

/** What to make of a row in this partition for which no record was read. */
function verdicts(name: string, extent: Extent): (offset: number) => 'foreign' | 'outside' | 'gone' {
  const isNamed = (id: string): boolean => partitionName(id) === name;
  const within = (ranges: readonly Range[]) => {
    const own = ranges.filter(({ partition }) => isNamed(partition));
    // Offsets come in runs, and each file that is gone is a range.
    let last: Range | undefined;
    return (offset: number): boolean => {
      const holds = ({ from, until }: Range): boolean => from <= offset && offset < until;
      if (!last || !holds(last)) last = own.find(holds);
      return last !== undefined;
    };
  };
  const listed = extent.partitions.find(({ id }) => isNamed(id));
  // The sink may have rows of a topic that was since deleted, recreated or taken out of the config.
  const formerEnd = Math.max(
    0,
    ...[...extent.committed].filter(([id]) => isNamed(id) && id !== listed?.id).map(([, at]) => at),
  );
  const [isRemoved, isDue] = [within(extent.removed), within(extent.ranges)];
  return (offset) => {
    if (offset < formerEnd || isRemoved(offset)) return 'gone';
    if (isDue(offset)) return extent.hasGaps ? 'gone' : 'foreign';
    return offset < (listed?.end ?? 0) ? 'outside' : 'foreign';
  };
}
