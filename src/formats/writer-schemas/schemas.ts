// What the formats share in turning a writer's schema into columns.
import { types } from '../../types/constructors.js';
import { type DataType, type Field, MAX_FIELDS, type Schema } from '../../types/data-types.js';
import { isOriginColumn } from '../origin-columns.js';

/** The column for a record that is one value and has no fields. */
export const VALUE_COLUMN = 'value';

/** A schema that a record brought or named is not valid. The message says why. */
export class InvalidSchema extends Error {}

/** A part of a schema, for a message. */
export function shown(part: unknown): string {
  if (typeof part === 'string') return JSON.stringify(part.slice(0, 100));
  return typeof part === 'object' && part !== null ? 'a map or a list' : String(part);
}

/** Fields that no STRUCT can have are kept as JSON. */
export function structOrJson(fields: readonly Field[]): DataType {
  return fields.length > 0 && fields.length <= MAX_FIELDS ? types.struct(fields) : types.json;
}

/** Leaves out the names that are filled from a record's origin. Undefined if there can be no such row. */
export function rowSchema(fields: readonly Field[]): Schema | undefined {
  const row = structOrJson(fields.filter((field) => !isOriginColumn(field)));
  return row.kind === 'struct' ? row : undefined;
}

export function distinct(schemas: readonly (Schema | undefined)[]): Schema[] {
  return [
    ...new Map(schemas.flatMap((schema) => (schema ? [[JSON.stringify(schema), schema] as const] : []))).values(),
  ];
}
