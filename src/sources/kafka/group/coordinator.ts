import { RetryError, WeirError } from '../../../base/errors.js';
import { askMetadata, byTopic, KafkaCluster, kafkaError, type TopicIndex } from '../cluster.js';
import { BrokerConnection, type ClientSettings } from '../connections.js';
import { type Api, describeErrorCode } from '../kafkajs.js';
import { type Address, type Metadata, type PartitionReply, perPartition, ReplyReader } from '../replies.js';

/** No other consumer offers this assignor, so Kafka itself keeps them and Weir out of each other's groups. */
const ASSIGNOR = 'weir';

export const CODE = { illegalGeneration: 22, unknownMember: 25, rebalancing: 27, memberIdRequired: 79 } as const;

/** For a whole group. Event Hubs has been seen to give the second: https://github.com/twmb/franz-go/issues/1312 */
const NO_COMMITS = ['GROUP_ID_NOT_FOUND', 'UNKNOWN_TOPIC_OR_PARTITION'];

/** The coordinator is well, but the group has moved on without this member's request. */
export class RebalanceError extends RetryError {}

export interface GroupSettings extends ClientSettings {
  readonly group: string;
  readonly groupTimeout: number;
}

export interface Membership {
  readonly memberId: string;
  readonly generation: number;
}

interface Joined extends Membership {
  readonly error: number;
  /** Empty for all but the leader. */
  readonly members: readonly { readonly id: string; readonly subscription: Buffer }[];
}

/** A broker answers a connection's requests in order, so whatever it may hold back has a connection of its own. */
type Channel = 'heartbeats' | 'rebalances' | 'commits';

/** The requests to a group's coordinator, in the oldest versions that Kafka 4 takes. It never retries. */
export class Coordinator {
  private readonly settings: GroupSettings;
  private readonly cluster: KafkaCluster;
  private readonly channels = new Map<Channel, BrokerConnection>();
  private address: Promise<Address> | undefined;
  private isClosed = false;

  constructor(settings: GroupSettings) {
    this.settings = { ...settings, timeout: Math.min(settings.timeout, settings.groupTimeout) };
    this.cluster = new KafkaCluster(this.settings);
  }

  async metadata(topics: readonly string[] | undefined): Promise<Metadata> {
    return askMetadata(await this.connection('rebalances'), topics);
  }

  async join(memberId: string, subscription: Buffer): Promise<Joined> {
    const { groupTimeout } = this.settings;
    // From version 4 on a member learns its id first, and so can leave while it waits.
    const version = (await this.connection('rebalances')).supports('JoinGroup', 4) ? 4 : 2;
    const reply = await this.call('rebalances', 'JoinGroup', version, {
      memberId,
      sessionTimeout: groupTimeout,
      rebalanceTimeout: groupTimeout,
      protocolType: 'consumer',
      groupProtocols: [{ name: ASSIGNOR, metadata: subscription }],
    });
    const [error, generation] = [reply.int16(), reply.int32()];
    reply.string(); // assignor
    reply.string(); // leader
    const id = reply.string();
    const members = reply.array(() => ({ id: reply.string(), subscription: reply.blob() }));
    return { error, generation, memberId: id, members };
  }

  async sync(
    { memberId, generation }: Membership,
    assignments: ReadonlyMap<string, Buffer>,
  ): Promise<{ error: number; assignment: Buffer }> {
    const groupAssignment = [...assignments].map(([id, bytes]) => ({ memberId: id, memberAssignment: bytes }));
    const fields = { memberId, generationId: generation, groupAssignment };
    const reply = await this.call('rebalances', 'SyncGroup', 1, fields);
    return { error: reply.int16(), assignment: reply.blob() };
  }

  async heartbeat({ memberId, generation }: Membership): Promise<number> {
    return (await this.call('heartbeats', 'Heartbeat', 1, { memberId, groupGenerationId: generation })).int16();
  }

  async leave(memberId: string): Promise<number> {
    return (await this.call('heartbeats', 'LeaveGroup', 1, { memberId })).int16();
  }

