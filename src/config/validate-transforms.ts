import { isObject } from '../base/json.js';
import { chain, MisfitError, type Transform } from '../transforms/chain.js';
import { STEPS, type Step } from '../transforms/steps.js';
import type { Schema } from '../types/data-types.js';
import { choices, type Problems } from './problems.js';

const KINDS = Object.keys(STEPS) as (keyof typeof STEPS)[];

/** With a schema, the steps up to the first module are tried on it, so that a mistake is shown with its line. */
export function validateTransforms(
  configs: readonly unknown[],
  schema: Schema | undefined,
  problems: Problems,
): (Step | undefined)[] {
  const steps = configs.map((config, index) => validateStep(config, index, problems));
  const ready: Transform[] = [];
  for (const step of steps) {
    if (!step || !('transform' in step)) break;
    ready.push(step.transform);
  }
  try {
    if (schema) chain(ready, schema);
  } catch (error) {
    if (!(error instanceof MisfitError)) throw error;
    problems.add(['transforms', error.index], error.problem);
  }
  return steps;
}

function validateStep(config: unknown, index: number, problems: Problems): Step | undefined {
  const path = ['transforms', index];
  const keys = isObject(config) ? Object.keys(config) : [];
  const kinds = KINDS.filter((kind) => keys.includes(kind));
  if (kinds.length > 1) return problems.add(path, `has both ${kinds[0]} and ${kinds[1]}; start each step with a "-"`);
  if (kinds.length === 0) return problems.add(path, `has no known step; its key ${choices(keys[0], KINDS)}`);
  const { options, make } = STEPS[kinds[0]];
  const given = problems.parse(options, config, path);
  return given && make(given as never);
}
