// A file's first rows as text, from which its dialect and header are told.
import { Cells } from './cells.js';
import { Cutter } from './cutter.js';
import type { Dialect } from './layout.js';

const MAX_ROWS = 100;
const MAX_CELL_BYTES = 1024;

export interface SampleRow {
  /** Without the spaces around them. */
  readonly cells: readonly string[];
  readonly quoted: readonly boolean[];
  /** How many cells are not blank, and how many there are up to the last of those. */
  readonly filled: number;
  readonly extent: number;
  readonly fault: string | undefined;
  /** Whether a space stands before each bare cell but the first. Undefined if there is no such cell. */
  readonly isPadded: boolean | undefined;
  readonly line: number;
  readonly nextLine: number;
  readonly start: number;
  readonly end: number;
  /** Where the next line starts. */
  readonly next: number;
}

export function sampleRows(bytes: Buffer, isLast: boolean, dialect: Dialect, firstLine: number): SampleRow[] {
  const cutter = new Cutter(dialect, 0, firstLine);
  const found = new Cells({ ...dialect, trims: false });
  const rows: SampleRow[] = [];
  cutter.enter(bytes, isLast);
  while (rows.length < MAX_ROWS && cutter.next()) {
    const { start, end, line, nextLine, at: next } = cutter;
    const fault = found.split(bytes, start, end);
    const cells = Array.from({ length: found.count }, (_, cell) => found.text(cell, MAX_CELL_BYTES).trim());
    const quoted = cells.map((_, cell) => found.isQuoted(cell));
    const filled = cells.filter(Boolean).length;
    const bare = [...cells.keys()].filter((cell) => cell > 0 && cells[cell] !== '' && !quoted[cell]);
    const isPadded = bare.length > 0 ? bare.every((cell) => bytes[found.starts[cell]] === 0x20) : undefined;
    rows.push({ cells, quoted, filled, extent: found.extent, fault, isPadded, line, nextLine, start, end, next });
  }
  return rows;
}

export const isComment = (row: SampleRow): boolean => row.cells[0].startsWith('#') && !row.quoted[0];

/** The most frequent of the numbers, and the largest of those that tie. It is 0 if there are none. */
export function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || b - a)[0]?.[0] ?? 0;
}

/** Numbers, dates, times, ids, addresses and JSON, none of which is a likely name for a column. */
const VALUE = [
  /^[-+\u2212($€£]{0,2}[.,]?\d[\d\s.,:/'’%+()$€£-]*(e[-+]?\d+)?$/i,
  /^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ,]/i,
  /^(\w+, )?(\d\d?[- ]?[a-z]{3,9}|[a-z]{3,9}\.? \d\d?,)[- ]?\d{2,4}\b/i,
  /^(true|false|[\da-f]{8}-[\da-f-]{27})$/i,
  /^(\{\s*["}]|\[\s*[-\d"[\]{]|\w+:\/\/|[\w.+-]+@[\w-]+\.)/,
];

export function isValue(cell: string): boolean {
  return VALUE.some((pattern) => pattern.test(cell));
}
