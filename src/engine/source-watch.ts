import { RetryError } from '../base/errors.js';
import { type Partition, type Positions, partitionName, type Source } from '../contracts/source.js';
import type { DataLoss } from './policies.js';
import type { Lane } from './sink-task.js';

/** One odd reply may come from a broker that is catching up. This many in a row are believed. */
const LISTINGS_TO_BELIEVE = 5;

/** The source's partitions over time. It notices when they change, shrink or vanish. */
export class SourceWatch {
  partitions: readonly Partition[] = [];
  /** Partitions that were listed once and are not now, with their last known end. */
  private readonly missing = new Map<string, Partition>();
  private readonly reported = new Set<string>();
  /** A partition that vanishes leaves the group's assignment too, and is its last owner's to report. */
  private lastServed = new Set<string>();
  private doubts = 0;

  constructor(
    private readonly source: Source,
    private readonly isServed: (partition: string) => boolean,
    private readonly dataLoss: DataLoss,
  ) {}

  /** The ids of the partitions that are this worker's to read. */
  get served(): string[] {
    return this.partitions.map(({ id }) => id).filter(this.isServed);
  }

  /** Where those end. */
  get ends(): Positions {
    return new Map(this.partitions.filter(({ id }) => this.isServed(id)).map(({ id, end }) => [id, end]));
  }

  within(positions: Positions, scope: 'listed' | 'served'): Positions {
    const ids = new Set(scope === 'served' ? this.served : this.partitions.map(({ id }) => id));
    return new Map([...positions].filter(([partition]) => ids.has(partition)));
  }

  /** Lists the partitions again, and tells whether there are new ones. */
  async refresh(): Promise<boolean> {
    const listed = await this.source.list();
    const known = new Set(this.partitions.map(({ id }) => id));
    for (const partition of this.partitions)
      if (this.lastServed.has(partition.id)) this.missing.set(partition.id, partition);
    for (const { id } of listed) this.missing.delete(id);
    this.partitions = listed;
    return listed.some(({ id }) => !known.has(id));
  }

  /**
   * False if the listing contradicts the positions, which another worker may just have moved. If further listings do
   * too, it throws a RetryError, and reports a loss once that has lasted.
   */
  agreesWith(lanes: readonly Lane[]): boolean {
    const problems = new Map<string, string>();
    for (const { id, end } of this.partitions) {
      const position = Math.max(...lanes.map((lane) => lane.position(id)));
      if (position <= end || !this.isServed(id)) continue;
      problems.set(
        id,
        `${partitionName(id)} ends at offset ${end}, before the stored position ${position}. If its log was cut back, new records below ${position} would be skipped`,
      );
    }
    for (const { id, end } of this.missing.values()) {
      const position = Math.min(...lanes.map((lane) => lane.position(id)));
      if (position < end)
        problems.set(id, `${partitionName(id)} is gone, with offsets ${position} to ${end - 1} unread`);
      else this.missing.delete(id);
    }
    const fresh = [...problems].filter(([id]) => !this.reported.has(id));
    this.doubts = fresh.length > 0 ? this.doubts + 1 : 0;
    if (this.doubts === 1) return false;
    if (this.doubts > 0 && this.doubts < LISTINGS_TO_BELIEVE) throw new RetryError(fresh[0][1]);
    for (const [, problem] of fresh) this.dataLoss(problem);
    this.reported.clear();
    for (const id of problems.keys()) this.reported.add(id);
    this.lastServed = new Set(this.served);
    return true;
  }
}
