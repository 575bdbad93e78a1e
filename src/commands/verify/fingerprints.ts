import { randomInt } from 'node:crypto';
import { bisect } from '../../base/lists.js';

const BUCKETS = 256;

interface Bucket {
  prints: Float64Array;
  length: number;
  /** Whether each print has been claimed. Equal prints are claimed from the first on. */
  claimed: Uint8Array;
}

/** A multiset of texts, in 9 to 11 bytes for each. Two that differ are taken for the same once in 2^61. */
export class Fingerprints {
  unclaimed = 0;
  private readonly buckets: Bucket[] = Array.from({ length: BUCKETS }, () => ({
    prints: new Float64Array(8),
    length: 0,
    claimed: new Uint8Array(0),
  }));
  /** The seeds differ between runs, so that two keys that collide in one run do not in the next. */
  private readonly seeds = [randomInt(2 ** 31), randomInt(2 ** 31)];
  /** Of the text that was last hashed. */
  private print = 0;

  add(text: string): void {
    const bucket = this.bucketOf(text);
    if (bucket.length === bucket.prints.length) {
      const larger = new Float64Array(Math.ceil(bucket.length * 1.25));
      larger.set(bucket.prints);
      bucket.prints = larger;
    }
    bucket.prints[bucket.length++] = this.print;
    this.unclaimed++;
  }

  /** Ends the adding. */
  seal(): void {
    for (const bucket of this.buckets) {
      bucket.prints.subarray(0, bucket.length).sort();
      bucket.claimed = new Uint8Array(bucket.length);
    }
  }

  /** Claims one copy of the text. It is `first` or `further` by whether another had been claimed before. */
  claim(text: string): 'first' | 'further' | 'used up' | 'absent' {
    const { prints, length, claimed } = this.bucketOf(text);
    const { print } = this;
    const low = bisect(length, (at) => prints[at] > print || (prints[at] === print && !claimed[at]));
    const wasClaimed = low > 0 && prints[low - 1] === print;
    if (low === length || prints[low] !== print) return wasClaimed ? 'used up' : 'absent';
    claimed[low] = 1;
    this.unclaimed--;
    return wasClaimed ? 'further' : 'first';
  }

  /** How many unclaimed copies there are of texts that were claimed, and how many of the others. */
  leftovers(): { ofClaimed: number; others: number } {
    let ofClaimed = 0;
    for (const { prints, length, claimed } of this.buckets)
      for (let at = 0, first = 0; at < length; at++) {
        if (prints[at] !== prints[first]) first = at;
        if (!claimed[at] && claimed[first]) ofClaimed++;
      }
    return { ofClaimed, others: this.unclaimed - ofClaimed };
  }

  private bucketOf(text: string): Bucket {
    let [a, b] = this.seeds;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      a = mix(a ^ code);
      b = mix(b + Math.imul(code, 0x9e3779b1)) ^ a;
    }
    this.print = (a >>> 0) * 2 ** 21 + (b >>> 11);
    return this.buckets[b & (BUCKETS - 1)];
  }
}

/** The finisher of MurmurHash3. */
function mix(value: number): number {
  const once = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
