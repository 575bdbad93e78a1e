import { ByteBuffer } from '../../../src/sdk.js';
import { range } from './levels.js';
import { appendRun, type Values } from './values.js';

/** Differs between processes, so that no fixed input makes every value collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** Gives each distinct byte string a code, in order of first appearance, without making a JavaScript string. */
export class Entries {
  readonly content = new ByteBuffer();
  offsets = new Int32Array(129);
  count = 0;
  /** An open hash table of codes, half full at most. */
  private slots = new Int32Array(256).fill(-1);

  codeOf(view: DataView, start: number, end: number): number {
    const slot = this.slotOf(view, start, end);
    if (this.slots[slot] >= 0) return this.slots[slot];
    appendRun(this.content, view, start, end);
    this.slots[slot] = this.count++;
    this.offsets[this.count] = this.content.length;
    if (this.count * 2 === this.slots.length) this.grow();
    return this.count - 1;
  }

  /** The entries with these codes. `width` is their fixed width, or 0 if it varies. */
  values(width: number, codes = range(0, this.count)): Values {
    return { view: this.content.view, width, offsets: this.offsets, rows: codes };
  }

  clear(): void {
    this.count = this.content.length = 0;
    this.slots.fill(-1);
  }

  private slotOf(view: DataView, start: number, end: number): number {
    const { slots, offsets } = this;
    const mask = slots.length - 1;
    for (let slot = hash(view, start, end) & mask; ; slot = (slot + 1) & mask) {
      const code = slots[slot];
      if (code < 0) return slot;
      if (
        offsets[code + 1] - offsets[code] === end - start &&
        isSame(this.content.view, offsets[code], view, start, end)
      )
        return slot;
    }
  }

  private grow(): void {
    const offsets = new Int32Array(this.slots.length + 1);
    offsets.set(this.offsets);
    this.offsets = offsets;
    this.slots = new Int32Array(this.slots.length * 2).fill(-1);
    for (let code = 0; code < this.count; code++)
      this.slots[this.slotOf(this.content.view, offsets[code], offsets[code + 1])] = code;
  }
}

function hash(view: DataView, start: number, end: number): number {
  let state = SEED + end - start;
  if (end - start < 4) {
    for (let at = start; at < end; at++) state = mixed(state ^ view.getUint8(at));
    return mixed(state);
  }
  for (let at = start; at < end - 4; at += 4) state = mixed(state ^ view.getInt32(at, true));
  return mixed(mixed(state ^ view.getInt32(end - 4, true)));
}

function mixed(word: number): number {
  const product = Math.imul(word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function isSame(other: DataView, otherStart: number, view: DataView, start: number, end: number): boolean {
  const shift = otherStart - start;
  if (end - start < 4) {
    for (let at = start; at < end; at++) if (view.getInt8(at) !== other.getInt8(at + shift)) return false;
    return true;
  }
  for (let at = start; at < end - 4; at += 4)
    if (view.getInt32(at, true) !== other.getInt32(at + shift, true)) return false;
  return view.getInt32(end - 4, true) === other.getInt32(end - 4 + shift, true);
}
