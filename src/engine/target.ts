import type { Partition, Positions, Source } from '../contracts/source.js';

/** How often a worker that waits for the rest of its group reads their positions. */
const GROUP_POLL = 500;
const NOTHING: Positions = new Map();

/** The positions that the sinks are headed for, and when to look whether other workers have reached them. */
export class Target {
  private latest: Positions | undefined;
  private earliest: Positions | undefined;
  private pollAt = Number.POSITIVE_INFINITY;

  constructor(private readonly source: Source) {}

  /** The source's ends at the last tick. Undefined from a tick until they have been resolved. */
  get current(): Positions | undefined {
    return this.latest;
  }

  /** The target from before this worker joined its group. Every member's later targets include it. */
  get first(): Positions {
    return this.earliest ?? NOTHING;
  }

  clear(): void {
    this.latest = undefined;
  }

  /** For a pipeline that waits for its first record. The next `resolve` replaces it. */
  setEmpty(): void {
    this.latest = NOTHING;
  }

  async resolve(partitions: readonly Partition[]): Promise<Positions> {
    if (!this.latest || this.latest === NOTHING) this.latest = await this.source.resolve('end', partitions);
    this.earliest ??= this.latest;
    return this.latest;
  }

  /** Schedules or cancels the next poll, and returns its time. */
  schedulePoll(isWanted: boolean, now: number): number {
    this.pollAt = isWanted ? Math.min(this.pollAt, now + GROUP_POLL) : Number.POSITIVE_INFINITY;
    return this.pollAt;
  }

  /** True once for each poll that has come due. */
  takePoll(now: number): boolean {
    if (now < this.pollAt) return false;
    this.pollAt = Number.POSITIVE_INFINITY;
    return true;
  }
}
