import { commitScenarios } from './commit-scenarios.js';
import type { SinkDriver } from './driver.js';
import { groupScenarios } from './group-scenarios.js';
import { leakScenarios } from './leak-scenarios.js';
import { valueScenarios } from './value-scenarios.js';

export type { SinkDriver } from './driver.js';
export type { Wiring } from './wiring.js';

export interface Scenario {
  readonly name: string;
  readonly run: () => Promise<void>;
}

/**
 * The conformance suite, for any test runner. The scenarios must run one at a time.
 * `for (const { name, run } of sinkScenarios(driver)) test(name, run);`
 */
export function sinkScenarios(driver: SinkDriver): Scenario[] {
  const scenarios = Object.entries({ ...commitScenarios, ...groupScenarios, ...valueScenarios, ...leakScenarios });
  return scenarios.map(([name, scenario]) => ({ name, run: () => scenario(driver) }));
}
