// WEIR_FUZZ_ROUNDS multiplies the number of cases, and WEIR_FUZZ_SEED picks other ones.
import { vi } from 'vitest';
import { seededRandom } from '../support/random.js';

export const SEED = Number(process.env.WEIR_FUZZ_SEED ?? 1);
export const ROUNDS = Number(process.env.WEIR_FUZZ_ROUNDS ?? 1);
vi.setConfig({ testTimeout: 180_000 * ROUNDS });

export class Fuzzer {
  private readonly random: () => number;

  constructor(readonly seed: number) {
    this.random = seededRandom(seed);
  }

  /** One for each round. Round n of seed s is the first round of seed s + n, so a failure names the seed to set. */
  static rounds(): Fuzzer[] {
    return Array.from({ length: ROUNDS }, (_, round) => new Fuzzer(SEED + round));
  }

  below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  times<T>(count: number, make: () => T): T[] {
    return Array.from({ length: count }, make);
  }

  /** Makes one to three changes. `words` are those that mean something to the parser, a byte to a character. */
  damage(sound: Buffer, words: readonly string[]): Buffer {
    let bytes = sound;
    for (let left = this.pick([1, 1, 2, 3]); left > 0; left--) {
      const [at, from] = [this.below(bytes.length), this.below(bytes.length)];
      const word = Buffer.from(this.pick(words), 'latin1');
      const [removed, added] = this.pick<[number, Buffer]>([
        [1, Buffer.of(bytes[at] ^ (1 << this.below(8)))],
        [1, Buffer.of(this.below(256))],
        [0, word],
        [word.length, word],
        [word.length, word],
        [1 + this.below(4), Buffer.of()],
        [0, bytes.subarray(from, from + this.below(16))],
        [this.below(4) ? 1 : bytes.length, Buffer.of()],
      ]);
      bytes = Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    }
    return bytes;
  }

  /** Names a case in a failure. */
  label(input: Buffer | string): string {
    return `WEIR_FUZZ_SEED=${this.seed}: ${JSON.stringify(input.toString('latin1'))}`;
  }
}

/** The result, or undefined for a refusal. Any other kind of error is a crash. */
export function unlessRefused<T>(
  refusal: abstract new (...args: never[]) => Error,
  label: string,
  parse: () => T,
): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof refusal) return undefined;
    throw new Error(`a crash on ${label}`, { cause: error });
  }
}
