import type { Logger } from '../base/log.js';
import type { Term } from '../contracts/group.js';
import { placeId } from '../storage/place-id.js';
import type { Assembly } from './assembly.js';
import type { SinkTask } from './sink-task.js';

const SHARE_FOLDER = 'Put that folder on a disk that all workers mount, or run one worker.';

/** The partitions that this worker reads: all of them, or those that its group assigns to it. */
export class Assignment {
  private hasJoined = false;
  private assigned: ReadonlySet<string> | undefined;

  constructor(
    private readonly parts: Assembly,
    private readonly log: Logger,
  ) {}

  /** Whether the group has made an assignment, even an empty one. */
  get isKnown(): boolean {
    return !this.parts.source.group || this.assigned !== undefined;
  }

  /** Whether the group has rebalanced since the last `refresh`. */
  get isStale(): boolean {
    try {
      return this.hasJoined && this.parts.source.group?.assignment() !== this.assigned;
    } catch {
      return true;
    }
  }

  has(partition: string): boolean {
    return !this.parts.source.group || this.assigned?.has(partition) === true;
  }

  /** Needs the sinks to be open. It does nothing without a group, or a second time. */
  async join(tasks: readonly SinkTask[], onChange: () => void): Promise<void> {
    const { group } = this.parts.source;
    if (!group || this.hasJoined) return;
    group.join(await this.terms(tasks), onChange);
    this.hasJoined = true;
  }

  /** Takes up the group's latest assignment, and tells whether it is a new one. */
  refresh(): boolean {
    const { group } = this.parts.source;
    const assigned = this.hasJoined ? group?.assignment() : undefined;
    if (assigned === this.assigned) return false;
    this.assigned = assigned;
    const fields = { group: group?.name, partitions: assigned?.size ?? 0 };
    if (assigned) this.log('info', `group ${group?.name}: this worker serves ${assigned.size} partitions`, fields);
    return true;
  }

  /** All workers must see the same stored positions. Otherwise a partition's next owner would repeat its rows. */
  private async terms(tasks: readonly SinkTask[]): Promise<Term[]> {
    const { name, checkpoints, deadLetters } = this.parts;
    const terms = [
      { subject: 'the name of the pipeline', value: name, remedy: 'Give each pipeline a group of its own.' },
      {
        subject: 'the checkpoint',
        value: this.parts.restsOnCheckpoint() ? await placeId(checkpoints.document('id')) : undefined,
        remedy: 'Give all workers the same checkpoint, of type sql or azure-blob, or on a disk that they all mount.',
      },
      { subject: 'the folder of the dead letters', value: await deadLetters?.placeId?.(), remedy: SHARE_FOLDER },
      ...tasks.map((task) => ({
        subject: `the folder of the sink ${task.name}`,
        value: task.description?.placeId,
        remedy: SHARE_FOLDER,
      })),
    ];
    return terms.filter((term): term is Term => term.value !== undefined);
  }
}
