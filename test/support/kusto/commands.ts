// Sends each engine command to its handler.
import type { Call } from './cluster.js';
import { checkDatabase } from './database.js';
import { dropExtents, moveExtents, showExtents, showOperationDetails, showOperations } from './extent-commands.js';
import { ingest } from './ingestion.js';
import { parseProperties } from './ingestion-properties.js';
import { Statement } from './kql.js';
import {
  alterColumnPolicy,
  changeTablePolicy,
  databasePolicy,
  showColumnPolicy,
  showTablePolicy,
} from './policy-commands.js';
import { operators, pipe } from './query.js';
import { type Result, result } from './results.js';
import {
  createView,
  defineMapping,
  defineTable,
  dropMapping,
  dropTables,
  listTables,
  listViews,
  schema,
  showMappings,
} from './table-commands.js';

const NO_EXTENT = '00000000-0000-0000-0000-000000000000';
const STARTED_ON = '2024-01-01T00:00:00.0000000Z';
/** The head of an inline ingestion, up to the first `<|` outside a string. What follows is data, not KQL. */
const INLINE = /^\s*\.ingest\s+inline\s(?:@'[^']*'|@"[^"]*"|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^'"])*?<\|/;

function showTable(call: Call, statement: Statement): Result {
  const name = statement.name();
  const { database } = call.cluster;
  call.principal.require('read', database.tables.get(name));
  const table = database.table(name);
  if (statement.accept('schema as json')) return schema(table, 'json');
  if (statement.accept('cslschema')) return schema(table, 'csl');
  if (statement.accept('policy')) return showTablePolicy(statement, table);
  if (statement.accept('ingestion')) return showMappings(statement, table);
  statement.expect('extents');
  return showExtents(statement, table);
}

function show(call: Call, statement: Statement, database: unknown): Result {
  if (statement.accept('version')) {
    const columns = 'BuildVersion, BuildTime:datetime, ServiceType, ProductVersion';
    return result(columns, [['1.0.0.0', STARTED_ON, 'Engine', 'stand-in']]);
  }
  if (statement.accept('cluster')) {
    const columns = 'NodeId, Address, Name, StartTime:datetime, IsAdmin:bool, ProcessorCount:int';
    return result(columns, [['node', '127.0.0.1', 'stand-in', STARTED_ON, true, 1]]);
  }
  if (statement.accept('operations')) return showOperations(call, statement);
  if (statement.accept('operation')) return showOperationDetails(call, statement);
  if (statement.accept('database')) return databasePolicy(call, statement, 'show');
  checkDatabase(database);
  if (statement.accept('table')) return showTable(call, statement);
  if (statement.accept('column')) return showColumnPolicy(call, statement);
  const subject = statement.oneOf(['tables', 'materialized-views']) ?? statement.refuse();
  call.principal.require('read');
  if (subject === 'materialized-views') return listViews(call);
  return listTables(call, statement.sees('(') ? statement.list(() => statement.name()) : undefined);
}

async function ingestInline({ cluster, principal }: Call, statement: Statement, data: string): Promise<Result> {
  statement.expect('.ingest inline into table');
  const table = cluster.database.table(statement.name());
  const properties = parseProperties(statement.properties());
  statement.expect('<|');
  principal.require('ingest', table);
  const open = () => [Buffer.from(data.replace(/^[ \t]*(?:\r?\n)?/, ''))];
  const { extent, error } = await ingest(cluster, { route: 'inline', table, properties, open });
  if (error) throw error;
  return result('ExtentId:guid', [[extent?.id ?? NO_EXTENT]]);
}

const CHANGES: Record<string, (call: Call, statement: Statement) => Result> = {
  '.create table': (call, statement) =>
    statement.seesAfterName('ingestion')
      ? defineMapping(call, statement, false)
      : defineTable(call, statement, 'create'),
  '.create-merge table': (call, statement) => defineTable(call, statement, 'create-merge'),
  '.alter-merge table': (call, statement) => defineTable(call, statement, 'alter-merge'),
  '.create-or-alter table': (call, statement) => defineMapping(call, statement, true),
  '.create materialized-view': (call, statement) => createView(call, statement, false),
  '.create ifnotexists materialized-view': (call, statement) => createView(call, statement, true),
  '.drop table': (call, statement) =>
    statement.seesAfterName('ingestion')
      ? dropMapping(call, statement)
      : dropTables(call, statement, [statement.name()]),
  '.drop tables': (call, statement) =>
    dropTables(
      call,
      statement,
      statement.list(() => statement.name()),
    ),
  '.alter table': (call, statement) => changeTablePolicy(call, statement, 'alter'),
  '.delete table': (call, statement) => changeTablePolicy(call, statement, 'delete'),
  '.alter database': (call, statement) => databasePolicy(call, statement, 'alter'),
  '.delete database': (call, statement) => databasePolicy(call, statement, 'delete'),
  '.alter column': alterColumnPolicy,
  '.move': moveExtents,
  '.drop extents': dropExtents,
  '.drop extent': dropExtents,
};

export async function runCommand(call: Call, text: string, database: unknown): Promise<Result> {
  const head = INLINE.exec(text)?.[0];
  const statement = new Statement(head ?? text);
  if (statement.accept('.show')) return pipe(show(call, statement, database), operators(statement));
  checkDatabase(database);
  if (head) return ingestInline(call, statement, text.slice(head.length));
  return CHANGES[statement.oneOf(Object.keys(CHANGES)) ?? statement.refuse()](call, statement);
}
