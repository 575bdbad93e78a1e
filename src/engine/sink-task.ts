import { ConfigError, WeirError } from '../base/errors.js';
import { GUARANTEES } from '../contracts/guarantees.js';
import type { Sink, SinkDescription } from '../contracts/sink.js';
import type { Positions } from '../contracts/source.js';
import type { Schema } from '../types/data-types.js';
import type { AssembledSink } from './assembly.js';
import { Backoff, type RetryPolicy } from './backoff.js';
import type { DeadLetters, Lettered } from './dead-letters.js';

/** One sink's way through the source: where it stands, and whether it is fit for a batch. */
export class Lane {
  readonly name: string;
  readonly backoff: Backoff;
  sink: Sink;
  description: SinkDescription | undefined;
  /** What the sink is known to have committed. It may be further on unless `isSettled`. */
  committed = new Map<string, number>();
  /** Where to begin in the partitions for which it has committed nothing. */
  starts: Positions = new Map();
  lettered = new Map<string, Lettered>();
  isSettled = false;
  /** A rate-limited trigger allows one batch for each tick. */
  hasHadTurn = false;

  constructor(
    private readonly assembled: AssembledSink,
    private readonly policy: RetryPolicy,
  ) {
    this.name = assembled.name;
    this.sink = assembled.sink;
    this.backoff = new Backoff(policy, `sink ${this.name}: `);
  }

  position(partition: string): number {
    return this.committed.get(partition) ?? this.starts.get(partition) ?? 0;
  }

  isBehind(target: Positions): boolean {
    return [...target].some(([partition, end]) => this.position(partition) < end);
  }

  /** Opens the sink if need be, and learns where it stands. */
  async settle(schema: Schema, partitions: readonly string[], deadLetters: DeadLetters | undefined): Promise<void> {
    // Dead letters are read first. Read later, they could be ahead of the positions and have forgotten what lies between.
    const lettered = await deadLetters?.recover(this.name);
    try {
      this.description ??= await this.open(schema);
      this.committed = new Map(await this.sink.recover(partitions));
      this.lettered = lettered ?? new Map();
      this.isSettled = true;
    } catch (error) {
      this.fail(error);
    }
    if (this.isSettled) await deadLetters?.release(this, this.committed);
  }

  async tableSchema(): Promise<Schema | undefined> {
    try {
      return await this.sink.tableSchema?.();
    } catch (error) {
      if (error instanceof WeirError) error.message = `sink ${this.name}: ${error.message}`;
      throw error;
    }
  }

  /** Puts a new sink in this one's place, for the next `settle` to open with another schema. */
  async startOver(): Promise<void> {
    await this.sink.close();
    this.sink = await this.assembled.remake();
    this.description = undefined;
    this.isSettled = false;
  }

  /** Throws unless the error is one to retry. */
  fail(error: unknown): void {
    this.isSettled = false;
    this.backoff.failed(error);
  }

  advance(until: Positions): void {
    for (const [partition, position] of until) this.committed.set(partition, position);
    this.hasHadTurn = true;
    this.backoff.succeeded();
  }

  private async open(schema: Schema): Promise<SinkDescription> {
    const description = await this.sink.open(schema);
    const { destination, guarantee } = description;
    const level = guarantee === 'at-least-once' ? 'warn' : 'info';
    this.policy.log(level, `sink ${this.name} writes to ${destination} ${GUARANTEES[guarantee].explained}`, {
      sink: this.name,
      guarantee,
    });
    return description;
  }
}

/** Positions are kept with the destination, so two sinks there would each get only some of the batches. */
export function refuseSharedDestinations(lanes: readonly Lane[]): void {
  for (const lane of lanes) {
    const destination = lane.description?.destination;
    const first = lanes.find((other) => other.description?.destination === destination);
    if (first !== lane)
      throw new ConfigError(
        `the sinks ${first?.name} and ${lane.name} both write to ${destination}. Give each a place of its own.`,
      );
  }
}
