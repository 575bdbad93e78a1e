import type { SchedulerLike } from 'rxjs';
import type { Logger } from '../base/log.js';
import { onDataLoss } from '../contracts/losses.js';
import type { Positions } from '../contracts/source.js';
import { type Assembly, closeParts } from './assembly.js';
import { Assignment } from './assignment.js';
import { Backoff, conflictHintFor, type RetryPolicy, retryTimeoutOf } from './backoff.js';
import { BatchRunner } from './batch-runner.js';
import { Checkpoint } from './checkpoint.js';
import type { Progress } from './progress.js';
import { ProgressReporter } from './progress-reporter.js';
import { SchemaGrew, SchemaKeeper } from './schema/keeper.js';
import { refuseSharedDestinations, SinkTask } from './sink-task.js';
import { SourceWatch } from './source-watch.js';
import type { QueryStatus } from './status.js';
import { Target } from './target.js';

export interface EngineHost {
  readonly scheduler: SchedulerLike;
  readonly log: Logger;
  /** From 0 up to 1, for jitter. */
  readonly random: () => number;
  readonly isStopping: () => boolean;
  /** Whether a caller waits for positions to be reached. */
  readonly isAwaited: () => boolean;
  /** Asks for a round soon. */
  readonly wake: () => void;
  readonly report: (progress: Progress) => void;
}

/** Does a pipeline's work one round at a time: list the source, recover the sinks, and run their batches. */
export class Engine {
  private readonly tasks: readonly SinkTask[];
  private readonly assignment: Assignment;
  private readonly watch: SourceWatch;
  private readonly checkpoint: Checkpoint;
  private readonly schemas: SchemaKeeper;
  private readonly target: Target;
  private readonly batches: BatchRunner;
  /** For the failures that are not one sink's own: those of the source, the checkpoint and the dead letters. */
  private readonly backoff: Backoff;
  /** Set once every sink has been open and the first target is known. */
  private hasStarted = false;

  constructor(
    private readonly parts: Assembly,
    private readonly host: EngineHost,
  ) {
    const { name, source, deadLetters } = parts;
    const { scheduler, log, random, report } = host;
    const dataLoss = onDataLoss(source, log);
    const policy: RetryPolicy = {
      ...parts.retry,
      scheduler,
      log,
      random,
      conflictHint: conflictHintFor(source),
      retryTimeout: (tryLasted) => retryTimeoutOf(parts, this.hasStarted, tryLasted),
    };
    this.backoff = new Backoff(policy);
    this.tasks = parts.sinks.map((sink) => new SinkTask(sink, deadLetters, policy));
    this.assignment = new Assignment(parts, log);
    this.watch = new SourceWatch(source, (partition) => this.assignment.has(partition), dataLoss);
    this.checkpoint = new Checkpoint(parts, dataLoss);
    this.schemas = new SchemaKeeper(parts, this.checkpoint, log);
    this.target = new Target(source);
    this.batches = new BatchRunner(parts, this.tasks, this.watch, new ProgressReporter(name, source.unit, log), {
      isStopping: () => host.isStopping() || this.assignment.isStale,
      now: () => scheduler.now(),
      dataLoss,
      report,
    });
  }

  /** See `Target.current`. */
  get currentTarget(): Positions | undefined {
    return this.target.current;
  }

  /** See `Round`. */
  async round(ticked: boolean): Promise<number> {
    if (ticked) {
      this.target.clear();
      this.watch.invalidate();
      for (const task of this.tasks) task.beginTick();
    }
    if (!this.backoff.isDue) return this.backoff.retryAt;
    this.backoff.beginTry();
    try {
      const resumeAt = await this.work();
      this.backoff.succeeded();
      return resumeAt;
    } catch (error) {
      if (error instanceof SchemaGrew) return this.host.scheduler.now();
      this.watch.invalidate();
      this.backoff.failed(error);
      return this.backoff.retryAt;
    }
  }

  /** Whether every sink has committed up to these positions, in the partitions that still exist. */
  hasReached(positions: Positions): boolean {
    const listed = this.watch.within(positions, 'listed');
    return !this.schemas.hasSchema || this.tasks.every((task) => task.isRecovered && !task.isBehind(listed));
  }

