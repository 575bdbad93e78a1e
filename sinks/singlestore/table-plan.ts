// Gets the table and the progress table ready. One statement adds all new columns, after the open transactions have
// ended. Every write names its columns, so workers with an older schema are not disturbed.
import { quoteName, type SqlClient } from '../../clients/sql/client.js';
import { serverErrno } from '../../clients/sql/errors.js';
import { missingColumns, type TableChange, type TablePlan, type TablePlanRunner } from '../../src/internal.js';
import { type Field, type Schema, type SinkContext, WeirError } from '../../src/sdk.js';
import { addColumnsSql, createTableSql, plannedColumn, plannedTable } from './create-table.js';
import { type Mapping, mapSchema } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import { creating, tryMapping, tryWriting } from './privileges.js';
import { ProgressTable } from './progress.js';
import {
  describeTable,
  existingTable,
  type LiveTable,
  missingTable,
  readLimits,
  requireRollback,
  warnOfWeakSettings,
} from './table.js';

const DUPLICATE_COLUMN = 1060;
const DENIED = 1142;

export function tablePlan(
  client: SqlClient,
  options: SinglestoreOptions,
  { pipeline, evolve, log }: SinkContext,
  schema: Schema,
): TablePlan<{ mapping: Mapping; progress: ProgressTable }> {
  const newFields = ({ columns }: LiveTable): Field[] => (evolve ? missingColumns(schema.fields, columns) : []);

  function creation(): TableChange<LiveTable> {
    const sql = createTableSql(schema, options, client);
    return {
      ...creating(client, `the table ${options.table}`, sql),
      predict: () => plannedTable(schema, options),
      async apply() {
        const progress = new ProgressTable(options.progressTable, pipeline, options.table);
        await progress.ensureExists(client);
        await progress.refuseIfTableIsGone(client);
        await client.execute(sql);
        if (!client.isSinglestore && (options.shardKey || options.sortKey || options.rowstore))
          log(
            'warn',
            'this server is not SingleStore, so the table was created without shardKey, sortKey and rowstore',
          );
        const table = await existingTable(client, options);
        await requireRollback(client, table.name);
        return table;
      },
    };
  }

  async function setUpProgress(runner: TablePlanRunner, progress: ProgressTable): Promise<void> {
    if (!(await describeTable(client, progress.name)))
      return runner.change({
        ...creating(client, `the progress table ${progress.name}`, progress.createSql(client)),
        predict() {},
        apply: () => progress.ensureExists(client),
      });
    await runner.require(async () => {
      await progress.ensureExists(client);
      if (!runner.findings) return;
      await progress.refuseIfTableIsGone(client);
      await tryWriting(client, progress.name, 'commits', true);
    });
  }

  /** Adds the columns that the table lacks, unless its other columns do not fit. */
  async function fit(runner: TablePlanRunner, table: LiveTable): Promise<Mapping> {
    const [added, limits] = [newFields(table), await readLimits(client)];
    if (added.length === 0) return mapSchema(schema, table, options, limits);
    const kept = schema.fields.filter((field) => !added.includes(field));
    mapSchema({ ...schema, fields: kept }, table, { ...options, mode: 'append' }, limits);
    const what = `${added.map(({ name }) => name).join(', ')} to the table ${table.name}`;
    const sql = addColumnsSql(table.name, added, client);
    return runner.change({
      action: `add ${what}`,
      statement: sql,
      untried: 'the ALTER privilege',
      predict() {
        const columns = [...table.columns, ...added.map((field) => plannedColumn({ ...field, nullable: true }))];
        return mapSchema(schema, { ...table, columns }, options, limits);
      },
      async apply() {
        try {
          await client.execute(sql);
          log('info', `added ${what}`);
        } catch (error) {
          if (serverErrno(error) === DENIED)
            throw new WeirError(
              `evolve needs the ALTER privilege on the table ${quoteName(table.name)}. Grant it, or have someone run: ${sql}`,
              { cause: error },
            );
          // Another worker may have added some of the columns just now.
          const now = serverErrno(error) === DUPLICATE_COLUMN && (await describeTable(client, table.name));
          if (!now || newFields(now).length >= added.length) throw error;
          return fit(runner, now);
        }
        return mapSchema(schema, await existingTable(client, options), options, limits);
      },
    });
  }

  return async (runner) => {
    const live = await describeTable(client, options.table);
    if (!live && options.create === 'never') throw missingTable(options);
    const table = live ?? (await runner.change(creation()));
    // Positions are kept under the name that the server reports, since it may ignore the case of names.
    const progress = new ProgressTable(options.progressTable, pipeline, table.name);
    await runner.defer(() => setUpProgress(runner, progress));
    await runner.defer(() => warnOfWeakSettings(client, log));
    if (live) await runner.require(() => requireRollback(client, table.name));
    const mapping = await fit(runner, table);
    if (runner.findings) await tryMapping(client, mapping, live, options.mode, runner.findings);
    return { mapping, progress };
  };
}
