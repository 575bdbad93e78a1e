// What the terminal and the monitor both need to know of a run.
import type { Observable } from 'rxjs';
import type { Progress } from '../engine/progress.js';
import type { QueryStatus } from '../engine/status.js';

/** What is known of a pipeline before it starts. */
export interface Outline {
  readonly name: string;
  readonly sinks: readonly string[];
  /** Milliseconds between a worker's ticks. Undefined if it runs once. */
  readonly interval: number | undefined;
}

export interface Watched {
  readonly progress$: Observable<Progress>;
  status(): QueryStatus | undefined;
}

export interface SinkTotals {
  rows: number;
  deadLetters: number;
  /** Offsets, or files, that it has passed. */
  passed: number;
  lastCommitAt: number | undefined;
}

/** The offsets, or files, that a batch spans. */
export function lengthOf({ ranges }: Progress): number {
  return ranges.reduce((sum, { from, until }) => sum + until - from, 0);
}

/** The sum of a run's batches. */
export class RunTotals {
  batches = 0;
  records = 0;
  bytes = 0;
  private readonly sinks = new Map<string, SinkTotals>();

  constructor(readonly startedAt: number) {}

  of(sink: string): SinkTotals {
    const totals = this.sinks.get(sink) ?? { rows: 0, deadLetters: 0, passed: 0, lastCommitAt: undefined };
    this.sinks.set(sink, totals);
    return totals;
  }

  /** Of the sink that has the most. A sum would count an unreadable record once for each sink. */
  get deadLetters(): number {
    return Math.max(0, ...[...this.sinks.values()].map(({ deadLetters }) => deadLetters));
  }

  add(progress: Progress, now: number): void {
    const { records, bytes, sinks } = progress;
    this.batches++;
    this.records += records;
    this.bytes += bytes;
    const passed = lengthOf(progress);
    for (const { name, rows, deadLetters } of sinks) {
      const totals = this.of(name);
      totals.rows += rows;
      totals.deadLetters += deadLetters;
      totals.passed += passed;
      totals.lastCommitAt = now;
    }
  }
}
