import { inspect } from 'node:util';
import { expect } from 'vitest';
import { RetryError, WeirError } from '../../src/sdk.js';

/** The message of a fault that must stop a pipeline at once. Nothing in the error may show one of the secrets. */
export async function fatal(work: Promise<unknown>, ...secrets: string[]): Promise<string> {
  const error = await work.then(() => 'it did not fail').catch((error) => error);
  expect(error).toBeInstanceOf(WeirError);
  expect(error).not.toBeInstanceOf(RetryError);
  for (const secret of secrets) expect(inspect(error, { depth: 20 })).not.toContain(secret);
  return error.message;
}
