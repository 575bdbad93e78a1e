// Adding the schema's new columns. One statement adds them all, after the open transactions have ended. Every write
// names its columns, so workers with the older schema go on as before.
import { quoteName, type SqlClient } from '../../clients/sql/client.js';
import { serverErrno } from '../../clients/sql/errors.js';
import { type Field, findByName, type Logger, type Schema, WeirError } from '../../src/sdk.js';
import { addColumnsSql } from './create-table.js';
import { mapSchema } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import { describeTable, type LiveTable, readLimits, requireRollback } from './table.js';

const DUPLICATE_COLUMN = 1060;
const DENIED = 1142;

export function missingColumns({ columns }: LiveTable, { fields }: Schema): Field[] {
  return fields.filter(({ name }) => !findByName(columns, name));
}

/** A table that would not fit the schema even then is left as it is. */
export async function addColumns(
  client: SqlClient,
  schema: Schema,
  table: LiveTable,
  options: SinglestoreOptions,
  log: Logger,
): Promise<void> {
  const missing = missingColumns(table, schema);
  if (missing.length === 0) return;
  await requireRollback(client, table.name);
  const kept = schema.fields.filter((field) => !missing.includes(field));
  mapSchema({ ...schema, fields: kept }, table, { ...options, mode: 'append' }, await readLimits(client));
  const sql = addColumnsSql(table.name, missing, client);
  try {
    await client.execute(sql);
    log('info', `added ${missing.map(({ name }) => name).join(', ')} to the table ${table.name}`);
  } catch (error) {
    if (serverErrno(error) === DENIED)
      throw new WeirError(
        `evolve needs the ALTER privilege on the table ${quoteName(table.name)}. Grant it, or have someone run: ${sql}`,
        { cause: error },
      );
    // Another worker may have added some of them just now.
    const now = serverErrno(error) === DUPLICATE_COLUMN && (await describeTable(client, table.name));
    if (!now || missingColumns(now, schema).length >= missing.length) throw error;
    await addColumns(client, schema, now, options, log);
  }
}
