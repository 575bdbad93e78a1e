import type { TestContext } from 'vitest';
import type { Term } from '../../../../src/contracts/group.js';
import { partitionName } from '../../../../src/contracts/source.js';
import { kafkaOptions } from '../../../../src/sources/kafka/options.js';
import { KafkaSource } from '../../../../src/sources/kafka/source.js';
import { type KafkaFixture, until } from '../../../support/kafka.js';

export const GROUP_TIMEOUT = 3000;

/** A group member without an engine. It looks at its assignment only when it is told to. */
export class Member {
  readonly source: KafkaSource;
  readonly logs: string[] = [];
  /** All that `assignment` has given or thrown. */
  readonly history: (ReadonlySet<string> | Error | undefined)[] = [];

  constructor({ onTestFinished }: TestContext, options: object, terms: Term[] = []) {
    const parsed = kafkaOptions.parse({ groupTimeout: `${GROUP_TIMEOUT}ms`, ...options });
    this.source = new KafkaSource(parsed, { directory: '.', log: (_, message) => this.logs.push(message) });
    this.source.group?.join(terms, () => {
      try {
        this.history.push(this.source.group?.assignment());
      } catch (error) {
        this.history.push(error as Error);
      }
    });
    onTestFinished(() => this.source.close());
  }

  get ids(): string[] {
    const last = this.history.at(-1);
    return last instanceof Error ? [] : [...(last ?? [])].sort();
  }

  get names(): string[] {
    return this.ids.map(partitionName);
  }

  failure(): Promise<Error> {
    return until('the member fails', () => this.history.find((news) => news instanceof Error));
  }

  reach(offset: number, ids = this.ids): Promise<void> {
    return this.source.reached(new Map(ids.map((id) => [id, offset])));
  }
}

/** Waits until the members hold so many partitions, in any order, and none twice. */
export async function untilShared(members: Member[], counts: number[]): Promise<void> {
  await until(`the members hold ${counts.join(', ')} partitions`, () => {
    const all = members.flatMap(({ ids }) => ids);
    const held = members.map(({ ids }) => ids.length);
    return new Set(all).size === all.length && String(held.sort((a, b) => b - a)) === String(counts);
  });
}

/** Waits until the group has these offsets, by partition number. */
export async function untilMirrored(kafka: KafkaFixture, groupId: string, topic: string, offsets: number[]) {
  await until(`the group's offsets are ${offsets.slice(0, 10).join(', ')}`, async () => {
    const [{ partitions }] = await kafka.admin.fetchOffsets({ groupId, topics: [topic] });
    return partitions.every(({ partition, offset }) => Number(offset) === offsets[partition]);
  });
}