  status(): QueryStatus {
    const { ends } = this.watch;
    const { current } = this.target;
    return {
      hasStarted: this.hasStarted ? this.assignment.isKnown : !this.schemas.hasSchema && current !== undefined,
      partitions: ends.size,
      unit: this.parts.source.unit.name,
      source: this.backoff.health,
      ...this.batches.status(current ? this.watch.within(current, 'assigned') : ends),
    };
  }

  close(): Promise<void> {
    const { source, deadLetters, format, checkpoints } = this.parts;
    return closeParts([source, deadLetters, ...this.tasks, format], checkpoints);
  }

  /** Resolves to the time at which there is more to do, even without a tick. */
  private async work(): Promise<number> {
    const { tasks, watch } = this;
    await this.refresh();
    const plan = await this.schemas.current(watch.partitions, this.parts.sinks);
    if (!plan) {
      this.target.setEmpty();
      return Number.POSITIVE_INFINITY;
    }
    for (const task of tasks) await task.useSchema(plan.schema);
    const recovering = tasks.filter((task) => !task.isRecovered && task.backoff.isDue);
    for (const task of recovering) await task.recover(watch.assigned);
    // Starts are chosen from every sink's positions, in case the checkpoint was lost.
    if (!this.hasStarted && tasks.some((task) => !task.isRecovered)) return this.nextTry(new Map());
    await this.storeStarts();
    if (!watch.agreesWith(tasks)) return this.host.scheduler.now();

    const ends = await this.target.resolve(watch.partitions);
    await this.assignment.join(tasks, () => this.onGroupChange());
    const target = watch.within(ends, 'assigned');
    // A sink with work to do has got over its failures only when it commits.
    for (const task of tasks)
      if (task.isRecovered && !(this.hasStarted && task.isBehind(target))) task.backoff.succeeded();
    this.hasStarted = true;
    if (recovering.length > 0) await this.batches.announce();
    await this.batches.run(plan.decoder, target);
    return Math.min(this.nextTry(target), this.nextPoll());
  }

  /** Takes up a new assignment or new partitions. After either, and at each poll, the sinks read their positions again. */
  private async refresh(): Promise<void> {
    if (this.assignment.refresh()) {
      this.target.clear();
      this.watch.invalidate();
      this.invalidateTasks();
    }
    if (await this.watch.refresh()) this.invalidateTasks();
    if (this.target.takePoll(this.host.scheduler.now())) this.invalidateTasks();
  }

  private invalidateTasks(): void {
    for (const task of this.tasks) task.invalidate();
  }

  /** A change in the group shows that the brokers are back, or that they are gone. Neither waits for a retry. */
  private onGroupChange(): void {
    this.backoff.retryNow();
    this.host.wake();
  }

  /** Stores the starts of new partitions, and at start-up the schema. */
  private async storeStarts(): Promise<void> {
    const { tasks } = this;
    const { partitions } = this.watch;
    const { offer } = this.schemas;
    if (offer) refuseSharedDestinations(tasks);
    else if (tasks.every((task) => task.hasStartsFor(partitions))) return;
    const { schema, startsOf } = await this.checkpoint.storeStarts(partitions, tasks, offer);
    for (const task of tasks) task.startFrom(startsOf(task.name));
    if (offer) this.schemas.agreeOn(schema);
  }

  private nextTry(target: Positions): number {
    const waiting = this.tasks.filter((task) => !task.isRecovered || this.batches.wantsBatch(task, target));
    return Math.min(...waiting.map((task) => task.backoff.retryAt));
  }

  /** A `once` worker stays until the whole group is done, and so takes over from a member that dies. */
  private nextPoll(): number {
    const { source, trigger } = this.parts;
    const isDone = this.assignment.isKnown && this.hasReached(this.target.first);
    const isWaiting = trigger.type === 'once' ? !isDone : this.host.isAwaited();
    return this.target.schedulePoll(source.group !== undefined && isWaiting, this.host.scheduler.now());
  }
}
