// Parquet's encoding of levels and of dictionary codes: runs of one value, and packed bits between them.
import { writeVarint } from '../../../src/internal.js';
import type { ByteBuffer } from '../../../src/sdk.js';

/** The small integers of one page, none above 2^24. */
export class Integers {
  private items = new Int32Array(0);
  length = 0;

  /** Adds `count` items, and returns them to be filled. */
  extend(count: number): Int32Array {
    const { items, length } = this;
    if (length + count > items.length) {
      this.items = new Int32Array(Math.max(length + count, items.length * 2));
      this.items.set(items);
    }
    this.length += count;
    return this.items.subarray(length, length + count);
  }

  /** Empties the list. The result is valid until the next `extend`. */
  take(): Int32Array {
    const taken = this.items.subarray(0, this.length);
    this.length = 0;
    return taken;
  }
}

export function bitsFor(greatest: number): number {
  return 32 - Math.clz32(greatest | 1);
}

export function writeRuns(out: ByteBuffer, items: Int32Array, bits: number): void {
  const { length } = items;
  const worthwhile = Math.max(8, 32 / bits) | 0;
  let unwritten = 0;
  // Only the last stretch of packed bits may end within a group of eight, so a run must begin at a group's edge.
  for (let at = 0; at < length; ) {
    const item = items[at];
    let end = at + 1;
    while (end < length && items[end] === item) end++;
    if (end - at < worthwhile) {
      at += 8;
      continue;
    }
    writePacked(out, items, unwritten, at, bits);
    writeVarint(out, (end - at) * 2);
    for (let shift = 0; shift < bits; shift += 8) out.push(item >> shift);
    unwritten = at = end;
  }
  writePacked(out, items, unwritten, length, bits);
}

function writePacked(out: ByteBuffer, items: Int32Array, start: number, end: number, bits: number): void {
  if (start === end) return;
  const groups = Math.ceil((end - start) / 8);
  writeVarint(out, groups * 2 + 1);
  packBits(out, items, start, end, bits);
}

/** Appends whole groups of eight, the lowest bit first, and fills the last group with zeros. */
export function packBits(out: ByteBuffer, items: Int32Array, start: number, end: number, bits: number): void {
  const size = Math.ceil((end - start) / 8) * bits;
  out.reserve(size);
  const { bytes } = out;
  let to = out.length;
  out.length += size;
  let pending = 0;
  let pendingBits = 0;
  for (let at = start; at < end; at++) {
    pending |= items[at] << pendingBits;
    for (pendingBits += bits; pendingBits >= 8; pendingBits -= 8, pending >>>= 8) bytes[to++] = pending;
  }
  for (; to < out.length; pending = 0) bytes[to++] = pending;
}
