import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import type { RecordBatch } from 'apache-arrow';
import { RetryError } from '../base/errors.js';
import { Problems } from '../config/problems.js';
import { type ValidSink, validateSink } from '../config/validate.js';
import type { CheckpointStore } from '../contracts/checkpoint.js';
import { type Appended, orAbort, type Sink, type SinkContext, type Transaction } from '../contracts/sink.js';
import type { Positions } from '../contracts/source.js';
import { ChunkBuilder } from '../formats/chunker/chunk-builder.js';
import { makeSink } from '../pipeline/assemble.js';
import { partContext } from '../pipeline/load.js';
import { MemoryStore } from '../storage/memory-store.js';
import type { Schema } from '../types/data-types.js';
import { parseSchema } from '../types/ddl.js';
import type { Destination, SinkDriver } from './driver.js';
import { FaultyWiring } from './wiring.js';

export const PARTITIONS = ['conformance/0@cluster/topic', 'conformance/1@cluster/topic'];
export const SCHEMA = parseSchema('id BIGINT NOT NULL, note STRING');
const RETRY_TIMEOUT = 120_000;

export function positionsAt(offset: number): Positions {
  return new Map(PARTITIONS.map((partition) => [partition, offset]));
}

export const range = (from: number, until: number): number[] =>
  Array.from({ length: until - from }, (_, index) => from + index);
export const idOf = (partition: number, offset: number): number => partition * 1_000_000 + offset;

/** The ids of the records below `ends[n]` of each partition n. */
function idsBelow(ends: readonly number[]): number[] {
  return ends.flatMap((end, partition) => range(0, end).map((offset) => idOf(partition, offset)));
}

/** A sink as one process would hold it, with the part of the engine that a sink can see. */
export class Writer {
  constructor(
    readonly sink: Sink,
    readonly wiring: FaultyWiring,
  ) {}

  /** Begins a batch, and appends a chunk for each partition. */
  async stage(from: number, until: number): Promise<Transaction> {
    const transaction = await this.sink.begin(positionsAt(from));
    return orAbort(transaction, async () => {
      for (const [index, partition] of PARTITIONS.entries()) {
        const chunk = new ChunkBuilder(SCHEMA);
        for (const offset of range(from, until)) chunk.add({ id: idOf(index, offset), note: `record ${offset}` });
        if (!chunk.isEmpty) assert.deepEqual((await append(transaction, chunk.take(), partition, from)).rejected, []);
      }
      await transaction.prepare?.();
      return transaction;
    });
  }

  async write(from: number, until: number): Promise<void> {
    await finish(await this.stage(from, until), until);
  }

  /** Writes up to an offset in batches of `size`, from wherever the sink stands, and retries as the engine would. */
  async catchUp(end: number, size: number): Promise<void> {
    await retrying(async () => {
      const stored = await this.sink.recover(PARTITIONS);
      const [first, second] = PARTITIONS.map((partition) => stored.get(partition) ?? 0);
      assert.equal(first, second, 'the positions of one commit must move together');
      for (let from = first; from < end; from += size) await this.write(from, Math.min(from + size, end));
    });
  }
}

export function append(
  transaction: Transaction,
  chunk: RecordBatch,
  partition: string,
  from: number,
): Promise<Appended> {
  const offsets = Float64Array.from(range(from, from + chunk.numRows));
  return transaction.append(chunk, [{ partition, firstRow: 0, offsets }]);
}

export function finish(transaction: Transaction, until: number): Promise<void> {
  return orAbort(transaction, () => transaction.commit(positionsAt(until)));
}

export async function retrying(work: () => Promise<unknown>): Promise<void> {
  for (const deadline = Date.now() + RETRY_TIMEOUT; ; await delay(20)) {
    try {
      await work();
      return;
    } catch (error) {
      if (!(error instanceof RetryError) || Date.now() > deadline) throw error;
    }
  }
}

/** One destination and one checkpoint store, shared by as many writers as a scenario wants. */
export class Rig {
  private readonly store = new MemoryStore();
  private readonly writers: Writer[] = [];

  private constructor(
    readonly destination: Destination,
    readonly guarantee: NonNullable<SinkDriver['guarantee']>,
  ) {}

  static async use<T>(driver: SinkDriver, scenario: (rig: Rig) => Promise<T>): Promise<T> {
    const rig = new Rig(await driver.createDestination(), driver.guarantee ?? 'exactly-once');
    try {
      return await scenario(rig);
    } finally {
      for (const { sink, wiring } of rig.writers) {
        wiring.resume();
        await sink.close();
        wiring.close();
      }
    }
  }

  async unopenedWriter(role: Pick<SinkContext, 'isInGroup' | 'evolve'> = {}): Promise<Writer> {
    const wiring = new FaultyWiring();
    const problems = new Problems();
    const valid = validateSink(await this.destination.config(wiring), ['sink'], problems) as ValidSink;
    problems.throwIfAny();
    const context = partContext('conformance', { log: () => {} });
    const writer = new Writer(await makeSink(valid, context, this.storeBehind(wiring), role), wiring);
    this.writers.push(writer);
    return writer;
  }

  async writer(schema: Schema = SCHEMA): Promise<Writer> {
    const writer = await this.unopenedWriter();
    await retrying(() => writer.sink.open(schema));
    await retrying(() => writer.sink.recover(PARTITIONS));
    return writer;
  }

  /** Asserts that the destination holds exactly the records below one of these offsets. */
  async expectRowsBelow(...offsets: number[]): Promise<void> {
    const ids = await this.ids();
    const end = offsets.find((offset) => offset * PARTITIONS.length === ids.length) ?? offsets[0];
    assert.deepEqual(ids, idsBelow(PARTITIONS.map(() => end)));
  }

  /** Asserts that the destination holds exactly the records below `ends[n]` of each partition n. */
  async expectEnds(ends: readonly number[]): Promise<void> {
    assert.deepEqual(await this.ids(), idsBelow(ends));
  }

  /** In order, and without the repeats that the guarantee allows. */
  private async ids(): Promise<number[]> {
    const found = (await this.destination.ids()).toSorted((a, b) => a - b);
    return this.guarantee === 'at-least-once' ? [...new Set(found)] : found;
  }

  private storeBehind(wiring: FaultyWiring): CheckpointStore {
    return {
      close: async () => {},
      document: (key) => {
        const document = this.store.document(key);
        return {
          location: document.location,
          read: () => wiring.step(() => document.read()),
          replace: (version, text) => wiring.step(() => document.replace(version, text)),
        };
      },
    };
  }
}
