// The replies that we read ourselves, since kafkajs knows no topic ids and turns one partition's error into the call's.
import { RetryError, WeirError } from '../../base/errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

export class ReplyReader {
  private at = 0;

  /** Flexible versions count lengths in varints, and end each structure with tagged fields. */
  constructor(
    private readonly buffer: Buffer,
    private readonly flexible = false,
  ) {}

  int16(): number {
    return this.bytes(2).readInt16BE();
  }

  int32(): number {
    return this.bytes(4).readInt32BE();
  }

  offset(): number {
    const offset = Number(this.id());
    if (!Number.isSafeInteger(offset))
      throw new WeirError('Kafka reports an offset above 2^53, which Weir cannot count to');
    return offset;
  }

  id(): bigint {
    return this.bytes(8).readBigInt64BE();
  }

  bytes(count: number): Buffer {
    if (this.at + count > this.buffer.length) throw new RetryError('a reply from Kafka is cut short');
    this.at += count;
    return this.buffer.subarray(this.at - count, this.at);
  }

  /** Bytes after their length. Null reads as none. */
  blob(): Buffer {
    return this.bytes(Math.max(0, this.int32()));
  }

  string(): string {
    return this.bytes(Math.max(0, this.flexible ? this.varint() - 1 : this.int16())).toString();
  }

  array<T>(element: () => T): T[] {
    const elements: T[] = [];
    for (let left = this.flexible ? this.varint() - 1 : this.int32(); left > 0; left--) elements.push(element());
    return elements;
  }

  /** Passes the tagged fields that follow a structure, and hands the structure on. */
  tagged<T>(structure: T): T {
    for (let left = this.flexible ? this.varint() : 0; left > 0; left--) {
      this.varint();
      this.bytes(this.varint());
    }
    return structure;
  }

  private varint(bytesLeft = 5): number {
    if (bytesLeft === 0) throw new RetryError('a reply from Kafka is malformed');
    const byte = this.bytes(1)[0];
    return byte < 0x80 ? byte : (byte & 0x7f) + 128 * this.varint(bytesLeft - 1);
  }
}

interface TopicMetadata {
  readonly error: number;
  readonly name: string;
  /** Empty before Kafka 2.8. */
  readonly id: string;
  readonly isInternal: boolean;
  readonly partitions: readonly { readonly index: number; readonly leader: number }[];
}

export interface Metadata {
  readonly clusterId: string;
  readonly brokers: ReadonlyMap<number, Address>;
  readonly topics: readonly TopicMetadata[];
}

/** For all topics if `topics` is undefined. It never creates one. */
export function encodeMetadataRequest(topics: readonly string[] | undefined, version: 4 | 10): Buffer {
  if (version === 4) {
    const count = Buffer.alloc(4);
    count.writeInt32BE(topics?.length ?? -1);
    return Buffer.from([...count, ...(topics ?? []).flatMap((name) => [0, name.length, ...Buffer.from(name)]), 0]);
  }
  const varint = (value: number): number[] =>
    value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
  const noId = Buffer.alloc(16);
  const named = (topics ?? []).flatMap((name) => [...noId, ...varint(name.length + 1), ...Buffer.from(name), 0]);
  const [headerTags, flagsAndTags] = [[0], [0, 0, 0, 0]];
  return Buffer.from(headerTags.concat(varint(topics ? topics.length + 1 : 0), named, flagsAndTags));
}

export function parseMetadata(bytes: Buffer, version: 4 | 10): Metadata {
  const isModern = version === 10;
  const reply = new ReplyReader(bytes, isModern);
  reply.tagged(undefined);
  reply.int32(); // throttle time
  const brokers = reply.array(() => {
    const broker = [reply.int32(), { host: reply.string(), port: reply.int32() }] as const;
    reply.string(); // rack
    return reply.tagged(broker);
  });
  const clusterId = reply.string();
  reply.int32(); // controller
  const topics = reply.array(() => {
    const [error, name, id] = [reply.int16(), reply.string(), reply.bytes(isModern ? 16 : 0)];
    const isInternal = reply.bytes(1)[0] !== 0;
    const partitions = reply.array(() => {
      reply.int16(); // an error here is about replicas, or shows as a leader of -1
      const partition = { index: reply.int32(), leader: reply.int32() };
      if (isModern) reply.int32(); // leader epoch
      for (let lists = isModern ? 3 : 2; lists > 0; lists--) reply.array(() => reply.int32()); // replicas
      return reply.tagged(partition);
    });
    if (isModern) reply.int32(); // authorized operations
    return reply.tagged({ error, name, id: id.some(Boolean) ? id.toString('base64url') : '', isInternal, partitions });
  });
  return { clusterId, brokers: new Map(brokers), topics };
}

export interface PartitionReply {
  readonly topic: string;
  readonly index: number;
  readonly error: number;
}

export function perPartition<T>(reply: ReplyReader, rest: () => T): (PartitionReply & T)[] {
  const topics = reply.array(() => {
    const topic = reply.string();
    return reply.array(() => ({ topic, index: reply.int32(), error: reply.int16(), ...rest() }));
  });
  return topics.flat();
}

/** ListOffsets versions 2 and 3. */
export function parseOffsets(bytes: Buffer): (PartitionReply & { readonly offset: number })[] {
  const reply = new ReplyReader(bytes);
  reply.int32(); // throttle time
  return perPartition(reply, () => {
    reply.id(); // timestamp
    return { offset: reply.offset() };
  });
}

interface AbortedTransaction {
  readonly producer: bigint;
  readonly firstOffset: number;
}

export interface Fetched extends PartitionReply {
  readonly aborted: readonly AbortedTransaction[];
  /** Record batches. The last may be cut short. */
  readonly batches: Buffer;
  /** A quota made the broker send less than it has. */
  readonly wasThrottled: boolean;
}

/** A broker that throttles a fetch lists no partitions at all. Then each of `asked` comes back empty. */
export function parseFetch(
  bytes: Buffer,
  version: number,
  asked: readonly Pick<PartitionReply, 'topic' | 'index'>[] = [],
): Fetched[] {
  const reply = new ReplyReader(bytes);
  const wasThrottled = reply.int32() > 0;
  const error = version >= 7 ? reply.int16() : 0;
  if (error !== 0) throw new RetryError(`Kafka refused a fetch with error ${error}`);
  if (version >= 7) reply.int32(); // fetch session
  const fetched = perPartition(reply, () => {
    reply.bytes(version >= 5 ? 24 : 16); // high watermark, last stable offset, log start
    const aborted = reply.array(() => ({ producer: reply.id(), firstOffset: reply.offset() }));
    if (version >= 11) reply.int32(); // preferred replica
    return { aborted, batches: reply.blob(), wasThrottled };
  });
  if (fetched.length > 0 || !wasThrottled) return fetched;
  return asked.map(({ topic, index }) => ({
    topic,
    index,
    error: 0,
    aborted: [],
    batches: Buffer.alloc(0),
    wasThrottled,
  }));
}
