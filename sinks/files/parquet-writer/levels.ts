// Takes nested Arrow columns apart into leaves, with the levels from which a reader puts them together again.
import type { Data } from 'apache-arrow';
import type { Node } from './schema.js';

/** Stands for the definition level of a slot that has a value so far. It is above every real level. */
export const PRESENT = 0xff;

/** What one node has to write: a slot for each value, and for each null or empty list at or above the node. */
export interface Slots {
  readonly count: number;
  /** The rows of the node's Arrow data that the present slots stand for, rising. */
  readonly rows: Int32Array;
  /** Undefined if all are present. */
  readonly definitions: Uint8Array | undefined;
  /** Undefined outside lists. */
  readonly repetitions: Uint8Array | undefined;
  /** The levels that a present slot has reached. */
  readonly definition: number;
  readonly repetition: number;
}

export type LeafVisitor = (data: Data, slots: Slots) => void;

let counting = new Int32Array(0);

/** The numbers from `first` up to `end`. They must not be changed. */
export function range(first: number, end: number): Int32Array {
  if (end > counting.length) {
    const numbers = new Int32Array(2 ** Math.ceil(Math.log2(end)));
    for (let index = 0; index < numbers.length; index++) numbers[index] = index;
    // Only a giant record needs a longer array, which is not worth caching.
    if (end > 2 ** 18) return numbers.subarray(first, end);
    counting = numbers;
  }
  return counting.subarray(first, end);
}

/** Visits the leaves of some rows of a chunk, in order. */
export function shred(root: Node, chunk: Data, rows: Int32Array, visit: LeafVisitor): void {
  const levels = { definitions: undefined, repetitions: undefined, definition: 0, repetition: 0 };
  descend(root, chunk, { count: rows.length, rows, ...levels }, visit);
}

function descend(node: Node, data: Data, outer: Slots, visit: LeafVisitor): void {
  const { type, repetition, children } = node;
  const slots = repetition === 'optional' ? withoutNulls(data, outer) : outer;
  if (children.length === 0) return visit(data, slots);
  if (type.kind === 'struct') {
    for (const [index, child] of children.entries()) descend(child, data.children[index], slots, visit);
    return;
  }
  const elements = elementsOf(data.valueOffsets, slots);
  const columns = type.kind === 'map' ? data.children[0].children : data.children;
  for (const [index, child] of children[0].children.entries()) descend(child, columns[index], elements, visit);
}

function withoutNulls(data: Data, slots: Slots): Slots {
  const { count, rows, definition } = slots;
  if (data.nullCount === 0) return { ...slots, definition: definition + 1 };
  const { offset, length, nullCount } = data;
  const bits = nullCount === length ? new Uint8Array((offset + length + 7) >> 3) : data.nullBitmap;
  const definitions = slots.definitions?.slice() ?? new Uint8Array(count).fill(PRESENT);
  const kept = new Int32Array(rows.length);
  const keptCount = sift(rows, bits, offset, kept, definitions, definition);
  return { ...slots, rows: kept.subarray(0, keptCount), definitions, definition: definition + 1 };
}

/**
 * Keeps the rows that are not null, and gives the nulls' slots `level`. It has no branch on nulls, which are random.
 */
function sift(
  rows: Int32Array,
  bits: Uint8Array,
  offset: number,
  kept: Int32Array,
  levels: Uint8Array,
  level: number,
): number {
  let next = 0;
  let count = 0;
  for (let slot = 0; slot < levels.length; slot++) {
    if (levels[slot] !== PRESENT) continue;
    const row = rows[next++];
    const bit = (bits[(offset + row) >> 3] >> ((offset + row) & 7)) & 1;
    kept[count] = row;
    count += bit;
    levels[slot] = level | (bit * PRESENT);
  }
  return count;
}

function elementsOf(offsets: Int32Array, lists: Slots): Slots {
  const { rows: listRows, definitions: outerDefinitions, repetitions: outerRepetitions, definition } = lists;
  const repetition = lists.repetition + 1;
  const most = listRows.length === 0 ? 0 : offsets[listRows[listRows.length - 1] + 1] - offsets[listRows[0]];
  const rows = new Int32Array(most);
  const definitions = new Uint8Array(most + lists.count).fill(PRESENT);
  const repetitions = new Uint8Array(most + lists.count).fill(repetition);
  let [next, count, elements] = [0, 0, 0];
  for (let slot = 0; slot < lists.count; slot++) {
    repetitions[count] = outerRepetitions === undefined ? 0 : outerRepetitions[slot];
    if (outerDefinitions !== undefined && outerDefinitions[slot] !== PRESENT) {
      definitions[count++] = outerDefinitions[slot];
      continue;
    }
    const list = listRows[next++];
    const end = offsets[list + 1];
    if (offsets[list] === end) definitions[count++] = definition;
    for (let row = offsets[list]; row < end; row++, count++) rows[elements++] = row;
  }
  return {
    count,
    rows: rows.subarray(0, elements),
    definitions: elements < count ? definitions.subarray(0, count) : undefined,
    repetitions: repetitions.subarray(0, count),
    definition: definition + 1,
    repetition,
  };
}
