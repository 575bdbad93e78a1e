// Arrow chunks as rows of binary YSON: `{name=value;name=value};`.
import type { RecordBatch } from 'apache-arrow';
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
  WeirError,
} from '../../src/sdk.js';
import { stringLiteral, type ValueEncoder } from './binary-yson.js';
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

interface Column {
  readonly index: number;
  readonly field: Field;
  readonly lead: Literal;
  readonly encoder: ValueEncoder;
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
    const problems: string[] = [];
    const matched = new Map<LiveColumn, Omit<Column, 'lead'>>();
    for (const [index, field] of schema.fields.entries()) {
      const wanted = planned.find(({ name }) => name === field.name) as LiveColumn;
      const live = findByName(table.columns, field.name) ?? (table.isStrict ? undefined : { ...wanted, isKey: false });
      try {
        if (!live)
          throw new Mismatch(
            `it has no column ${field.name}; add one of type ${formatYtType(wanted.type)}, set evolve: true, or drop it from the schema`,
          );
        if (live.isComputed) throw new Mismatch(`${live.name} is computed by the server; drop it from the schema`);
        if (matched.has(live)) throw new Mismatch(`two columns of the schema both match ${live.name}`);
        checkDigits(field, live, options.maxDecimalPrecision);
        matched.set(live, {
          index,
          field,
          encoder: withoutNaN(live.isKey, field.type, encoderFor(field.type, live.type, live.name)),
        });
      } catch (error) {
        if (!(error instanceof Mismatch)) throw error;
        problems.push(error.message);
      }
    }
    for (const live of table.columns) {
      const isNeeded = !live.isComputed && (!takesNull(live.type) || (live.isKey && table.kind === 'sorted'));
      if (isNeeded && !findByName(schema.fields, live.name))
        problems.push(`${live.name} is required, and not in the schema`);
    }
    if (table.kind === 'sorted' && problems.length === 0 && [...matched.keys()].every(({ isKey }) => isKey))
      problems.push('the schema has only its keys, and a sorted table takes no row without another column');
    if (problems.length > 0)
      throw new WeirError(`the table ${options.path.shown} does not fit the schema: ${problems.join('. Also, ')}.`);
    const ordered = [...matched].sort(([a], [b]) => Number(b.isKey) - Number(a.isKey));
    this.columns = ordered.map(([live, column], place) => ({
      ...column,
      lead: stringLiteral(place === 0 ? '{' : ';', live.name, '='),
    }));
    this.keyLength = ordered.filter(([live]) => live.isKey).length;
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

/** An existing column shows what the server takes. A decimal wider than both it and the limit is refused whole. */
function checkDigits({ name, type }: Field, live: LiveColumn, limit: number): void {
  const [digits, liveDigits] = [widestDecimal(toYtType(type, false)), widestDecimal(live.type)];
  if (liveDigits > 0 && digits > Math.max(limit, liveDigits)) throw tooManyDigits(name, digits, limit);
}

function withoutNaN(isKey: boolean, type: DataType, encoder: ValueEncoder): ValueEncoder {
  if (!isKey || type.kind !== 'float') return encoder;
  return (data, counter) => {
    const write = encoder(data, counter);
    return (out, row) =>
      Number.isNaN(data.values[row]) && !isNull(data, row) ? 'a key cannot be NaN' : write(out, row);
  };
}
