// Settles each column's decimal mark and order of day and month, by the values that can be read in one way only.
import { WeirError } from '../../base/errors.js';
import type { FileSlice } from '../../contracts/files.js';
import { SPAN } from '../../contracts/source.js';
import type { Field } from '../../types/data-types.js';
import { Cells } from './cells.js';
import { ColumnDetector } from './column-detector.js';
import { cellsOf, positionalName } from './column-names.js';
import type { Head } from './head.js';
import type { DecimalMark, ParseOptions } from './layout.js';
import type { CsvOptions } from './options.js';

const COMMA = 0x2c;

export type Slice = FileSlice & { readonly endsInTotals?: boolean };

export class ParseOptionsDetector {
  readonly parseOptions: readonly ParseOptions[];
  private readonly columns: readonly ColumnDetector[];
  private readonly filled: ReadonlyMap<number, Field>;
  private readonly cells: Cells;
  /** The columns that are not settled. Most files leave none after their first slice. */
  private open: readonly ColumnDetector[];
  private lastLine = 0;

  constructor(
    private readonly file: string,
    private readonly head: Head,
    fields: readonly Field[] | undefined,
    options: CsvOptions,
  ) {
    this.filled = new Map(fields && cellsOf(fields, head.names, file).map((cell, index) => [cell, fields[index]]));
    this.columns = Array.from({ length: head.width }, (_, cell) => {
      return new ColumnDetector(cell, fields && (this.filled.get(cell)?.type.kind ?? 'void'), options);
    });
    this.parseOptions = this.columns.map(({ parseOptions }) => parseOptions);
    this.open = this.columns.filter((column) => column.isOpen);
    this.cells = new Cells(head.dialect);
  }

  /** Whether a value has been seen that cannot be read until more of the file has been. */
  get needsMore(): boolean {
    return this.open.some((column) => column.needsMore);
  }

  /** A slice that it has seen before is passed over. */
  see({ bytes, count, spans, lines, endsInTotals }: Slice): void {
    const { cells, open } = this;
    const { width } = this.head;
    if (open.length === 0 || lines[count - 1] <= this.lastLine) return;
    for (let index = 0, span = 0; index < count - (endsInTotals ? 1 : 0); index++, span += SPAN.size) {
      const fault = cells.split(bytes, spans[span + SPAN.valueStart], spans[span + SPAN.valueEnd]);
      if (fault || (cells.count > width && cells.extent > width)) continue;
      for (let at = 0; at < open.length && open[at].cell < cells.count; at++) open[at].see(cells, lines[index]);
    }
    this.lastLine = lines[count - 1];
    const mark = this.fileMark();
    for (const column of open) column.conclude(mark);
    this.reportAmbiguities();
    this.open = open.filter((column) => column.isOpen);
  }

  /** Called if it needs more, but has seen the whole file. */
  finish(): void {
    const [mark, order] = [this.fileMark(), agreed(this.columns.map(({ orders }) => orders.winner))];
    for (const column of this.open) column.finish(mark, order, this.head.dialect.delimiter === COMMA);
    this.reportAmbiguities();
    this.open = [];
  }

  /** A fraction among whole numbers is a bad value, and shows nothing. */
  private fileMark(): DecimalMark | undefined {
    return agreed(this.columns.map(({ kind, marks }) => (kind === 'integer' ? undefined : marks.winner)));
  }

  private reportAmbiguities(): void {
    for (const { cell, kind, ambiguity, parseOptions } of this.open) {
      if (!ambiguity) continue;
      const name = this.filled.get(cell)?.name ?? (this.head.names?.[cell] || positionalName(cell));
      parseOptions.ambiguity = `${this.file}, line ${ambiguity.line}, column ${name}: ${JSON.stringify(ambiguity.text)} ${ambiguity.why}`;
      if (kind) throw new WeirError(parseOptions.ambiguity);
    }
  }
}

function agreed<T>(answers: readonly (T | undefined)[]): T | undefined {
  const given = new Set(answers.filter((answer) => answer !== undefined));
  return given.size === 1 ? [...given][0] : undefined;
}
