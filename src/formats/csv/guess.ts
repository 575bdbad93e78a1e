import { WeirError } from '../../base/errors.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { types } from '../../types/constructors.js';
import { MAX_FIELDS, type ScalarType, type Schema } from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';
import { ScalarGuess } from '../values/scalar-guess.js';
import { Cells } from './cells.js';
import { distinctNames, looseName, positionalName } from './column-names.js';
import { type Layout, lineLayout, type ParseOptions } from './layout.js';
import { splitLine } from './line.js';
import { LocalNumber } from './local-number.js';
import type { CsvOptions } from './options.js';
import { commonest } from './sample.js';
import { NOT_FINITE_WORDS, nullWords } from './words.js';

const BOOLEAN = /^(true|false|yes|no)$/i;
/** Spelt as a number may be, but more likely a telephone number, an address or a code. */
const CODE = /^(\d+( \d+)+|\d+-|\(\d+\)|\d{1,3}(\.[0-2]\d\d){3})$/;
const PLAIN = /^-?[\d.]+$/;
const number = new LocalNumber();

class ColumnGuess {
  private readonly scalars: ScalarGuess;
  /** `NO` by itself is Norway. */
  private isOnlyNo = true;
  hasValues = false;

  constructor(
    readonly name: string,
    private readonly options: CsvOptions,
  ) {
    this.scalars = new ScalarGuess(options.dateFormat);
  }

  see(bytes: Buffer, parseOptions: ParseOptions | undefined): void {
    const { scalars, options } = this;
    const text = bytes.toString();
    this.hasValues = true;
    if (nullWords(options).has(bytes, 0, bytes.length)) return;
    this.isOnlyNo &&= text.toLowerCase() === 'no';
    const mark = parseOptions?.mark ?? options.decimalMark;
    const isOpen = !mark && !PLAIN.test(text) && number.markIn(bytes, 0, bytes.length) === 'either';
    if (BOOLEAN.test(text)) scalars.seeBoolean();
    else if (NOT_FINITE_WORDS.has(bytes, 0, bytes.length)) scalars.seeNumber(text);
    else if (!isOpen && !CODE.test(text) && number.read(bytes, 0, bytes.length, mark ?? 'point')) {
      const { numeral } = number;
      scalars.seeNumber(numeral.bytes.toString('latin1', numeral.start, numeral.end));
    } else scalars.seeText(text, parseOptions?.order);
  }

  get type(): ScalarType {
    return this.isOnlyNo ? types.string : (this.scalars.type ?? types.string);
  }
}

/** The columns of all the files, in the order in which they are met. Rows that are cut wrongly say nothing of types. */
export function guessSchema(sample: readonly RecordSet[], options: CsvOptions): Schema | undefined {
  const ofLines = { ...lineLayout(options), width: options.columns?.length ?? widthOfLines(sample, options) };
  const layoutOf = ({ file }: RecordSet): Layout => (file?.layout as Layout | undefined) ?? ofLines;
  const columns: ColumnGuess[] = [];
  // Files without a header have the schema's order, so they come last.
  const sets = [...sample].sort((a, b) => Number(!layoutOf(a).names) - Number(!layoutOf(b).names));
  let hasRows = false;
  for (const records of sets) {
    const layout = layoutOf(records);
    const { width, parseOptions } = layout;
    const ambiguity = parseOptions.find((column) => column.ambiguity)?.ambiguity;
    if (ambiguity) throw new WeirError(`${ambiguity}, or give a schema`);
    const guesses = columnsFor(layout, columns, options);
    // Without a header, fields that are always empty at the end make no column, and a row may lack them.
    const fewest = layout.names ? width : filledWidth(records, layout);
    for (const cells of rowsOf(records, new Cells(layout.dialect))) {
      if (cells.extent > width || (cells.count < fewest && !options.allowShortRows)) continue;
      hasRows = true;
      for (let cell = 0; cell < Math.min(cells.count, width); cell++)
        if (!cells.isBlank(cell)) guesses[cell].see(withoutSpaces(cells, cell), parseOptions[cell]);
    }
  }
  while (columns.length > 1 && isEmptyAndUnnamed(columns[columns.length - 1])) columns.pop();
  if (columns.length > MAX_FIELDS)
    throw new WeirError(`the sample has ${columns.length} columns, and a schema may have ${MAX_FIELDS}. Give a schema`);
  return hasRows ? types.struct(columns.map(({ name, type }) => ({ name, type, nullable: true }))) : undefined;
}

const isEmptyAndUnnamed = ({ name, hasValues }: ColumnGuess): boolean => !hasValues && /^_c\d+$/.test(name);

/** The column of each field. Those that are new are added to `columns`. */
function columnsFor({ names, width }: Layout, columns: ColumnGuess[], options: CsvOptions): ColumnGuess[] {
  if (!names)
    return Array.from(
      { length: width },
      (_, cell) => (columns[cell] ??= new ColumnGuess(positionalName(cell), options)),
    );
  // A field named like `_offset` would be filled from the origin instead. Without the underscore it still matches.
  const own = distinctNames(
    names.map((name) => (isOriginColumn({ name, type: types.string, nullable: true }) ? name.slice(1) : name)),
  );
  const exact = new Map(columns.map((column) => [column.name, column]));
  const inFile = new Set(own);
  const loose = new Map(
    columns.filter(({ name }) => !inFile.has(name)).map((column) => [looseName(column.name), column]),
  );
  return own.map((name) => {
    const known = exact.get(name) ?? loose.get(looseName(name));
    if (!exact.has(name)) loose.delete(looseName(name));
    return known ?? columns[columns.push(new ColumnGuess(name, options)) - 1];
  });
}

function filledWidth(records: RecordSet, { dialect, width }: Layout): number {
  let filled = 0;
  for (const { count, extent } of rowsOf(records, new Cells(dialect)))
    if (count >= width && extent <= width) filled = Math.max(filled, extent);
  return filled;
}

function widthOfLines(sample: readonly RecordSet[], options: CsvOptions): number {
  const cells = new Cells(lineLayout(options).dialect);
  const lines = sample.filter(({ file }) => !file);
  return commonest(lines.flatMap((records) => Array.from(rowsOf(records, cells), ({ count }) => count)));
}

function* rowsOf({ bytes, count, spans, file }: RecordSet, cells: Cells): Iterable<Cells> {
  const rows = count - ((file?.layout as Layout | undefined)?.endsInTotals ? 1 : 0);
  for (let span = 0; span < rows * SPAN.size; span += SPAN.size) {
    const [start, end] = [spans[span + SPAN.valueStart], spans[span + SPAN.valueEnd]];
    if (start >= 0 && !(file ? cells.split(bytes, start, end) : splitLine(cells, bytes, start, end))) yield cells;
  }
}

function withoutSpaces(cells: Cells, cell: number): Buffer {
  const { bytes, length } = cells.copy(cell);
  let [start, end] = [0, length];
  while (bytes[start] === 0x20) start++;
  while (bytes[end - 1] === 0x20) end--;
  return bytes.subarray(start, end);
}
