// A tabular result, and its form on the wire.
import { randomUUID } from 'node:crypto';
import type { Column } from './database.js';
import { KustoError } from './errors.js';
import { type Cell, type ColumnType, DOTNET_TYPES } from './values.js';

export interface Result {
  columns: Column[];
  rows: Cell[][];
}

export interface Limits {
  rows: number;
  bytes: number;
}

/** `schema` is like `Name, Count:long`. A column with no type is a string. */
export function result(schema: string, rows: (string | number | boolean | null)[][]): Result {
  const columns = schema.split(/,\s*/).map((entry) => {
    const [name, type = 'string'] = entry.split(':');
    return { name, type: type as ColumnType };
  });
  const cell = (value: string | number | boolean | null) =>
    typeof value === 'boolean' ? (value ? 'True' : 'False') : value === null ? null : String(value);
  return { columns, rows: rows.map((row) => row.map(cell)) };
}

/** A long is a bare number in full digits and a decimal is a string. A version 1 query gives a bool as 0 or 1. */
function encodeCell(cell: Cell, type: ColumnType, numericBools: boolean): string {
  if (cell === null) return 'null';
  if (type === 'bool') return String(numericBools ? Number(cell === 'True') : cell === 'True');
  if (type === 'datetime') return `"${cell.replace(/\.?0*Z$/, 'Z')}"`;
  const bare = type === 'int' || type === 'long' || type === 'dynamic' || (type === 'real' && Number.isFinite(+cell));
  return bare ? cell : JSON.stringify(cell);
}

function encodeRows({ columns, rows }: Result, numericBools = false): string[] {
  return rows.map((row) => `[${row.map((cell, at) => encodeCell(cell, columns[at].type, numericBools)).join(',')}]`);
}

function withRows(head: object, rows: string[]): string {
  return `${JSON.stringify(head).slice(0, -1)},"Rows":[${rows.join(',')}]}`;
}

function v1Table(table: Result, index: number, rows = encodeRows(table)): string {
  const Columns = table.columns.map(({ name, type }) => {
    return { ColumnName: name, DataType: DOTNET_TYPES[type].split('.').at(-1), ColumnType: type };
  });
  return withRows({ TableName: `Table_${index}`, Columns }, rows);
}

function v2Table(table: Result, TableId: number, TableKind: string, rows = encodeRows(table)): string {
  const Columns = table.columns.map(({ name, type }) => ({ ColumnName: name, ColumnType: type }));
  const TableName = TableKind === 'QueryProperties' ? '@ExtendedProperties' : TableKind;
  return withRows({ FrameType: 'DataTable', TableId, TableKind, TableName, Columns }, rows);
}

/** Cuts the rows at the limits. The reply is still a 200, with the error inside it. */
function truncate(rows: string[], limits: Limits): KustoError | undefined {
  let bytes = 0;
  const end = rows.findIndex((row, at) => at >= limits.rows || (bytes += row.length) > limits.bytes);
  if (end < 0) return undefined;
  rows.length = end;
  const limit = end >= limits.rows ? `record count limit ${limits.rows}` : `data size limit ${limits.bytes}`;
  return new KustoError(400, `Query result set has exceeded the internal ${limit} (E_QUERY_RESULT_SET_TOO_LARGE).`, {
    code: 'LimitsExceeded',
    type: 'KustoServicePartialQueryFailureLimitsExceededException',
  });
}

function outcome(error?: KustoError): [level: number, name: string, code: number, text: string] {
  return error ? [2, 'Error', 0x80da0003 | 0, error.message] : [4, 'Info', 0, 'Query completed successfully'];
}

export function commandReply(table: Result): string {
  return `{"Tables":[${v1Table(table, 0)}]}`;
}

export function partialReply(message: string, permanent: boolean | undefined): string {
  const failure =
    permanent === undefined
      ? { Exceptions: [message] }
      : { OneApiErrors: [new KustoError(520, message, { permanent }).body] };
  return `{"Tables":[${v1Table(result('Result', []), 0, [JSON.stringify(failure)])}]}`;
}

export function v1QueryReply(table: Result, limits: Limits, time: string, requestId: string): string {
  const rows = encodeRows(table, true);
  const id = randomUUID();
  const status = result(
    `Timestamp:datetime, Severity:int, SeverityName, StatusCode:int, StatusDescription, Count:int, RequestId:guid,
     ActivityId:guid, SubActivityId:guid, ClientActivityId`,
    [[time, ...outcome(truncate(rows, limits)), 1, id, id, id, requestId]],
  );
  const contents = result('Ordinal:long, Kind, Name, Id, PrettyName', [
    [0, 'QueryResult', 'PrimaryResult', randomUUID(), ''],
    [1, 'QueryProperties', '@ExtendedProperties', randomUUID(), ''],
    [2, 'QueryStatus', 'QueryStatus', randomUUID(), ''],
  ]);
  const others = [result('Value', [['{"Visualization":null}']]), status, contents];
  return `{"Tables":[${v1Table(table, 0, rows)},${others.map((other, at) => v1Table(other, at + 1)).join(',')}]}`;
}

export function v2QueryReply(table: Result, limits: Limits, time: string, requestId: string): string {
  const rows = encodeRows(table);
  const error = truncate(rows, limits);
  const OneApiErrors = error && [error.body];
  if (error) rows.push(JSON.stringify({ OneApiErrors }));
  const id = randomUUID();
  const [level, levelName, code, text] = outcome(error);
  const status = result(
    `Timestamp:datetime, ClientRequestId, ActivityId:guid, SubActivityId:guid, ParentActivityId:guid, Level:int,
     LevelName, StatusCode:int, StatusCodeName, EventType:int, EventTypeName, Payload`,
    [
      [
        time,
        requestId,
        id,
        id,
        id,
        level,
        levelName,
        code,
        text,
        4,
        'QueryInfo',
        JSON.stringify({ Count: 1, Text: text }),
      ],
    ],
  );
  const properties = result('TableId:int, Key, Value:dynamic', [[1, 'Visualization', '{"Visualization":null}']]);
  const frames = [
    JSON.stringify({ FrameType: 'DataSetHeader', IsProgressive: false, Version: 'v2.0' }),
    v2Table(properties, 0, 'QueryProperties'),
    v2Table(table, 1, 'PrimaryResult', rows),
    v2Table(status, 2, 'QueryCompletionInformation'),
    JSON.stringify({ FrameType: 'DataSetCompletion', HasErrors: Boolean(error), Cancelled: false, OneApiErrors }),
  ];
  return `[${frames.join(',')}]`;
}