  async commit(
    { memberId, generation }: Membership,
    offsets: readonly { readonly partition: TopicIndex; readonly offset: number }[],
    metadata: string,
  ): Promise<PartitionReply[]> {
    const topics = byTopic(offsets, ({ offset }) => ({ offset, metadata }));
    const fields = { memberId, groupGenerationId: generation, retentionTime: -1, topics };
    return perPartition(await this.call('commits', 'OffsetCommit', 3, fields), () => ({}));
  }

  /** The distinct metadata of the group's commits. Their offsets are of no use to us. */
  async commitNotes(): Promise<Set<string>> {
    const reply = await this.call('rebalances', 'OffsetFetch', 3, { topics: [] });
    const notes = reply.array(() => {
      reply.string(); // topic
      return reply.array(() => {
        reply.bytes(12); // partition, offset
        const note = reply.string();
        reply.int16(); // an error here comes with no metadata
        return note;
      });
    });
    const error = reply.int16();
    if (error !== 0 && !NO_COMMITS.includes(describeErrorCode(error).type)) throw this.errorFor(error);
    return new Set(notes.flat());
  }

  async hasMembers(): Promise<boolean> {
    const reply = await this.call('rebalances', 'DescribeGroups', 1, { groupIds: [this.settings.group] });
    reply.bytes(6); // one group, and its error
    for (let left = 4; left > 0; left--) reply.string(); // name, state, protocol type, assignor
    return reply.int32() > 0;
  }

  errorFor(code: number): WeirError {
    const { group, groupTimeout } = this.settings;
    const { type } = describeErrorCode(code);
    switch (type) {
      case 'INCONSISTENT_GROUP_PROTOCOL':
      case 'GROUP_ID_NOT_FOUND':
        return foreignGroup(group);
      case 'INVALID_SESSION_TIMEOUT':
        return new WeirError(
          `Kafka refuses a groupTimeout of ${groupTimeout / 1000}s. Choose one between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms, which are 6s and 30m by default.`,
        );
      case 'GROUP_AUTHORIZATION_FAILED':
        return new WeirError(`Kafka does not let this client use the group ${group}. Grant it Read on that group.`);
      default:
        return Object.values<number>(CODE).includes(code)
          ? new RebalanceError(`the group ${group} does not settle (${type})`)
          : kafkaError(`the group ${group}`, code);
    }
  }

  /** Fails the requests in flight. The next one looks for the coordinator again. */
  forget(): void {
    this.address = undefined;
    for (const connection of this.channels.values()) connection.close();
    this.channels.clear();
  }

  close(): void {
    this.isClosed = true;
    this.forget();
    this.cluster.close();
  }

  private async call(channel: Channel, api: Api, version: number, fields: object): Promise<ReplyReader> {
    const { group: groupId, groupTimeout, timeout } = this.settings;
    // These wait for the other members, whose time-out may be longer. Heartbeats notice a dead coordinator meanwhile.
    const replyTimeout = api === 'JoinGroup' || api === 'SyncGroup' ? Math.max(2 * groupTimeout, 60_000) : timeout;
    const broker = await this.connection(channel);
    const reply = new ReplyReader(await broker.call(api, version, { groupId, ...fields }, replyTimeout));
    reply.int32(); // throttle time
    return reply;
  }

  private async connection(channel: Channel): Promise<BrokerConnection> {
    const address = await (this.address ??= this.find());
    if (this.isClosed) throw new RetryError('the source was closed');
    let connection = this.channels.get(channel);
    if (!connection?.isAlive) {
      connection?.close();
      connection = new BrokerConnection(address, this.settings);
      this.channels.set(channel, connection);
    }
    await connection.open();
    return connection;
  }

  private async find(): Promise<Address> {
    // This makes all brokers known, in case those of the config are down when the coordinator moves.
    await this.cluster.metadata([]);
    return this.cluster.askAny(async (broker) => {
      const fields = { groupId: this.settings.group };
      const reply = new ReplyReader(await broker.call('GroupCoordinator', 1, fields));
      reply.int32(); // throttle time
      const error = reply.int16();
      if (error !== 0) throw this.errorFor(error);
      reply.string(); // error message
      reply.int32(); // node
      return { host: reply.string(), port: reply.int32() };
    });
  }
}

export function foreignGroup(group: string): WeirError {
  return new WeirError(`the group ${group} has consumers that are not Weir's. Give this pipeline a group of its own.`);
}
