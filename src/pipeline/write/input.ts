import { EventEmitter, on } from 'node:events';
import type * as arrow from 'apache-arrow';
import { isObservable, type Observable } from 'rxjs';
import { WeirError } from '../../base/errors.js';
import { batchesOf, type Piece } from '../../formats/chunker/chunker.js';
import { fromArrowSchema } from '../../types/arrow.js';
import { type Schema, SchemaError } from '../../types/data-types.js';
import { schemaOfRows } from './row-schema.js';

export type WriteData = arrow.Table | arrow.RecordBatch | readonly object[] | AsyncIterable<Piece> | Observable<Piece>;

/** What a write is given, with its schema. */
export interface Input {
  readonly schema: Schema;
  readonly isInferred: boolean;
  /** False for a stream, which is spent once it has been read from. */
  readonly canRepeat: boolean;
  pieces(): AsyncIterable<Piece>;
}

/** Reads `stream`, which is `piecesOf(data)`, as far as it takes to tell a schema. Undefined if it ends before that. */
export async function inputOf(
  data: WriteData,
  stream: AsyncIterator<Piece>,
  given: Schema | undefined,
): Promise<Input | undefined> {
  const head: Piece[] = [];
  let schema = given;
  while (!schema) {
    const next = await stream.next();
    if (next.done) return undefined;
    head.push(next.value);
    schema = schemaOf(next.value);
  }
  return {
    schema,
    isInferred: !given,
    canRepeat: !isStream(data),
    async *pieces() {
      if (!isStream(data)) return yield data;
      yield* head;
      yield* { [Symbol.asyncIterator]: () => stream };
    },
  };
}

function isStream(data: WriteData): data is AsyncIterable<Piece> | Observable<Piece> {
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
function schemaOf(piece: Piece): Schema | undefined {
  try {
    if (batchesOf(piece)) return fromArrowSchema((piece as arrow.Table).schema);
    const rows = Array.isArray(piece) ? piece : [piece];
    return rows.length > 0 ? schemaOfRows(rows) : undefined;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new WeirError(`cannot tell a schema from the data: ${error.message}. Pass one in the option schema.`);
  }
}
