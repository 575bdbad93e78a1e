import { type Builder, BytesBuilder, type FixedBuilder } from './builders.js';

/** A set of byte runs that all lie in one buffer, for finding repeated keys without making a string of each. */
export class SpanSet {
  private spans = new Int32Array(32);
  private mask = 0;
  /** Differs between processes, so that no fixed input makes every key collide. */
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  /** Empties the set and readies it for `count` runs at most. */
  reset(count: number): void {
    const slots = 4 << (31 - Math.clz32(count | 1));
    if (this.spans.length < slots * 2) this.spans = new Int32Array(slots * 2);
    this.spans.fill(-1, 0, slots * 2);
    this.mask = slots - 1;
  }

  /** Adds the run, and tells whether it was new. */
  add(bytes: Uint8Array, start: number, end: number): boolean {
    const { spans, mask } = this;
    for (let slot = hashBytes(bytes, start, end, this.seed) & mask; ; slot = (slot + 1) & mask) {
      const known = spans[slot * 2];
      if (known < 0) {
        spans[slot * 2] = start;
        spans[slot * 2 + 1] = end;
        return true;
      }
      if (spans[slot * 2 + 1] - known === end - start && sameBytes(bytes, known, bytes, start, end)) return false;
    }
  }

  /** The first of these rows of a scalar column that repeats an earlier one, or -1. */
  firstRepeatedValue(column: Builder, first: number, end: number): number {
    if (end - first < 2) return -1;
    this.reset(end - first);
    for (let row = first; row < end; row++) {
      if (column instanceof BytesBuilder) {
        if (!this.add(column.content.bytes, column.offsets[row], column.offsets[row + 1])) return row;
      } else {
        const { bytes, width } = column as FixedBuilder;
        if (!this.add(bytes, row * width, (row + 1) * width)) return row;
      }
    }
    return -1;
  }
}

export function hashBytes(bytes: Uint8Array, start: number, end: number, seed: number): number {
  let hash = seed;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at], 0x01000193);
  return hash ^ (hash >>> 15);
}

/** Whether `bytes` from `start` to `end` also stand in `other` at `otherStart`. */
export function sameBytes(
  other: Uint8Array,
  otherStart: number,
  bytes: Uint8Array,
  start: number,
  end: number,
): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== other[otherStart + at - start]) return false;
  return true;
}
