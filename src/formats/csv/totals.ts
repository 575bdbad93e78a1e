import type { FileSlice } from '../../contracts/files.js';
import { SPAN } from '../../contracts/source.js';
import { Cells } from './cells.js';
import type { Head } from './head.js';
import { isValue } from './sample.js';

const TOTAL = /^((grand )?totals?|sum|summe|gesamt|totale|totaal):?$/i;

/** Whether the slice's last row is what a report sums its columns in: a label, gaps and numbers. */
export function endsInTotals({ bytes, count, spans }: FileSlice, { dialect, ownWidth }: Head): boolean {
  const cells = new Cells(dialect);
  const span = (count - 1) * SPAN.size;
  const fault = cells.split(bytes, spans[span + SPAN.valueStart], spans[span + SPAN.valueEnd]);
  if (fault || !TOTAL.test(cells.text(0, 20).trim())) return false;
  const rest = Array.from({ length: Math.min(cells.count, ownWidth) - 1 }, (_, cell) =>
    cells.text(cell + 1, 60).trim(),
  );
  return rest.includes('') && rest.some(isValue) && rest.every((text) => text === '' || isValue(text));
}
