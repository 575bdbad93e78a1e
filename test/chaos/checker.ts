// The verdict. Like all of this folder, it imports nothing from src/ or sinks/.
import { isDeepStrictEqual } from 'node:util';
import type { Entry } from './producer.js';
import { type Row, recordOf, type SinkName } from './records.js';

/** `partition/offset`. */
export type Place = string;
/** The id at each place, as a reader of committed records sees the topic. */
export type Topic = ReadonlyMap<Place, number>;

export interface Contents {
  rows: { place: Place; row: Row }[];
  deadLetters: { place: Place; bytes: Buffer }[];
}

export interface Verdict {
  rows: number;
  deadLetters: number;
  /** Committed, and in neither the table nor the dead letters. */
  lost: Place[];
  /** Each copy after the first, in the table and the dead letters together. */
  repeated: Place[];
  /** With another value, or a dead letter that should be a row, or the reverse. */
  altered: Place[];
  /** Aborted, or never produced. */
  invented: Place[];
}

export const FINDINGS = ['lost', 'repeated', 'altered', 'invented'] as const;

export function judge(sink: SinkName, topic: Topic, { rows, deadLetters }: Contents, padding = 0): Verdict {
  const verdict: Verdict = {
    rows: rows.length,
    deadLetters: deadLetters.length,
    lost: [],
    repeated: [],
    altered: [],
    invented: [],
  };
  const seen = new Set<Place>();
  for (const found of [...rows, ...deadLetters]) {
    const { place } = found;
    const id = topic.get(place);
    if (id === undefined) verdict.invented.push(place);
    else if (seen.has(place)) verdict.repeated.push(place);
    else {
      const { row, bytes, refusedBy } = recordOf(id, padding);
      if (!isDeepStrictEqual(found, refusedBy.includes(sink) ? { place, bytes } : { place, row }))
        verdict.altered.push(place);
    }
    seen.add(place);
  }
  verdict.lost = [...topic.keys()].filter((place) => !seen.has(place));
  return verdict;
}

/** The transactions of which Kafka shows something other than what it told the producer. An unknown one is all or nothing. */
export function contradicted(transactions: readonly Entry[], topic: Topic): Entry[] {
  const copies = new Map<number, number>();
  for (const id of topic.values()) copies.set(id, (copies.get(id) ?? 0) + 1);
  return transactions.filter(({ from, until, outcome }) => {
    const isVisible = outcome === 'unknown' ? copies.has(from) : outcome === 'committed';
    for (let id = from; id < until; id++) if ((copies.get(id) ?? 0) !== Number(isVisible)) return true;
    return false;
  });
}
