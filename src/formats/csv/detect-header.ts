// Tells a header from data and from the titles above it. Rows are passed over only above a header, and where the
// evidence is too weak to tell, the file is refused.
import { WeirError } from '../../base/errors.js';
import type { Field } from '../../types/data-types.js';
import { looseName, positionalName } from './column-names.js';
import type { CsvOptions } from './options.js';
import { commonest, isComment, isValue, type SampleRow } from './sample.js';

const MAX_TITLE_ROWS = 50;
const ROWS_BELOW = 20;
const YEAR = /^(19|20)\d\d$/;
/** More often data than a name. */
const WORD_OF_DATA = /^(yes|no|null|none|nan|n\/?a|#n\/a|\\n|-)$/i;

interface Candidate {
  readonly row: SampleRow;
  /** How many of its cells are the names of known columns. */
  readonly matches: number;
  /** Whether it has a word above a column of values. */
  readonly headsValues: boolean;
}

/** The header among a file's first rows, if it has one. `fields` are the columns to be filled, if those are known. */
export function detectHeader(
  name: string,
  rows: readonly SampleRow[],
  fields: readonly Field[] | undefined,
  options: CsvOptions,
): SampleRow | undefined {
  if (options.header === false) return undefined;
  const known = new Set([...(fields?.map((field) => field.name) ?? []), ...(options.columns ?? [])].map(looseName));
  const width = commonest(rows.filter((row) => !isComment(row)).map((row) => row.extent));
  const best = bestCandidate(rows, known, width, options.skipLines === undefined ? MAX_TITLE_ROWS : 1);
  if (best && best.matches > 0) return best.row;

  const first = rows.find((row) => !isComment(row) || row.extent >= width) ?? rows[0];
  const wide = options.skipLines === undefined ? rows.find((row) => row.filled >= Math.min(2, width)) : undefined;
  const header = best?.row ?? wide ?? first;
  const isSure = options.header ?? best?.headsValues;
  if (!isSure && (!best || resemblesData(first, rows) || leavesTypesEmpty(first, fields, options))) return undefined;
  if (known.size === 0 || (isSure && options.columns)) return header;
  if (options.header === undefined && fields?.every((field, cell) => field.name === positionalName(cell)))
    return undefined;
  const shown = header.cells.slice(0, 3).map((cell) => JSON.stringify(cell.slice(0, 40)));
  const what = `${name}, line ${header.line}: ${shown.join(', ')}${header.cells.length > 3 ? ', …' : ''}`;
  const rename = 'set header: true and name the fields in order in the option columns';
  throw new WeirError(
    options.header
      ? `${what} is the header, but shares no name with the schema. Mend the names, or list them in order in the option columns`
      : `${what} may be a header, but shares no name with the schema. If it is data, set the option header: false. Otherwise mend the names, or ${rename}`,
  );
}

function bestCandidate(
  rows: readonly SampleRow[],
  known: ReadonlySet<string>,
  width: number,
  limit: number,
): Candidate | undefined {
  const judged: boolean[][] = [];
  const valuesIn = (index: number): boolean[] => (judged[index] ??= rows[index].cells.map(isValue));
  let best: Candidate | undefined;
  for (const [index, row] of rows.slice(0, limit).entries()) {
    const named = row.cells.filter((cell) => cell !== '' && known.has(looseName(cell)));
    const matches = new Set(named).size;
    const own = row.cells.filter((_, cell) => valuesIn(index)[cell]);
    const areNames = own.length === 0 || matches >= 2 || named.some(isValue) || areYears(own, row, matches > 0 ? 1 : 3);
    const isWide = row.filled * 2 >= width && row.extent >= Math.min(2, width);
    if (row.fault || !areNames || (matches === 0 && !isWide)) continue;
    if (best && (matches - best.matches || row.filled - best.row.filled) <= 0) continue;

    const below = rows.slice(index + 1, index + 1 + ROWS_BELOW);
    if (best && matches === 0 && row.extent > commonest(below.map(({ cells }) => cells.length))) continue;
    const holdsValues = (cell: number): boolean =>
      below.filter((_, down) => valuesIn(index + 1 + down)[cell]).length * 2 >
      below.filter(({ cells }) => cells[cell] && !WORD_OF_DATA.test(cells[cell])).length;
    const headsValues = row.cells.some((text, cell) => text !== '' && !WORD_OF_DATA.test(text) && holdsValues(cell));
    const isSetOff = index > 0 && rows[index - 1].nextLine < row.line;
    const isTitle = (above: SampleRow, at: number): boolean => {
      if (matches >= 2 && (isSetOff || isComment(above) || above.filled < row.filled)) return true;
      const fitsTable =
        above.cells.length >= Math.min(row.extent, width) && valuesIn(at).some((is, cell) => is && holdsValues(cell));
      const isEvident = matches > 0 || headsValues || above.filled <= 1 || isComment(above);
      return (above.filled < row.filled || (isComment(above) && above.filled === 1)) && isEvident && !fitsTable;
    };
    if (rows.slice(0, index).every(isTitle)) best = { row, matches, headsValues };
    if (best?.matches === known.size && best.row.filled >= width && best.matches > 0) break;
  }
  return best;
}

/** As in `region,2023,2024,2025`. */
function areYears(values: readonly string[], row: SampleRow, least: number): boolean {
  const isRun = values.every((year, index) => YEAR.test(year) && Math.abs(Number(year) - Number(values[0])) === index);
  return isRun && values.length >= least && values.length < row.filled;
}

/** Whether a row of words has a gap, or a word that comes again below it, at least but for its digits. */
function resemblesData(row: SampleRow, rows: readonly SampleRow[]): boolean {
  const shapeOf = (text: string | undefined): string | undefined => text?.replace(/\d+/g, '0');
  const below = rows.filter((other) => other.line > row.line && other.cells.join() !== row.cells.join());
  return row.cells.some((text, cell) => {
    if (text === '')
      return (
        cell > 0 &&
        row.filled > 1 &&
        below.every(({ cells }) => cells.length === row.cells.length) &&
        below.some(({ cells }) => cells[cell])
      );
    const isLike = ({ cells }: SampleRow): boolean =>
      shapeOf(cells[cell]) === shapeOf(text) || (WORD_OF_DATA.test(text) && WORD_OF_DATA.test(cells[cell]));
    return below.some(isLike);
  });
}

/** Whether the row has no name where the schema expects a number or a date, as a header would. */
function leavesTypesEmpty(row: SampleRow, fields: readonly Field[] | undefined, { columns }: CsvOptions): boolean {
  const typed = row.cells.filter((_, cell) => !columns && (fields?.[cell]?.type.kind ?? 'string') !== 'string');
  return typed.length > 0 && typed.every((text) => text === '' || WORD_OF_DATA.test(text));
}
