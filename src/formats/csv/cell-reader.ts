import type { Builder, BytesBuilder } from '../../columns/builders.js';
import { type ByteBuffer, viewOf } from '../../columns/byte-buffer.js';
import type { DataType, Field } from '../../types/data-types.js';
import type { JsonReader } from '../json/reader.js';
import { BadValue, quoted } from '../values/bad-value.js';
import type { Converter } from '../values/converter.js';
import { orderOf } from '../values/date-time.js';
import { Numeral } from '../values/numeral.js';
import { TimeConverter } from '../values/times.js';
import type { DecimalMark, ParseOptions } from './layout.js';
import { LocalNumber } from './local-number.js';
import type { CsvOptions } from './options.js';
import { FALSE_WORDS, nullWords, TRUE_WORDS, type Words } from './words.js';

const SPACE = 0x20;
const TEXT = 0;
const NUMBER = 1;
const BOOLEAN = 2;
const TIME = 3;
const OTHER = 4;
const WAYS: Partial<Record<DataType['kind'], number>> = {
  string: TEXT,
  integer: NUMBER,
  float: NUMBER,
  decimal: NUMBER,
  boolean: BOOLEAN,
  date: TIME,
  timestamp: TIME,
};
const numeral = new Numeral();
const local = new LocalNumber();
const dashedDate = Buffer.from('0000-00-00\0');

/** Fills one column from the text of its fields. One class serves all types, which keeps a row's loop monomorphic. */
export class CellReader {
  /** Which field of the current file's rows is this column's, or -1. */
  cell = -1;
  private readonly way: number;
  private readonly nulls: Words | undefined;
  private mark: DecimalMark | undefined;
  /** Set for a STRING without a limit, which needs no converter. */
  private readonly text: BytesBuilder | undefined;
  private viewed: Buffer = Buffer.alloc(0);
  private view = viewOf(this.viewed);

  /** `json` reads what has no converter: the nested types and VARIANT. */
  constructor(
    readonly field: Field,
    private readonly index: number,
    private readonly column: Builder,
    private readonly converter: Converter | undefined,
    private readonly json: JsonReader,
    private readonly options: CsvOptions,
  ) {
    const { type } = field;
    this.way = WAYS[type.kind] ?? OTHER;
    const holdsAnyWord = type.kind === 'string' || type.kind === 'binary';
    this.nulls = holdsAnyWord && !options.nullValues ? undefined : nullWords(options);
    this.text = type.kind === 'string' && !type.maxLength ? (column as BytesBuilder) : undefined;
  }

  parseWith(parseOptions: ParseOptions | undefined): void {
    const { converter, options } = this;
    this.mark = parseOptions?.mark ?? options.decimalMark;
    if (converter instanceof TimeConverter) converter.parsed.order = parseOptions?.order ?? orderOf(options.dateFormat);
  }

  /** The byte at `end` must exist. It is changed for a moment. */
  read(bytes: Buffer, from: number, to: number, isQuoted: boolean, row: number): void {
    if (this.way === TEXT) return this.readText(bytes, from, to, isQuoted, row);
    // Most numbers are plain. A scan that runs on into the next field, over a delimiter such as "-", is not trusted.
    const isPlain = this.way === NUMBER && !this.options.nullValues && numeral.scan(bytes, from, true) === to;
    if (!isPlain || (this.mark === 'comma' && !numeral.whole))
      return this.readFormatted(bytes, from, to, isQuoted, row);
    this.converter?.fromNumeral(numeral, row);
    this.column.valid[row] = 1;
  }

  private readFormatted(bytes: Buffer, from: number, to: number, isQuoted: boolean, row: number): void {
    let start = from;
    let end = to;
    while (bytes[start] === SPACE && start < end) start++;
    while (bytes[end - 1] === SPACE && end > start) end--;
    if (start === end && !(isQuoted && this.field.type.kind === 'binary')) return this.setNull(row);
    if (this.nulls?.has(bytes, start, end)) return this.setNull(row);
    const { converter } = this;
    if (converter === undefined) return this.json.readField(this.index, bytes, start, end, row);
    const borrowed = bytes[end];
    bytes[end] = 0;
    try {
      if (this.way === NUMBER) this.readNumber(converter, bytes, start, end, row);
      else if (this.way === BOOLEAN) readBoolean(converter, bytes, start, end, row);
      else if (this.way === TIME && end - start === 8) this.readShortTime(converter, bytes, start, row);
      else if (this.way === TIME && end - start === 5 && !this.options.epochUnit)
        refuseDayNumber(converter, bytes, start, row);
      else converter.fromText(bytes, start, end, row);
    } finally {
      bytes[end] = borrowed;
    }
    this.column.valid[row] = 1;
  }

