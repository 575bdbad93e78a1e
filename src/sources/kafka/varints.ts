import type { HeaderVisitor } from '../../contracts/source.js';

/** Reads the parts of a record. */
export class Varints {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  /** A zigzag varint, exact up to 53 bits. Past the end of the bytes it gives 0, and `at` shows the overrun. */
  next(): number {
    const { bytes } = this;
    const first = bytes[this.at++];
    if (first < 0x80) return (first >> 1) ^ -(first & 1);
    let magnitude = (first & 0x7f) >> 1;
    for (let weight = 64, byte = first; byte >= 0x80; weight *= 128) {
      byte = bytes[this.at++];
      magnitude += (byte & 0x7f) * weight;
    }
    return first & 1 ? -magnitude - 1 : magnitude;
  }

  /** Passes a length and that many bytes. Returns where they start, or -1 for null. */
  field(): number {
    const length = this.next();
    const start = this.at;
    if (length < 0) return -1;
    this.at += length;
    return start;
  }

  /** Returns false if there are fewer before `end` than their count says. */
  headers(end: number, visit: HeaderVisitor | undefined): boolean {
    let left = this.next();
    for (; left > 0 && this.at < end; left--) {
      const keyStart = this.field();
      const keyEnd = this.at;
      const valueStart = this.field();
      visit?.(keyStart < 0 ? keyEnd : keyStart, keyEnd, valueStart, valueStart < 0 ? -1 : this.at);
    }
    return left === 0;
  }

  /** The varint at `at`, with all its 64 bits. */
  exact(at: number): bigint {
    let zigzag = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      zigzag |= BigInt(this.bytes[at] & 0x7f) << shift;
      if (this.bytes[at++] < 0x80) break;
    }
    return (BigInt.asUintN(64, zigzag) >> 1n) ^ -(zigzag & 1n);
  }
}
