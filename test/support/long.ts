import type { Scenario } from '../../src/testing/index.js';

/** Whether this is `npm run test:long`. */
export const isLong = process.env.MODE === 'long';
/** A run against a real server leaves nothing out either. */
const isWhole = isLong || Boolean(process.env.WEIR_TEST_KUSTO ?? process.env.WEIR_TEST_YT);

/** CI breaks each step of a sink's default mode. The other modes, and each step in a group, take minutes more. */
export function withinTime(scenarios: readonly Scenario[], isDefaultMode: boolean): Scenario[] {
  const slow = isDefaultMode ? /^in a group.*each step/ : /each step|every type|1,000/;
  return scenarios.filter(({ name }) => isWhole || !slow.test(name));
}
