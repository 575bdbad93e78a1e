import { RetryError } from '../../../base/errors.js';
import type { Logger } from '../../../base/log.js';
import type { Term } from '../../../contracts/group.js';
import { partitionId } from '../../../contracts/source.js';
import { nameOf, type TopicIndex } from '../cluster.js';
import { isSameTopics, partitionsOf, selectTopics, type Topics, topicsOf } from '../topics.js';
import { Admission } from './admission.js';
import type { Assignment } from './assignor.js';
import { CODE, type Coordinator, foreignGroup, type GroupSettings, type Membership } from './coordinator.js';
import { Mirror } from './mirror.js';
import { encodeSubscription, lead, parseAssignment } from './protocol.js';

const NOBODY: Membership = { memberId: '', generation: -1 };

/** A member's steps in Kafka's classic group protocol. After a RetryError any of them may be taken again. */
export class Session {
  readonly mirror: Mirror;
  mustJoin = true;
  /** Stays through a rebalance, and goes when the member learns that it was expelled. */
  partitions: ReadonlySet<string> | undefined;
  private readonly admission: Admission;
  private membership = NOBODY;
  /** The last assignment, which the member asks to keep. */
  private former: { readonly owned: Assignment; readonly generation: number } = { owned: new Map(), generation: -1 };
  private topics: Topics = new Map();
  private areTopicsInDoubt = false;
  /** When the last request that renewed the session was sent. */
  private heardAt = performance.now();
  /** A request for a member id. Until that id joins or leaves, it holds up every rebalance. */
  private enrolling: Promise<unknown> | undefined;
  private hasLeft = false;

  constructor(
    private readonly coordinator: Coordinator,
    private readonly settings: GroupSettings,
    terms: readonly Term[],
    private readonly log: Logger,
  ) {
    this.mirror = new Mirror(coordinator, log);
    this.admission = new Admission(settings.group, terms, log);
  }

  /** Whether the coordinator may have given this member up. */
  get isOverdue(): boolean {
    return performance.now() - this.heardAt > this.settings.groupTimeout;
  }

  /** Tells whether these differ from the topics that the member joined with. */
  doubt(topics: Topics): boolean {
    return (this.areTopicsInDoubt = !isSameTopics(topics, this.topics));
  }

  /** One heartbeat, and whatever has come up since the last. */
  async keepUp(): Promise<void> {
    const error = await this.heartbeat();
    if (error === CODE.rebalancing) {
      this.mustJoin = true;
      return;
    }
    if (error !== 0) throw this.setback(error);
    void this.flush();
    if (!this.areTopicsInDoubt) return;
    this.mustJoin = !isSameTopics(await this.listTopics(), this.topics);
    this.areTopicsInDoubt = false;
  }

  /** A heartbeat beside a rebalance, which it cuts short if the coordinator does not answer. */
  async probe(): Promise<void> {
    if (this.membership.generation < 0) return;
    await this.heartbeat().catch(() => this.mustJoin && this.coordinator.forget());
  }

  async rebalance(): Promise<void> {
    const { coordinator, admission } = this;
    if (!this.partitions) await admission.checkCommits(coordinator);
    const topics = await this.listTopics();
    const counts = new Map([...topics].map(([name, { count }]) => [name, count]));
    const subscription = encodeSubscription({ ...this.former, topics: counts, terms: admission.digests });
    const join = async () => {
      if (this.hasLeft) throw new RetryError('the source was closed');
      const reply = await coordinator.join(this.membership.memberId, subscription);
      if (reply.error === 0 || reply.error === CODE.memberIdRequired)
        this.membership = { memberId: reply.memberId, generation: reply.generation };
      return reply;
    };
    const first = join();
    if (this.membership === NOBODY) this.enrolling = first.catch(() => {});
    const joined = (await first).error === CODE.memberIdRequired ? await join() : await first;
    if (joined.error !== 0) throw this.setback(joined.error);

    const sentAt = performance.now();
    const synced = await coordinator.sync(joined, lead(joined.members));
    if (synced.error !== 0) throw this.setback(synced.error);
    // In a group of the newer consumer protocol, the broker makes the assignments.
    const message = parseAssignment(synced.assignment);
    if (!message) throw foreignGroup(this.settings.group);
    if (message.refusedFor !== undefined) throw admission.refusal(message.refusedFor);
    this.heardAt = Math.max(this.heardAt, sentAt);
    this.former = { owned: message.assigned, generation: joined.generation };
    this.topics = topics;
    this.mustJoin = false;
    this.own(withIds(message.assigned, topics));
  }

  /** Tells whether the group now has all positions. */
  async flush(): Promise<boolean> {
    await this.mirror.flush(this.membership, this.admission.commitNote);
    return !this.mirror.isBehind;
  }

  async leave(): Promise<void> {
    this.hasLeft = true;
    await this.enrolling;
    const { memberId } = this.membership;
    if (memberId === '') return;
    const error = await this.coordinator.leave(memberId).catch(() => -1);
    if (error === 0 || error === CODE.unknownMember) return;
    this.coordinator.forget();
    await this.coordinator.leave(memberId);
  }

  private async heartbeat(): Promise<number> {
    const sentAt = performance.now();
    const error = await this.coordinator.heartbeat(this.membership);
    if (error === 0 || error === CODE.rebalancing) this.heardAt = Math.max(this.heardAt, sentAt);
    return error;
  }

  /** Draws the consequences of an error code, and gives its error. */
  private setback(error: number): Error {
    if (error === CODE.unknownMember) {
      if (this.partitions && !this.hasLeft)
        this.log(
          'warn',
          `the group ${this.settings.group} gave this worker up, not having heard from it; joining again`,
        );
      this.membership = NOBODY;
    }
    if (error === CODE.unknownMember || error === CODE.illegalGeneration) {
      this.own(undefined);
      this.mustJoin = true;
    }
    return this.coordinator.errorFor(error);
  }

  private own(partitions: ReadonlyMap<string, TopicIndex> | undefined): void {
    this.partitions = partitions && new Set(partitions.keys());
    this.mirror.own(partitions ?? new Map());
  }

  private async listTopics(): Promise<Topics> {
    const metadata = await this.coordinator.metadata(this.settings.topics);
    return topicsOf(partitionsOf(selectTopics(metadata, this.settings)));
  }
}

/** The assignment may hold a new partition that only another member has seen so far. */
function withIds(assigned: Assignment, topics: Topics): Map<string, TopicIndex> {
  const partitions = new Map<string, TopicIndex>();
  for (const [topic, { identity }] of topics) {
    for (const index of assigned.get(topic) ?? [])
      partitions.set(partitionId(nameOf({ topic, index }), identity), { topic, index });
  }
  return partitions;
}
