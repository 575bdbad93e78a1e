import { POWERS_OF_TEN, type WideInteger } from '../../columns/wide-integer.js';
import { excerpt } from './bad-value.js';

const [ZERO, MINUS, PLUS, DOT] = Buffer.from('0-+.');

export type Scaling = 'exact' | 'fraction dropped' | 'too large';

/** A number as it was written, reused from value to value. Its value is its digits times `10^exponent`. */
export class Numeral {
  bytes: Buffer = Buffer.alloc(0);
  start = 0;
  end = 0;
  negative = false;
  /** The digits as one integer, without the point. It is exact below 2^53. */
  significand = 0.5;
  exponent = 0;
  /** Written with neither a point nor an exponent. */
  whole = false;
  private digitsEnd = 0;

  /**
   * Reads a number in JSON's grammar and returns where it ends, or -1 if there is none. The text must be followed
   * by a byte that is no part of a number. `lenient` also allows `+1`, `007`, `.5` and `5.`.
   */
  scan(bytes: Buffer, start: number, lenient: boolean): number {
    let at = start;
    let byte = bytes[at];
    this.negative = byte === MINUS;
    if (byte === MINUS || (lenient && byte === PLUS)) byte = bytes[++at];
    const first = at;
    let significand = 0;
    for (; byte >= ZERO && byte <= 0x39; byte = bytes[++at]) significand = significand * 10 + (byte - ZERO);
    const wholeEnd = at;
    if (!lenient && (at === first || (bytes[first] === ZERO && at > first + 1))) return -1;
    let exponent = 0;
    if (byte === DOT) {
      for (byte = bytes[++at]; byte >= ZERO && byte <= 0x39; byte = bytes[++at]) {
        significand = significand * 10 + (byte - ZERO);
        exponent--;
      }
    }
    if (exponent === 0 && (wholeEnd === first || (at > wholeEnd && !lenient))) return -1;
    this.bytes = bytes;
    this.start = start;
    this.digitsEnd = at;
    this.significand = significand;
    this.exponent = exponent;
    if ((byte | 0x20) === 0x65) at = this.scanExponent(at + 1);
    this.whole = at === wholeEnd;
    this.end = at;
    return at;
  }

  /** Reads the whole of a text, which may have spaces around it. */
  parse(bytes: Buffer, start: number, end: number): boolean {
    let at = start;
    while (at < end && bytes[at] === 0x20) at++;
    at = this.scan(bytes, at, true);
    while (at >= 0 && at < end && bytes[at] === 0x20) at++;
    return at === end;
  }

  /** The value times `10^scale`, if that is plainly an integer below 10^15, and otherwise NaN. */
  scaledSmall(scale: number): number {
    const shift = this.exponent + scale;
    if (shift < 0 || shift > 15) return Number.NaN;
    const scaled = this.significand * POWERS_OF_TEN[shift];
    if (scaled >= 1e15) return Number.NaN;
    return this.negative ? 0 - scaled : scaled;
  }

  /** Puts the value times `10^scale`, cut to an integer of `maxDigits` digits at most, into `result`. */
  scaleInto(result: WideInteger, scale: number, maxDigits: number): Scaling {
    const { bytes, digitsEnd } = this;
    result.limbs.fill(0);
    result.negative = this.negative;
    let at = this.start;
    while (at < digitsEnd && bytes[at] <= ZERO) at++;
    if (at === digitsEnd) return 'exact';
    let wanted = this.integerDigits + scale;
    if (wanted > maxDigits) return 'too large';
    while (wanted > 0) {
      const count = Math.min(wanted, 6);
      let group = 0;
      for (let index = 0; index < count; index++) {
        if (at < digitsEnd && bytes[at] === DOT) at++;
        group = group * 10 + (at < digitsEnd ? bytes[at++] - ZERO : 0);
      }
      result.multiplyAdd(POWERS_OF_TEN[count], group);
      wanted -= count;
    }
    for (; at < digitsEnd; at++) if (bytes[at] > ZERO) return 'fraction dropped';
    return 'exact';
  }

  /** How many digits it needs before the point. Negative for a value such as 0.001. */
  get integerDigits(): number {
    const { bytes, digitsEnd } = this;
    let digits = 0;
    for (let at = this.start; at < digitsEnd; at++)
      if (bytes[at] > ZERO || (digits > 0 && bytes[at] === ZERO)) digits++;
    return digits === 0 ? 0 : digits + this.exponent;
  }

  /** How many digits it needs after the point. Negative for a value such as 100. */
  get fractionDigits(): number {
    const { bytes } = this;
    let zeros = 0;
    for (let at = this.digitsEnd - 1; at >= this.start; at--) {
      if (bytes[at] > ZERO) return -this.exponent - zeros;
      if (bytes[at] === ZERO) zeros++;
    }
    return 0;
  }

  /** Whether it is a double as programs print them: in range, and of 17 digits at most. */
  get isLikeDouble(): boolean {
    const double = this.toDouble();
    return (
      this.integerDigits + this.fractionDigits <= 17 &&
      Number.isFinite(double) &&
      (double !== 0 || this.significand === 0)
    );
  }

  /** The nearest double. */
  toDouble(): number {
    const { significand, exponent } = this;
    // With both factors exact, one operation rounds correctly. Otherwise only the runtime's parser does.
    if (significand > Number.MAX_SAFE_INTEGER || exponent < -22 || exponent > 22) {
      return Number(this.bytes.toString('latin1', this.start, this.end));
    }
    const magnitude = exponent < 0 ? significand / POWERS_OF_TEN[-exponent] : significand * POWERS_OF_TEN[exponent];
    return this.negative ? -magnitude : magnitude;
  }

  /** The sign of the exact magnitude minus that of `value`, which must be finite and near. Slow. */
  compareMagnitude(value: number): number {
    let doublings = 0n;
    let scaled = Math.abs(value);
    for (; !Number.isInteger(scaled); scaled *= 2) doublings++;
    const digits = this.bytes.toString('latin1', this.start, this.digitsEnd).replace(/\D/g, '');
    // No double has 800 significant digits, so the rest matter only by being there.
    const significant = digits.replace(/^0+/, '');
    const kept = significant.slice(0, 800) + (/[1-9]/.test(significant.slice(800)) ? '1' : '0');
    const exponent = this.exponent + significant.length - kept.length;
    const power = 10n ** BigInt(Math.abs(exponent));
    const mine = (BigInt(kept) << doublings) * (exponent > 0 ? power : 1n);
    return Math.sign(Number(mine - BigInt(scaled) * (exponent > 0 ? 1n : power)));
  }

  toString(): string {
    return excerpt(this.bytes, this.start, this.end);
  }

  private scanExponent(start: number): number {
    const { bytes } = this;
    const first = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
    let at = first;
    let power = 0;
    for (; bytes[at] >= ZERO && bytes[at] <= 0x39; at++) power = Math.min(power * 10 + (bytes[at] - ZERO), 1e9);
    this.exponent += bytes[start] === MINUS ? -power : power;
    return at > first ? at : -1;
  }
}
