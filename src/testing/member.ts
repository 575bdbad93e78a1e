import assert from 'node:assert/strict';
import { orAbort, type SinkContext, type Transaction } from '../contracts/sink.js';
import type { Positions } from '../contracts/source.js';
import { ChunkBuilder } from '../formats/chunker/chunk-builder.js';
import type { Schema } from '../types/data-types.js';
import { idOf, type Rig, range, retrying, SCHEMA, type Writer } from './rig.js';

export const partitionId = (partition: number): string => `conformance/${partition}@cluster/topic`;

/** A batch that is written but not committed. */
export interface Staged {
  readonly transaction: Transaction;
  commit(): Promise<void>;
}

/** A worker of a group, which is assigned only some partitions. They are given by their numbers. */
export class Member {
  private assigned: readonly number[] = [];
  private positions = new Map<string, number>();

  private constructor(
    readonly writer: Writer,
    private readonly schema: Schema,
  ) {}

  static async join(
    rig: Rig,
    partitions: readonly number[],
    { schema = SCHEMA, ...role }: { schema?: Schema } & Pick<SinkContext, 'isInGroup' | 'evolve'> = {},
  ): Promise<Member> {
    const member = new Member(await rig.unopenedWriter({ isInGroup: true, ...role }), schema);
    await retrying(() => member.writer.sink.open(schema));
    await retrying(() => member.assign(partitions));
    return member;
  }

  /** Takes these partitions in place of the former ones, and gives every position that the sink reports. */
  async assign(partitions = this.assigned): Promise<Positions> {
    this.assigned = partitions;
    this.positions = new Map(await this.writer.sink.recover(partitions.map(partitionId)));
    return this.positions;
  }

  /** Writes one chunk, with the records below `end` of each of its partitions. */
  async stage(end: number): Promise<Staged> {
    const behind = this.assigned.filter((partition) => this.position(partition) < end);
    const from = new Map(behind.map((partition) => [partitionId(partition), this.position(partition)]));
    const until = new Map(behind.map((partition) => [partitionId(partition), end]));
    const chunk = new ChunkBuilder(this.schema);
    let rows = 0;
    const origins = behind.map((partition) => {
      const offsets = range(this.position(partition), end);
      for (const offset of offsets) chunk.add({ id: idOf(partition, offset), note: `record ${offset}`, added: offset });
      const firstRow = rows;
      rows += offsets.length;
      return { partition: partitionId(partition), firstRow, offsets: Float64Array.from(offsets) };
    });
    const transaction = await this.writer.sink.begin(from);
    await orAbort(transaction, async () => {
      assert.deepEqual((await transaction.append(chunk.take(), origins)).rejected, []);
      await transaction.prepare?.();
    });
    const commit = async (): Promise<void> => {
      await orAbort(transaction, () => transaction.commit(until));
      for (const [partition, position] of until) this.positions.set(partition, position);
    };
    return { transaction, commit };
  }

  /** One batch, which is not tried again. */
  async write(end: number): Promise<void> {
    await (await this.stage(end)).commit();
  }

  /** Writes up to `end` from wherever the sink stands, and retries as the engine would. */
  catchUp(end: number): Promise<void> {
    return retrying(async () => {
      await this.assign();
      if (this.assigned.some((partition) => this.position(partition) < end)) await this.write(end);
    });
  }

  private position(partition: number): number {
    return this.positions.get(partitionId(partition)) ?? 0;
  }
}
