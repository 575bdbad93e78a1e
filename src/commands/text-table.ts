// What the reports of `check`, `status` and `seek` are laid out with.
import { whole } from '../base/words.js';

/** A longer table is cut to its most telling rows. */
const MAX_ROWS = 20;

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line.replace(/^/gm, '  '));
}

/** The first column is set to the left, and the others to the right. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, at) => rows.reduce((widest, row) => Math.max(widest, row[at].length), 0));
  return rows.map((row) =>
    row
      .map((cell, at) => (at === 0 ? cell.padEnd(widths[at]) : cell.padStart(widths[at])))
      .join('  ')
      .trimEnd(),
  );
}

/** All items if they are few or `all` is set, and else the heaviest, with a line about the rest. */
export function heaviest<T>(
  items: readonly T[],
  weight: (item: T) => number,
  all: boolean,
): { shown: readonly T[]; rest: string[] } {
  if (all || items.length <= MAX_ROWS) return { shown: items, rest: [] };
  const shown = items.toSorted((a, b) => weight(b) - weight(a)).slice(0, MAX_ROWS / 2);
  return { shown, rest: [`and ${whole(items.length - shown.length)} more; --all shows them`] };
}
