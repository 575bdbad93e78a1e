import type { SchedulerLike } from 'rxjs';
import type { Logger } from '../base/log.js';
import type { Positions } from '../contracts/source.js';
import { type Assembly, closeParts, type Shape } from './assembly.js';
import { Share } from './assignment.js';
import { Backoff } from './backoff.js';
import { Batch } from './batch.js';
import { Checkpoint } from './checkpoint.js';
import { DeadLetters } from './dead-letters.js';
import { isRateLimited, limitsOf } from './options.js';
import { batchSizeOf, groupLanes, type Plan, planBatch } from './planner.js';
import { conflictHintFor, type DataLoss, onDataLoss, patienceOf } from './policies.js';
import type { Progress } from './progress.js';
import { Reporter } from './progress-reporter.js';
import { SchemaGrew, SchemaKeeper } from './schema/keeper.js';
import { Lane, refuseSharedDestinations } from './sink-task.js';
import { SourceWatch } from './source-watch.js';
import type { Status } from './status.js';

/** How often a worker that waits for the rest of its group looks at their positions. */
const GROUP_POLL = 500;

export interface EngineHost {
  readonly scheduler: SchedulerLike;
  readonly log: Logger;
  /** From 0 up to 1, to spread retries. */
  random(): number;
  isStopping(): boolean;
  /** Whether a caller waits for positions to be reached. */
  isAwaited(): boolean;
  /** Asks for a round soon. */
  wake(): void;
  report(progress: Progress): void;
}

/** Does a pipeline's work one round at a time: look at the source, settle the sinks, and run their batches. */
export class Engine {
  /** Where the sinks are headed: the source's ends at the last tick. Undefined until a tick has been served. */
  target: Positions | undefined;
  private readonly lanes: readonly Lane[];
  private readonly share: Share;
  private readonly watch: SourceWatch;
  private readonly checkpoint: Checkpoint;
  private readonly schemas: SchemaKeeper;
  private readonly deadLetters: DeadLetters | undefined;
  private readonly reporter: Reporter;
  private readonly dataLoss: DataLoss;
  /** For all that is not one sink's own trouble: the source, the checkpoint and the dead letters. */
  private readonly backoff: Backoff;
  private shape: Shape | undefined;
  /** The target from before this worker joined its group. Every member's later targets include it. */
  private firstTarget: Positions | undefined;
  /** When to ask the sinks again how far the rest of the group has come. */
  private pollAt = Number.POSITIVE_INFINITY;
  private roundBeganAt = 0;
  private mustList = true;
  /** Set while there may be partitions without a start in the checkpoint. */
  private mustAdopt = true;
  private hasStarted = false;
  private inFlight: Batch | undefined;

  constructor(
    private readonly parts: Assembly,
    private readonly host: EngineHost,
  ) {
    const { name, source } = parts;
    const { scheduler, log } = host;
    this.dataLoss = onDataLoss(source, log);
    const policy = {
      ...parts.retry,
      scheduler,
      log,
      conflictHint: conflictHintFor(source),
      random: () => host.random(),
      patience: () => patienceOf(parts, this.hasStarted, scheduler.now() - this.roundBeganAt),
    };
    this.backoff = new Backoff(policy);
    this.lanes = parts.sinks.map((sink) => new Lane(sink, policy));
    this.share = new Share(parts, log);
    this.watch = new SourceWatch(source, (partition) => this.share.has(partition), this.dataLoss);
    this.checkpoint = new Checkpoint(parts, this.dataLoss);
    this.schemas = new SchemaKeeper(parts, this.checkpoint, log);
    this.deadLetters = parts.deadLetters && new DeadLetters(parts.deadLetters);
    this.reporter = new Reporter(name, source.offsetsPerFile ?? 1, log);
  }

  /** See `Round`. */
  async round(ticked: boolean): Promise<number> {
    if (ticked) {
      this.target = undefined;
      this.mustList = true;
      for (const lane of this.lanes) lane.hasHadTurn = false;
    }
    if (!this.backoff.isDue) return this.backoff.retryAt;
    this.roundBeganAt = this.host.scheduler.now();
    try {
      const resumeAt = await this.work();
      this.backoff.succeeded();
      return resumeAt;
    } catch (error) {
      if (error instanceof SchemaGrew) return this.host.scheduler.now();
      this.mustList = true;
      this.backoff.failed(error);
      return this.backoff.retryAt;
    }
  }

  /** Whether every sink has committed up to these positions, in the partitions that still exist. */
  hasReached(positions: Positions): boolean {
    const listed = this.watch.within(positions, 'listed');
    return !this.shape || this.lanes.every((lane) => lane.isSettled && !lane.isBehind(listed));
  }

  status(): Status {
    const { watch, reporter, inFlight } = this;
    const { ends } = watch;
    const target = this.target ? watch.within(this.target, 'served') : ends;
    return {
      hasStarted: this.hasStarted ? this.share.isKnown : !this.shape && this.target !== undefined,
      partitions: ends.size,
      unit: this.parts.source.offsetsPerFile ? 'file' : 'offset',
      source: this.backoff.health,
      sinks: this.lanes.map((lane) => reporter.statusOf(lane, ends, target, inFlight)),
      reading: inFlight?.records ?? 0,
      deadLetters: reporter.recentLetters,
    };
  }

  close(): Promise<void> {
    return closeParts(this.parts, this.lanes);
  }

