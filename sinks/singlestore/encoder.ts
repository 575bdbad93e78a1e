// Arrow chunks as the lines of LOAD DATA (`1<tab>text<tab>\N`) or the tuples of INSERT (`(1,'text',NULL),`).
import type { Data, RecordBatch } from 'apache-arrow';
import type { CellWriter, LossCounter } from '../../src/internal.js';
import { type Appended, ByteBuffer, isNull, type Rejection } from '../../src/sdk.js';
import type { MappedColumn, Mapping } from './mapping.js';

const [BACKSLASH, QUOTE] = Buffer.from("\\'");
const HEX = Buffer.from('0123456789abcdef');

interface Syntax {
  readonly rowStart: string;
  readonly separator: number;
  readonly rowEnd: string;
  readonly null: string;
  readonly isQuoted: boolean;
  /** For each byte, the letter that follows a backslash in its place, or 0. */
  readonly escapes: Uint8Array;
}

function escapeTable(...pairs: string[]): Uint8Array {
  const table = new Uint8Array(256);
  for (const pair of pairs) table[pair.charCodeAt(0)] = pair.charCodeAt(1);
  return table;
}

const SYNTAX = {
  lines: {
    rowStart: '',
    separator: 0x09,
    rowEnd: '\n',
    null: '\\N',
    isQuoted: false,
    escapes: escapeTable('\\\\', '\tt', '\nn', '\rr', '\x000'),
  },
  tuples: {
    rowStart: '(',
    separator: 0x2c,
    rowEnd: '),',
    null: 'NULL',
    isQuoted: true,
    escapes: escapeTable('\\\\', "''", '\x000'),
  },
} satisfies Record<string, Syntax>;

/** Where the accepted rows lie in the bytes. Row `n` runs from `starts[n]` to `starts[n + 1]`. */
export interface Encoded extends Appended {
  readonly bytes: Buffer;
  readonly count: number;
  readonly starts: Int32Array;
  readonly keyEnds: Int32Array;
  /** For each accepted row, its index in the chunk. */
  readonly rows: Int32Array;
}

export class RowEncoder {
  private readonly out = new ByteBuffer();
  private readonly scratch = new ByteBuffer();

  encode(chunk: RecordBatch, { columns, keyLength, maxRowBytes }: Mapping, syntaxName: keyof typeof SYNTAX): Encoded {
    const { out } = this;
    const { numRows } = chunk;
    const syntax: Syntax = SYNTAX[syntaxName];
    const counter = { fractionDigits: 0 };
    const cells = columns.map((column) => this.cell(column, chunk.data.children[column.index], syntax, counter));
    const [starts, keyEnds, rows] = [new Int32Array(numRows + 1), new Int32Array(numRows), new Int32Array(numRows)];
    const rejected: Rejection[] = [];
    let count = 0;
    for (let row = 0; row < numRows; row++) {
      let reason: string | undefined;
      let index = 0;
      out.appendAscii(syntax.rowStart);
      for (; index < cells.length; index++) {
        if (index > 0) out.push(syntax.separator);
        reason = cells[index](out, row);
        if (reason === undefined && out.length - starts[count] > maxRowBytes)
          reason = "the row is larger than the server's max_allowed_packet";
        if (reason !== undefined) break;
        if (index < keyLength) keyEnds[count] = out.length;
      }
      if (reason === undefined) {
        out.appendAscii(syntax.rowEnd);
        rows[count++] = row;
        starts[count] = out.length;
      } else {
        rejected.push({ row, column: columns[index].field.name, reason });
        out.length = starts[count];
      }
    }
    return { bytes: out.take(), count, starts, keyEnds, rows, rejected, ...counter };
  }

  private cell(column: MappedColumn, data: Data, syntax: Syntax, counter: LossCounter): CellWriter {
    const present = this.presentCell(column, data, syntax, counter);
    if (data.nullCount === 0) return present;
    return (out, row) => {
      if (!isNull(data, row)) return present(out, row);
      out.appendAscii(syntax.null);
      return column.nullProblem;
    };
  }

  private presentCell({ encoder }: MappedColumn, data: Data, syntax: Syntax, counter: LossCounter): CellWriter {
    const { form, check, writer } = encoder;
    const write = writer?.(data, counter);
    const put = form === 'bytes' ? putHex : putEscaped;
    if (!write) {
      const { valueOffsets } = data;
      const values = Buffer.from(data.values.buffer, data.values.byteOffset, data.values.byteLength);
      return (out, row) =>
        check?.(values, valueOffsets[row], valueOffsets[row + 1]) ??
        put(out, values, valueOffsets[row], valueOffsets[row + 1], syntax);
    }
    if (form === 'text' || (form === 'time' && syntax.isQuoted)) {
      const { scratch } = this;
      return (out, row) => {
        scratch.length = 0;
        write(scratch, row);
        return check?.(scratch.bytes, 0, scratch.length) ?? put(out, scratch.bytes, 0, scratch.length, syntax);
      };
    }
    return (out, row) => {
      const start = out.length;
      write(out, row);
      out.reserve(1);
      return check?.(out.bytes, start, out.length);
    };
  }
}

function putEscaped(
  out: ByteBuffer,
  text: Buffer,
  start: number,
  end: number,
  { escapes, isQuoted }: Syntax,
): undefined {
  out.reserve(2 * (end - start) + 2);
  const { bytes } = out;
  let at = out.length;
  if (isQuoted) bytes[at++] = QUOTE;
  for (let index = start; index < end; index++) {
    const byte = text[index];
    const letter = escapes[byte];
    if (letter !== 0) bytes[at++] = BACKSLASH;
    bytes[at++] = letter === 0 ? byte : letter;
  }
  if (isQuoted) bytes[at++] = QUOTE;
  out.length = at;
}

function putHex(out: ByteBuffer, value: Buffer, start: number, end: number, { isQuoted }: Syntax): undefined {
  if (isQuoted) out.appendAscii("x'");
  out.reserve(2 * (end - start));
  const { bytes } = out;
  let at = out.length;
  for (let index = start; index < end; index++) {
    bytes[at++] = HEX[value[index] >> 4];
    bytes[at++] = HEX[value[index] & 15];
  }
  out.length = at;
  if (isQuoted) out.push(QUOTE);
}
