// A large dead letter as a chunk of its own. Its bytes are used in place, since `ChunkBuilder` would copy them many
// times.
import { type Data, RecordBatch, type Struct } from 'apache-arrow';
import type { ChunkBuilder, DeadLetter } from '../../src/sdk.js';

const LARGE_BYTES = 2 ** 20;
const EMPTY = Buffer.alloc(0);

type Content = Pick<DeadLetter, 'key' | 'value' | 'headers'>;

export function isLarge({ key, value, headers }: Content): boolean {
  const size = headers.reduce((sum, header) => sum + (header.value?.length ?? 0), 0);
  return size + (key?.length ?? 0) + (value?.length ?? 0) > LARGE_BYTES;
}

/** `rows` must be empty. It lays the row out with empty values, which are then swapped for the real ones. */
export function chunkOfOne(rows: ChunkBuilder, letter: Content): RecordBatch {
  const { key, value, headers } = letter;
  const emptied = headers.map((header) => ({ ...header, value: header.value && EMPTY }));
  rows.add({ ...letter, key: key && EMPTY, value: value && EMPTY, headers: emptied });
  const { schema, data } = rows.take();
  const columns = schema.fields.map(({ name }, index) => {
    const column = data.children[index];
    if (name === 'key' || name === 'value') return filled(column, [letter[name]]);
    if (name !== 'headers') return column;
    const [pairs] = column.children;
    const [keys, values] = pairs.children;
    const bytes = headers.map((header) => header.value);
    return withChildren(column, [withChildren(pairs, [keys, filled(values, bytes)])]);
  });
  return new RecordBatch(schema, withChildren(data, columns) as Data<Struct>);
}

function withChildren(data: Data, children: Data[]): Data {
  return data.clone(data.type, 0, data.length, data.nullCount, data.buffers, children);
}

function filled(column: Data, given: readonly (Buffer | undefined)[]): Data {
  const values = given.map((value) => value ?? EMPTY);
  const offsets = new Int32Array(values.length + 1);
  for (const [row, { length }] of values.entries()) offsets[row + 1] = offsets[row] + length;
  const bytes = values.length === 1 ? values[0] : Buffer.concat(values);
  return column.clone(column.type, 0, column.length, column.nullCount, { ...column.buffers, 0: offsets, 1: bytes });
}
