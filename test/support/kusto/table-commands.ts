// Commands on tables, mappings and materialized views. Each reads its statement to the end before it changes anything.
import type { Call } from './cluster.js';
import { type Column, DATABASE, Table } from './database.js';
import { badRequest, notFound, unknown } from './errors.js';
import { checkName, type Statement } from './kql.js';
import { type Mapping, parseMapping, printMapping } from './mappings.js';
import { type Result, result } from './results.js';
import { columnType, DOTNET_TYPES } from './values.js';

const KINDS = ['json', 'csv'] as const;

function readColumns(statement: Statement): Column[] {
  const columns = statement.list(() => {
    const name = checkName(statement.name());
    statement.expect(':');
    const word = statement.word();
    const type = columnType(word);
    if (!type) throw unknown(`the type '${word}'`);
    return { name, type };
  });
  const names = columns.map(({ name }) => name);
  const repeated = names.find((name, at) => names.indexOf(name) < at);
  if (repeated) throw badRequest(`Column '${repeated}' is declared twice.`);
  return columns;
}

export function schema(table: Table, form: 'json' | 'csl'): Result {
  const { name, columns, folder, docstring } = table;
  const quoted = (column: string) => (/^[A-Za-z_]\w*$/.test(column) ? column : `['${column}']`);
  const OrderedColumns = columns.map(({ name, type }) => ({ Name: name, Type: DOTNET_TYPES[type], CslType: type }));
  const text =
    form === 'json'
      ? JSON.stringify({ Name: name, OrderedColumns })
      : columns.map(({ name, type }) => `${quoted(name)}:${type}`).join(',');
  return result('TableName, Schema, DatabaseName, Folder, DocString', [[name, text, DATABASE, folder, docstring]]);
}

export function defineTable(call: Call, statement: Statement, verb: 'create' | 'create-merge' | 'alter-merge'): Result {
  const { database } = call.cluster;
  const name = checkName(statement.name());
  const columns = readColumns(statement);
  const { folder, docstring, hidden } = statement.properties(['folder', 'docstring', 'hidden']);
  statement.end();
  if (verb !== 'alter-merge') call.principal.require('create');
  const existing = verb === 'alter-merge' ? database.table(name) : database.tables.get(name);
  if (existing && verb === 'create') return schema(existing, 'json');
  if (existing) call.principal.require('administer', existing);
  if (database.views.has(name)) throw badRequest(`'${name}' is the name of a materialized view.`);
  const table = existing ?? new Table(name, call.principal.token);
  const clash = columns.find(({ name, type }) => (table.column(name)?.type ?? type) !== type);
  if (clash)
    throw badRequest(`The type of column '${clash.name}' of table '${name}' cannot be changed to ${clash.type}.`);
  const merged = [...table.columns, ...columns.filter(({ name }) => !table.column(name))];
  if (merged.length > 10_000) throw badRequest('A table can have 10,000 columns at most.');
  table.columns = merged;
  table.folder = folder ?? table.folder;
  table.docstring = docstring ?? table.docstring;
  if (hidden !== undefined) table.hidden = hidden.toLowerCase() === 'true';
  database.tables.set(name, table);
  return schema(table, 'json');
}

/** Hidden tables are listed only by name. */
export function listTables({ cluster }: Call, names?: string[]): Result {
  const tables = [...cluster.database.tables.values()].filter(({ name, hidden }) => names?.includes(name) ?? !hidden);
  const rows = tables.map(({ name, folder, docstring }) => [name, DATABASE, folder, docstring]);
  return result('TableName, DatabaseName, Folder, DocString', rows);
}

export function dropTables(call: Call, statement: Statement, names: string[]): Result {
  const { database } = call.cluster;
  const lenient = statement.accept('ifexists');
  statement.end();
  const tables = names.filter((name) => !lenient || database.tables.has(name)).map((name) => database.table(name));
  for (const table of tables) {
    call.principal.require('administer', table);
    const view = database.viewOn(table);
    if (view) throw badRequest(`Table '${table.name}' is the source of materialized view '${view}'.`);
  }
  for (const { name } of tables) database.tables.delete(name);
  return listTables(call);
}

