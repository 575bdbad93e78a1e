import { ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import { hashBytes, sameBytes } from '../../columns/span-set.js';
import { foldName } from '../../types/data-types.js';
import type { JsonScanner } from './scanner.js';

/** Spellings are remembered up to these limits, so that records with ever new keys take no more memory. */
const MAX_EXTRA_KEYS = 1024;
const MAX_KEY_BYTES = 256;

/** One spelling of an object's key, and the field that it stands for. */
export class Key {
  /** The key that came next last time. Records mostly repeat their order, so this is tried before any look-up. */
  next: Key | undefined = undefined;
  /** Another key in the same bucket. */
  sibling: Key | undefined = undefined;
  private readonly words: Int32Array;

  constructor(
    /** As written, with its quotes. */
    readonly raw: Buffer,
    readonly name: string,
    /** The field's index, or -1 if the schema has none for this key. */
    readonly field: number,
    /** False if it matches only without regard to case and surrounding spaces. */
    readonly exact: boolean,
  ) {
    const view = viewOf(raw);
    const count = raw.length < 4 ? 0 : Math.ceil(raw.length / 4);
    this.words = Int32Array.from({ length: count }, (_, word) =>
      view.getInt32(Math.min(word * 4, raw.length - 4), true),
    );
  }

  standsAt(json: JsonScanner, at: number): boolean {
    const { words } = this;
    const { view } = json;
    const end = at + this.raw.length;
    const last = words.length - 1;
    if (end > json.end) return false;
    if (last < 0) return sameBytes(this.raw, 0, json.bytes, at, end);
    for (let word = 0; word < last; word++) if (view.getInt32(at + word * 4, true) !== words[word]) return false;
    return view.getInt32(end - 4, true) === words[last];
  }
}

/** The keys met so far in the objects of one struct. */
export class Keys {
  /** Stands before an object's first key. */
  readonly opening = new Key(Buffer.alloc(0), '', -1, false);
  private readonly buckets: (Key | undefined)[];
  private readonly exact = new Map<string, number>();
  private readonly folded = new Map<string, number>();
  private readonly text = new ByteBuffer();
  private room: number;

  /** Takes the name of each field, or undefined for one that records do not fill. */
  constructor(names: readonly (string | undefined)[]) {
    this.room = names.length + MAX_EXTRA_KEYS;
    this.buckets = Array.from({ length: 2 << (31 - Math.clz32(this.room)) }, () => undefined);
    for (const [index, name] of names.entries()) {
      if (name === undefined) continue;
      this.exact.set(name, index);
      this.folded.set(foldName(name), this.folded.has(foldName(name)) ? -1 : index);
    }
  }

  /** Finds the key that opens at `at`, and expects it after `previous` from now on. */
  lookUp(json: JsonScanner, at: number, previous: Key): Key {
    const { text, buckets } = this;
    text.length = 0;
    const end = json.string(at, text);
    const bucket = hashBytes(json.bytes, at, end, 0) & (buckets.length - 1);
    let key = buckets[bucket];
    while (key && !key.standsAt(json, at)) key = key.sibling;
    if (!key) {
      const name = text.bytes.toString('utf8', 0, text.length);
      const field = this.exact.get(name) ?? this.folded.get(foldName(name)) ?? -1;
      key = new Key(Buffer.from(json.bytes.subarray(at, end)), name, field, this.exact.has(name));
      if (this.room === 0 || end - at > MAX_KEY_BYTES) return key;
      this.room--;
      key.sibling = buckets[bucket];
      buckets[bucket] = key;
    }
    previous.next = key;
    return key;
  }
}
