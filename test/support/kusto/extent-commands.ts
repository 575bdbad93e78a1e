import { randomUUID } from 'node:crypto';
import type { Call } from './cluster.js';
import { DATABASE, type Extent, type Operation, type Table } from './database.js';
import { badRequest, KustoError, notFound } from './errors.js';
import type { Statement } from './kql.js';
import { type Result, result } from './results.js';
import { parseDatetime, timespanBetween } from './time.js';
import { land } from './update-policies.js';

const MOVED = 'OriginalExtentId, ResultExtentId, Details';

interface Move {
  source: Table;
  target: Table;
  ids: string[];
  from: string;
  to: string;
  newIngestionTime: boolean;
}

function readIds(statement: Statement): string[] {
  return [...new Set(statement.list(() => statement.guid()))];
}

function tagFilter(statement: Statement): (extent: Extent) => boolean {
  statement.expect('tags');
  const comparison = statement.oneOf(['has', '!has', 'contains', '!contains']) ?? statement.refuse();
  const text = statement.string();
  const hit = (tag: string) =>
    comparison.endsWith('has') ? tag === text : tag.toLowerCase().includes(text.toLowerCase());
  return ({ tags }) => tags.some(hit) !== comparison.startsWith('!');
}

export function showExtents(statement: Statement, table: Table): Result {
  const ids = statement.sees('(') ? readIds(statement) : undefined;
  let extents = table.sealed.filter(({ id }) => ids?.includes(id) ?? true);
  if (statement.accept('where')) {
    do extents = extents.filter(tagFilter(statement));
    while (statement.accept('and'));
  }
  return result(
    `ExtentId:guid, DatabaseName, TableName, MaxCreatedOn:datetime, OriginalSize:real, ExtentSize:real,
     CompressedSize:real, IndexSize:real, Blocks:long, Segments:long, ExtentContainerId, RowCount:long,
     MinCreatedOn:datetime, Tags, Kind, DeletedRowCount:long`,
    extents.map(({ id, bytes, rowCount, minCreatedOn, maxCreatedOn, tags }) => {
      const storage = [bytes, bytes, bytes, 0, 1, 1, ''];
      return [
        id,
        DATABASE,
        table.name,
        maxCreatedOn,
        ...storage,
        rowCount,
        minCreatedOn,
        tags.join('\r\n'),
        'StorageV3',
        0,
      ];
    }),
  );
}

function readMove({ cluster: { database } }: Call, statement: Statement): Move {
  statement.expect('extents from table');
  const source = database.table(statement.name());
  statement.expect('to table');
  const target = database.table(statement.name());
  const properties = statement.properties(['setnewingestiontime', 'extentcreatedonfrom', 'extentcreatedonto']);
  const ids = readIds(statement);
  statement.end();
  const from = parseDatetime(properties.extentcreatedonfrom ?? '');
  const to = parseDatetime(properties.extentcreatedonto ?? '');
  if (!from || !to) throw badRequest('A move requires the datetimes extentCreatedOnFrom and extentCreatedOnTo.');
  return { source, target, ids, from, to, newIngestionTime: properties.setnewingestiontime?.toLowerCase() === 'true' };
}

function runMove({ cluster, fault }: Call, { source, target, ids, from, to, newIngestionTime }: Move): Result {
  const { database, settings } = cluster;
  const action = fault?.action;
  // Either table may have been dropped while an async move waited.
  for (const table of [source, target])
    if (database.tables.get(table.name) !== table) throw notFound('Table', table.name);
  if (source === target) throw badRequest('The source and the destination of a move must differ.');
  const unmatched = source.columns.find(({ name, type }) => target.column(name)?.type !== type);
  if (unmatched)
    throw badRequest(
      `Table '${target.name}' has no column '${unmatched.name}' of type ${unmatched.type}, as '${source.name}' has.`,
    );
  const view = database.viewOn(target);
  if (view && !newIngestionTime) {
    throw badRequest(
      `Table '${target.name}' is the source of materialized view '${view}': a move needs setNewIngestionTime=true.`,
    );
  }
  if (action?.kind === 'failedMove')
    return result(
      MOVED,
      ids.map((id) => [id, 'Failed', action.details ?? 'Injected failure.']),
    );
  if (action?.kind === 'emptyMove' && !action.moves) return result(MOVED, []);
  const present = source.sealed.filter(({ id }) => ids.includes(id));
  const gone = ids.find((id) => !present.some((extent) => extent.id === id));
  if (gone && settings.secondMove === 'error') throw notFound('Extent', gone);
  const leaving = present.filter(({ minCreatedOn, maxCreatedOn }) => minCreatedOn >= from && maxCreatedOn <= to);
  const arriving = leaving.map((extent) => ({ ...extent, id: randomUUID() }));
  land(database, target, arriving);
  source.remove(leaving);
  return result(MOVED, action?.kind === 'emptyMove' ? [] : leaving.map(({ id }, at) => [id, arriving[at].id, '']));
}

export function moveExtents(call: Call, statement: Statement): Result {
  const { database } = call.cluster;
  const async = statement.accept('async');
  const move = readMove(call, statement);
  for (const table of [move.source, move.target]) call.principal.require('administer', table);
  if (!async) return runMove(call, move);
  const id = randomUUID();
  const operation: Operation = { startedOn: database.time, updatedOn: database.time, state: 'InProgress', status: '' };
  database.operations.set(id, operation);
  const finish = () => {
    operation.updatedOn = database.time;
    try {
      operation.result = runMove(call, move);
      operation.state = 'Completed';
    } catch (error) {
      operation.state = 'Failed';
      operation.status = KustoError.from(error).message;
    }
  };
  if (call.fault?.action.kind === 'holdOperation') void call.fault.released().then(finish);
  else setImmediate(finish);
  return result('OperationId:guid', [[id]]);
}

/** An operation that is unknown, or over six hours old, gives no row. */
export function showOperations({ cluster: { database } }: Call, statement: Statement): Result {
  const rows = (statement.sees('(') ? readIds(statement) : [statement.guid()]).flatMap((id) => {
    const operation = database.operations.get(id);
    if (!operation || database.now() - Date.parse(operation.updatedOn) > 6 * 3_600_000) return [];
    const { startedOn, updatedOn, state, status } = operation;
    return [[id, 'ExtentsMove', '', startedOn, updatedOn, timespanBetween(startedOn, updatedOn), state, status]];
  });
  const columns = 'OperationId:guid, Operation, NodeId, StartedOn:datetime, LastUpdatedOn:datetime, Duration:timespan';
  return result(`${columns}, State, Status`, rows);
}

export function showOperationDetails({ cluster: { database } }: Call, statement: Statement): Result {
  const id = statement.guid();
  statement.expect('details');
  const operation = database.operations.get(id);
  if (!operation) throw notFound('Operation', id);
  if (!operation.result) throw badRequest(`Operation '${id}' has no details: its state is ${operation.state}.`);
  return operation.result;
}

export function dropExtents(call: Call, statement: Statement): Result {
  const ids = statement.sees('(') ? readIds(statement) : [statement.guid()];
  statement.expect('from');
  const table = call.cluster.database.table(statement.name());
  statement.end();
  call.principal.require('administer', table);
  const extents = table.sealed.filter(({ id }) => ids.includes(id));
  table.remove(extents);
  return result(
    'ExtentId:guid, TableName, CreatedOn:datetime',
    extents.map(({ id, maxCreatedOn }) => [id, table.name, maxCreatedOn]),
  );
}
