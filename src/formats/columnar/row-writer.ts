// Arrow data that was made elsewhere, in whatever layout, as exact JSON. The library's own getters would round
// timestamps and leave decimals unscaled.
import * as arrow from 'apache-arrow';
import { Literal } from '../../columns/byte-buffer.js';
import { entryWriter, jsonAsText, type Member, objectWriter, writeList } from '../../columns/json-writers.js';
import { isNull, type ValueWriter } from '../../columns/text-writers.js';
import { type DataType, findByName, type Schema } from '../../types/data-types.js';
import { type OutputField, scalarWriter } from './scalar-writers.js';

const is = arrow.DataType;
const NULL = new Literal(Buffer.from('null'));

/**
 * Writes a row as an object. Where a value has several forms, the one is chosen that its column in `wanted` reads
 * exactly. `refuse` is told of a value that the column would misread, and the row is written all the same.
 */
export function rowWriter(
  fields: readonly arrow.Field[],
  data: arrow.Data,
  wanted: Schema | undefined,
  refuse: (column: string, reason: string) => void,
  more: readonly Member[] = [],
): ValueWriter {
  return objectWriter([...members(fields, data, { wanted, path: '', refuse }), ...more]);
}

function valueWriter(field: arrow.Field, data: arrow.Data, output: OutputField): ValueWriter {
  if (is.isNull(data.type)) return (out) => out.appendLiteral(NULL);
  if (is.isBool(data.type)) checkBits(data.values, data, output);
  const write = presentWriter(field, data, output);
  if (is.isUnion(data.type) || data.nullCount === 0) return write;
  checkBits(data.nullBitmap, data, output);
  return (out, row) => (isNull(data, row) ? out.appendLiteral(NULL) : write(out, row));
}

/** A bit that is missing would read as false, or as a null. */
function checkBits(bits: ArrayLike<number> | undefined, { offset, length }: arrow.Data, { path }: OutputField): void {
  if ((bits?.length ?? 0) * 8 < offset + length) throw new Error(`column ${path} has fewer bits than rows`);
}

function presentWriter(field: arrow.Field<arrow.DataType>, data: arrow.Data, output: OutputField): ValueWriter {
  const { type } = field;
  const { wanted } = output;
  if (is.isDictionary(type)) return dictionaryWriter(field.clone({ type: type.dictionary }), data, output);
  if (is.isStruct(type)) return objectWriter(members(type.children, data, output));
  if (is.isMap(type)) {
    const { key, value } = wanted?.kind === 'map' ? wanted : { key: undefined, value: undefined };
    const [writeKey, writeValue] = [key, value].map((part, index) =>
      valueWriter(type.childType.children[index], data.children[0].children[index], { ...output, wanted: part }),
    );
    return listWriter('{}', data, entryWriter(jsonAsText(writeKey), writeValue));
  }
  if (is.isList(type) || is.isLargeList(type) || is.isFixedSizeList(type)) {
    const element = wanted?.kind === 'array' ? wanted.element : undefined;
    return listWriter('[]', data, valueWriter(type.valueField, data.children[0], { ...output, wanted: element }));
  }
  if (is.isUnion(type)) {
    const writers = type.children.map((child, index) => valueWriter(child, data.children[index], output));
    const isDense = type.mode === arrow.UnionMode.Dense;
    return (out, row) =>
      writers[type.typeIdToChildIndex[data.typeIds[row]]](out, isDense ? data.valueOffsets[row] : row);
  }
  return scalarWriter(field, data, output);
}

function members(fields: readonly arrow.Field[], data: arrow.Data, { wanted, path, refuse }: OutputField): Member[] {
  const exact = new Map(wanted?.kind === 'struct' ? wanted.fields.map(({ name, type }) => [name, type]) : []);
  const wantedFor = (name: string): DataType | undefined => {
    if (wanted?.kind === 'struct') return exact.get(name) ?? findByName(wanted.fields, name)?.type;
    return wanted?.kind === 'map' ? wanted.value : undefined;
  };
  return fields.map((field, index) => {
    const { name } = field;
    if (data.children[index].length < data.length) throw new Error(`column ${name} is shorter than the others`);
    const output = { wanted: wantedFor(name), path: path ? `${path}.${name}` : name, refuse };
    return { name, write: valueWriter(field, data.children[index], output) };
  });
}

function listWriter(brackets: '[]' | '{}', data: arrow.Data, writeElement: ValueWriter): ValueWriter {
  const { valueOffsets, stride } = data;
  const elements = data.children[0].length;
  const startOf = is.isFixedSizeList(data.type)
    ? (row: number) => row * stride
    : (row: number) => Number(valueOffsets[row]);
  return (out, row) => {
    const first = startOf(row);
    const end = startOf(row + 1);
    if (!(first >= 0 && end <= elements)) throw new Error('a list has more elements than its column');
    writeList(out, brackets, first, end, writeElement);
  };
}

function dictionaryWriter(field: arrow.Field, data: arrow.Data, output: OutputField): ValueWriter {
  const parts = data.dictionary?.data ?? [];
  const writers = parts.map((part) => valueWriter(field, part, output));
  const { values } = data;
  return (out, row) => {
    let index = Number(values[row]);
    let part = 0;
    for (; part < parts.length && index >= parts[part].length; part++) index -= parts[part].length;
    if (!(index >= 0 && part < parts.length)) throw new Error(`column ${output.path} points outside its dictionary`);
    writers[part](out, index);
  };
}
