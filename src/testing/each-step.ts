import assert from 'node:assert/strict';
import { RetryError } from '../base/errors.js';
import type { SinkDriver } from './driver.js';
import { Rig, range } from './rig.js';
import type { Fault, FaultyWiring } from './wiring.js';

/** Readies a rig up to the batch that is to be broken. `actors` is what the rest of the scenario works with. */
export type SetUp<Actors> = (rig: Rig) => Promise<{ actors: Actors; wiring: FaultyWiring; write: () => Promise<void> }>;

/** Runs a scenario once for each step of a batch, with the fault at that step. The runs go side by side, since some wait. */
export async function atEachStep<Actors>(
  driver: SinkDriver,
  setUp: SetUp<Actors>,
  fault: Fault,
  rest: (rig: Rig, actors: Actors, batch: Promise<void>) => Promise<void>,
): Promise<void> {
  /** Tells whether the fault fired. */
  const runAt = (step: number): Promise<boolean> =>
    Rig.use(driver, async (rig) => {
      const { actors, wiring, write } = await setUp(rig);
      wiring.arm(fault, step);
      // A fault may fail a batch, but only in a way that the engine retries.
      const batch = write().catch((error: unknown) => assert.ok(error instanceof RetryError, error as Error));
      await Promise.race([batch, wiring.fired]);
      wiring.disarm();
      await rest(rig, actors, batch);
      return wiring.hasFired;
    }).catch((error: unknown) => {
      if (error instanceof Error) error.message = `${fault} at step ${step + 1}: ${error.message}`;
      throw error;
    });
  const steps = await Rig.use(driver, async (rig) => {
    const { wiring, write } = await setUp(rig);
    const before = wiring.steps;
    await write();
    return wiring.steps - before;
  });
  const runs = range(0, steps).map(runAt);
  await Promise.allSettled(runs);
  assert.ok((await Promise.all(runs)).includes(true), 'no fault fired: the sink must talk through the wiring');
}
