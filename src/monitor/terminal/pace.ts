import type { QueryStatus } from '../../engine/status.js';
import type { RunTotals } from '../run-totals.js';

const WINDOW = 10_000;
const MAX_WINDOW = 600_000;
/** A rate over less time than this says nothing. */
const MIN_WINDOW = 500;

interface Sample {
  readonly at: number;
  readonly records: number;
  readonly done: number;
}

/** How far a run has come and how fast it goes, counting the batch in flight. */
export class Pace {
  records = 0;
  /** In offsets or files, for the sink that has the most left. */
  total = 0;
  left = 0;
  private readonly window: number;
  private readonly totals = new Map<string, number>();
  private readonly samples: Sample[] = [];

  constructor(interval: number | undefined) {
    // A whole number of ticks keeps the rate from swinging between them.
    this.window = Math.min(MAX_WINDOW, interval ? Math.ceil(WINDOW / interval) * interval : WINDOW);
  }

  get recordsPerSecond(): number | undefined {
    return this.speedOf('records');
  }

  get millisecondsLeft(): number | undefined {
    const speed = this.speedOf('done');
    return speed ? (1000 * this.left) / speed : undefined;
  }

  update({ sinks, reading }: QueryStatus, totals: RunTotals, now: number): void {
    for (const { name, lag, left } of sinks) {
      // `lag` exceeds `left` by the batch in flight, and in a backfill also by all that lies past its end.
      const total = totals.of(name).passed + Math.min(reading, Math.max(0, lag - left)) + left;
      this.totals.set(name, Math.max(total, this.totals.get(name) ?? 0));
    }
    const slowest = sinks.reduce((most, sink) => (sink.left > most.left ? sink : most));
    this.left = slowest.left;
    this.total = this.totals.get(slowest.name) ?? 0;
    this.records = totals.records + reading;
    this.samples.push({ at: now, records: this.records, done: this.total - this.left });
    while (now - this.samples[0].at > this.window) this.samples.shift();
  }

  private speedOf(measure: 'records' | 'done'): number | undefined {
    const [first, last] = [this.samples.at(0), this.samples.at(-1)];
    if (!first || !last || last.at - first.at < MIN_WINDOW) return undefined;
    return Math.max(0, (1000 * (last[measure] - first[measure])) / (last.at - first.at));
  }
}
