import { type Partition, partitionName, type Source } from '../contracts/source.js';
import { RetryError } from '../errors.js';
import type { Lane } from './lane.js';

/** One odd reply may come from a broker that is catching up. This many in a row are believed. */
const LISTINGS_TO_BELIEVE = 4;

/** The source's partitions over time. It notices when they change, shrink or vanish. */
export class SourceWatch {
  partitions: readonly Partition[] = [];
  /** Partitions that were listed once and are not now, with their last known end. */
  private readonly missing = new Map<string, Partition>();
  private readonly reported = new Set<string>();
  private doubts = 0;

  constructor(
    private readonly source: Source,
    private readonly dataLoss: (problem: string) => void,
  ) {}

  get ids(): string[] {
    return this.partitions.map(({ id }) => id);
  }

  /** Lists the partitions again, and tells whether there are new ones. */
  async refresh(): Promise<boolean> {
    const listed = await this.source.list();
    const known = new Set(this.ids);
    for (const partition of this.partitions) this.missing.set(partition.id, partition);
    for (const { id } of listed) this.missing.delete(id);
    this.partitions = listed;
    return listed.some(({ id }) => !known.has(id));
  }

  /** Throws a RetryError while the listing contradicts the positions, and reports a loss once that has lasted. */
  check(lanes: readonly Lane[]): void {
    const problems = new Map<string, string>();
    for (const { id, end } of this.partitions) {
      const position = Math.max(...lanes.map((lane) => lane.position(id)));
      if (position <= end) continue;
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
    if (this.doubts > 0 && this.doubts < LISTINGS_TO_BELIEVE) throw new RetryError(fresh[0][1]);
    for (const [, problem] of fresh) this.dataLoss(problem);
    this.reported.clear();
    for (const id of problems.keys()) this.reported.add(id);
  }
}
