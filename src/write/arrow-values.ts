// Arrow data that was made elsewhere, in whatever layout.
import * as arrow from 'apache-arrow';
import { ByteBuffer } from '../columns/byte-buffer.js';
import { WeirError } from '../errors.js';
import { rowWriter } from '../formats/columnar/row-writer.js';
import { RawJson } from '../formats/json/chunk-builder.js';
import { isJsonField, isUuidField } from '../types/arrow.js';
import { mapScalars, type Schema } from '../types/data-types.js';

const is = arrow.DataType;

/** Whether the data can go to a sink as it is. JSON and UUIDs never can, since they are yet to be checked. */
export function isLaidOutAs(data: arrow.Data, field: arrow.Field<arrow.DataType>): boolean {
  const { type, nullable } = field;
  const children = type.children ?? [];
  if (
    isJsonField(field) ||
    isUuidField(field) ||
    data.offset !== 0 ||
    (!nullable && data.nullCount > 0) ||
    data.children.length !== children.length
  )
    return false;
  // compareTypes takes any two decimals for the same.
  if (is.isDecimal(type))
    return (
      is.isDecimal(data.type) &&
      data.type.scale === type.scale &&
      data.type.precision === type.precision &&
      data.type.bitWidth === 128
    );
  if (children.length === 0) return arrow.util.compareTypes(type, data.type);
  const sameNames = !is.isStruct(type) || children.every(({ name }, index) => name === data.type.children[index].name);
  return (
    data.typeId === type.typeId &&
    sameNames &&
    children.every((child, index) => isLaidOutAs(data.children[index], child))
  );
}

/** The rows as `ChunkBuilder` takes them. As in any row, the text for a BINARY column is base64. */
export function* rowsOf({ schema, data, numRows }: arrow.RecordBatch, target: Schema): Iterable<RawJson> {
  const out = new ByteBuffer();
  const asJson = mapScalars(target, (type) => (type.kind === 'binary' ? { kind: 'json' } : type)) as Schema;
  const write = rowWriter(schema.fields, data, asJson, (column, reason) => {
    throw new WeirError(`column ${column}: ${reason}`);
  });
  for (let row = 0; row < numRows; row++) {
    out.length = 0;
    write(out, row);
    yield new RawJson(out.bytes.toString('utf8', 0, out.length));
  }
}
