import { defer, ignoreElements, merge, type Observable, repeat, type SchedulerLike, takeWhile, tap, timer } from 'rxjs';
import type { Trigger } from './options.js';

/** Keeps an idle pipeline with `every: 0` from spinning. */
const MIN_INTERVAL = 10;

/**
 * Does some of the work. `ticked` asks it to look for new records first. It resolves to the time at which it wants
 * to be called again even without a tick, or to Infinity.
 */
export type Round = (ticked: boolean) => Promise<number>;

export interface TriggerControls {
  readonly scheduler: SchedulerLike;
  /** Brings the next tick forward to now. */
  readonly hurry$: Observable<unknown>;
  /** Ends the run once the round in progress, if any, is over. */
  readonly stop$: Observable<unknown>;
}

/**
 * Runs rounds one after another, never two at once, and completes when none is left to come. `once` ticks at the
 * start. `interval` also ticks at each multiple of `every` on the clock; ticks that fall into a round count as one.
 */
export function runRounds(
  trigger: Trigger,
  round: Round,
  { scheduler, hurry$, stop$ }: TriggerControls,
): Observable<never> {
  const every = trigger.type === 'interval' ? Math.max(trigger.every, MIN_INTERVAL) : Number.POSITIVE_INFINITY;
  return defer(() => {
    let stopped = false;
    let nextTick = Number.NEGATIVE_INFINITY;
    let resumeAt = Number.POSITIVE_INFINITY;
    const untilNext = (): number => Math.min(Math.min(nextTick, resumeAt) - scheduler.now(), every);

    const round$ = defer(async () => {
      const now = scheduler.now();
      // The second test catches a clock that was set back.
      const ticked = now >= nextTick || nextTick - now > every;
      if (ticked) nextTick = trigger.type === 'once' ? every : (Math.floor(now / every) + 1) * every;
      if (!stopped) resumeAt = await round(ticked);
      return true;
    });
    const signals$ = merge(
      hurry$.pipe(tap(() => trigger.type === 'interval' && (nextTick = Number.NEGATIVE_INFINITY))),
      stop$.pipe(tap(() => (stopped = true))),
    );
    const rounds$ = round$.pipe(repeat({ delay: () => merge(signals$, timer(Math.max(0, untilNext()), scheduler)) }));
    return merge(signals$.pipe(ignoreElements()), rounds$).pipe(
      takeWhile(() => !stopped && untilNext() < Number.POSITIVE_INFINITY),
      ignoreElements(),
    );
  });
}
