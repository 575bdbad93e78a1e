import type { Data } from 'apache-arrow';
import { viewOf } from '../columns/byte-buffer.js';
import { getBit } from '../columns/text-writers.js';
import type { ScalarType } from '../types/data-types.js';

/** Negative, zero or positive, as the value in a row of one column is below, at or above that in a row of another. */
export type Comparer = (row: number, otherRow: number) => number;

/** For values that are not null. Text goes by its code points, and NaN is above every number, as in Spark. */
export function comparer(type: ScalarType, left: Data, right: Data): Comparer {
  const [ours, theirs]: ArrayLike<number>[] = [left.values, right.values];
  switch (type.kind) {
    case 'boolean':
      return (a, b) => Number(getBit(left.values, left.offset + a)) - Number(getBit(right.values, right.offset + b));
    case 'integer':
      return type.bits === 64 ? wideComparer(left, right, 8, type.signed) : (a, b) => ours[a] - theirs[b];
    case 'date':
      return (a, b) => ours[a] - theirs[b];
    case 'float':
      return (a, b) =>
        ours[a] < theirs[b]
          ? -1
          : ours[a] > theirs[b]
            ? 1
            : Number(Number.isNaN(ours[a])) - Number(Number.isNaN(theirs[b]));
    case 'decimal':
      return wideComparer(left, right, 16, true);
    case 'timestamp':
    case 'duration':
      return wideComparer(left, right, 8, true);
    default:
      return (a, b) => {
        let [at, other] = [left.valueOffsets[a], right.valueOffsets[b]];
        const [end, otherEnd] = [left.valueOffsets[a + 1], right.valueOffsets[b + 1]];
        for (; at < end && other < otherEnd; at++, other++)
          if (ours[at] !== theirs[other]) return ours[at] - theirs[other];
        return end - at - (otherEnd - other);
      };
  }
}

function wideComparer(left: Data, right: Data, width: number, signed: boolean): Comparer {
  const [ours, theirs] = [viewOf(left.values), viewOf(right.values)];
  return (a, b) => {
    let byte = width - 4;
    let order = signed ? ours.getInt32(a * width + byte, true) - theirs.getInt32(b * width + byte, true) : 0;
    for (; order === 0 && byte >= 0; byte -= 4)
      order = ours.getUint32(a * width + byte, true) - theirs.getUint32(b * width + byte, true);
    return order;
  };
}