  setNull(row: number): void {
    if (!this.field.nullable) throw new BadValue('the field has no value, but the column is NOT NULL');
    this.column.setNull(row);
  }

  /** Quotes make text of what would be null, unless `nullValues` asks for `""` itself. */
  private readText(bytes: Buffer, start: number, end: number, isQuoted: boolean, row: number): void {
    const isListed = this.nulls !== undefined && this.nulls.has(bytes, start, end);
    if (start === end ? !isQuoted || isListed : !isQuoted && isListed) return this.setNull(row);
    const { text } = this;
    if (text === undefined) this.converter?.fromText(bytes, start, end, row);
    else {
      this.append(text.open(row), bytes, start, end);
      text.close(row);
    }
    this.column.valid[row] = 1;
  }

  /** Copies short text four bytes at a time, which may take up to three too many. */
  private append(out: ByteBuffer, bytes: Buffer, start: number, end: number): void {
    if (end - start > 128 || end + 3 > bytes.length) return out.append(bytes, start, end);
    if (bytes !== this.viewed) [this.viewed, this.view] = [bytes, viewOf(bytes)];
    out.reserve(end - start + 3);
    const { view } = this;
    const into = out.view;
    for (let at = start, to = out.length; at < end; at += 4, to += 4) into.setInt32(to, view.getInt32(at, true), true);
    out.length += end - start;
  }

  private readNumber(converter: Converter, bytes: Buffer, start: number, end: number, row: number): void {
    const { mark } = this;
    if (numeral.scan(bytes, start, true) === end && (mark !== 'comma' || numeral.whole))
      return converter.fromNumeral(numeral, row);
    if (mark === undefined && local.markIn(bytes, start, end) === 'either')
      throw new BadValue(`${quoted(bytes, start, end)} needs the option decimalMark: point or comma`);
    if (local.read(bytes, start, end, mark ?? 'point')) return converter.fromNumeral(local.numeral, row);
    const other = mark === 'comma' ? 'point' : 'comma';
    if (!local.read(bytes, start, end, other)) return converter.fromText(bytes, start, end, row);
    throw new BadValue(
      `${quoted(bytes, start, end)} has a decimal ${other}, but the column's decimalMark is ${mark ?? 'point'}`,
    );
  }

  /** `20250131` is a date, unless bare numbers have been given a unit. */
  private readShortTime(converter: Converter, bytes: Buffer, start: number, row: number): void {
    const isCompact = !this.options.epochUnit && numeral.scan(bytes, start, false) === start + 8 && numeral.whole;
    if (!isCompact) return converter.fromText(bytes, start, start + 8, row);
    for (let digit = 0; digit < 8; digit++)
      dashedDate[digit + (digit < 4 ? 0 : digit < 6 ? 1 : 2)] = bytes[start + digit];
    converter.fromText(dashedDate, 0, 10, row);
  }
}

/** Spreadsheets count days from 1900 or from 1904, and a file does not say which. */
function refuseDayNumber(converter: Converter, bytes: Buffer, start: number, row: number): void {
  if (numeral.scan(bytes, start, false) !== start + 5) return converter.fromText(bytes, start, start + 5, row);
  throw new BadValue(
    `${String(numeral)} may be a spreadsheet's count of days. Save the column as dates, or set the option epochUnit if it counts from 1970`,
  );
}

function readBoolean(converter: Converter, bytes: Buffer, start: number, end: number, row: number): void {
  if (TRUE_WORDS.has(bytes, start, end)) converter.fromBoolean(true, row);
  else if (FALSE_WORDS.has(bytes, start, end)) converter.fromBoolean(false, row);
  // pandas writes a column of ones, zeros and gaps as floats.
  else if (end - start === 3 && bytes[start + 1] === 0x2e && bytes[start + 2] === 0x30)
    converter.fromText(bytes, start, start + 1, row);
  else converter.fromText(bytes, start, end, row);
}
