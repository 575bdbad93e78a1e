import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { isLong } from '../support/long.js';
import { CALL_FAULTS } from './network.js';
import { Schedule } from './schedule.js';
import type { Mistake } from './servers.js';

const FIRST_SEED = Number(process.env.WEIR_SIM_SEED ?? 1);
const SCHEDULES = Number(process.env.WEIR_SIM_SCHEDULES ?? (isLong ? 5000 : 300));
const CALLS = [
  'list',
  'fetch',
  'confirm',
  'open',
  'recover',
  'begin',
  'append',
  'commit',
  'abort',
  'stage',
  'list staged',
  'publish',
  'discard',
  'recover letters',
  'append letters',
  'commit letters',
  ...['pipeline', 'log', 'id'].flatMap((key) => [`read ${key}`, `replace ${key}`]),
];

/** Describes the first schedule that goes wrong. */
async function firstFailure(count: number, note: (fault: string) => void, mistake?: Mistake) {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + count; seed++) {
    const problems = await new Schedule(seed, note, mistake).run();
    if (problems.length > 0) return `WEIR_SIM_SEED=${seed}: ${problems.join('\n')}`;
    await setImmediate();
  }
  return undefined;
}

test(`${SCHEDULES} schedules end with every record there once`, { timeout: SCHEDULES * 200 + 180_000 }, async () => {
  const fired = new Set<string>();
  expect(await firstFailure(SCHEDULES, (fault) => fired.add(fault))).toBeUndefined();
  const faults = CALLS.flatMap((call) => CALL_FAULTS.map((fault) => `${call}: ${fault}`));
  expect([...fired].sort()).toEqual([...faults, 'worker: killed', 'worker: stopped'].sort());
});

test('a seed gives the same schedule each time', async () => {
  const [first, second]: string[][] = [[], []];
  for (const faults of [first, second]) await firstFailure(10, (fault) => faults.push(fault));
  expect(first.length).toBeGreaterThan(50);
  expect(second).toEqual(first);
});

test.each<[Mistake, string]>([
  ['the table does not compare positions', 'repeated in the transactional table'],
  ['the checkpoint store does not compare versions', 'in the staged table'],
  ['the dead letters do not compare counts', '2 dead letters'],
  ['the position is saved before the rows', 'lost in the transactional table'],
  ['the position is saved after the rows', 'repeated in the transactional table'],
])('it finds the fault when %s', async (mistake, found) => {
  expect(await firstFailure(500, () => {}, mistake)).toMatch(new RegExp(`^WEIR_SIM_SEED=\\d+: .*${found}`, 's'));
});
