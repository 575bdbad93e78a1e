import { asyncScheduler, Subject } from 'rxjs';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import type { Trigger } from '../../src/engine/options.js';
import { runRounds } from '../../src/engine/trigger.js';

beforeEach(() => void vi.useFakeTimers({ now: 250 }));
afterEach(() => void vi.useRealTimers());

/** Each round takes the given time, and may ask to be resumed. */
function start(trigger: Trigger, script: { takes?: number; resumeAt?: number; fails?: boolean }[] = []) {
  const run = { rounds: [] as string[], outcome: 'running', hurry$: new Subject<void>(), stop$: new Subject<void>() };
  const round = async (ticked: boolean) => {
    const { takes = 0, resumeAt = Number.POSITIVE_INFINITY, fails } = script.shift() ?? {};
    run.rounds.push(`${ticked ? 'tick' : 'resume'} ${Math.round(Date.now() / 10) * 10}`);
    if (takes) await new Promise((resolve) => setTimeout(resolve, takes));
    if (fails) throw new Error('failed');
    return resumeAt;
  };
  const subscription = runRounds(trigger, round, { scheduler: asyncScheduler, ...run }).subscribe({
    complete: () => (run.outcome = 'complete'),
    error: (error) => (run.outcome = error.message),
  });
  return Object.assign(run, { subscription });
}

const EVERY_SECOND: Trigger = { type: 'interval', every: 1000 };

test('interval ticks at once, and then on the clock', async () => {
  const run = start(EVERY_SECOND, [{ takes: 300 }]);
  await vi.advanceTimersByTimeAsync(3000);
  expect(run.rounds).toEqual(['tick 250', 'tick 1000', 'tick 2000', 'tick 3000']);
});

test('rounds never overlap, and missed ticks count as one', async () => {
  const run = start(EVERY_SECOND, [{ takes: 3200 }]);
  await vi.advanceTimersByTimeAsync(4000);
  expect(run.rounds).toEqual(['tick 250', 'tick 3450', 'tick 4000']);
});

test('once ticks one time, resumes when asked, and completes', async () => {
  const run = start({ type: 'once' }, [{ resumeAt: 0 }, { resumeAt: 9000 }]);
  run.hurry$.next();
  await vi.advanceTimersByTimeAsync(20_000);
  expect(run).toMatchObject({ rounds: ['tick 250', 'resume 250', 'resume 9000'], outcome: 'complete' });
});

test('hurry brings a tick forward, from within a round too', async () => {
  const run = start(EVERY_SECOND, [{ takes: 100 }]);
  run.hurry$.next();
  await vi.advanceTimersByTimeAsync(250);
  run.hurry$.next();
  await vi.advanceTimersByTimeAsync(100);
  expect(run.rounds).toEqual(['tick 250', 'tick 350', 'tick 500']);
});

test('stop waits for the round in progress, and for nothing else', async () => {
  const [busy, idle] = [start(EVERY_SECOND, [{ takes: 500 }]), start(EVERY_SECOND)];
  await vi.advanceTimersByTimeAsync(100);
  for (const run of [busy, idle]) run.stop$.next();
  await vi.advanceTimersByTimeAsync(0);
  expect([busy.outcome, idle.outcome]).toEqual(['running', 'complete']);
  await vi.advanceTimersByTimeAsync(5000);
  expect([busy.outcome, busy.rounds, idle.rounds]).toEqual(['complete', ['tick 250'], ['tick 250']]);
});

test('a failed round and an unsubscription each leave no timer', async () => {
  const [failing, dropped] = [start(EVERY_SECOND, [{ fails: true }]), start(EVERY_SECOND)];
  await vi.advanceTimersByTimeAsync(100);
  dropped.subscription.unsubscribe();
  expect(failing.outcome).toBe('failed');
  expect(vi.getTimerCount()).toBe(0);
});

test('a clock that is set back does not stall the ticks', async () => {
  const run = start(EVERY_SECOND);
  await vi.advanceTimersByTimeAsync(100);
  vi.setSystemTime(-3_600_000);
  await vi.advanceTimersByTimeAsync(3000);
  expect(run.rounds).toHaveLength(5);
});
