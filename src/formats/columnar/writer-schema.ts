import * as arrow from 'apache-arrow';
import { fromArrowSchema } from '../../types/arrow.js';
import { types } from '../../types/constructors.js';
import { type DataType, type Field, MAX_DECIMAL_DIGITS, type Schema, SchemaError } from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';
import { isBinaryUuid } from './scalar-writers.js';

const is = arrow.DataType;

/**
 * The schema that holds a file's values exactly. Of two columns with one name, it has the first. It leaves out those
 * with the name of an origin column, which would not get the file's values.
 */
export function writerSchemaOf(schema: arrow.Schema, implied: readonly Field[]): Schema {
  const fields = new Map<string, Field>();
  for (const field of schema.fields) {
    const type = typeOf(field, schema.metadata);
    // One file cannot promise that the next has no nulls.
    if (!fields.has(field.name)) fields.set(field.name, { name: field.name, type, nullable: true });
  }
  return { kind: 'struct', fields: [...fields.values(), ...implied].filter((field) => !isOriginColumn(field)) };
}

/** A value that has no logical type is kept as text, or as JSON if it has parts. */
function typeOf(field: arrow.Field<arrow.DataType>, metadata?: Map<string, string>): DataType {
  const { type } = field;
  if (isBinaryUuid(field)) return types.uuid;
  // pandas gives a column this type when all its values are missing, and the next file may have some.
  if (is.isNull(type) || is.isTime(type)) return types.string;
  if (is.isDecimal(type) && (type.precision > MAX_DECIMAL_DIGITS || type.scale < 0 || type.scale > type.precision))
    return types.string;
  if (is.isList(type) || is.isLargeList(type) || is.isFixedSizeList(type)) return types.array(typeOf(type.valueField));
  try {
    if (is.isStruct(type))
      return types.struct(type.children.map((child) => ({ name: child.name, type: typeOf(child), nullable: true })));
    if (is.isMap(type)) return types.map(typeOf(type.childType.children[0]), typeOf(type.childType.children[1]));
    return fromArrowSchema(new arrow.Schema([field], metadata)).fields[0].type;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    return types.json;
  }
}
