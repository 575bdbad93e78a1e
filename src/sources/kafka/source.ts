import { RetryError, WeirError } from '../../base/errors.js';
import { type Logger, withoutRepeats } from '../../base/log.js';
import { OFFSET } from '../../contracts/offset-unit.js';
import type { PartContext } from '../../contracts/part.js';
import {
  type Partition,
  type Positions,
  partitionName,
  type Range,
  type RecordSet,
  type Source,
} from '../../contracts/source.js';
import { EARLIEST, KafkaCluster, LATEST, nameOf, type TopicPartition } from './cluster.js';
import { GroupMember } from './group/member.js';
import type { Boundary, Edge, KafkaOptions } from './options.js';
import { RangeReader } from './range-reader.js';
import type { Metadata } from './replies.js';
import { credentialSource } from './security.js';
import { partitionsOf, selectTopics, topicsOf, UNKNOWN_TOPIC } from './topics.js';

export class KafkaSource implements Source {
  readonly unit = OFFSET;
  readonly mayBeCompacted = true;
  readonly failOnDataLoss: boolean;
  readonly bounded: boolean;
  readonly startsMove: boolean;
  readonly group: GroupMember | undefined;
  private readonly logOnce: Logger;
  private readonly cluster: KafkaCluster;
  private readonly reader: RangeReader;

  private readonly topicsSeen = new Set<string>();
  private partitions = new Map<string, TopicPartition>();

  constructor(
    private readonly options: KafkaOptions,
    context: Pick<PartContext, 'directory' | 'log'>,
  ) {
    this.logOnce = withoutRepeats(context.log);
    this.failOnDataLoss = options.failOnDataLoss;
    this.bounded = options.endingOffsets !== 'latest';
    this.startsMove = startsMove(options.startingOffsets);
    const settings = { ...options, credentials: credentialSource(options, context) };
    const { group } = options;
    this.group = group === undefined ? undefined : new GroupMember({ ...settings, group }, context.log);
    this.cluster = new KafkaCluster(settings);
    this.reader = new RangeReader(this.cluster);
  }

  async list(): Promise<Partition[]> {
    const { topics, topicPattern } = this.options;
    const metadata = await this.cluster.metadata(topics);
    const wanted = selectTopics(metadata, this.options);
    for (const topic of topics ?? []) this.checkExists(topic, metadata);
    if (topicPattern !== undefined && wanted.topics.length === 0)
      this.logOnce('warn', `no topic matches ${topicPattern} yet`);
    if (wanted.topics.some(({ id, error }) => !id && error === 0)) {
      this.logOnce(
        'warn',
        'this broker gives no topic ids, so a recreated topic is noticed only if it is shorter than the stored position',
      );
    }
    this.partitions = partitionsOf(wanted);
    this.group?.listed(topicsOf(this.partitions));
    const ends = await this.cluster.listOffsets([...this.partitions.values()], LATEST);
    return [...this.partitions.keys()].map((id, index) => ({ id, end: ends[index] }));
  }

  async resolve(which: 'start' | 'end' | 'earliest', partitions: readonly Partition[]): Promise<Positions> {
    const option = which === 'start' ? 'startingOffsets' : 'endingOffsets';
    const boundary = which === 'earliest' ? which : this.options[option];
    if (typeof boundary === 'object' && 'time' in boundary) return this.atTime(boundary.time, partitions);
    const given = this.givenOffsets(option, boundary);
    const fallback = typeof boundary === 'string' ? boundary : which === 'start' ? 'earliest' : 'latest';
    const choices = partitions.map(({ id }) => given.get(partitionName(id)) ?? fallback);
    const earliest = choices.includes('earliest') ? await this.offsetsAt(EARLIEST, partitions) : [];
    return new Map(
      partitions.map(({ id, end }, index) => {
        const choice = choices[index];
        if (typeof choice === 'string') return [id, choice === 'latest' ? end : earliest[index]];
        if (choice > end)
          throw new WeirError(`${option} names offset ${choice} of ${partitionName(id)}, which ends at ${end}`);
        return [id, choice];
      }),
    );
  }

  async atTime(time: number, partitions: readonly Partition[]): Promise<Positions> {
    const found = await this.offsetsAt(time, partitions);
    return new Map(partitions.map(({ id, end }, index) => [id, found[index] < 0 ? end : Math.min(found[index], end)]));
  }

  read(ranges: readonly Range[], maxBytes: number): AsyncIterable<RecordSet> {
    return this.reader.read(ranges, maxBytes, (id) => this.locate(id));
  }

  /** A fetch names its topic, so one that was recreated in the meantime would answer in its place. */
  async confirm(ranges: readonly Range[]): Promise<void> {
    const topics = new Set(ranges.map(({ partition }) => this.locate(partition).topic));
    const current = partitionsOf(await this.cluster.metadata([...topics]));
    const gone = ranges.find(({ partition }) => !current.has(partition));
    if (gone) throw new RetryError(`${partitionName(gone.partition)} was deleted or replaced while it was read`);
  }

  async reached(positions: Positions): Promise<void> {
    this.group?.reached(positions);
  }

  async close(): Promise<void> {
    this.cluster.close();
    await this.group?.close();
  }

  private offsetsAt(timestamp: number, partitions: readonly Partition[]): Promise<number[]> {
    return this.cluster.listOffsets(
      partitions.map(({ id }) => this.locate(id)),
      timestamp,
    );
  }

  private checkExists(topic: string, { topics }: Metadata): void {
    const exists = topics.some(({ name, error }) => name === topic && error !== UNKNOWN_TOPIC);
    if (exists) this.topicsSeen.add(topic);
    else if (this.topicsSeen.has(topic)) this.logOnce('warn', `the topic ${topic} no longer exists`);
    else
      throw new WeirError(
        `the topic ${topic} does not exist on ${this.options.brokers.join(', ')}. Create it, or mend the source's topics.`,
      );
  }

  private givenOffsets(option: string, boundary: Boundary): Map<string, number | Edge> {
    const topics = typeof boundary === 'object' && 'offsets' in boundary ? Object.entries(boundary.offsets) : [];
    const given = new Map(
      topics.flatMap(([topic, offsets]) =>
        Object.entries(offsets).map(([index, at]) => [`${topic}/${Number(index)}`, at]),
      ),
    );
    const known = new Set(given.size > 0 ? [...this.partitions.values()].map(nameOf) : []);
    const unknown = [...given.keys()].find((name) => !known.has(name));
    if (unknown) throw new WeirError(`${option} names ${unknown}, which is not a partition of the source's topics`);
    return given;
  }

  private locate(id: string): TopicPartition {
    const partition = this.partitions.get(id);
    if (!partition) throw new RetryError(`Kafka does not list ${partitionName(id)}`);
    return partition;
  }
}

function startsMove(start: Boundary): boolean {
  if (typeof start === 'string') return start === 'latest';
  // A time may lie in the future, and then stands for the end.
  return 'time' in start || Object.values(start.offsets).some((topic) => Object.values(topic).includes('latest'));
}
