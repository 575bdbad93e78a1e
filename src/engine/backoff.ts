import type { SchedulerLike } from 'rxjs';
import { ConflictError, RetryError, WeirError } from '../base/errors.js';
import type { Logger } from '../base/log.js';
import type { Source } from '../contracts/source.js';
import type { Assembly } from './assembly.js';
import type { RetryOptions } from './options.js';
import type { Health } from './status.js';

export interface RetryPolicy extends RetryOptions {
  readonly scheduler: SchedulerLike;
  readonly log: Logger;
  /** Follows the message of a conflict. */
  readonly conflictHint?: string;
  random(): number;
  /** How long an outage may last at this point of the run, given how long the failed try took. */
  retryTimeout(tryLasted: number): number;
}

/** Counts the failures of one sink, or of the source and the stores, and decides when to try again. */
export class Backoff {
  private nextTryAt = Number.NEGATIVE_INFINITY;
  private tryBeganAt = 0;
  private retries = 0;
  private lastError: Health['lastError'];
  private failures = 0;
  private failingSince: number | undefined;

  constructor(
    private readonly policy: RetryPolicy,
    /** Starts each message, such as `sink orders: `. */
    private readonly prefix = '',
  ) {}

  get retryAt(): number {
    return this.nextTryAt;
  }

  get isDue(): boolean {
    return this.policy.scheduler.now() >= this.nextTryAt;
  }

  get health(): Health {
    return { isFailing: this.failingSince !== undefined, retries: this.retries, lastError: this.lastError };
  }

  beginTry(): void {
    this.tryBeganAt = this.policy.scheduler.now();
  }

  /** Ends the wait, and keeps the count of failures. */
  retryNow(): void {
    this.nextTryAt = Number.NEGATIVE_INFINITY;
  }

  /** Schedules the next try, or throws if the error is not one to retry or the outage has lasted too long. */
  failed(error: unknown): void {
    if (!(error instanceof RetryError)) {
      if (error instanceof WeirError) error.message = this.prefix + error.message;
      throw error;
    }
    const { scheduler, log, firstDelay, maxDelay } = this.policy;
    const now = scheduler.now();
    this.retries++;
    this.lastError = { at: now, message: error.message };
    const conflict = error instanceof ConflictError;
    // A conflict shows that the destination is up and that the work is being done.
    this.failingSince = conflict ? undefined : (this.failingSince ?? now);
    const lasted = now - (this.failingSince ?? now);
    const left = conflict ? Number.POSITIVE_INFINITY : this.policy.retryTimeout(now - this.tryBeganAt) - lasted;
    if (left <= 0)
      throw new WeirError(`${this.prefix}${error.message} (gave up after ${seconds(lasted)})`, { cause: error });
    const ceiling = Math.min(firstDelay * 2 ** Math.min(this.failures++, 40), maxDelay);
    // With up to 50% jitter.
    const delay = Math.min(Math.round(ceiling * (0.5 + this.policy.random() / 2)), left);
    this.nextTryAt = now + delay;
    const hint = conflict ? (this.policy.conflictHint ?? '') : '';
    log('warn', `${this.prefix}${error.message}${hint}; trying again in ${seconds(delay)}`, { attempt: this.failures });
  }

  succeeded(): void {
    this.failures = 0;
    this.failingSince = undefined;
    this.retryNow();
  }
}

function seconds(milliseconds: number): string {
  return `${(milliseconds / 1000).toFixed(1)}s`;
}

const ONCE_RETRY_TIMEOUT = { atStart: 5000, least: 1000, later: 300_000 };

/** How long an outage may last. At start-up the failed try counts too, since a silent port takes seconds to fail. */
export function retryTimeoutOf({ retry, trigger }: Assembly, hasStarted: boolean, tryLasted: number): number {
  const ofOnce = hasStarted
    ? ONCE_RETRY_TIMEOUT.later
    : Math.max(ONCE_RETRY_TIMEOUT.atStart - tryLasted, ONCE_RETRY_TIMEOUT.least);
  return retry.giveUpAfter ?? (trigger.type === 'once' ? ofOnce : Number.POSITIVE_INFINITY);
}

export function conflictHintFor({ group }: Source): string {
  return group
    ? ''
    : '. Is this pipeline running twice? No row is repeated, but workers share the work only in a group';
}
