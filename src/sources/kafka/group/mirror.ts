import { messageOf, RetryError } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import type { Positions } from '../../../contracts/source.js';
import { kafkaError, nameOf, type TopicIndex } from '../cluster.js';
import { CODE, type Coordinator, type Membership } from './coordinator.js';

/** Commits that may fail in a row before that is worth a warning. A coordinator that moves costs a few. */
const QUIET_FAILURES = 10;

interface Entry {
  readonly partition: TopicIndex;
  offset?: number;
  mirrored?: number;
}

/** Copies positions to the group's committed offsets, for the tools that show lag. */
export class Mirror {
  private entries = new Map<string, Entry>();
  private inFlight: Promise<void> | undefined;
  private failures = 0;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly log: Logger,
  ) {}

  get isBehind(): boolean {
    return [...this.entries.values()].some(isDue);
  }

  /** Only these are mirrored from now on, so that a former owner never sets its successor's offset back. */
  own(partitions: ReadonlyMap<string, TopicIndex>): void {
    this.entries = new Map([...partitions].map(([id, partition]) => [id, this.entries.get(id) ?? { partition }]));
  }

  note(positions: Positions): void {
    for (const [id, offset] of positions) {
      const entry = this.entries.get(id);
      if (entry) entry.offset = offset;
    }
  }

  /** Never rejects. What does not hold is sent again by the next call. */
  flush(membership: Membership, metadata: string): Promise<void> {
    return (this.inFlight ??= this.commit(membership, metadata)
      .catch((error: unknown) => this.failed(error))
      .finally(() => (this.inFlight = undefined)));
  }

  private async commit(membership: Membership, metadata: string): Promise<void> {
    const due = [...this.entries.values()]
      .filter(isDue)
      .map((entry) => ({ entry, partition: entry.partition, offset: entry.offset as number }));
    if (due.length === 0) return;
    const replies = await this.coordinator.commit(membership, due, metadata);
    const held = new Set(replies.filter(({ error }) => error === 0).map(nameOf));
    for (const { entry, offset } of due) if (held.has(nameOf(entry.partition))) entry.mirrored = offset;
    const refused = replies.find(({ error }) => error !== 0);
    if (!refused) this.failures = 0;
    else if (!Object.values<number>(CODE).includes(refused.error)) throw kafkaError(nameOf(refused), refused.error);
  }

  private failed(error: unknown): void {
    if (this.failures >= QUIET_FAILURES) return;
    this.failures = error instanceof RetryError ? this.failures + 1 : QUIET_FAILURES;
    if (this.failures === QUIET_FAILURES)
      this.log('warn', `the group's offsets are not kept up, so tools show too much lag: ${messageOf(error)}`);
  }
}

function isDue({ offset, mirrored }: Entry): boolean {
  return offset !== mirrored;
}