function mappingRows(table: Table, mappings: Mapping[]): Result {
  const rows = mappings.map((mapping) => {
    const kind = mapping.kind === 'csv' ? 'Csv' : 'Json';
    return [mapping.name, kind, printMapping(mapping), mapping.updatedOn, DATABASE, table.name];
  });
  return result('Name, Kind, Mapping, LastUpdatedOn:datetime, Database, Table', rows);
}

export function defineMapping(call: Call, statement: Statement, replace: boolean): Result {
  const table = call.cluster.database.table(statement.name());
  statement.expect('ingestion');
  const kind = statement.oneOf(KINDS) ?? statement.refuse();
  statement.expect('mapping');
  const name = statement.oneString();
  const json = statement.string();
  statement.end();
  call.principal.require('ingest', table);
  const mapping = { name, kind, columns: parseMapping(json, kind, table), updatedOn: call.cluster.database.time };
  const at = table.mappings.findIndex((other) => other.name === name && other.kind === kind);
  if (at >= 0 && !replace) throw badRequest(`Mapping '${name}' already exists.`, 'BadRequest_EntityAlreadyExists');
  table.mappings[at < 0 ? table.mappings.length : at] = mapping;
  return mappingRows(table, [mapping]);
}

export function dropMapping(call: Call, statement: Statement): Result {
  const table = call.cluster.database.table(statement.name());
  statement.expect('ingestion');
  const kind = statement.oneOf(KINDS) ?? statement.refuse();
  statement.expect('mapping');
  const name = statement.string();
  statement.end();
  call.principal.require('ingest', table);
  const at = table.mappings.findIndex((mapping) => mapping.name === name && mapping.kind === kind);
  if (at < 0) throw notFound('MappingPersistent', name);
  table.mappings.splice(at, 1);
  return mappingRows(table, []);
}

export function showMappings(statement: Statement, table: Table): Result {
  const kind = statement.oneOf(KINDS);
  const mappings = table.mappings.filter((mapping) => !kind || mapping.kind === kind);
  if (statement.accept('mappings')) return mappingRows(table, mappings);
  statement.expect('mapping');
  const name = statement.string();
  const found = mappings.find((mapping) => mapping.name === name);
  if (!found) throw notFound('MappingPersistent', name);
  return mappingRows(table, [found]);
}

export function listViews({ cluster: { database } }: Call, only?: string): Result {
  const { time } = database;
  const rows = [...database.views]
    .filter(([name]) => name === (only ?? name))
    .map(([name, { source, query, createdOn }]) => {
      return [name, source, query, time, time, 'Completed', true, true, '', '', false, createdOn, null, ''];
    });
  return result(
    `Name, SourceTable, Query, MaterializedTo:datetime, LastRun:datetime, LastRunResult, IsHealthy:bool, IsEnabled:bool,
     Folder, DocString, AutoUpdateSchema:bool, EffectiveDateTime:datetime, Lookback:timespan, LookbackColumn`,
    rows,
  );
}

/** The view is never computed. It exists for what it forbids on its source. */
export function createView(call: Call, statement: Statement, lenient: boolean): Result {
  const { database } = call.cluster;
  const name = checkName(statement.name());
  statement.expect('on table');
  const source = database.table(statement.name()).name;
  const query = statement.body();
  call.principal.require('administer');
  if (!/\|\s*summarize\b/.test(query)) throw badRequest("A materialized view's query must end in a summarize.");
  if (lenient && database.views.has(name)) return listViews(call, name);
  if (database.views.has(name) || database.tables.has(name)) {
    throw badRequest(`'${name}' already exists.`, 'BadRequest_EntityAlreadyExists');
  }
  database.views.set(name, { source, query, createdOn: database.time });
  return listViews(call, name);
}
