// Statements that need the privileges of a run, and touch no row.
import { Readable } from 'node:stream';
import { quoteName, quoteText, type SqlClient } from '../../clients/sql/client.js';
import type { TableChange } from '../../src/internal.js';
import type { Findings } from '../../src/sdk.js';
import type { Mapping } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import { loadSql } from './statements.js';
import type { LiveTable } from './table.js';

/** How `check` lists and tries a CREATE. MariaDB and MySQL check the syntax and the privilege when they prepare one. */
export function creating(client: SqlClient, what: string, sql: string): Omit<TableChange, 'predict' | 'apply'> {
  return {
    action: `create ${what}`,
    statement: sql,
    untried: client.isSinglestore && `the CREATE privilege for ${what}`,
    trial: !client.isSinglestore && (() => client.execute(`PREPARE weir_trial FROM ${quoteText(sql)}`)),
  };
}

/** Tries the mode's way of writing on those mapped columns that the table already has. */
export async function tryMapping(
  client: SqlClient,
  mapping: Mapping,
  table: LiveTable | undefined,
  mode: SinglestoreOptions['mode'],
  findings: Findings,
): Promise<void> {
  const { keyLength } = mapping;
  const columns = mapping.columns.filter(({ live }) => table?.columns.includes(live));
  if (columns.length === 0) return findings.untried('writing to the table as it would be');
  await findings.attempt(() =>
    mode === 'append'
      ? // The real statement with an empty file, which also shows whether the server allows LOAD DATA LOCAL.
        client.within(client.load(loadSql({ ...mapping, columns }), Readable.from([])))
      : tryWriting(
          client,
          mapping.table.name,
          (columns[keyLength] ?? columns[0]).live.name,
          columns.length > keyLength,
        ),
  );
}

export async function tryWriting(client: SqlClient, table: string, column: string, updates: boolean): Promise<void> {
  const [into, name] = [table, column].map(quoteName);
  // Without IGNORE the server would complain that the other columns have no default.
  await client.execute(`INSERT IGNORE INTO ${into} (${name}) SELECT NULL FROM DUAL WHERE 0 = 1`);
  if (updates) await client.execute(`UPDATE ${into} SET ${name} = ${name} WHERE 0 = 1`);
}
