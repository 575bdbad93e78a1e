import type { FileHandle } from 'node:fs/promises';
import { readAt } from '../../storage/disk.js';

/** A file's first and last eight bytes, by which these formats show what they are and that they are whole. */
export async function endsOf(handle: FileHandle): Promise<{ size: number; head: string; tail: string }> {
  const { size } = await handle.stat();
  const [head, tail] = await Promise.all([readAt(handle, 0, 8), readAt(handle, Math.max(0, size - 8), 8)]);
  return { size, head: head.toString('latin1'), tail: tail.toString('latin1') };
}
