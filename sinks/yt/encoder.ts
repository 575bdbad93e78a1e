// Arrow chunks as rows of binary YSON: `{name=value;name=value};`.
import type { RecordBatch } from 'apache-arrow';
import { type ColumnMatch, doesNotFit, matchColumns, missingColumns, type ValueEncoder } from '../../src/internal.js';
import {
  type Appended,
  ByteBuffer,
  type DataType,
  type Field,
  findByName,
  isNull,
  type Literal,
  type Rejection,
  type Schema,
} from '../../src/sdk.js';
import { stringLiteral } from './binary-yson.js';
import type { YtOptions } from './options.js';
import { type LiveColumn, type LiveTable, tooManyDigits } from './table.js';
import { formatYtType, takesNull } from './type-v3.js';
import { toYtType, widestDecimal } from './types.js';
import { encoderFor, Mismatch } from './value-encoders.js';

const DEFAULT_ROW_BYTES = 16 * 2 ** 20;
const KEY_BYTES = 16 * 2 ** 10;
/** A request to a dynamic table is cut here too, always between rows. */
export const REQUEST_BYTES = 8 * 2 ** 20;

/** Whole rows. */
export interface Rows {
  readonly bytes: Buffer;
  readonly count: number;
}

export interface Encoded extends Appended {
  readonly pieces: readonly Rows[];
}

/** The rows to encode, and what to add to each before it is closed. */
export interface RowRange {
  readonly first: number;
  readonly end: number;
  readonly extend?: (out: ByteBuffer, row: number) => void;
}

interface Column extends ColumnMatch<LiveColumn, ValueEncoder> {
  /** The bytes before the value: a separator and the column's name. */
  readonly lead: Literal;
}

export class RowEncoder {
  private readonly out = new ByteBuffer();
  /** The keys come first. */
  private readonly columns: readonly Column[];
  private readonly keyLength: number;
  private readonly maxRowBytes: number;
  private readonly tooHeavy: string;

  /** Throws if the table does not fit the schema. `planned` gives the types of columns that it does not list. */
  constructor(
    schema: Schema,
    table: LiveTable,
    planned: readonly LiveColumn[],
    private readonly options: YtOptions,
  ) {
    const name = options.path.shown;
    const unlisted = table.isStrict ? [] : missingColumns(planned, table.columns);
    const columns = [...table.columns, ...unlisted.map((column) => ({ ...column, isKey: false }))];
    const matches = matchColumns(
      schema,
      { name, columns },
      {
        typeFor: (field) => formatYtType((findByName(planned, field.name) as LiveColumn).type),
        encoderFor: (field, live) => columnEncoder(field, live, options.maxDecimalPrecision),
        requirement: ({ type, isKey, isComputed }) =>
          !isComputed && (!takesNull(type) || (isKey && table.kind === 'sorted')) && 'is required',
      },
    );
    this.keyLength = matches.filter(({ live }) => live.isKey).length;
    if (table.kind === 'sorted' && this.keyLength === matches.length)
      throw doesNotFit(name, ['the schema has only its keys, and a sorted table takes no row without another column']);
    this.columns = matches
      .sort((a, b) => Number(b.live.isKey) - Number(a.live.isKey))
      .map((match, index) => ({ ...match, lead: stringLiteral(index === 0 ? '{' : ';', match.live.name, '=') }));
    this.maxRowBytes = options.maxRowWeight ?? DEFAULT_ROW_BYTES;
    this.tooHeavy = `the row weighs more than ${this.maxRowBytes} bytes${table.kind === 'static' ? '; maxRowWeight (max_row_weight) raises that, up to 128MiB' : ''}`;
  }

  encode(chunk: RecordBatch, { first, end, extend }: RowRange = { first: 0, end: chunk.numRows }): Encoded {
    const { out, columns, keyLength, maxRowBytes } = this;
    const counter = { fractionDigits: 0 };
    const leads = columns.map(({ lead }) => lead);
    const cells = columns.map(({ index, encoder }) => encoder(chunk.data.children[index], counter));
    const rejected: Rejection[] = [];
    const pieces: Rows[] = [];
    let count = 0;
    for (let row = first; row < end; row++) {
      const start = out.length;
      let reason: string | undefined;
      let index = 0;
      for (; index < cells.length && reason === undefined; index++) {
        out.appendLiteral(leads[index]);
        reason = cells[index](out, row);
        if (out.length - start > (index < keyLength ? KEY_BYTES : maxRowBytes))
          reason ??= index < keyLength ? 'the key has more than 16 KiB' : this.tooHeavy;
      }
      if (reason !== undefined) {
        rejected.push({ row, column: columns[index - 1].field.name, reason });
        out.length = start;
        continue;
      }
      extend?.(out, row);
      out.appendAscii('};');
      if (++count < this.options.rowsPerRequest && out.length < REQUEST_BYTES) continue;
      pieces.push({ bytes: out.take(), count });
      count = 0;
    }
    if (count > 0) pieces.push({ bytes: out.take(), count });
    return { pieces, rejected, ...counter };
  }
}

/** Gives the text of the problem if the column cannot take the field. */
function columnEncoder({ name, type }: Field, live: LiveColumn, digitLimit: number): ValueEncoder | string {
  // An existing decimal column proves that the server takes its width, even above the configured limit.
  const [digits, liveDigits] = [widestDecimal(toYtType(type, false)), widestDecimal(live.type)];
  if (liveDigits > 0 && digits > Math.max(digitLimit, liveDigits)) throw tooManyDigits(name, digits, digitLimit);
  try {
    return withoutNaN(live.isKey, type, encoderFor(type, live.type, live.name));
  } catch (error) {
    if (error instanceof Mismatch) return error.message;
    throw error;
  }
}

function withoutNaN(isKey: boolean, type: DataType, encoder: ValueEncoder): ValueEncoder {
  if (!isKey || type.kind !== 'float') return encoder;
  return (data, counter) => {
    const write = encoder(data, counter);
    return (out, row) =>
      Number.isNaN(data.values[row]) && !isNull(data, row) ? 'a key cannot be NaN' : write(out, row);
  };
}
