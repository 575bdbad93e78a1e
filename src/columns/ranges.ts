import type { Data } from 'apache-arrow';
import { viewOf } from './byte-buffer.js';

/**
 * Tells whether a row's stored integer lies in a range. It serves integers, and dates, timestamps and durations, as
 * their days or microseconds.
 */
export function integerRangeTest({ values }: Data, min: bigint, max: bigint): (row: number) => boolean {
  const [low, high] = [Number(min), Number(max)];
  if (!(values instanceof BigInt64Array || values instanceof BigUint64Array))
    return (row) => values[row] >= low && values[row] <= high;
  const view = viewOf(values);
  const signed = values instanceof BigInt64Array;
  return (row) => {
    const upper = signed ? view.getInt32(row * 8 + 4, true) : view.getUint32(row * 8 + 4, true);
    const nearest = upper * 2 ** 32 + view.getUint32(row * 8, true);
    // Rounding keeps the order, so only a tie needs the exact value.
    if (nearest !== low && nearest !== high) return nearest > low && nearest < high;
    return values[row] >= min && values[row] <= max;
  };
}
