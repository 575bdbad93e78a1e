// Arrow chunks as JSON objects, one to a line. Kusto reads them as multijson, which fails loudly where json skips a line.
import type { RecordBatch } from 'apache-arrow';
import { type Appended, ByteBuffer, isNull, Literal, type Rejection } from '../../src/sdk.js';
import type { SchemaMatch } from './mapping.js';

const ROW_END = new Literal(Buffer.from('}\n'));

/** Whole lines. */
export interface Lines {
  readonly bytes: Buffer;
  readonly rows: number;
}

interface Encoded extends Appended {
  readonly pieces: readonly Lines[];
}

/** A piece has `pieceBytes` at most, unless it is one row. A row of more than `maxRowBytes` is refused. */
export interface Limits {
  readonly pieceBytes: number;
  readonly maxRowBytes: number;
}

export class RowEncoder {
  private readonly out = new ByteBuffer();
  private readonly keys: readonly Literal[];

  constructor(
    private readonly match: SchemaMatch,
    private readonly limits: Limits,
  ) {
    this.keys = match.fields.map(({ key }) => new Literal(Buffer.from(`,${JSON.stringify(key)}:`)));
  }

  encode(chunk: RecordBatch): Encoded {
    const { out, keys } = this;
    const { fields } = this.match;
    const { pieceBytes, maxRowBytes } = this.limits;
    const columns = fields.map(({ index }) => chunk.data.children[index]);
    const hasNulls = columns.map((data) => data.nullCount > 0);
    const cells = fields.map(({ encoder }, index) => encoder(columns[index]));
    const rejected: Rejection[] = [];
    const cuts = [{ start: 0, rows: 0 }];
    let piece = cuts[0];
    for (let row = 0; row < chunk.numRows; row++) {
      const start = out.length;
      let reason: string | undefined;
      let index = 0;
      for (; index < cells.length && reason === undefined; index++) {
        // An absent key is a null.
        if (hasNulls[index] && isNull(columns[index], row)) continue;
        out.appendLiteral(keys[index]);
        reason = cells[index](out, row);
        if (out.length - start >= maxRowBytes)
          reason ??= `the row has more than the ${maxRowBytes} bytes that one ingestion takes`;
      }
      if (reason !== undefined) {
        rejected.push({ row, column: fields[index - 1].field.name, reason });
        out.length = start;
        continue;
      }
      if (out.length === start) out.push(0);
      out.bytes[start] = 0x7b;
      out.appendLiteral(ROW_END);
      if (out.length - piece.start > pieceBytes && piece.rows > 0) cuts.push((piece = { start, rows: 0 }));
      piece.rows++;
    }
    const bytes = out.take();
    const pieces = cuts.map(({ start, rows }, at) => ({ bytes: bytes.subarray(start, cuts[at + 1]?.start), rows }));
    return { pieces: pieces.filter(({ rows }) => rows > 0), rejected };
  }
}
