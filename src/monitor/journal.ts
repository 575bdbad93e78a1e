import type { Progress } from '../engine/progress.js';
import type { Health, QueryStatus } from '../engine/status.js';
import { History, type RangeName } from './history.js';
import { lengthOf, type Outline, RunTotals } from './run-totals.js';

const RECENT_BATCHES = 8;
const RECENT_OUTAGES = 8;

export interface Outage {
  /** Undefined for the source, the checkpoint and the dead letters. */
  readonly sink: string | undefined;
  readonly from: number;
  until: number | undefined;
  message: string;
}

/** What the monitor remembers of a run. Its size does not depend on how long that lasts. */
export class Journal {
  readonly totals: RunTotals;
  readonly histories: Record<RangeName, History>;
  /** As of the last sample. */
  status: QueryStatus | undefined;
  /** Newest first. */
  batches: readonly Progress[] = [];
  /** Newest first. Those that still last are all there. */
  outages: readonly Outage[] = [];
  /** When it last read or committed something, or had nothing to do. */
  movedAt: number;
  /** The rows of the time after this are still in flight. */
  countedUntil: number;
  hasEverStarted = false;
  isStopping = false;

  constructor(
    readonly outline: Outline,
    now: number,
  ) {
    const history = (range: RangeName): History => new History(range, outline.sinks.length, outline.interval);
    this.histories = { '5m': history('5m'), '1h': history('1h'), '24h': history('24h') };
    this.totals = new RunTotals(now);
    this.countedUntil = now;
    this.movedAt = now;
  }

  /** For each sink. It is not known until every sink has recovered its positions. */
  get lags(): (number | undefined)[] {
    const { status } = this;
    return this.outline.sinks.map((_, sink) => (status?.hasStarted ? status.sinks[sink].lag : undefined));
  }

  get openOutages(): Outage[] {
    return this.outages.filter(({ until }) => until === undefined);
  }

  addBatch(progress: Progress, now: number): void {
    this.totals.add(progress, now);
    this.countedUntil = now;
    this.movedAt = now;
    this.batches = [progress, ...this.batches].slice(0, RECENT_BATCHES);
    const commits = this.outline.sinks.map((name) => progress.sinks.find((sink) => sink.name === name));
    // Lag is highest just before a commit. Samples alone would catch that moment only now and then.
    const lags = commits.map((commit) => commit && commit.lag + lengthOf(progress));
    for (const history of Object.values(this.histories)) {
      history.addSample(now, lags, false);
      for (const [sink, commit] of commits.entries())
        history.addRows(now, progress.durationMs, sink, commit?.rows ?? 0);
    }
  }

  addSample(status: QueryStatus | undefined, now: number): void {
    const hasRead = status?.reading !== this.status?.reading;
    this.status = status;
    if (status) {
      this.hasEverStarted ||= status.hasStarted;
      this.track(undefined, status.source, now);
      for (const sink of status.sinks) this.track(sink.name, sink, now);
    }
    const isFailing = this.openOutages.length > 0;
    const hasWork = status?.hasStarted && (status.reading > 0 || status.sinks.some(({ left }) => left > 0));
    if (!status?.reading) this.countedUntil = now;
    if (hasRead || !hasWork) this.movedAt = now;
    for (const history of Object.values(this.histories)) history.addSample(now, this.lags, isFailing);
  }

  private track(sink: string | undefined, { isFailing, lastError }: Health, now: number): void {
    const open = this.openOutages.find((outage) => outage.sink === sink);
    if (!isFailing || !lastError) {
      if (open) open.until = now;
    } else if (open) {
      open.message = lastError.message;
    } else {
      const outages = [{ sink, from: lastError.at, until: undefined, message: lastError.message }, ...this.outages];
      this.outages = outages.filter(({ until }, index) => until === undefined || index < RECENT_OUTAGES);
    }
  }
}
