import { ConfigError } from '../base/errors.js';
import type { DeadLetterStore } from '../contracts/dead-letters.js';
import { GUARANTEES, type Sink, type SinkDescription, type Transaction } from '../contracts/sink.js';
import type { Partition, Positions } from '../contracts/source.js';
import type { Schema } from '../types/data-types.js';
import type { AssembledSink } from './assembly.js';
import { Backoff, type RetryPolicy } from './backoff.js';
import { DeadLetterAccount } from './dead-letter-account.js';

/**
 * One sink in a running pipeline: its connection, its positions, its dead letters and its retries. Tasks share no
 * state, and only a task's own methods change it.
 */
export class SinkTask {
  readonly name: string;
  readonly backoff: Backoff;
  readonly deadLetters: DeadLetterAccount;
  private sink: Sink;
  private schema: Schema | undefined;
  private opened: SinkDescription | undefined;
  private positions = new Map<string, number>();
  /** Where to begin in the partitions for which the sink has committed nothing. */
  private starts: Positions = new Map();
  private knowsPositions = false;
  private hasCommitted = false;

  constructor(
    private readonly assembled: AssembledSink,
    deadLetters: DeadLetterStore | undefined,
    private readonly policy: RetryPolicy,
  ) {
    this.name = assembled.name;
    this.sink = assembled.sink;
    this.backoff = new Backoff(policy, `sink ${this.name}: `);
    this.deadLetters = new DeadLetterAccount(this.name, deadLetters);
  }

  /** Undefined until the sink is open. */
  get description(): SinkDescription | undefined {
    return this.opened;
  }

  /** What the sink is known to have committed. Unless `isRecovered`, the sink may be further on. */
  get committed(): Positions {
    return this.positions;
  }

  /** Whether `committed` is current, so that the task can take part in a batch. */
  get isRecovered(): boolean {
    return this.knowsPositions;
  }

  get hasCommittedInTick(): boolean {
    return this.hasCommitted;
  }

  position(partition: string): number {
    return this.positions.get(partition) ?? this.starts.get(partition) ?? 0;
  }

  isBehind(target: Positions): boolean {
    return [...target].some(([partition, end]) => this.position(partition) < end);
  }

  hasStartsFor(partitions: readonly Partition[]): boolean {
    return partitions.every(({ id }) => this.starts.has(id));
  }

  startFrom(starts: Positions): void {
    this.starts = starts;
  }

  beginTick(): void {
    this.hasCommitted = false;
  }

  /** Sets the schema that `recover` opens the sink with. A sink is opened once, so another schema needs a new sink. */
  async useSchema(schema: Schema): Promise<void> {
    if (this.schema && this.schema !== schema) {
      await this.sink.close();
      this.sink = await this.assembled.remake();
      this.opened = undefined;
      this.invalidate();
    }
    this.schema = schema;
  }

  /** Opens the sink if need be, and reads its positions. A sink that fails is handed to `fail`. */
  async recover(partitions: readonly string[]): Promise<void> {
    this.backoff.beginTry();
    // Dead letters are read first. Read later, they might have dropped offsets that these positions have yet to pass.
    await this.deadLetters.recover();
    try {
      this.opened ??= await this.open();
      this.positions = new Map(await this.sink.recover(partitions));
      this.knowsPositions = true;
    } catch (error) {
      return this.fail(error);
    }
    await this.deadLetters.release(this.positions);
  }

  begin(from: Positions): Promise<Transaction> {
    return this.sink.begin(from);
  }

  /** Notes that the sink has committed up to these positions. */
  advance(until: Positions): void {
    for (const [partition, position] of until) this.positions.set(partition, position);
    this.hasCommitted = true;
    this.backoff.succeeded();
  }

  /** Notes that the stored positions may have moved, so that the task must recover before its next batch. */
  invalidate(): void {
    this.knowsPositions = false;
  }

  /** Schedules the next `recover`, or throws if the error is not one to retry. */
  fail(error: unknown): void {
    this.invalidate();
    this.backoff.failed(error);
  }

  close(): Promise<void> {
    return this.sink.close();
  }

  private async open(): Promise<SinkDescription> {
    if (!this.schema) throw new Error('the sink has no schema');
    const description = await this.sink.open(this.schema);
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
export function refuseSharedDestinations(tasks: readonly SinkTask[]): void {
  for (const task of tasks) {
    const destination = task.description?.destination;
    const first = tasks.find((other) => other.description?.destination === destination);
    if (first !== task)
      throw new ConfigError(
        `the sinks ${first?.name} and ${task.name} both write to ${destination}. Give each a place of its own.`,
      );
  }
}
