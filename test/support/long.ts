// What `npm run test:long` does beyond `npm test`.
import { test } from 'vitest';
import type { Scenario } from '../../src/testing/index.js';

export const isLong = process.env.MODE === 'long';
/** A run against a real server leaves nothing out either. */
const isWhole = isLong || Boolean(process.env.WEIR_TEST_KUSTO ?? process.env.WEIR_TEST_YT);

const leftOut = Object.assign(() => {}, { each: () => leftOut, for: () => leftOut }) as unknown as typeof test;

/** As `test`, for one that takes several seconds of CPU time. Only the long run has it. */
export const longTest: typeof test = isLong ? test : leftOut;

/** How many generated cases to try: all in the long run, and otherwise the first quarter of them. */
export function cases(all: number): number {
  return isLong ? all : Math.ceil(all / 4);
}

/**
 * `npm test` breaks each step of a sink's default mode, and runs the plain commit scenarios on its other modes. `slow`
 * names more scenarios to leave for the long run, which has them all.
 */
export function withinTime(scenarios: readonly Scenario[], isDefaultMode: boolean, slow?: RegExp): Scenario[] {
  const later = isDefaultMode ? /^in a group.*each step/ : /each step|every type|^in a group/;
  return scenarios.filter(({ name }) => isWhole || !(later.test(name) || slow?.test(name)));
}
