// Arrow data that was made elsewhere, in whatever layout.
import * as arrow from 'apache-arrow';
import { WeirError } from '../../base/errors.js';
import { parseJson } from '../../base/json.js';
import { instantText, secondsText } from '../../columns/time-text.js';
import { isJsonField, isUuidField } from '../../types/arrow.js';
import { RawJson } from './chunk-builder.js';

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

/** Reads values as `ChunkBuilder` takes them. The library's own getters would round timestamps and leave decimals unscaled. */
export function valueReader(data: arrow.Data): (row: number) => unknown {
  const read = presentReader(data);
  return (row) => (data.getValid(row) ? read(row) : null);
}

function presentReader(data: arrow.Data): (row: number) => unknown {
  const { type, values, valueOffsets, stride }: arrow.Data<arrow.DataType> = data;
  const children = data.children.map((child, index) => {
    const read = valueReader(child);
    return isJsonField(type.children[index]) ? (row: number) => asRawJson(read(row)) : read;
  });
  const vector = new arrow.Vector([data]);
  if (is.isTimestamp(type)) return (row) => instantText(values[row] * 1000n ** BigInt(3 - type.unit), 9);
  if (is.isDuration(type)) return (row) => secondsText(values[row] * 1000n ** BigInt(3 - type.unit), 9);
  if (is.isDate(type)) return (row) => new Date(vector.get(row));
  if (is.isDecimal(type)) return (row) => `${String(vector.get(row))}e${-type.scale}`;
  if (is.isStruct(type)) return (row) => new Map(type.children.map(({ name }, index) => [name, children[index](row)]));
  if (is.isDictionary(type)) {
    const entries = data.dictionary?.data.flatMap((part) => Array.from({ length: part.length }, readerOf(part)));
    return (row) => entries?.[Number(values[row])];
  }
  if (children.length === 0) return (row) => vector.get(row);
  const startOf = (row: number): number => (is.isFixedSizeList(type) ? row * stride : Number(valueOffsets[row]));
  return (row) => {
    const elements = Array.from({ length: startOf(row + 1) - startOf(row) }, (_, index) =>
      children[0](startOf(row) + index),
    );
    return is.isMap(type)
      ? new Map(elements.map((entry) => [...(entry as Map<string, unknown>).values()] as [unknown, unknown]))
      : elements;
  };
}

function asRawJson(text: unknown): unknown {
  if (typeof text !== 'string') return text;
  if (parseJson(text) === undefined) throw new WeirError('a column that is marked as JSON holds text that is not');
  return new RawJson(text);
}

function readerOf(data: arrow.Data): (_: unknown, row: number) => unknown {
  const read = valueReader(data);
  return (_, row) => read(row);
}
