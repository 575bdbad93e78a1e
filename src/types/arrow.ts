// The binding between logical types and Arrow's.
import * as arrow from 'apache-arrow';
import { types } from './constructors.js';
import { type DataType, type Field, type Schema, SchemaError } from './data-types.js';

/** Arrow's standard marker for JSON text, which readers without the extension see as a string. */
const EXTENSION_NAME = 'ARROW:extension:name';
const JSON_EXTENSION = 'arrow.json';
/** A UUID is kept as text, which every reader of Parquet understands. */
const UUID_MARKER = 'weir:uuid';

export function toArrowType(type: DataType): arrow.DataType {
  switch (type.kind) {
    case 'boolean':
      return new arrow.Bool();
    case 'integer':
      return new arrow.Int(type.signed, type.bits);
    case 'float':
      return type.bits === 32 ? new arrow.Float32() : new arrow.Float64();
    case 'decimal':
      return new arrow.Decimal(type.scale, type.precision, 128);
    case 'string':
    case 'uuid':
    case 'json':
      return new arrow.Utf8();
    case 'duration':
      return new arrow.DurationMicrosecond();
    case 'void':
      return new arrow.Null();
    case 'binary':
      return new arrow.Binary();
    case 'date':
      return new arrow.DateDay();
    case 'timestamp':
      return new arrow.TimestampMicrosecond(type.zoned ? 'UTC' : null);
    case 'array':
      return new arrow.List(toArrowField({ name: 'element', type: type.element, nullable: true }));
    case 'map': {
      const key = toArrowField({ name: 'key', type: type.key, nullable: false });
      const value = toArrowField({ name: 'value', type: type.value, nullable: true });
      const entry: arrow.Struct = new arrow.Struct([key, value]);
      return new arrow.Map_(new arrow.Field('key_value', entry, false));
    }
    case 'struct':
      return new arrow.Struct(type.fields.map(toArrowField));
  }
}

function toArrowField({ name, type, nullable }: Field): arrow.Field {
  const metadata = new Map<string, string>();
  if (type.kind === 'json') metadata.set(EXTENSION_NAME, JSON_EXTENSION).set('ARROW:extension:metadata', '');
  if (type.kind === 'uuid') metadata.set(UUID_MARKER, 'true');
  return new arrow.Field(name, toArrowType(type), nullable, metadata);
}

export function toArrowSchema(schema: Schema): arrow.Schema {
  return new arrow.Schema(schema.fields.map(toArrowField));
}

/** The logical schema whose values the Arrow data can hold. Its layout may differ from the bound one. */
export function fromArrowSchema(schema: arrow.Schema): Schema {
  return types.struct(schema.fields.map(fromArrowField));
}

export function isJsonField({ metadata }: arrow.Field): boolean {
  return metadata.get(EXTENSION_NAME) === JSON_EXTENSION;
}

export function isUuidField({ metadata }: arrow.Field): boolean {
  return metadata.has(UUID_MARKER);
}

function fromArrowField(field: arrow.Field<arrow.DataType>): Field {
  return { name: field.name, type: fromArrowType(field), nullable: field.nullable };
}

function fromArrowType(field: arrow.Field<arrow.DataType>): DataType {
  const { name, type } = field;
  const is = arrow.DataType;
  if (is.isDictionary(type)) return fromArrowType(field.clone({ type: type.dictionary }));
  if (is.isBool(type)) return types.boolean;
  if (is.isInt(type)) return { kind: 'integer', bits: type.bitWidth, signed: type.isSigned };
  if (is.isFloat(type)) return type.precision === arrow.Precision.DOUBLE ? types.float64 : types.float32;
  if (is.isDecimal(type)) return types.decimal(type.precision, type.scale);
  if (is.isUtf8(type) || is.isLargeUtf8(type) || is.isUtf8View(type)) {
    return isJsonField(field) ? types.json : isUuidField(field) ? types.uuid : types.string;
  }
  if (is.isNull(type)) return types.void;
  if (is.isDuration(type)) return types.duration;
  if (is.isBinary(type) || is.isLargeBinary(type) || is.isBinaryView(type) || is.isFixedSizeBinary(type))
    return types.binary;
  if (is.isDate(type)) return types.date;
  if (is.isTimestamp(type)) return type.timezone ? types.timestamp : types.timestampNtz;
  if (is.isList(type) || is.isLargeList(type) || is.isFixedSizeList(type))
    return types.array(fromArrowType(type.valueField));
  if (is.isMap(type)) {
    const [key, value] = type.childType.children;
    return types.map(fromArrowType(key), fromArrowType(value));
  }
  if (is.isStruct(type)) return types.struct(type.children.map(fromArrowField));
  throw new SchemaError(
    `column "${name}" has the Arrow type ${arrow.Type[type.typeId]}, which no logical type is bound to`,
  );
}

export function batchOf(schema: arrow.Schema, length: number, children: arrow.Data[]): arrow.RecordBatch {
  return new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(schema.fields), length, children }));
}
