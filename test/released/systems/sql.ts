import { onTestFinished } from 'vitest';
import { SQL_URL, sql } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { sqlClient } from '../../support/programs.js';
import type { System } from './system.js';

/** A database of its own, kept as the statements that make it again. */
export async function startSql(): Promise<System<string[]>> {
  const database = uniqueName('released');
  await sql(`CREATE DATABASE ${database}`);
  onTestFinished(async () => {
    await sql(`DROP DATABASE ${database}`);
  });
  const url = new URL(`/${database}`, SQL_URL).href;

  async function dump(table: string): Promise<string[]> {
    const [[, create]] = await sqlClient(url, `SHOW CREATE TABLE ${table}`);
    const columns = (await sqlClient(url, `SHOW COLUMNS FROM ${table}`)).map(([name]) => `QUOTE(\`${name}\`)`);
    const rows = await sqlClient(url, `SELECT ${columns.join()} FROM ${table}`);
    return [create.replace(/\s+/g, ' '), ...rows.map((row) => `INSERT INTO ${table} VALUES (${row.join(', ')})`)];
  }

  return {
    variables: { SQL: url },
    capture: async () => (await Promise.all((await sqlClient(url, 'SHOW TABLES')).flat().map(dump))).flat(),
    async restore(statements) {
      await sqlClient(url, statements.join(';\n'));
    },
  };
}
