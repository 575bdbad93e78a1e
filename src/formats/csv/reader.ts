import { ConfigError } from '../../base/errors.js';
import type { StructBuilder } from '../../columns/builders.js';
import type { Losses } from '../../contracts/losses.js';
import { type RecordSet, SPAN } from '../../contracts/source.js';
import { JsonReader } from '../json/reader.js';
import { isOriginColumn } from '../origin-columns.js';
import type { RowReader } from '../row-decoder.js';
import { BadValue } from '../values/bad-value.js';
import { createConverter } from '../values/create-converter.js';
import { CellReader } from './cell-reader.js';
import { Cells } from './cells.js';
import { cellsOf, positionalName } from './column-names.js';
import { type Layout, lineLayout } from './layout.js';
import { splitLine } from './line.js';
import type { CsvOptions } from './options.js';

export class CsvReader implements RowReader {
  private readonly columns: readonly CellReader[];
  private readonly ofLines: Layout;
  private readonly cells: Cells;
  private layout: Layout | undefined;
  private width = 0;
  /** Where the row of totals starts, or -1. */
  private totals = -1;
  /** The fields that no column takes. */
  private extras: number[] = [];

  constructor(
    row: StructBuilder,
    private readonly options: CsvOptions,
    private readonly losses: Losses,
  ) {
    const json = new JsonReader(row, (field) => !isOriginColumn(field), options, losses);
    this.columns = row.fields.flatMap((field, index) => {
      if (isOriginColumn(field)) return [];
      const column = row.children[index];
      return [new CellReader(field, index, column, createConverter(column, options, losses), json, options)];
    });
    this.ofLines = lineLayout(options);
    this.cells = new Cells(this.ofLines.dialect);
  }

  enter({ file, spans, count }: RecordSet): void {
    if (!file && !/^(utf-?8)?$/i.test(this.options.encoding ?? ''))
      throw new ConfigError('the option encoding is for files. CSV lines from Kafka must be UTF-8');
    const layout = (file?.layout as Layout | undefined) ?? this.ofLines;
    if (layout !== this.layout) this.lay(layout, file?.name ?? 'the option columns');
    this.totals = layout.endsInTotals ? spans[(count - 1) * SPAN.size + SPAN.valueStart] : -1;
    for (const column of this.columns) column.parseWith(layout.parseOptions[column.cell]);
  }

  read(bytes: Buffer, start: number, end: number, row: number): void {
    const { cells, columns } = this;
    if (start === this.totals)
      throw new BadValue('the last row seems to hold totals. If it is data, set the option allowTotals');
    const fault = this.layout === this.ofLines ? splitLine(cells, bytes, start, end) : cells.split(bytes, start, end);
    if (fault !== undefined) throw new BadValue(fault);
    const { count, starts, ends } = cells;
    if (count !== this.width) this.checkWidth();
    let index = 0;
    try {
      for (; index < columns.length; index++) {
        const column = columns[index];
        const { cell } = column;
        if (cell < 0 || cell >= count) column.setNull(row);
        else if (cells.hasEscapes(cell)) {
          const copy = cells.copy(cell);
          column.read(copy.bytes, 0, copy.length, true, row);
        } else column.read(bytes, starts[cell], ends[cell], cells.isQuoted(cell), row);
      }
    } catch (error) {
      throw error instanceof BadValue ? within(error, columns[index].field.name) : error;
    }
    if (this.extras.length > 0) this.countExtras();
  }

  private lay(layout: Layout, where: string): void {
    const { columns } = this;
    const found = cellsOf(
      columns.map(({ field }) => field),
      layout.names,
      where,
    );
    for (const [index, column] of columns.entries()) column.cell = found[index];
    const taken = new Set(found);
    this.width = layout.names ? layout.width : Math.min(layout.width, columns.length);
    this.extras = Array.from({ length: this.width }, (_, cell) => cell).filter((cell) => !taken.has(cell));
    this.cells.dialect = layout.dialect;
    this.layout = layout;
  }

  private checkWidth(): void {
    const { cells, width } = this;
    if (cells.count < width && !this.options.allowShortRows) {
      throw new BadValue(
        `the row has ${cells.count} of ${width} fields. With the option allowShortRows, the missing ones are null`,
      );
    }
    if (cells.extent > width)
      throw new BadValue(
        `the row has ${cells.extent} fields, not ${width}. A field that holds the delimiter needs quotes`,
      );
  }

  private countExtras(): void {
    const { cells, losses } = this;
    for (const cell of this.extras) {
      if (cell >= cells.count || cells.isBlank(cell)) continue;
      losses.extraFields++;
      losses.firstExtraField ??= this.layout?.names?.[cell] || positionalName(cell);
    }
  }
}

/** Broken JSON blames no column where it is the whole record, but here it is one column's fault. */
function within(error: BadValue, name: string): BadValue {
  return BadValue.prototype.within.call(error, name);
}
