import { EventEmitter, on } from 'node:events';
import * as arrow from 'apache-arrow';
import { isObservable, type Observable } from 'rxjs';
import { WeirError } from '../errors.js';
import { ChunkBuilder } from '../formats/json/chunk-builder.js';
import { fromArrowSchema, toArrowSchema } from '../types/arrow.js';
import { type Schema, SchemaError, scalarsIn } from '../types/data-types.js';
import { isLaidOutAs, valueReader } from './arrow-values.js';
import { inferSchema } from './infer.js';

/** An Arrow table or record batch, an array of rows, or a single row. */
export type Piece = arrow.Table | arrow.RecordBatch | readonly object[] | object;
export type WriteData = arrow.Table | arrow.RecordBatch | readonly object[] | AsyncIterable<Piece> | Observable<Piece>;

const CHUNK_BYTES = 2 ** 21;

function batchesOf(piece: Piece): readonly arrow.RecordBatch[] | undefined {
  return arrow.Table.isTable(piece) ? piece.batches : arrow.RecordBatch.isRecordBatch(piece) ? [piece] : undefined;
}

export function isStream(data: WriteData): data is AsyncIterable<Piece> | Observable<Piece> {
  return isObservable(data) || Symbol.asyncIterator in data;
}

/** An Observable cannot be slowed down, so what it emits early waits in memory. It is subscribed to at once. */
export function piecesOf(data: WriteData): AsyncIterator<Piece> {
  if (!isObservable(data)) {
    return (async function* () {
      yield* isStream(data) ? (data as AsyncIterable<Piece>) : [data];
    })();
  }
  const emitter = new EventEmitter();
  const events = on(emitter, 'piece') as AsyncIterator<[Piece?]>;
  const subscription = data.subscribe({
    next: (piece) => emitter.emit('piece', piece),
    error: (error: unknown) => emitter.emit('error', error),
    complete: () => emitter.emit('piece'),
  });
  return {
    async next() {
      const { value } = await events.next();
      return value?.length ? { value: value[0] as Piece } : { done: true, value: undefined };
    },
    async return() {
      subscription.unsubscribe();
      return { done: true, value: undefined };
    },
  };
}

/** The schema of a piece, or undefined if it has no rows to tell it from. */
export function schemaOf(piece: Piece): Schema | undefined {
  try {
    if (batchesOf(piece)) return fromArrowSchema((piece as arrow.Table).schema);
    const rows = Array.isArray(piece) ? piece : [piece];
    return rows.length > 0 ? inferSchema(rows) : undefined;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new WeirError(`cannot tell a schema from the data: ${error.message}. Pass one in the option schema.`);
  }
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
