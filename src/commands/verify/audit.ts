import type { RecordBatch } from 'apache-arrow';
import type { Chunk, RecordRef } from '../../contracts/format.js';
import { originOf, shortOrigin } from '../../contracts/origin.js';
import { type Positions, partitionName, type Range, type RecordSet } from '../../contracts/source.js';
import { ByRecord } from '../dead-letters/by-record.js';
import type { DeadLetterQueue } from '../dead-letters/queue.js';
import { shortIdOf, unknownShortId } from '../dead-letters/replay-log.js';
import { type Comparison, note } from './result.js';
import type { Extent, RowIndex } from './row-index.js';

/** `in flight`: sent by a replay that was not done before the table was read, so its row may or may not show. */
type LetterState = 'open' | 'in flight' | 'replayed';

/** Compares the source's records with one sink's rows and dead letters. */
export class Audit {
  private readonly letters = new ByRecord<LetterState>();
  private readonly lettersOf = new Map<string, (Map<number, LetterState> | undefined)[]>();
  /** By partition: how many letters were written and are no longer there. */
  private readonly takenAway = new Map<string, number>();
  private readonly due: ReadonlyMap<string, Range>;
  /** Records that may have a row, but cannot be matched to it. */
  private unsure = 0;
  /** Of the records, how many have come out of the decoder. */
  private decoded = 0;

  constructor(
    readonly table: RowIndex,
    readonly ranges: readonly Range[],
    readonly committed: Positions,
  ) {
    this.due = new Map(ranges.map((range) => [range.partition, range]));
  }

  /** To be called after the table was read. `runsDone` is how many replays were done before that. */
  async loadLetters(queue: DeadLetterQueue, sink: string, runsDone: number): Promise<void> {
    const counts = await queue.counts(sink);
    const unfinished = (await queue.runs(sink)).slice(runsDone);
    const own = new ByRecord<true>();
    for await (const { letter, shortId, replayedBy } of queue.letters(sink)) {
      const { offset } = letter;
      if (letter.pipeline === queue.view.config.name) own.set(shortId, offset, true);
      const isInFlight =
        (replayedBy?.number ?? 0) > runsDone ||
        unfinished.some(({ partitions }) => partitions.get(shortId)?.offsets.has(offset));
      if (this.letters.get(shortId, offset) !== 'open')
        this.letters.set(shortId, offset, isInFlight ? 'in flight' : replayedBy ? 'replayed' : 'open');
    }
    for (const { partition } of this.ranges) {
      const shortIds = [shortIdOf(partition), unknownShortId(partitionName(partition))];
      const letters = shortIds.map((shortId) => this.letters.partitions.get(shortId));
      this.lettersOf.set(partition, letters);
      const found = shortIds.reduce((sum, shortId) => sum + (own.partitions.get(shortId)?.size ?? 0), 0);
      this.takenAway.set(partition, (counts.get(partition) ?? 0) - found);
    }
  }

  /** Counts records before they are decoded, since tombstones and filtered rows never show in a chunk. */
  onRecords(records: RecordSet): void {
    for (let index = 0; index < records.count; index++) {
      const record = { records, index };
      if (!this.isDue(record)) continue;
      this.table.comparison.records++;
      this.table.pass(record);
    }
  }

  check(chunk: Chunk): void {
    this.table.enter(chunk.rows);
    for (let row = 0; row < chunk.rows.numRows; row++) this.checkRecord(chunk.recordOf(row), row);
    for (const record of chunk.bad) this.checkRecord(record, -1);
  }

  /** Matches the rows that are left with records outside the sink's ranges. Such rows are not reported as foreign. */
  matchOutside(chunk: Chunk): void {
    const { table } = this;
    table.enter(chunk.rows);
    for (let row = 0; row < chunk.rows.numRows; row++) {
      const record = chunk.recordOf(row);
      if (!this.isDue(record) && table.claim(record, row) === 'found') table.comparison.outside++;
    }
  }

  async finish(
    extent: Omit<Extent, 'ranges' | 'committed'>,
    again: () => AsyncIterable<RecordBatch>,
  ): Promise<Comparison> {
    const { table, ranges, committed } = this;
    table.comparison.leftOut = table.comparison.records - this.decoded;
    await table.judge({ ...extent, ranges, committed, unseen: extent.unseen + this.unsure }, again);
    return table.comparison;
  }

  private isDue({ records, index }: RecordRef): boolean {
    const range = this.due.get(records.partition);
    return range !== undefined && range.from <= records.offsets[index] && records.offsets[index] < range.until;
  }

  private checkRecord(record: RecordRef, row: number): void {
    if (!this.isDue(record)) return;
    this.decoded++;
    const { table } = this;
    const { comparison } = table;
    const { partition, offsets } = record.records;
    const [known, older] = this.lettersOf.get(partition) ?? [];
    const letter = known?.get(offsets[record.index]) ?? older?.get(offsets[record.index]);
    const isBlind = row < 0 && !table.knowsOrigins;

    if (letter === 'open' || letter === 'in flight') {
      comparison.deadLetters++;
      // When rows are matched by key, a dead letter's key could match the row of another record.
      if (!table.knowsOrigins) this.unsure += Number(letter === 'in flight');
      else if (table.claim(record, row) === 'found' && letter === 'open')
        note(comparison, 'repeated', () => `${shortOrigin(originOf(record))}, which is also a dead letter`);
      return;
    }
    const outcome = table.claim(record, row);
    const takenAway = this.takenAway.get(partition) ?? 0;
    if (outcome === 'found') comparison.matched++;
    else if (outcome === 'replaced') comparison.replaced++;
    else if (takenAway > 0 && !letter) {
      this.takenAway.set(partition, takenAway - 1);
      comparison.unchecked.records++;
    } else if (isBlind) {
      comparison.unchecked.records++;
      this.unsure++;
    } else
      note(comparison, 'missing', () => [shortOrigin(originOf(record)), table.show(row)].filter(Boolean).join(': '));
  }
}
