import type { RecordBatch } from 'apache-arrow';
import type { Chunk, RecordRef } from '../../contracts/format.js';
import { originOf, shortOrigin } from '../../contracts/origin.js';
import { type Positions, partitionName, type Range, type RecordSet } from '../../contracts/source.js';
import { ByRecord, type LetterOffice } from '../dead-letters/queue.js';
import { streamOf, unknownStream } from '../dead-letters/replay-log.js';
import { type Findings, note } from './report.js';
import type { Extent, Table } from './table.js';

/** `in flight`: taken by a replay that was not done before the table was read, so its row may or may not show. */
type LetterState = 'open' | 'in flight' | 'replayed';

/** Holds the source's records against one sink's rows and dead letters. */
export class Audit {
  private readonly letters = new ByRecord<LetterState>();
  private readonly lettersOf = new Map<string, (Map<number, LetterState> | undefined)[]>();
  /** By partition: how many letters were written and are no longer there. */
  private readonly takenAway = new Map<string, number>();
  private readonly due: ReadonlyMap<string, Range>;
  /** Records that may have a row which they cannot claim. */
  private unsure = 0;
  /** Of the records, how many have come out of the decoder. */
  private decoded = 0;

  constructor(
    readonly table: Table,
    readonly ranges: readonly Range[],
    readonly committed: Positions,
  ) {
    this.due = new Map(ranges.map((range) => [range.partition, range]));
  }

  /** To be called after the table was read. `passesDone` is how many replays were done before that. */
  async loadLetters(office: LetterOffice, sink: string, passesDone: number): Promise<void> {
    const counts = await office.counts(sink);
    const unfinished = (await office.ledger(sink).passes()).slice(passesDone);
    const own = new ByRecord<true>();
    for await (const { letter, stream, taker } of office.letters(sink)) {
      const { offset } = letter;
      if (letter.pipeline === office.config.name) own.set(stream, offset, true);
      const isInFlight =
        (taker?.number ?? 0) > passesDone || unfinished.some(({ streams }) => streams.get(stream)?.offsets.has(offset));
      if (this.letters.get(stream, offset) !== 'open')
        this.letters.set(stream, offset, isInFlight ? 'in flight' : taker ? 'replayed' : 'open');
    }
    for (const { partition } of this.ranges) {
      const streams = [streamOf(partition), unknownStream(partitionName(partition))];
      this.lettersOf.set(
        partition,
        streams.map((stream) => this.letters.streams.get(stream)),
      );
      const found = streams.reduce((sum, stream) => sum + (own.streams.get(stream)?.size ?? 0), 0);
      this.takenAway.set(partition, (counts.get(partition) ?? 0) - found);
    }
  }

  /** Takes records before they are decoded, and so also those that will leave no trace in a chunk. */
  meet(records: RecordSet): void {
    for (let index = 0; index < records.count; index++) {
      const record = { records, index };
      if (!this.isDue(record)) continue;
      this.table.findings.records++;
      this.table.pass(record);
    }
  }

  check(chunk: Chunk): void {
    this.table.enter(chunk.rows);
    for (let row = 0; row < chunk.rows.numRows; row++) this.checkRecord(chunk.recordOf(row), row);
    for (const record of chunk.bad) this.checkRecord(record, -1);
  }

  /** Lets records that the sink need not hold claim the rows that are left. */
  excuse(chunk: Chunk): void {
    const { table } = this;
    table.enter(chunk.rows);
    for (let row = 0; row < chunk.rows.numRows; row++) {
      const record = chunk.recordOf(row);
      if (!this.isDue(record) && table.claim(record, row) === 'found') table.findings.outside++;
    }
  }

  async finish(
    extent: Omit<Extent, 'ranges' | 'committed'>,
    again: () => AsyncIterable<RecordBatch>,
  ): Promise<Findings> {
    const { table, ranges, committed } = this;
    table.findings.leftOut = table.findings.records - this.decoded;
    await table.judge({ ...extent, ranges, committed, unseen: extent.unseen + this.unsure }, again);
    return table.findings;
  }

  private isDue({ records, index }: RecordRef): boolean {
    const range = this.due.get(records.partition);
    return range !== undefined && range.from <= records.offsets[index] && records.offsets[index] < range.until;
  }

  private checkRecord(record: RecordRef, row: number): void {
    if (!this.isDue(record)) return;
    this.decoded++;
    const { table } = this;
    const { findings } = table;
    const { partition, offsets } = record.records;
    const [known, older] = this.lettersOf.get(partition) ?? [];
    const letter = known?.get(offsets[record.index]) ?? older?.get(offsets[record.index]);
    const isBlind = row < 0 && !table.knowsOrigins;

    if (letter === 'open' || letter === 'in flight') {
      findings.deadLetters++;
      // By key, the row that it would find could be that of another record.
      if (!table.knowsOrigins) this.unsure += Number(letter === 'in flight');
      else if (table.claim(record, row) === 'found' && letter === 'open')
        note(findings, 'repeated', () => `${shortOrigin(originOf(record))}, which is also a dead letter`);
      return;
    }
    const outcome = table.claim(record, row);
    const takenAway = this.takenAway.get(partition) ?? 0;
    if (outcome === 'found') findings.matched++;
    else if (outcome === 'replaced') findings.replaced++;
    else if (takenAway > 0 && !letter) {
      this.takenAway.set(partition, takenAway - 1);
      findings.unchecked.records++;
    } else if (isBlind) {
      findings.unchecked.records++;
      this.unsure++;
    } else note(findings, 'missing', () => [shortOrigin(originOf(record)), table.show(row)].filter(Boolean).join(': '));
  }
}
