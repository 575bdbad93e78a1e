import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import { StoredState } from './stored-state.js';

const FORMAT_VERSION = 1;
const shape = z.object({ id: z.string() });

/** A random id that the first caller stores. Workers that read the same id share the same storage. */
export async function placeId(document: VersionedDocument): Promise<string> {
  const state = new StoredState(document, shape, FORMAT_VERSION);
  return (await state.update((stored) => stored ?? { id: randomBytes(8).toString('hex') })).id;
}
