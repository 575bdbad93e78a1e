// The past of a run, in a fixed number of points: fine for the last minutes, and coarse for the last day.
const MINUTE = 60_000;

export const RANGES = {
  '5m': { length: 5 * MINUTE, bucket: 2000 },
  '1h': { length: 60 * MINUTE, bucket: 20_000 },
  '24h': { length: 24 * 60 * MINUTE, bucket: 5 * MINUTE },
};

export type RangeName = keyof typeof RANGES;

/** One bucket of time. Its lists have an entry for each sink. */
export interface Point {
  readonly at: number;
  readonly rows: number[];
  /** The highest that was seen. */
  readonly lag: (number | undefined)[];
  isFailing: boolean;
}

export class History {
  readonly bucket: number;
  readonly length: number;
  private readonly byTime = new Map<number, Point>();

  constructor(
    range: RangeName,
    private readonly sinks: number,
    interval: number | undefined,
  ) {
    const { length, bucket } = RANGES[range];
    this.length = length;
    // If some buckets held two ticks and others three, a steady rate would be drawn as a sawtooth.
    this.bucket = interval && interval <= length / 20 ? Math.ceil(bucket / interval) * interval : bucket;
  }

  /** Oldest first. */
  get points(): Point[] {
    return [...this.byTime.values()].sort((a, b) => a.at - b.at);
  }

  addSample(now: number, lags: readonly (number | undefined)[], isFailing: boolean): void {
    const point = this.pointAt(now);
    point.isFailing ||= isFailing;
    for (const [sink, lag] of lags.entries())
      if (lag !== undefined) point.lag[sink] = Math.max(lag, point.lag[sink] ?? 0);
    // Points lie in the future when the clock has been set back.
    for (const at of this.byTime.keys()) if (at < now - this.length || at > now) this.byTime.delete(at);
  }

  /** Spreads the rows of a batch over the time that it took. */
  addRows(now: number, durationMs: number, sink: number, rows: number): void {
    const duration = Math.max(1, durationMs);
    for (let from = now - Math.min(duration, this.length); from < now; ) {
      const point = this.pointAt(from);
      const until = Math.min(now, point.at + this.bucket);
      point.rows[sink] += (rows * (until - from)) / duration;
      from = until;
    }
  }

  private pointAt(time: number): Point {
    const at = Math.floor(time / this.bucket) * this.bucket;
    const known = this.byTime.get(at);
    if (known) return known;
    const point = { at, rows: Array.from({ length: this.sinks }, () => 0), lag: [], isFailing: false };
    this.byTime.set(at, point);
    return point;
  }
}
