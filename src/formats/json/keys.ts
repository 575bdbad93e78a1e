import { ByteBuffer } from '../../columns/byte-buffer.js';
import { hashBytes, sameBytes } from '../../columns/span-set.js';
import { foldName } from '../../types/data-types.js';
import type { JsonScanner } from './scanner.js';

/** Spellings are remembered up to these limits, so that records with ever new keys take no more memory. */
const MAX_EXTRA_KEYS = 1024;
const MAX_KEY_BYTES = 256;

/**
 * One spelling of an object's key, and the field that it stands for. It spans all that lies between two values, such
 * as `, "name": `, so that one comparison checks the grammar there too.
 */
export class Key {
  /** The key that came next last time. Records mostly repeat their order, so this is tried before any look-up. */
  next: Key | undefined = undefined;
  /** Another key in the same bucket. */
  sibling: Key | undefined = undefined;
  isKept = false;
  readonly length: number;
  /** Eight bytes each, the last one overlapping. Text never reads as a zero, and a NaN only fails to match. */
  private readonly words: Float64Array;
  private readonly head: number;
  private readonly tail: number;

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
    this.head = raw.readInt32LE(0);
    this.tail = raw.readInt32LE(length - 4);
    this.words = Float64Array.from({ length: length <= 8 ? 0 : Math.ceil(length / 8) }, (_, word) =>
      raw.readDoubleLE(Math.min(word * 8, length - 8)),
    );
  }

  standsAt(json: JsonScanner, at: number): boolean {
    const { view } = json;
    const end = at + this.length;
    if (end > json.end) return false;
    if (this.length <= 8) return view.getInt32(at, true) === this.head && view.getInt32(end - 4, true) === this.tail;
    const { words } = this;
    let word = 0;
    for (let from = at; from + 8 < end; from += 8) if (view.getFloat64(from, true) !== words[word++]) return false;
    return view.getFloat64(end - 8, true) === words[word];
  }
}

/** The keys met so far in the objects of one struct. */
export class Keys {
  /** Stands before an object's first key. */
  readonly opening = new Key(Buffer.alloc(4), '', -1, false);
  private readonly buckets: (Key | undefined)[];
  /** The latest key by its first four letters, which spares records with shuffled keys most of the look-up. */
  private readonly guesses: (Key | undefined)[] = Array.from({ length: 256 }, () => undefined);
  private readonly exact = new Map<string, number>();
  private readonly folded = new Map<string, number>();
  private readonly text = new ByteBuffer();
  private room: number;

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

  /** Finds the key that spans from `at` and whose quote is at `quote`, and expects it after `previous` from now on. */
  lookUp(json: JsonScanner, at: number, quote: number, previous: Key): Key {
    const start = quote + 5 <= json.end ? json.view.getInt32(quote + 1, true) + json.bytes[at] : 0;
    const slot = Math.imul(start, 0x9e3779b1) >>> 24;
    let key = this.guesses[slot];
    if (key === undefined || !key.standsAt(json, at)) key = this.find(json, at, quote);
    if (key.isKept) this.guesses[slot] = previous.next = key;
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
