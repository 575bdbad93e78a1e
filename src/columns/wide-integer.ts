const TWO_32 = 2 ** 32;

/** A sign and 128 bits of magnitude, reused from value to value where a BigInt would be made for each. */
export class WideInteger {
  negative = false;
  /** Least significant first. */
  readonly limbs = new Uint32Array(4);

  get isZero(): boolean {
    const { limbs } = this;
    return (limbs[0] | limbs[1] | limbs[2] | limbs[3]) === 0;
  }

  /** The magnitude as a double, which is exact below 2^53. It must be below 2^64. */
  get magnitude(): number {
    return this.limbs[1] * TWO_32 + this.limbs[0];
  }

  set(value: bigint): this {
    this.negative = value < 0n;
    const magnitude = this.negative ? -value : value;
    for (let index = 0; index < 4; index++) this.limbs[index] = Number((magnitude >> BigInt(32 * index)) & 0xffffffffn);
    return this;
  }

  /** Multiplies the magnitude by `factor` and adds `addend`, each 1,000,000 at most. */
  multiplyAdd(factor: number, addend: number): void {
    const { limbs } = this;
    let carry = addend;
    for (let index = 0; index < 4; index++) {
      const product = limbs[index] * factor + carry;
      carry = Math.floor(product / TWO_32);
      limbs[index] = product - carry * TWO_32;
    }
  }

  /** Divides the magnitude by 1,000,000 at most, and returns the remainder. */
  divide(divisor: number): number {
    const { limbs } = this;
    let remainder = 0;
    for (let index = 3; index >= 0; index--) {
      const dividend = remainder * TWO_32 + limbs[index];
      const quotient = Math.floor(dividend / divisor);
      limbs[index] = quotient;
      remainder = dividend - quotient * divisor;
    }
    return remainder;
  }

  /** Reads `words` little-endian 32-bit words, as two's complement if `signed`. */
  load(view: DataView, at: number, words: number, signed: boolean): void {
    this.negative = signed && view.getInt32(at + 4 * words - 4, true) < 0;
    const fill = this.negative ? -1 : 0;
    for (let index = 0; index < 4; index++)
      this.limbs[index] = index < words ? view.getInt32(at + 4 * index, true) : fill;
    if (this.negative) this.negateLimbs();
  }

  /** Writes `words` little-endian 32-bit words of two's complement. This spoils the magnitude. */
  store(view: DataView, at: number, words: number): void {
    if (this.negative) this.negateLimbs();
    for (let index = 0; index < words; index++) view.setUint32(at + 4 * index, this.limbs[index], true);
  }

  private negateLimbs(): void {
    const { limbs } = this;
    let carry = 1;
    for (let index = 0; index < 4; index++) {
      limbs[index] = ~limbs[index] + carry;
      if (limbs[index] !== 0) carry = 0;
    }
  }
}

/** Writes an integer of 53 bits at most as `words` (2 or 4) little-endian words. */
export function setSafeInteger(view: DataView, at: number, words: number, value: number): void {
  const upper = Math.floor(value / TWO_32);
  view.setUint32(at, value - upper * TWO_32, true);
  view.setInt32(at + 4, upper, true);
  for (let index = 2; index < words; index++) view.setInt32(at + 4 * index, upper >> 31, true);
}

/** Reads `words` (2 or 4) little-endian words, or gives NaN if the value is too large to be sure of in a double. */
export function getSafeInteger(view: DataView, at: number, words: number, signed: boolean): number {
  const upper = view.getInt32(at + 4, true);
  const sign = signed ? upper >> 31 : 0;
  if (upper >> 20 !== sign) return Number.NaN;
  for (let index = 2; index < words; index++) if (view.getInt32(at + 4 * index, true) !== sign) return Number.NaN;
  return upper * TWO_32 + view.getUint32(at, true);
}

/** The powers of ten that a double holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