  /** Resolves to the time at which there is more to do, even without a tick. */
  private async work(): Promise<number> {
    const { lanes, watch } = this;
    await this.lookAround();
    const shape = await this.reshape();
    if (!shape) {
      this.target = new Map();
      return Number.POSITIVE_INFINITY;
    }
    const hasSettled = await this.settle(shape);
    // Starts are chosen in the light of every sink's positions, in case the checkpoint was lost.
    if (!this.hasStarted && lanes.some((lane) => !lane.isSettled)) return this.nextTry(new Map());
    await this.adopt();
    this.mustList = !watch.agreesWith(lanes);
    if (this.mustList) return this.host.scheduler.now();

    this.target ??= await this.parts.source.resolve('end', watch.partitions);
    this.firstTarget ??= this.target;
    await this.share.join(lanes, () => this.heedGroup());
    const target = watch.within(this.target, 'served');
    for (const lane of lanes) {
      if (lane.isSettled && !(this.hasStarted && lane.isBehind(target))) lane.backoff.succeeded();
    }
    this.hasStarted = true;
    if (hasSettled) await this.announce();
    await this.runBatches(shape, target);
    return Math.min(this.nextTry(target), this.nextPoll(this.firstTarget));
  }

  /** Takes in the news of the group and the source. After any, the sinks are asked again where they stand. */
  private async lookAround(): Promise<void> {
    if (this.share.refresh()) {
      this.target = undefined;
      this.mustList = true;
      this.unsettle();
    }
    if (this.mustList && (await this.watch.refresh())) {
      this.mustAdopt = true;
      this.unsettle();
    }
    this.mustList = false;
    if (this.host.scheduler.now() < this.pollAt) return;
    this.pollAt = Number.POSITIVE_INFINITY;
    this.unsettle();
  }

  /** News from the group shows that the brokers are back, or that they are gone. Neither waits for a retry. */
  private heedGroup(): void {
    this.backoff.retryAt = Number.NEGATIVE_INFINITY;
    this.host.wake();
  }

  /** Undefined while there is no schema. If it has grown, every sink is made anew. */
  private async reshape(): Promise<Shape | undefined> {
    const shape = await this.schemas.current(this.watch.partitions, this.lanes);
    if (this.shape && shape !== this.shape) for (const lane of this.lanes) await lane.startOver();
    // The target of a pipeline that was waiting for its first record is empty.
    if (!this.shape) this.target = undefined;
    this.shape = shape;
    return shape;
  }

  /** Tells whether any sink was asked. */
  private async settle({ schema }: Shape): Promise<boolean> {
    const due = this.lanes.filter((lane) => !lane.isSettled && lane.backoff.isDue);
    for (const lane of due) await lane.settle(schema, this.watch.served, this.deadLetters);
    return due.length > 0;
  }

  /** Stores the starts of new partitions, and at start-up the schema. */
  private async adopt(): Promise<void> {
    if (!this.hasStarted) refuseSharedDestinations(this.lanes);
    const offer = this.hasStarted ? undefined : this.schemas.offer;
    const stored = this.mustAdopt ? await this.checkpoint.adopt(this.watch.partitions, this.lanes, offer) : undefined;
    if (offer) this.schemas.agreeOn(stored);
    this.mustAdopt = false;
  }

  private async runBatches(shape: Shape, target: Positions): Promise<void> {
    const size = batchSizeOf(this.parts);
    const ready = this.lanes.filter((lane) => lane.isSettled && this.wantsBatch(lane, target));
    const groups = groupLanes(ready, this.watch.served);
    for (const group of groups) {
      if (this.shouldYield()) return;
      const ahead = this.lanes.filter((lane) => lane.isSettled);
      await this.runBatch(
        shape,
        planBatch(group, ahead, target, size, Math.floor(this.reporter.batches / groups.length)),
      );
    }
  }

  private async runBatch({ decoder }: Shape, plan: Plan): Promise<void> {
    const { host, watch } = this;
    const batch = new Batch(plan, {
      ...limitsOf(this.parts.trigger),
      source: this.parts.source,
      decoder,
      letters: this.deadLetters?.forBatch(),
      partitions: watch.served,
      isStopping: () => this.shouldYield(),
      dataLoss: this.dataLoss,
      now: () => host.scheduler.now(),
    });
    this.inFlight = batch;
    const committed = await batch.run().finally(() => (this.inFlight = undefined));
    if (committed.length === 0) return;
    for (const { lane } of committed) await this.deadLetters?.release(lane, lane.committed);
    host.report(this.reporter.progressOf(batch, committed, watch.ends, host.scheduler.now()));
    await this.announce();
  }

  /** Tells the source what all sinks have committed. */
  private async announce(): Promise<void> {
    const lowest = (id: string): number => Math.min(...this.lanes.map((lane) => lane.position(id)));
    await this.parts.source.reached?.(new Map(this.watch.served.map((id) => [id, lowest(id)])));
  }

  private nextTry(target: Positions): number {
    const waiting = this.lanes.filter((lane) => !lane.isSettled || this.wantsBatch(lane, target));
    return Math.min(...waiting.map((lane) => lane.backoff.retryAt));
  }

  /** A `once` worker stays until the whole group is done, and so takes over from a member that dies. */
  private nextPoll(firstTarget: Positions): number {
    const { source, trigger } = this.parts;
    const isDone = this.share.isKnown && this.hasReached(firstTarget);
    const isWaiting = source.group && (trigger.type === 'once' ? !isDone : this.host.isAwaited());
    this.pollAt = isWaiting ? Math.min(this.pollAt, this.host.scheduler.now() + GROUP_POLL) : Number.POSITIVE_INFINITY;
    return this.pollAt;
  }

  private wantsBatch(lane: Lane, target: Positions): boolean {
    return !(isRateLimited(this.parts.trigger) && lane.hasHadTurn) && lane.isBehind(target);
  }

  private shouldYield(): boolean {
    return this.host.isStopping() || this.share.isStale;
  }

  private unsettle(): void {
    for (const lane of this.lanes) lane.isSettled = false;
  }
}
