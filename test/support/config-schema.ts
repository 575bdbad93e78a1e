import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { ROOT } from './stack/tools.js';

export const shippedSchema = JSON.parse(readFileSync(join(ROOT, 'config.schema.json'), 'utf8'));
const validate = new Ajv({ allErrors: true, strictTypes: false, code: { optimize: false } }).compile(shippedSchema);

/** What Ajv, a validator that is not ours, has against a config. */
export function schemaFaults(config: unknown): string[] {
  return validate(config) ? [] : (validate.errors ?? []).map((fault) => `${fault.instancePath} ${fault.message}`);
}
