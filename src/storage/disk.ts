import { randomUUID } from 'node:crypto';
import { access, constants, type FileHandle, mkdir, open, readdir, stat, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { codeOf, messageOf, RetryError, WeirError } from '../base/errors.js';
import type { Findings } from '../contracts/sink.js';

const PASSING_FAULTS = new Set(['ENOSPC', 'EDQUOT', 'EIO', 'EMFILE', 'ENFILE', 'EAGAIN', 'EBUSY', 'ESTALE']);

/** Runs work on files under `path`. A full or failing disk becomes a RetryError, any other fault a clear message. */
export async function onDisk<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const code = codeOf(error);
    if (!code?.startsWith('E') || code.startsWith('ERR_')) throw error;
    const problem = `cannot use ${path}: ${messageOf(error)}`;
    if (PASSING_FAULTS.has(code)) throw new RetryError(problem, { cause: error });
    throw new WeirError(`${problem}. It must be a folder that this user can write, on a disk with hard links.`, {
      cause: error,
    });
  }
}

/** Makes a folder's entries survive a power loss. */
export async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and journals its entries anyway.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

/** Creates a folder and its parents, durably. */
export async function makeFolder(path: string): Promise<void> {
  const firstCreated = await mkdir(path, { recursive: true });
  if (firstCreated === undefined) return;
  for (let folder = path; folder.length >= firstCreated.length; folder = dirname(folder))
    await syncFolder(dirname(folder));
}

/** Gives undefined where the work finds that a file does not exist. */
export async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function listFolder(path: string): Promise<string[]> {
  return (await unlessMissing(readdir(path))) ?? [];
}

export async function removeFile(path: string): Promise<void> {
  await unlessMissing(unlink(path));
}

/** A temporary file without a name, which not even a crash leaves behind. */
export async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `weir-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}

/** Gives fewer bytes only at the end of the file. */
export async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  for (let count = 1; count > 0 && filled < length; filled += count)
    count = (await handle.read(bytes, filled, length - filled, position + filled)).bytesRead;
  return bytes.subarray(0, filled);
}

/** Throws unless this user may write in a folder, or may create it. It writes nothing. */
export function rehearseFolder(path: string, findings: Pick<Findings, 'change'>): Promise<void> {
  return onDisk(path, async () => {
    let nearest = path;
    // The trailing separator makes `stat` fail if the path is a file and not a folder.
    while (nearest !== dirname(nearest) && !(await unlessMissing(stat(nearest + sep)))) nearest = dirname(nearest);
    await access(nearest, constants.W_OK | constants.X_OK);
    if (nearest !== path) findings.change(`create the folder ${path}`);
  });
}
