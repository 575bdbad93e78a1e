// A file's columns differ from a chunk's only in what pandas needs: its metadata, dictionaries and time zones.
import * as arrow from 'apache-arrow';
import { batchOf, unlessSchemaError } from '../../src/internal.js';
import {
  ChunkBuilder,
  type DataType,
  type Field,
  fromArrowSchema,
  type Schema,
  toArrowSchema,
  types,
} from '../../src/sdk.js';
import { type CategoryEncoder, distinctEntries, withoutDictionary } from './categories.js';
import { pandasDialect } from './pandas.js';

const is = arrow.DataType;

const PANDAS_TYPES: Readonly<Partial<Record<DataType['kind'], string>>> = {
  boolean: 'bool',
  string: 'unicode',
  uuid: 'unicode',
  json: 'unicode',
  binary: 'bytes',
  date: 'date',
  void: 'empty',
};

function dtypeOf({ type, nullable }: Field): string {
  return pandasDialect.fromLogical(type, { nullable }).type;
}

/** pandas takes categories and zones from the Arrow type, and not from its metadata. */
function storedType(field: Field, bound: arrow.DataType, id: number): arrow.DataType {
  const dtype = dtypeOf(field);
  if (dtype === 'category') return new arrow.Dictionary(bound, new arrow.Int32(), id);
  if (field.type.kind !== 'timestamp') return bound;
  const { type } = pandasDialect.toLogical(dtype);
  return type.kind === 'timestamp' && type.zone ? new arrow.TimestampMicrosecond(type.zone) : bound;
}

/** A column's entry in pandas' metadata. `numpy_type` is what picks a nullable dtype. */
function describe(field: Field, stored: arrow.DataType): object {
  const { name, type } = field;
  const entry = (pandas_type: string, numpy_type = dtypeOf(field), metadata: object | null = null): object => ({
    name,
    field_name: name,
    pandas_type,
    numpy_type,
    metadata,
  });
  // `categorical` needs the number of categories, which is not known yet, and only fastparquet would use it.
  if (is.isDictionary(stored)) return entry('unicode', 'object');
  if (is.isTimestamp(stored) && stored.timezone)
    return entry('datetimetz', 'datetime64[us]', { timezone: stored.timezone });
  if (type.kind === 'timestamp') return entry('datetime', 'datetime64[us]');
  if (type.kind === 'decimal') return entry('decimal', undefined, { precision: type.precision, scale: type.scale });
  if (type.kind === 'integer') return entry(`${type.signed ? 'int' : 'uint'}${type.bits}`);
  if (type.kind === 'float') return entry(`float${type.bits}`);
  return entry(PANDAS_TYPES[type.kind] ?? 'object');
}

export function storedSchema(schema: Schema): arrow.Schema {
  const fields = toArrowSchema(schema).fields.map((field, index) =>
    field.clone({ type: storedType(schema.fields[index], field.type, index) }),
  );
  const columns = schema.fields.map((field, index) => describe(field, fields[index].type));
  const pandas = { index_columns: [], column_indexes: [], columns, creator: { library: 'weir' } };
  return new arrow.Schema(fields, new Map([['pandas', JSON.stringify(pandas)]]));
}

/** Converts the chunks of one Arrow file to the schema `stored`, without changing the given chunks. */
export function storing(stored: arrow.Schema): (chunk: arrow.RecordBatch) => arrow.RecordBatch {
  const columns = stored.fields.map(({ type, name }): CategoryEncoder => {
    if (is.isDictionary(type)) return distinctEntries(type, name);
    return (column) => (is.isTimestamp(type) ? column.clone(type) : column);
  });
  return ({ numRows, data }) =>
    batchOf(
      stored,
      numRows,
      data.children.map((column, index) => columns[index](column)),
    );
}

/** The schema that would write such a file. Maximum lengths are lost, and so are type names other than pandas'. */
export function schemaOfFile(stored: arrow.Schema): Schema {
  const refined = (field: Field, type: arrow.DataType): DataType => {
    if (is.isDictionary(type) && field.type.kind === 'string') return types.category;
    const zone = is.isTimestamp(type) && type.timezone;
    return (zone && unlessSchemaError(() => types.timestampIn(zone))) || field.type;
  };
  const { fields } = fromArrowSchema(stored);
  return types.struct(fields.map((field, index) => ({ ...field, type: refined(field, stored.fields[index].type) })));
}

/** Turns a file's batches into chunks. If `newest` has only added columns to the file's, they are filled with nulls. */
export function restoring(stored: arrow.Schema, newest: Schema): (batch: arrow.RecordBatch) => arrow.RecordBatch {
  const own = fromArrowSchema(stored).fields;
  const indexes = new Map(own.map(({ name }, index) => [name, index]));
  const added = newest.fields.filter(({ name }) => !indexes.has(name));
  const hasGrown = added.length > 0 && own.length + added.length === newest.fields.length;
  const fields = hasGrown
    ? newest.fields.map((field) => own[indexes.get(field.name) ?? -1] ?? { ...field, nullable: true })
    : own;
  const schema = toArrowSchema(types.struct(fields));
  return ({ numRows, data }) => {
    const children = fields.map((field, index) => {
      const column: arrow.Data | undefined = data.children[indexes.get(field.name) ?? -1];
      if (!column) return nulls(field, numRows);
      if (is.isDictionary(column.type)) return withoutDictionary(column);
      return is.isTimestamp(column.type) ? column.clone(schema.fields[index].type) : column;
    });
    return batchOf(schema, numRows, children);
  };
}

function nulls(field: Field, length: number): arrow.Data {
  const rows = new ChunkBuilder(types.struct([field]));
  for (let row = 0; row < length; row++) rows.addJson('{}');
  return rows.take().data.children[0];
}
