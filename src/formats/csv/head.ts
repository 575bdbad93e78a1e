// Reads the top of a file, up to its first record.
import { WeirError } from '../../base/errors.js';
import type { Field } from '../../types/data-types.js';
import { MAX_RECORD_BYTES } from '../row-decoder.js';
import { detectDialect } from './detect-dialect.js';
import { detectHeader } from './detect-header.js';
import { type Dialect, MAX_COLUMNS } from './layout.js';
import type { CsvOptions } from './options.js';
import { commonest, isComment, type SampleRow, sampleRows } from './sample.js';
import { TextWindow } from './text-window.js';

const SAMPLE_BYTES = 2 ** 16;
const ENOUGH_ROWS = 10;
/** How Excel is told the delimiter. */
const SEP_LINE = /^"?sep=([^\w\r\n"\x80-\xff])"?[,;\t ]*(\r\n?|\n)/i;

export interface Head {
  readonly dialect: Dialect;
  readonly names: readonly string[] | undefined;
  readonly width: number;
  /** The width that the file itself shows. Records are cut by it, so that no schema changes them. */
  readonly ownWidth: number;
  /** The header's line as it was written, to know it where files were joined. */
  readonly header: Buffer | undefined;
  /** The bytes of text before the first record, and that record's line. */
  readonly length: number;
  readonly line: number;
}

/** Undefined if the file has no rows. It leaves the window at the first record. */
export async function readHead(
  name: string,
  window: TextWindow,
  fields: readonly Field[] | undefined,
  given: CsvOptions,
): Promise<Head | undefined> {
  const [hint = '', hinted] = SEP_LINE.exec((await window.lines(64, 1)).toString('latin1')) ?? [];
  const options = { ...given, delimiter: given.delimiter ?? hinted };
  const line = Math.max(given.skipLines ?? 0, hint ? 1 : 0) + 1;
  const skipped = await skipTo(line, window);
  for (let size = SAMPLE_BYTES; ; size = TextWindow.larger(size)) {
    const bytes = await window.lines(size, line);
    const isAll = window.isLast || size > MAX_RECORD_BYTES;
    const { dialect, rows } = detectDialect(name, bytes, options, (tried) => sampleRows(bytes, isAll, tried, line));
    if (rows[0]?.cells.length === MAX_COLUMNS && rows[0].fault)
      throw new WeirError(`${name}, line ${rows[0].line}: ${rows[0].fault}, which is the limit`);
    if (rows.length < ENOUGH_ROWS && !isAll) continue;
    if (rows.length === 0 && window.isLast) return undefined;
    if (rows.length === 0) throw new WeirError(`${name} has no row in its first 64 MiB, the limit for a record`);

    const header = detectHeader(name, rows, fields, options);
    if (header?.fault) throw new WeirError(`${name}, line ${header.line}: in the header, ${header.fault}`);
    const names = options.columns ?? header?.cells.slice(0, header.extent);
    const width = header ? (names?.length ?? 0) : widthOf(name, rows, names?.length ?? fields?.length);
    const ownWidth = header?.extent ?? commonest(rows.map((row) => row.cells.length));
    const isNote = (row: SampleRow): boolean => isComment(row) && row.cells.length === 1 && ownWidth > 1;
    const first = rows.find((row) => !isNote(row)) ?? rows[0];
    const start = header?.next ?? first.start;
    window.drop(start);
    return {
      dialect,
      names,
      width,
      ownWidth,
      header: header && header.filled > 1 ? Buffer.from(bytes.subarray(header.start, header.end)) : undefined,
      length: skipped + start,
      line: header?.nextLine ?? first.line,
    };
  }
}

/** Drops the lines above this one, and returns their length. */
async function skipTo(line: number, window: TextWindow): Promise<number> {
  let length = 0;
  for (let at = 1, size = SAMPLE_BYTES; at < line; ) {
    const text = (await window.lines(size, at)).toString('latin1');
    const ends = /\r\n?|\n/g;
    let used = 0;
    for (; at < line && ends.test(text); at++) used = ends.lastIndex;
    window.drop(used);
    length += used;
    if (window.isLast) break;
    if (used === 0) size = TextWindow.larger(size);
  }
  return length;
}

/** The width of a file without a header. It may be narrower than `columns`, if it is older than the last of them. */
function widthOf(name: string, all: readonly SampleRow[], columns: number | undefined): number {
  const rows = all.filter((row) => !row.fault);
  const width = commonest(rows.map((row) => row.cells.length));
  if (columns === undefined) return width;
  const wider = rows.filter((row) => row.extent > columns);
  if (wider.length > 1 && wider.length * 2 > rows.length) {
    throw new WeirError(
      `${name}, line ${wider[0].line}: the file has no header, and its rows have ${wider[0].extent} fields for ${columns} columns. Name all the fields in order in the option columns`,
    );
  }
  const full = rows.filter((row) => row.cells.length >= columns).length;
  return full * 4 >= rows.length ? columns : Math.min(width, columns);
}
