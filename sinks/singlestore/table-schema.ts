// The schema that fills an existing table.
import { unlessSchemaError } from '../../src/internal.js';
import { type DataType, findByName, type Logger, type Schema, types } from '../../src/sdk.js';
import { canTake } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import type { LiveColumn, LiveTable } from './table.js';
import { singlestoreDialect } from './types.js';

const MAX_DIGITS = 38;

/** The type in which a column's values are written. For some columns it is not the dialect's type for reading. */
function typeOf({ base, declared, size = 1, scale = 0 }: LiveColumn): DataType | undefined {
  if (declared === 'tinyint(1)' || (base === 'bit' && size === 1)) return types.boolean;
  if (base === 'bit') return types.uint64;
  if (base === 'time') return types.string;
  if (base === 'decimal' && size > MAX_DIGITS) return types.decimal(MAX_DIGITS, Math.min(scale, MAX_DIGITS));
  return unlessSchemaError(() => singlestoreDialect.toLogical(declared).type);
}

/** Columns that the server fills are left out, unless rows are matched by them. */
export function tableSchema(table: LiveTable, { mode, key }: SinglestoreOptions, log: Logger): Schema | undefined {
  const keyNames = mode === 'append' ? [] : (key ?? table.uniqueKeys.get('PRIMARY') ?? []);
  const keyColumns = keyNames.map((name) => findByName(table.columns, name));
  const fields = table.columns.flatMap((live) => {
    if (live.isComputed || (live.isAutoFilled && !keyColumns.includes(live))) return [];
    const type = typeOf(live);
    if (type && canTake(live, type)) return { name: live.name, type, nullable: live.nullable };
    log('warn', `the column ${live.name} is ${live.declared}, which Weir cannot fill, so it is not in the schema`);
    return [];
  });
  return fields.length > 0 ? { kind: 'struct', fields } : undefined;
}
