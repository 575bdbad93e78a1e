import type { Logger } from '../base/log.js';
import type { Term } from '../contracts/group.js';
import { placeId } from '../storage/place-id.js';
import type { Assembly } from './assembly.js';
import type { Lane } from './sink-task.js';

const SHARE_FOLDER = 'Put that folder on a disk that all workers mount, or run one worker.';

/** The partitions that this worker serves: all of them, or those that its group hands it. */
export class Share {
  private hasJoined = false;
  private assigned: ReadonlySet<string> | undefined;

  constructor(
    private readonly parts: Assembly,
    private readonly log: Logger,
  ) {}

  /** Whether it has been dealt its partitions, even if they are none. */
  get isKnown(): boolean {
    return !this.parts.source.group || this.assigned !== undefined;
  }

  /** Whether the group has moved on since the last `refresh`. */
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
  async join(lanes: readonly Lane[], onChange: () => void): Promise<void> {
    const { group } = this.parts.source;
    if (!group || this.hasJoined) return;
    group.join(await this.terms(lanes), onChange);
    this.hasJoined = true;
  }

  /** Takes up the group's latest word, and tells whether that is news. */
  refresh(): boolean {
    const { group } = this.parts.source;
    const assigned = this.hasJoined ? group?.assignment() : undefined;
    if (assigned === this.assigned) return false;
    this.assigned = assigned;
    const fields = { group: group?.name, partitions: assigned?.size ?? 0 };
    if (assigned) this.log('info', `group ${group?.name}: this worker serves ${assigned.size} partitions`, fields);
    return true;
  }

  /** Positions that one worker keeps where the others cannot see them would be written over again by those. */
  private async terms(lanes: readonly Lane[]): Promise<Term[]> {
    const { name, checkpoints, deadLetters } = this.parts;
    const terms = [
      { subject: 'the name of the pipeline', value: name, remedy: 'Give each pipeline a group of its own.' },
      {
        subject: 'the checkpoint',
        value: this.parts.restsOnCheckpoint() ? await placeId(checkpoints.document('id')) : undefined,
        remedy: 'Give all workers the same checkpoint, of type sql or azure-blob, or on a disk that they all mount.',
      },
      { subject: 'the folder of the dead letters', value: await deadLetters?.placeId?.(), remedy: SHARE_FOLDER },
      ...lanes.map((lane) => ({
        subject: `the folder of the sink ${lane.name}`,
        value: lane.description?.placeId,
        remedy: SHARE_FOLDER,
      })),
    ];
    return terms.filter((term): term is Term => term.value !== undefined);
  }
}
