// Statements that need the privileges of a run, and touch no row.
import { Readable } from 'node:stream';
import { quoteName, quoteText, type SqlClient } from '../../clients/sql/client.js';
import type { Findings } from '../../src/sdk.js';
import type { Mapping } from './mapping.js';
import { loadSql } from './statements.js';

/** MariaDB and MySQL check the syntax and the privilege of a statement that is only prepared. */
export async function tryCreating(client: SqlClient, what: string, sql: string, findings: Findings): Promise<void> {
  findings.change(`create ${what}`, sql);
  if (client.isSinglestore) findings.untried(`the CREATE privilege for ${what}`);
  else await findings.attempt(() => client.execute(`PREPARE weir_trial FROM ${quoteText(sql)}`));
}

/** The real statement, with an empty file. It also shows whether the server allows LOAD DATA LOCAL. */
export async function tryLoading(client: SqlClient, mapping: Mapping): Promise<void> {
  await client.within(client.load(loadSql(mapping), Readable.from([])));
}

export async function tryWriting(client: SqlClient, table: string, column: string, updates: boolean): Promise<void> {
  const [into, name] = [table, column].map(quoteName);
  // Without IGNORE the server would fault the other columns for having no default.
  await client.execute(`INSERT IGNORE INTO ${into} (${name}) SELECT NULL FROM DUAL WHERE 0 = 1`);
  if (updates) await client.execute(`UPDATE ${into} SET ${name} = ${name} WHERE 0 = 1`);
}
