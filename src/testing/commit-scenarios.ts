import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { ConflictError } from '../base/errors.js';
import type { SinkDriver } from './driver.js';
import { atEachStep, type SetUp } from './each-step.js';
import { finish, PARTITIONS, positionsAt, Rig, type Writer } from './rig.js';

/** How long a successor may seem held up by a paused writer's locks before that writer wakes. Either order is valid. */
const HELD_UP = 500;

export type Scenarios = Record<string, (driver: SinkDriver) => Promise<void>>;

/** The fault comes in a batch from 10 to 30. */
const secondBatch: SetUp<Writer> = async (rig) => {
  const writer = await rig.writer();
  await writer.write(0, 10);
  return { actors: writer, wiring: writer.wiring, write: () => writer.write(10, 30) };
};

async function recoverFromCrash(rig: Rig, _: Writer, batch: Promise<void>): Promise<void> {
  await batch;
  if (rig.guarantee === 'exactly-once') await rig.expectRowsBelow(10, 30);
  await (await rig.writer()).catchUp(45, 13);
  await rig.expectRowsBelow(45);
}

export const commitScenarios: Scenarios = {
  'rows and positions are committed together, and a new writer finds them': (driver) =>
    Rig.use(driver, async (rig) => {
      const first = await rig.writer();
      assert.deepEqual(new Map(await first.sink.recover(PARTITIONS)), new Map());
      const transaction = await first.stage(0, 10);
      if (rig.guarantee === 'exactly-once') await rig.expectRowsBelow(0);
      await finish(transaction, 10);
      await rig.expectRowsBelow(10);
      const second = await rig.writer();
      assert.deepEqual(new Map(await second.sink.recover(['other/0@cluster/other'])), positionsAt(10));
    }),

  'an aborted batch leaves no row and no position': (driver) =>
    Rig.use(driver, async (rig) => {
      const writer = await rig.writer();
      await (await writer.stage(0, 10)).abort();
      if (rig.guarantee === 'exactly-once') {
        assert.deepEqual(new Map(await writer.sink.recover(PARTITIONS)), new Map());
        await rig.expectRowsBelow(0);
      }
      await writer.catchUp(12, 5);
      await rig.expectRowsBelow(12);
    }),

  'a range without rows still moves the positions': (driver) =>
    Rig.use(driver, async (rig) => {
      const writer = await rig.writer();
      await writer.write(0, 5);
      await finish(await writer.stage(5, 5), 9);
      await finish(await writer.stage(9, 9), 9);
      assert.deepEqual(new Map(await (await rig.writer()).sink.recover(PARTITIONS)), positionsAt(9));
      await rig.expectRowsBelow(5);
    }),

  'a replay cut at other boundaries is refused, and the rest still arrives': (driver) =>
    Rig.use(driver, async (rig) => {
      const stale = await rig.writer();
      await (await rig.writer()).catchUp(20, 10);
      for (const [from, until] of [
        [0, 20],
        [10, 15],
        [10, 25],
      ]) {
        await assert.rejects(stale.write(from, until), ConflictError);
        await stale.sink.recover(PARTITIONS);
      }
      await stale.catchUp(25, 3);
      await rig.expectRowsBelow(25);
    }),

  'a crash before each step of the commit': (driver) => atEachStep(driver, secondBatch, 'crash', recoverFromCrash),

  'a crash after each step of the commit': (driver) => atEachStep(driver, secondBatch, 'crash after', recoverFromCrash),

  'a lost reply at each step, that of a commit which succeeded included': (driver) =>
    atEachStep(driver, secondBatch, 'lost reply', async (rig, writer, batch) => {
      await batch;
      await writer.catchUp(45, 13);
      await rig.expectRowsBelow(45);
    }),

  'a former writer, paused at each step, wakes after its successor has gone on': (driver) =>
    atEachStep(driver, secondBatch, 'pause', async (rig, former, batch) => {
      const successor = rig.writer().then((writer) => writer.catchUp(45, 13));
      await Promise.race([successor, delay(HELD_UP)]);
      former.wiring.resume();
      await Promise.all([batch, successor]);
      await former.catchUp(50, 5);
      await rig.expectRowsBelow(50);
    }),

  'two writers race over the same records': (driver) =>
    Rig.use(driver, async (rig) => {
      const writers = await Promise.all([rig.writer(), rig.writer()]);
      await Promise.all(writers.map((writer, index) => writer.catchUp(60, 7 + 4 * index)));
      await rig.expectRowsBelow(60);
    }),
};
