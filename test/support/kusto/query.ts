// Queries, and the operators that may follow a table or a .show command.
import type { Column, Database, Extent, Table } from './database.js';
import { semanticError, unknown } from './errors.js';
import { Statement } from './kql.js';
import { type Result, result } from './results.js';
import { type Cell, DOTNET_TYPES, display } from './values.js';

type Operator = (input: Result) => Result;

function place(columns: Column[], name: string): number {
  const at = columns.findIndex((column) => column.name === name);
  if (at < 0) throw semanticError(`SEM0100: Failed to resolve scalar expression named '${name}'`);
  return at;
}

function project(statement: Statement): Operator {
  const operand = () => {
    const asText = statement.accept('tostring (');
    const source = statement.name();
    if (asText) statement.expect(')');
    return { source, asText };
  };
  const items = statement.separated(() => {
    const first = operand();
    return { name: first.source, ...(statement.accept('=') ? operand() : first) };
  });
  if (new Set(items.map(({ name }) => name)).size < items.length) throw semanticError('A column is projected twice.');
  return ({ columns, rows }) => {
    const picks = items.map((item) => {
      const at = place(columns, item.source);
      return { ...item, at, type: columns[at].type };
    });
    return {
      columns: picks.map(({ name, asText, type }) => ({ name, type: asText ? 'string' : type })),
      rows: rows.map((row) => picks.map(({ at, asText, type }) => (asText ? (display(row[at], type) ?? '') : row[at]))),
    };
  };
}

function where(statement: Statement): Operator {
  const name = statement.name();
  const comparison = statement.oneOf(['==', 'startswith']) ?? statement.refuse();
  const text = statement.string();
  const passes = (cell: Cell) =>
    comparison === '==' ? cell === text : cell?.toLowerCase().startsWith(text.toLowerCase());
  return ({ columns, rows }) => {
    const at = place(columns, name);
    if (!['string', 'guid'].includes(columns[at].type)) throw unknown(`how to compare a ${columns[at].type} with text`);
    return { columns, rows: rows.filter((row) => passes(row[at])) };
  };
}

const count: Operator = ({ rows }) => result('Count:long', [[rows.length]]);

const getschema: Operator = ({ columns }) =>
  result(
    'ColumnName, ColumnOrdinal:int, DataType, ColumnType',
    columns.map(({ name, type }, at) => [name, at, DOTNET_TYPES[type], type]),
  );

function operator(statement: Statement): Operator {
  if (statement.accept('project')) return project(statement);
  if (statement.accept('where')) return where(statement);
  if (statement.accept('count')) return count;
  if (statement.accept('getschema')) return getschema;
  statement.expect('take');
  const limit = Number(statement.word(/^\d+$/));
  return ({ columns, rows }) => ({ columns, rows: rows.slice(0, limit) });
}

/** Reads the statement to its end. */
export function operators(statement: Statement): Operator[] {
  const found: Operator[] = [];
  while (statement.accept('|')) found.push(operator(statement));
  statement.end();
  return found;
}

export function pipe(input: Result, steps: Operator[]): Result {
  return steps.reduce((table, step) => step(table), input);
}

export class Query {
  readonly truncates: boolean;
  readonly source: string;
  private readonly steps: Operator[];

  constructor(text: string) {
    const statement = new Statement(text);
    this.truncates = !statement.oneOf(['set notruncation ;', 'set notruncation = true ;']);
    this.source = statement.name();
    this.steps = operators(statement);
  }

  table(database: Database): Table {
    if (database.views.has(this.source)) throw unknown('how to query a materialized view');
    const table = database.tables.get(this.source);
    if (!table) throw semanticError(`SEM0100: Failed to resolve table or column expression named '${this.source}'`);
    return table;
  }

  /** A leading count or getschema reads no rows, so it works on discarded ones. */
  run(table: Table, extents: Extent[] = table.extents): Result {
    const [first, ...rest] = this.steps;
    if (first === count) {
      return pipe(result('Count:long', [[extents.reduce((sum, { rowCount }) => sum + rowCount, 0)]]), rest);
    }
    return pipe({ columns: table.columns, rows: first === getschema ? [] : table.read(extents) }, this.steps);
  }
}
