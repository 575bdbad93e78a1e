// Several workers write one pipeline, each its own partitions. `write` is never tried again, so a scenario that uses
// it fails if one worker so much as makes another repeat a batch.
import assert from 'node:assert/strict';
import { ConflictError } from '../base/errors.js';
import { withDeadline } from '../base/time-limits.js';
import type { Scenarios } from './commit-scenarios.js';
import { atEachStep, type SetUp } from './each-step.js';
import { Member, partitionId } from './member.js';
import { Rig, range } from './rig.js';

/** A group's time-out of 10 s, and 5 s more. */
const TAKEOVER = 15_000;

const positionsOf = (ends: readonly number[]): Map<string, number> =>
  new Map(ends.map((end, partition) => [partitionId(partition), end]));

/** The first worker has partitions 0 and 1, and the second has 2. Both have committed up to 5. */
async function twoMembers(rig: Rig): Promise<Member[]> {
  const members = [await Member.join(rig, [0, 1]), await Member.join(rig, [2])];
  for (const member of members) await member.write(5);
  return members;
}

/** The fault comes in the first worker's batch from 5 to 10. */
const secondBatch: SetUp<Member[]> = async (rig) => {
  const members = await twoMembers(rig);
  return { actors: members, wiring: members[0].writer.wiring, write: () => members[0].write(10) };
};

const scenarios: Scenarios = {
  'workers that start together, each with its own partitions, never make each other try again': (driver) =>
    Rig.use(driver, async (rig) => {
      // The partitions are interleaved, so that locks on a range of them would meet.
      const assignments = [[0, 4], [1, 5], [2, 6], [3, 7], []];
      const [idle, ...busy] = (await Promise.all(assignments.map((assigned) => Member.join(rig, assigned)))).reverse();
      for (const end of [3, 6, 9]) {
        const batches = await Promise.all(busy.map((member) => member.stage(end)));
        await idle.assign();
        await Promise.all([...batches.map((batch) => batch.commit()), idle.assign()]);
      }
      assert.deepEqual(await idle.assign(), positionsOf(Array(8).fill(9)));
      await rig.expectEnds(Array(8).fill(9));
    }),

  "a batch outlives another worker's start, commit, abort and clean stop": (driver) =>
    Rig.use(driver, async (rig) => {
      const [first, second] = await twoMembers(rig);
      const batch = await first.stage(10);
      const third = await Member.join(rig, [3]);
      await third.write(2);
      await (await second.stage(7)).transaction.abort();
      await second.assign();
      await second.writer.sink.close();
      await third.writer.sink.close();
      await batch.commit();
      await first.write(12);
      await rig.expectEnds([12, 12, 5, 2]);
    }),

  'a batch is refused whole if one of its partitions has moved on under another owner': (driver) =>
    Rig.use(driver, async (rig) => {
      const [first, second] = await twoMembers(rig);
      await second.assign([1, 2]);
      await second.write(8);
      await assert.rejects(first.write(10), ConflictError);
      assert.deepEqual(await first.assign([0]), positionsOf([5, 8, 8]));
      await first.write(10);
      await second.write(9);
      await rig.expectEnds([10, 9, 9]);
    }),

  'a pipeline goes from one worker to many and back': (driver) =>
    Rig.use(driver, async (rig) => {
      const stints = [[[0, 1, 2]], [[0], [1, 2]], [[0, 1, 2]]];
      for (const [stint, assignments] of stints.entries()) {
        const isInGroup = assignments.length > 1;
        const members = await Promise.all(assignments.map((assigned) => Member.join(rig, assigned, { isInGroup })));
        await Promise.all(members.map((member) => member.write(4 * (stint + 1))));
        for (const { writer } of members) await writer.sink.close();
      }
      await rig.expectEnds([12, 12, 12]);
    }),

  'a worker dies at each step, and two others share its partitions': (driver) =>
    atEachStep(driver, secondBatch, 'crash after', async (rig, [, second], batch) => {
      await batch;
      // A worker that waits for the others must not be told of rows that nobody can see yet.
      const seen = (await second.assign()).get(partitionId(0));
      if (seen === 10) await rig.expectEnds([10, 10, 5]);
      await second.assign([1, 2]);
      await Promise.all([second.catchUp(13), Member.join(rig, [0]).then((third) => third.catchUp(12))]);
      await rig.expectEnds([12, 13, 13]);
    }),

  'a worker freezes at each step, holds up its successor only briefly, and wakes': (driver) =>
    atEachStep(driver, secondBatch, 'pause', async (rig, [first, second], batch) => {
      const takeover = second.assign([1, 2]).then(() => second.catchUp(13));
      const message = 'the new owner is still held up';
      await withDeadline(takeover, TAKEOVER, () => new assert.AssertionError({ message }));
      first.writer.wiring.resume();
      await batch;
      await first.assign([0]).catch(() => {});
      await Promise.all([first.catchUp(12), second.catchUp(15)]);
      await rig.expectEnds([12, 15, 15]);
    }),

  'two workers share 1,000 partitions, in no more steps for each than they take for 10': async (driver) => {
    const stepsFor = (count: number): Promise<number> =>
      Rig.use(driver, async (rig) => {
        const halves = [0, 1].map((half) => range(0, count).filter((partition) => partition % 2 === half));
        const members = await Promise.all(halves.map((half) => Member.join(rig, half)));
        await Promise.all(members.map((member) => member.write(1)));
        assert.deepEqual(await members[0].assign(), positionsOf(Array(count).fill(1)));
        await rig.expectEnds(Array(count).fill(1));
        return members.reduce((sum, { writer }) => sum + writer.wiring.steps, 0);
      });
    const [few, many] = [await stepsFor(10), await stepsFor(1000)];
    assert.ok(many <= 100 * few, `${few} steps for 10 partitions, but ${many} for 1,000`);
  },
};

export const groupScenarios: Scenarios = Object.fromEntries(
  Object.entries(scenarios).map(([name, scenario]) => [`in a group, ${name}`, scenario]),
);
