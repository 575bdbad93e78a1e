// From a metadata reply to the source's topics and partitions.
import { RetryError } from '../../base/errors.js';
import { partitionId, partitionIdentity } from '../../contracts/source.js';
import { kafkaError, nameOf, type TopicPartition } from './cluster.js';
import type { KafkaOptions } from './options.js';
import type { Metadata } from './replies.js';

export const UNKNOWN_TOPIC = 3;

/** By name: how many partitions each has, and the identity in their ids. */
export type Topics = ReadonlyMap<string, { readonly count: number; readonly identity: string }>;

export function selectTopics(metadata: Metadata, { topicPattern }: Pick<KafkaOptions, 'topicPattern'>): Metadata {
  if (topicPattern === undefined) return metadata;
  const pattern = new RegExp(`^(?:${topicPattern})$`);
  return { ...metadata, topics: metadata.topics.filter(({ name, isInternal }) => !isInternal && pattern.test(name)) };
}

export function topicsOf(partitions: ReadonlyMap<string, TopicPartition>): Topics {
  // A topic's partitions are in order, so its last one stays.
  return new Map(
    [...partitions].map(([id, { topic, index }]) => [topic, { count: index + 1, identity: partitionIdentity(id) }]),
  );
}

export function isSameTopics(a: Topics, b: Topics): boolean {
  return (
    a.size === b.size &&
    [...a].every(([name, { count, identity }]) => b.get(name)?.count === count && b.get(name)?.identity === identity)
  );
}

export function partitionsOf({ clusterId, topics }: Metadata): Map<string, TopicPartition> {
  const partitions = new Map<string, TopicPartition>();
  for (const { name: topic, id, error, partitions: listed } of topics) {
    if (error === UNKNOWN_TOPIC) continue;
    if (error !== 0) throw kafkaError(`the topic ${topic}`, error);
    if (listed.length === 0) throw new RetryError(`Kafka lists no partitions for the topic ${topic}`);
    for (const { index, leader } of listed.toSorted((a, b) => a.index - b.index)) {
      partitions.set(partitionId(nameOf({ topic, index }), `${clusterId}/${id || topic}`), { topic, index, leader });
    }
  }
  return partitions;
}
