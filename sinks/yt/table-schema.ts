// The schema that fills an existing table.
import type { Schema } from '../../src/sdk.js';
import type { LiveTable } from './table.js';
import { takesNull, type YtType } from './type-v3.js';
import { toLogicalType } from './types.js';

const MAX_DIGITS = 38;

/** A wider decimal is read as text, but only a decimal can be written to it. */
function narrowed(type: YtType): YtType {
  if (typeof type === 'string') return type;
  if (type.type_name === 'decimal')
    return { ...type, precision: Math.min(type.precision, MAX_DIGITS), scale: Math.min(type.scale, MAX_DIGITS) };
  if (type.type_name === 'dict') return { ...type, key: narrowed(type.key), value: narrowed(type.value) };
  if ('item' in type) return { ...type, item: narrowed(type.item) };
  return {
    ...type,
    members: type.members?.map((member) => ({ ...member, type: narrowed(member.type) })),
    elements: type.elements?.map((element) => ({ type: narrowed(element.type) })),
  };
}

/** Undefined for a table that lists no columns. */
export function tableSchema({ columns }: LiveTable): Schema | undefined {
  const fields = columns
    .filter(({ isComputed }) => !isComputed)
    .map(({ name, type }) => ({ name, type: toLogicalType(narrowed(type)), nullable: takesNull(type) }));
  return fields.length > 0 ? { kind: 'struct', fields } : undefined;
}
