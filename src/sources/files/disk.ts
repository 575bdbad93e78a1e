import type { Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { codeOf, messageOf, RetryError, WeirError } from '../../base/errors.js';

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ELOOP']);
const LASTING = new Set(['EACCES', 'EPERM', 'ENAMETOOLONG', 'EISDIR']);

/** What tells one state of a file from the next, without reading it. */
export interface Stamp {
  readonly size: number;
  /** Milliseconds since 1970. */
  readonly modified: number;
}

export function stampOf({ size, mtimeMs }: Stats): Stamp {
  return { size, modified: Math.floor(mtimeMs) };
}

export function isSameStamp(one: Stamp, other: Stamp | undefined): boolean {
  return one.size === other?.size && one.modified === other.modified;
}

/** A fault of the disk or the network is one to retry. A lack of rights is not. */
export function readingError(path: string, error: unknown): unknown {
  const code = codeOf(error);
  if (!code?.startsWith('E') || code.startsWith('ERR_')) return error;
  const problem = `cannot read ${path}: ${messageOf(error)}`;
  if (!LASTING.has(code)) return new RetryError(problem, { cause: error });
  return new WeirError(`${problem}. Let this user read it, or move it away.`, { cause: error });
}

/** Gives undefined where there is nothing at `path`. */
export async function ifPresent<T>(path: string, work: (path: string) => Promise<T>): Promise<T | undefined> {
  try {
    return await work(path);
  } catch (error) {
    if (ABSENT.has(codeOf(error) ?? '')) return undefined;
    throw readingError(path, error);
  }
}

export function statusAt(path: string): Promise<Stats | undefined> {
  return ifPresent(path, (at) => stat(at));
}

/** Undefined unless there is a regular file. */
export async function stampAt(path: string): Promise<Stamp | undefined> {
  const status = await statusAt(path);
  return status?.isFile() ? stampOf(status) : undefined;
}
