import { RetryError } from '../base/errors.js';
import type { DataLoss } from '../contracts/losses.js';
import { type Partition, type Positions, partitionName, type Source } from '../contracts/source.js';
import type { SinkTask } from './sink-task.js';

/** One odd reply may come from a broker that is catching up. This many in a row are believed. */
const LISTINGS_TO_BELIEVE = 5;

/** The source's partitions over time. It notices when they change, shrink or vanish. */
export class SourceWatch {
  private listed: readonly Partition[] = [];
  private isStale = true;
  /** Partitions that were listed once and are not now, with their last known end. */
  private readonly missing = new Map<string, Partition>();
  /** Partitions whose loss has been reported. */
  private readonly reported = new Set<string>();
  /** A partition that vanishes leaves the assignment too. The worker that had it last reports the loss. */
  private lastAssigned = new Set<string>();
  private contradictions = 0;

  constructor(
    private readonly source: Source,
    private readonly isAssigned: (partition: string) => boolean,
    private readonly dataLoss: DataLoss,
  ) {}

  get partitions(): readonly Partition[] {
    return this.listed;
  }

  /** The ids of the partitions that are this worker's to read. */
  get assigned(): string[] {
    return this.partitions.map(({ id }) => id).filter(this.isAssigned);
  }

  /** The ends of the assigned partitions. */
  get ends(): Positions {
    return new Map(this.partitions.filter(({ id }) => this.isAssigned(id)).map(({ id, end }) => [id, end]));
  }

  within(positions: Positions, scope: 'listed' | 'assigned'): Positions {
    const ids = new Set(scope === 'assigned' ? this.assigned : this.partitions.map(({ id }) => id));
    return new Map([...positions].filter(([partition]) => ids.has(partition)));
  }

  /** Has the next `refresh` list the partitions again. */
  invalidate(): void {
    this.isStale = true;
  }

  /** Tells whether there are new partitions. */
  async refresh(): Promise<boolean> {
    if (!this.isStale) return false;
    const listed = await this.source.list();
    const known = new Set(this.partitions.map(({ id }) => id));
    for (const partition of this.partitions)
      if (this.lastAssigned.has(partition.id)) this.missing.set(partition.id, partition);
    for (const { id } of listed) this.missing.delete(id);
    this.listed = listed;
    this.isStale = false;
    return listed.some(({ id }) => !known.has(id));
  }

  /**
   * False if the listing contradicts the positions: another worker may just have moved them, so the source is listed
   * again. Further contradictions throw a RetryError, and `LISTINGS_TO_BELIEVE` in a row are reported as data loss.
   */
  agreesWith(tasks: readonly SinkTask[]): boolean {
    const problems = new Map<string, string>();
    for (const { id, end } of this.partitions) {
      const position = Math.max(...tasks.map((task) => task.position(id)));
      if (position <= end || !this.isAssigned(id)) continue;
      problems.set(
        id,
        `${partitionName(id)} ends at offset ${end}, before the stored position ${position}. If its log was cut back, new records below ${position} would be skipped`,
      );
    }
    for (const { id, end } of this.missing.values()) {
      const position = Math.min(...tasks.map((task) => task.position(id)));
      if (position < end)
        problems.set(id, `${partitionName(id)} is gone, with offsets ${position} to ${end - 1} unread`);
      else this.missing.delete(id);
    }
    const fresh = [...problems].filter(([id]) => !this.reported.has(id));
    this.contradictions = fresh.length > 0 ? this.contradictions + 1 : 0;
    this.isStale ||= this.contradictions === 1;
    if (this.contradictions === 1) return false;
    if (this.contradictions > 0 && this.contradictions < LISTINGS_TO_BELIEVE) throw new RetryError(fresh[0][1]);
    for (const [, problem] of fresh) this.dataLoss(problem);
    this.reported.clear();
    for (const id of problems.keys()) this.reported.add(id);
    this.lastAssigned = new Set(this.assigned);
    return true;
  }
}
