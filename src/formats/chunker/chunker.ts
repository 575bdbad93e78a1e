import * as arrow from 'apache-arrow';
import { toArrowSchema } from '../../types/arrow.js';
import { type Schema, scalarsIn } from '../../types/data-types.js';
import { isLaidOutAs, valueReader } from './arrow-values.js';
import { ChunkBuilder } from './chunk-builder.js';

/** An Arrow table or record batch, an array of rows, or a single row. */
export type Piece = arrow.Table | arrow.RecordBatch | readonly object[] | object;

const CHUNK_BYTES = 2 ** 21;

export function batchesOf(piece: Piece): readonly arrow.RecordBatch[] | undefined {
  return arrow.Table.isTable(piece) ? piece.batches : arrow.RecordBatch.isRecordBatch(piece) ? [piece] : undefined;
}

/** Turns pieces into chunks of one schema. */
export class Chunker {
  readonly builder: ChunkBuilder;
  private readonly arrowSchema: arrow.Schema;
  private readonly rowField: arrow.Field;
  /** Arrow's strings have no length, so a VARCHAR must be checked. */
  private readonly hasLengths: boolean;

  constructor(schema: Schema) {
    this.builder = new ChunkBuilder(schema);
    this.arrowSchema = toArrowSchema(schema);
    this.hasLengths = scalarsIn(schema).some((type) => type.kind === 'string' && type.maxLength !== undefined);
    this.rowField = new arrow.Field('', new arrow.Struct(this.arrowSchema.fields));
  }

  *chunksOf(piece: Piece): Iterable<arrow.RecordBatch> {
    const batches = batchesOf(piece);
    if (!batches) yield* this.build(Array.isArray(piece) ? piece : [piece]);
    for (const batch of batches ?? []) {
      if (!this.hasLengths && isLaidOutAs(batch.data, this.rowField) && batch.data.byteLength <= 4 * CHUNK_BYTES) {
        yield* this.flush();
        if (batch.numRows > 0) yield new arrow.RecordBatch(this.arrowSchema, batch.data);
      } else {
        yield* this.build(rowsOf(batch));
      }
    }
  }

  *flush(): Iterable<arrow.RecordBatch> {
    if (!this.builder.isEmpty) yield this.builder.take();
  }

  private *build(rows: Iterable<object>): Iterable<arrow.RecordBatch> {
    for (const row of rows) {
      this.builder.add(row);
      if (this.builder.isFull) yield this.builder.take();
    }
  }
}

function* rowsOf(batch: arrow.RecordBatch): Iterable<object> {
  const read = valueReader(batch.data);
  for (let row = 0; row < batch.numRows; row++) yield read(row) as object;
}
