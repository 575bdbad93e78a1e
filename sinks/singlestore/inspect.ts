// Looking at a table and its positions without changing them.
import type { SqlClient } from '../../clients/sql/client.js';
import {
  type Field,
  type Findings,
  findByName,
  type Positions,
  type Rehearsal,
  type Rewinding,
  type Schema,
  type SinkContext,
} from '../../src/sdk.js';
import { addColumnsSql, columnType, createTableSql, primaryKeyOf } from './create-table.js';
import { RowEncoder } from './encoder.js';
import { missingColumns } from './evolution.js';
import { mapSchema } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import { tryCreating, tryLoading, tryWriting } from './privileges.js';
import { ProgressTable } from './progress.js';
import {
  describeTable,
  destinationOf,
  type LiveColumn,
  type LiveTable,
  missingTable,
  readLimits,
  requireRollback,
  warnOfWeakSettings,
} from './table.js';
import { isTextType, parseSqlType, singlestoreDialect } from './types.js';

/** Undefined unless both tables exist. */
async function progressOf(
  client: SqlClient,
  options: SinglestoreOptions,
  { pipeline }: SinkContext,
): Promise<ProgressTable | undefined> {
  const table = await describeTable(client, options.table);
  if (!table || !(await describeTable(client, options.progressTable))) return undefined;
  const progress = new ProgressTable(options.progressTable, pipeline, table.name);
  // It exists, so this only makes sure that it is one of ours.
  await progress.ensureExists(client);
  return progress;
}

export async function visiblePositions(
  client: SqlClient,
  options: SinglestoreOptions,
  context: SinkContext,
): Promise<Positions> {
  return (await progressOf(client, options, context))?.recover(client, []) ?? new Map();
}

export async function commitTimes(
  client: SqlClient,
  options: SinglestoreOptions,
  context: SinkContext,
): Promise<ReadonlyMap<string, Date>> {
  return (await progressOf(client, options, context))?.commitTimes(client) ?? new Map();
}

export async function rewinding(
  client: SqlClient,
  { table, mode }: SinglestoreOptions,
  { fields }: Schema,
): Promise<Rewinding> {
  if (mode !== 'append') return { repeats: mode === 'upsert' ? 'replaced' : 'ignored' };
  const live = await describeTable(client, table);
  const isRepeated = (name: string): boolean =>
    findByName(fields, name) !== undefined || !findByName(live?.columns ?? [], name)?.isAutoFilled;
  return {
    repeats: [...(live?.uniqueKeys.values() ?? [])].some((key) => key.every(isRepeated)) ? 'rejected' : 'added',
  };
}

export async function rehearse(
  client: SqlClient,
  options: SinglestoreOptions,
  context: SinkContext,
  schema: Schema,
  findings: Findings,
): Promise<Rehearsal> {
  const { mode } = options;
  const live = await describeTable(client, options.table);
  if (!live && options.create === 'never') throw missingTable(options);
  const name = live?.name ?? options.table;
  if (!live) await tryCreating(client, `the table ${name}`, createTableSql(schema, options, client), findings);
  await rehearseProgress(client, new ProgressTable(options.progressTable, context.pipeline, name), live, findings);
  await warnOfWeakSettings(client, context.log);

  if (live) await findings.attempt(() => requireRollback(client, name));
  const added = live && context.evolve ? missingColumns(live, schema) : [];
  const table = live
    ? { ...live, columns: [...live.columns, ...added.map((field) => plannedColumn({ ...field, nullable: true }))] }
    : plannedTable(schema, options);
  const mapping = mapSchema(schema, table, options, await readLimits(client));
  if (added.length > 0) {
    findings.change(
      `add ${added.map((field) => field.name).join(', ')} to the table ${name}`,
      addColumnsSql(name, added, client),
    );
    findings.untried('the ALTER privilege');
  }
  const existing = mapping.columns.filter(({ field }) => !added.includes(field));
  if (!live || existing.length === 0) findings.untried('writing to the table as it would be');
  else if (mode === 'append') await findings.attempt(() => tryLoading(client, { ...mapping, columns: existing }));
  else {
    const { live: column } = existing[mapping.keyLength] ?? existing[0];
    await findings.attempt(() => tryWriting(client, name, column.name, existing.length > mapping.keyLength));
  }
  const encoder = new RowEncoder();
  return {
    destination: destinationOf(options, name),
    guarantee: 'exactly-once',
    dialect: singlestoreDialect,
    screen: (chunk) => encoder.encode(chunk, mapping, mode === 'append' ? 'lines' : 'tuples'),
  };
}

async function rehearseProgress(
  client: SqlClient,
  progress: ProgressTable,
  table: LiveTable | undefined,
  findings: Findings,
): Promise<void> {
  if (!(await describeTable(client, progress.name)))
    return tryCreating(client, `the progress table ${progress.name}`, progress.createSql(client), findings);
  await findings.attempt(async () => {
    await progress.ensureExists(client);
    if ((await progress.recover(client, [])).size > 0 && !table) throw progress.outlivedTable();
    await tryWriting(client, progress.name, 'commits', true);
  });
}

function plannedTable(schema: Schema, options: SinglestoreOptions): LiveTable {
  const key = primaryKeyOf(schema, options);
  return {
    name: options.table,
    columns: schema.fields.map((field) => plannedColumn(field, key.get(field))),
    uniqueKeys: new Map(key.size > 0 ? [['PRIMARY', [...key.keys()].map(({ name }) => name)]] : []),
  };
}

function plannedColumn(field: Field, keyLength?: number): LiveColumn {
  const declared = columnType(field, keyLength).toLowerCase();
  const type = parseSqlType(declared);
  return {
    ...type,
    name: field.name,
    declared,
    charset: isTextType(type) ? 'utf8mb4' : undefined,
    nullable: field.nullable && keyLength === undefined,
    hasDefault: false,
    isComputed: false,
    isAutoIncrement: false,
    isAutoFilled: false,
    roundsJsonNumbers: false,
  };
}
