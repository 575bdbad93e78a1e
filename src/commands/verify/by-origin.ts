import type { RecordBatch } from 'apache-arrow';
import type { RecordRef } from '../../contracts/format.js';
import { partitionName, type Range } from '../../contracts/source.js';
import type { Field } from '../../types/data-types.js';
import { valueReader } from './keys.js';
import { type Comparison, emptyComparison, note } from './result.js';
import type { Extent, RowIndex } from './row-index.js';

const PAGE = 1024;
/** An offset's byte: how many rows have that offset, and whether the source has a record there. */
const [COUNT, CLAIMED, PASSED] = [0x3f, 0x40, 0x80];

type Pages = Map<number, Uint8Array>;

/** Matches rows by `_partition` and `_offset`, and `_topic` if that is the third field, in one byte for each offset. */
export class ByOrigin implements RowIndex {
  readonly wantsOutside = false;
  readonly knowsOrigins = true;
  readonly comparison: Comparison;
  private readonly partitions = new Map<string, Pages>();

  /** `topic` is that of the rows that do not name theirs. */
  constructor(
    private readonly fields: readonly Field[],
    private readonly topic: string,
  ) {
    this.comparison = emptyComparison(fields.map(({ name }) => name));
  }

  async load(table: AsyncIterable<RecordBatch>): Promise<void> {
    const { comparison } = this;
    for await (const rows of table) {
      const [partitionOf, offsetOf, topicOf = () => ''] = this.fields.map((field) => valueReader(rows, field));
      comparison.rows += rows.numRows;
      for (let row = 0; row < rows.numRows; row++) {
        const [partition, offset] = [partitionOf(row), offsetOf(row)];
        const where = (): string => `a row with _partition ${partition || 'null'} and _offset ${offset || 'null'}`;
        if (partition === '' || !/^\d{1,16}$/.test(offset)) note(comparison, 'foreign', where);
        else this.add(`${topicOf(row) || this.topic}/${partition}`, Number(offset));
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
    const { comparison } = this;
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
          if (verdict === 'foreign') note(comparison, 'foreign', where, count);
          else if (count > 1) note(comparison, 'repeated', where, count - 1);
          if (verdict === 'outside') comparison.outside++;
          if (verdict === 'gone') comparison.unchecked.rows++;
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
    else note(this.comparison, 'repeated', () => `${name}, offset ${offset}`);
  }

  /** Returns the number of the record's rows. */
  private mark({ records, index }: RecordRef, flag: number): number {
    const offset = records.offsets[index];
    const page = this.partitions.get(partitionName(records.partition))?.get(Math.floor(offset / PAGE));
    return page ? (page[offset % PAGE] |= flag) & COUNT : 0;
  }
}

/** Classifies the rows of this partition for which no record was read. */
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
  const former = [...extent.committed].filter(([id]) => isNamed(id) && id !== listed?.id);
  const formerEnd = Math.max(0, ...former.map(([, at]) => at));
  const [isRemoved, isDue] = [within(extent.removed), within(extent.ranges)];
  return (offset) => {
    if (offset < formerEnd || isRemoved(offset)) return 'gone';
    if (isDue(offset)) return extent.hasGaps ? 'gone' : 'foreign';
    return offset < (listed?.end ?? 0) ? 'outside' : 'foreign';
  };
}
