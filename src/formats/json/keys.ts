import { ByteBuffer } from '../../columns/byte-buffer.js';
import { hashBytes, sameBytes } from '../../columns/span-set.js';
import { foldName } from '../../types/data-types.js';
import type { JsonScanner } from './scanner.js';

/** Keys are remembered up to these limits, so that records with ever new keys take no more memory. */
const MAX_EXTRA_KEYS = 1024;
const MAX_KEY_BYTES = 256;
const OPEN_OBJECT = 0x7b;

/**
 * An object's key as it is written, and the field that it stands for. It spans all that lies between two values, such
 * as `, "name": `, so that one comparison checks the grammar there too.
 */
export class Key {
  /** The key that came next last time. */
  next: Key | undefined = undefined;
  /** Another key in the same bucket. */
  sibling: Key | undefined = undefined;
  isKept = false;
  readonly length: number;
  /** Four words, which overlap in a key of less than 16 bytes. Comparing them takes no branch. */
  private readonly first: number;
  private readonly second: number;
  private readonly third: number;
  private readonly last: number;
  private readonly secondAt: number;
  private readonly thirdAt: number;
  /** The words between the third and the last. */
  private readonly middle: Int32Array;

  constructor(
    /** Four bytes at least. */
    readonly raw: Buffer,
    readonly name: string,
    /** The field's index, or -1 if the schema has none for this key. */
    readonly field: number,
    /** False if it matches only without regard to case and surrounding spaces. */
    readonly exact: boolean,
  ) {
    const { length } = raw;
    this.length = length;
    this.secondAt = Math.min(4, length - 4);
    this.thirdAt = Math.min(8, length - 4);
    this.first = raw.readInt32LE(0);
    this.second = raw.readInt32LE(this.secondAt);
    this.third = raw.readInt32LE(this.thirdAt);
    this.last = raw.readInt32LE(length - 4);
    this.middle = Int32Array.from({ length: (length - 13) >> 2 }, (_, word) => raw.readInt32LE(12 + word * 4));
  }

  standsAt({ view, end }: JsonScanner, at: number): boolean {
    const { length } = this;
    if (at + length > end) return false;
    const differences =
      (view.getInt32(at, true) ^ this.first) |
      (view.getInt32(at + this.secondAt, true) ^ this.second) |
      (view.getInt32(at + this.thirdAt, true) ^ this.third) |
      (view.getInt32(at + length - 4, true) ^ this.last);
    return differences === 0 && (length <= 16 || this.hasMiddleAt(view, at + 12));
  }

  private hasMiddleAt(view: DataView, at: number): boolean {
    const { middle } = this;
    for (let word = 0; word < middle.length; word++)
      if (view.getInt32(at + word * 4, true) !== middle[word]) return false;
    return true;
  }
}

/** The keys met so far in the objects of one struct. */
export class Keys {
  /** Stands before an object's first key. */
  readonly opening = new Key(Buffer.alloc(4), '', -1, false);
  private readonly buckets: (Key | undefined)[];
  /** The latest key by its first bytes, which finds most keys at once in whatever order they come. */
  private readonly guesses: (Key | undefined)[] = Array.from({ length: 1024 }, () => undefined);
  private readonly exact = new Map<string, number>();
  private readonly folded = new Map<string, number>();
  private readonly text = new ByteBuffer();
  private room: number;
  /** Whether the latest key came where it did the time before, as it mostly does. */
  private isOrderly = true;

  /** Takes the name of each field, or undefined for one that records do not fill. */
  constructor(names: readonly (string | undefined)[]) {
    this.room = 2 * names.length + MAX_EXTRA_KEYS;
    this.buckets = Array.from({ length: 2 << (31 - Math.clz32(this.room)) }, () => undefined);
    for (const [index, name] of names.entries()) {
      if (name === undefined) continue;
      this.exact.set(name, index);
      this.folded.set(foldName(name), this.folded.has(foldName(name)) ? -1 : index);
    }
  }

  /** The key that spans from `at`, if it is one that was to be expected there. */
  guess(json: JsonScanner, at: number, previous: Key): Key | undefined {
    const { next } = previous;
    if (this.isOrderly && next?.standsAt(json, at)) return next;
    // The span of a first key begins with the brace, which must not pass for a comma.
    if (json.bytes[at] === OPEN_OBJECT && previous !== this.opening) return undefined;
    const key = this.guesses[slotAt(json, at)];
    if (key?.standsAt(json, at)) {
      this.isOrderly = key === next;
      return (previous.next = key);
    }
    this.isOrderly = next?.standsAt(json, at) === true;
    return this.isOrderly ? next : undefined;
  }

  /** Finds the key that spans from `at` and whose quote is at `quote`, and expects it from now on. */
  lookUp(json: JsonScanner, at: number, quote: number, previous: Key): Key {
    const key = this.find(json, at, quote);
    if (key.isKept) this.guesses[slotAt(json, at)] = previous.next = key;
    return key;
  }

  private find(json: JsonScanner, at: number, quote: number): Key {
    const { text, buckets } = this;
    text.length = 0;
    const end = json.colon(json.string(quote, text));
    const bucket = hashBytes(json.bytes, at, end, 0) & (buckets.length - 1);
    let key = buckets[bucket];
    while (key && !(key.length === end - at && sameBytes(key.raw, 0, json.bytes, at, end))) key = key.sibling;
    if (!key) {
      const name = text.bytes.toString('utf8', 0, text.length);
      const field = this.exact.get(name) ?? this.folded.get(foldName(name)) ?? -1;
      key = new Key(Buffer.from(json.bytes.subarray(at, end)), name, field, this.exact.has(name));
      if (this.room === 0 || end - at > MAX_KEY_BYTES) return key;
      this.room--;
      key.isKept = true;
      key.sibling = buckets[bucket];
      buckets[bucket] = key;
    }
    return key;
  }
}

/** Hashes the comma or brace, and the four bytes after the quote that usually follows it. */
function slotAt({ view, bytes, end }: JsonScanner, at: number): number {
  return at + 6 > end ? 0 : Math.imul(view.getInt32(at + 2, true) + bytes[at], 0x9e3779b1) >>> 22;
}
