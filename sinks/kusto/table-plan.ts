// Gets the table ready. One command adds all new columns and is safe to repeat, and rows that were staged without them
// can still be moved. So neither a crash nor another worker needs special handling.
import { missingColumns, type TablePlan, type TablePlanRunner } from '../../src/internal.js';
import { type Schema, type SinkContext, type VersionedDocument, WeirError } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { isForbidden } from './errors.js';
import { ExtentMover } from './extents.js';
import { columnList, quoteName } from './kql.js';
import { matchSchema, type SchemaMatch, unmappedFields, withNewFields } from './mapping.js';
import type { KustoOptions } from './options.js';
import { OwnerMarker } from './owner-marker.js';
import {
  describeAgain,
  describeExisting,
  type LiveColumn,
  missingTable,
  plannedColumn,
  showColumns,
  showMapping,
  withLimits,
} from './table.js';

const UNTRIED = {
  transactional: 'creating a staging table, which needs the role Database User, and ingesting into it',
  queued: "ingesting, and reaching the cluster's storage",
  streaming: 'ingesting, which needs the role Ingestor, and streaming to be on for the cluster and the table',
};

export interface FittedTable {
  readonly columns: readonly LiveColumn[];
  readonly match: SchemaMatch;
}

export function tablePlan(
  client: KustoClient,
  options: KustoOptions,
  context: SinkContext,
  schema: Schema,
  commitLog: VersionedDocument,
  openQueue: () => Promise<void>,
): TablePlan<FittedTable> {
  const { table, create, mode } = options;
  const { evolve, log } = context;
  const planned = schema.fields.map(plannedColumn);

  /** Undefined if there is no table. */
  async function describe(): Promise<LiveColumn[] | undefined> {
    let columns: LiveColumn[] | undefined;
    try {
      columns = await showColumns(client, table);
    } catch (error) {
      if (!isForbidden(error) || mode === 'transactional' || create !== 'never' || options.mapping || evolve)
        throw error;
      log(
        'warn',
        `this login may not read the schema of ${table}, so Weir assumes ${columnList(planned)}. Kusto silently drops a column of another name, and nulls a value of another type. The role Database Viewer lets Weir check.`,
      );
      return planned;
    }
    return columns && withLimits(client, table, columns);
  }

  function createTable(runner: TablePlanRunner, hasPositions: boolean): Promise<LiveColumn[]> {
    if (create === 'never') throw missingTable(options);
    if (hasPositions)
      throw new WeirError(
        `the table ${table} is gone, but positions for it are still stored, so a new one would miss the earlier rows. To fill it from the start, delete ${commitLog.location}`,
      );
    const statement = `.create table ${quoteName(table)} ${columnList(planned)}`;
    return runner.change({
      action: `create the table ${table}`,
      statement,
      untried: 'creating the table, which needs the role Database User',
      predict: () => planned,
      // The command succeeds, and changes nothing, if someone else has just created the table.
      apply: () => client.command(statement, 'user').then(() => describeExisting(client, options)),
    });
  }

  /** Adds the columns that the table lacks, unless it would not fit even with them. */
  async function fit(runner: TablePlanRunner, present: readonly LiveColumn[]): Promise<FittedTable> {
    const mapping = options.mapping === undefined ? undefined : await showMapping(client, table, options.mapping);
    const fitted = (columns: readonly LiveColumn[]): FittedTable => ({
      columns,
      match: matchSchema(schema, table, columns, mapping && evolve ? withNewFields(mapping, schema, columns) : mapping),
    });
    const added = evolve ? missingColumns(unmappedFields(schema, mapping), present).map(plannedColumn) : [];
    const predicted = fitted([...present, ...added]);
    if (added.length === 0) return predicted;
    const statement = `.alter-merge table ${quoteName(table)} ${columnList(added)}`;
    return runner.change({
      action: `add ${added.map(({ name }) => name).join(', ')} to the table ${table}`,
      statement,
      untried: mode !== 'transactional' && 'adding columns, which needs the role Table Admin',
      predict: () => predicted,
      async apply() {
        await client.command(statement, 'admin');
        log('info', `added ${added.map(({ name, type }) => `${name} (${type})`).join(', ')} to the table ${table}`);
        return fitted(await describeAgain(client, options, present));
      },
    });
  }

  return async (runner) => {
    const { findings } = runner;
    // The commit log is read first, since a second worker may create the table and commit to it in between.
    const hasPositions = (await commitLog.read()) !== undefined;
    const live = await describe();
    const columns = live ?? (await createTable(runner, hasPositions));
    if (live && findings) {
      await findings.attempt(() => new OwnerMarker(client, table, live[0].name, commitLog, context).verify());
      if (mode === 'transactional') await findings.attempt(() => new ExtentMover(client, table).checkRole(table));
    }
    if (mode !== 'streaming' && options.ingest === 'blob') await runner.defer(() => runner.require(openQueue));
    findings?.untried(UNTRIED[mode]);
    return fit(runner, columns);
  };
}
