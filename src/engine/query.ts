import {
  firstValueFrom,
  from,
  lastValueFrom,
  map,
  type Observable,
  ReplaySubject,
  race,
  type SchedulerLike,
  Subject,
  timer,
} from 'rxjs';
import { messageOf, WeirError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import type { Positions } from '../contracts/source.js';
import type { Assembly } from './assembly.js';
import { Engine } from './engine.js';
import type { Progress } from './progress.js';
import type { QueryStatus } from './status.js';
import { runRounds } from './trigger.js';

/** A running pipeline. */
export interface Query {
  readonly name: string;
  readonly isActive: boolean;
  /** One event for each committed batch. It completes when the query ends, for whatever reason. */
  readonly progress$: Observable<Progress>;
  readonly lastProgress: Progress | undefined;
  /** What stopped the query, if it failed. */
  readonly error: Error | undefined;
  /** Resolves to true when the query has ended, or to false after `timeoutMs`. Rejects with the query's error. */
  awaitTermination(timeoutMs?: number): Promise<boolean>;
  /** Resolves when all that the source holds now is in every sink, without waiting for the clock. */
  processAllAvailable(): Promise<void>;
  /** Commits what has been read, and closes everything. It does not reject: see `error`. */
  stop(): Promise<void>;
}

interface Waiter {
  /** A waiter first waits for a tick to begin, then for that tick's target, and then for the sinks to reach it. */
  goal: 'next tick' | 'this tick' | Positions;
  resolve(): void;
  reject(error: Error): void;
}

export class RunningQuery implements Query {
  isActive = true;
  lastProgress: Progress | undefined;
  error: Error | undefined;
  readonly progress$: Observable<Progress>;
  private readonly progress = new Subject<Progress>();
  private readonly hurry = new Subject<void>();
  private readonly stopRequest = new ReplaySubject<void>(1);
  private readonly waiters = new Set<Waiter>();
  private readonly ended: Promise<void>;
  private engine: Engine | undefined;
  private isStopping = false;

  constructor(
    readonly name: string,
    assemble: () => Promise<Assembly>,
    private readonly log: Logger,
    private readonly scheduler: SchedulerLike,
    private readonly random = Math.random,
  ) {
    this.progress$ = this.progress.asObservable();
    this.ended = this.run(assemble).then(
      () => this.end(undefined),
      (error: unknown) => this.end(error instanceof Error ? error : new Error(messageOf(error))),
    );
  }

  async awaitTermination(timeoutMs?: number): Promise<boolean> {
    const outcomes: Observable<boolean>[] = [from(this.ended).pipe(map(() => true))];
    // A timer of more than 24 days would fire at once.
    if (timeoutMs !== undefined && timeoutMs < 2 ** 31)
      outcomes.push(timer(timeoutMs, this.scheduler).pipe(map(() => false)));
    const hasEnded = await firstValueFrom(race(outcomes));
    if (this.error) throw this.error;
    return hasEnded;
  }

  processAllAvailable(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiters.add({ goal: 'next tick', resolve, reject });
      if (this.isActive) this.hurry.next();
      else this.releaseWaiters();
    });
  }

  /** Undefined until its parts have been made. */
  status(): QueryStatus | undefined {
    return this.engine?.status();
  }

  stop(): Promise<void> {
    this.isStopping = true;
    this.stopRequest.next();
    return this.ended;
  }

  private async run(assemble: () => Promise<Assembly>): Promise<void> {
    const { log, scheduler, random } = this;
    const parts = await assemble();
    const engine = new Engine(parts, {
      log,
      scheduler,
      random,
      isStopping: () => this.isStopping,
      isAwaited: () => this.waiters.size > 0,
      wake: () => this.hurry.next(),
      report: (event) => this.report(event),
    });
    this.engine = engine;
    const round = async (ticked: boolean): Promise<number> => {
      for (const waiter of this.waiters) if (ticked && waiter.goal === 'next tick') waiter.goal = 'this tick';
      const batchesBefore = this.lastProgress;
      const resumeAt = await engine.round(ticked);
      this.resolveWaiters(engine);
      if (this.waiters.size > 0 && this.lastProgress !== batchesBefore) this.hurry.next();
      return resumeAt;
    };
    try {
      const rounds$ = runRounds(parts.trigger, round, { scheduler, hurry$: this.hurry, stop$: this.stopRequest });
      await lastValueFrom(rounds$, { defaultValue: undefined });
    } finally {
      await engine.close();
    }
  }

  private report(progress: Progress): void {
    this.lastProgress = progress;
    this.progress.next(progress);
  }

  private resolveWaiters(engine: Engine): void {
    for (const waiter of this.waiters) {
      if (waiter.goal === 'this tick' && engine.currentTarget) waiter.goal = engine.currentTarget;
      if (typeof waiter.goal === 'string' || !engine.hasReached(waiter.goal)) continue;
      this.waiters.delete(waiter);
      waiter.resolve();
    }
  }

  private end(error: Error | undefined): void {
    this.isActive = false;
    this.error = error;
    if (error) this.log('error', error.message);
    this.releaseWaiters();
    this.progress.complete();
  }

  private releaseWaiters(): void {
    const failure = this.error ?? (this.isStopping ? new WeirError('the query was stopped') : undefined);
    for (const waiter of this.waiters) {
      if (failure) waiter.reject(failure);
      else waiter.resolve();
    }
    this.waiters.clear();
  }
}
