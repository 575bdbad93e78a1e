import { createHash } from 'node:crypto';
import { WeirError } from '../../../base/errors.js';
import { parseJson } from '../../../base/json.js';
import type { Term } from '../../../contracts/group.js';

/** Of all that Weir leaves with a group: the members' user data, and the metadata of commits. */
const FORMAT = 1;

/** Digests of values by digests of subjects. They go with each partition's commit, so they are short. */
export type Digests = Readonly<Record<string, string>>;

export function keyOf({ subject }: Term): string {
  return digest(subject, 6);
}

export function digestsOf(terms: readonly Term[]): Digests {
  return Object.fromEntries(terms.map((term) => [keyOf(term), digest(term.value, 12)]));
}

/** The key of a term that both have, with different values. */
export function difference(mine: Digests, theirs: Digests): string | undefined {
  return Object.keys(mine).find((key) => key in theirs && theirs[key] !== mine[key]);
}

export function encodeNote(fields: object): string {
  return JSON.stringify({ weir: FORMAT, ...fields });
}

/** Undefined if another program wrote the text. */
export function parseNote(text: string): object | undefined {
  const note = parseJson(text) as { weir?: unknown } | null | undefined;
  if (typeof note?.weir !== 'number') return undefined;
  if (note.weir > FORMAT)
    throw new WeirError(`a newer Weir has used this group (format ${note.weir}). Upgrade this worker.`);
  return note;
}

function digest(text: string, length: number): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, length);
}
