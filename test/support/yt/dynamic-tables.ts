import { type Call, type Command, DONE, pathOf } from './command.js';
import { Code, fail } from './errors.js';
import { parseQuery } from './query.js';
import { acceptRows, keyOf, MB, presentRow, type Row, weightOf } from './rows.js';
import type { Column } from './schema.js';
import { columnNamed, select } from './select.js';
import type { Tablets } from './tablets.js';
import { EXCLUSIVE } from './transactions.js';
import { core, isSimple } from './types.js';
import type { Path } from './ypath.js';

export const systemColumn = (name: string): Column => ({
  name,
  key: false,
  type: { kind: 'optional', item: { kind: 'simple', name: 'int64' } },
});

export function mounted({ cypress }: Call, path: Path): Tablets {
  const { transaction } = cypress;
  if (transaction) fail(`Sticky transaction ${transaction.id} is not found`, Code.noSuchTransaction);
  const tablets = cypress.table(path).tablets ?? fail(`Table ${path.text} is not dynamic`);
  if (tablets.state !== 'mounted') fail(`Table ${path.text} has no mounted tablets`, Code.notMounted);
  return tablets;
}

function checkKeysGiven(rows: Row[], keys: string[]): void {
  for (const name of keys) {
    if (rows.some((row) => !row.has(name))) fail(`Missing key column "${name}"`, Code.schemaViolation);
  }
}

/** Checks a whole upload, so that writing it cannot fail halfway. `extra` names system columns that it may hold. */
export function acceptWrite({ input }: Call, body: Buffer, tablets: Tablets, extra: string[] = []): Row[] {
  const { schema, keys } = tablets;
  const system = keys.length === 0 ? ['$tablet_index', ...extra] : extra;
  const rows = acceptRows(body, input, { ...schema, columns: [...schema.columns, ...system.map(systemColumn)] });
  checkKeysGiven(rows, keys);
  const untyped = new Set(schema.columns.filter(({ type }) => isSimple(core(type), 'yson')).map(({ name }) => name));
  for (const row of rows) {
    for (const [name, value] of row) {
      if (value === null && untyped.has(name) && input.nullsToEntities) tablets.entitiesForNulls++;
      if (weightOf(value) > 16 * MB) fail(`The value of "${name}" is too long for a dynamic table`, Code.valueTooLong);
    }
    const index = row.get('$tablet_index');
    if (typeof index === 'bigint' && (index < 0 || index >= tablets.count)) {
      fail(`Invalid tablet index ${index}: the table has ${tablets.count}`, Code.noSuchTablet);
    }
  }
  return rows;
}

export function checkRowCount({ cluster }: Call, count: number): void {
  const limit = cluster.settings.maxRowsPerTransaction;
  if (count > limit) fail('Transaction affects too many rows', Code.tooManyRows, { limit: BigInt(limit) });
}

function mounting(target: 'mounted' | 'unmounted'): Command {
  return {
    mutates: true,
    replays: true,
    parameters: ['path', target === 'mounted' ? 'freeze' : 'force'],
    run(call) {
      const node = call.cypress.table(pathOf(call));
      if (call.parameters.flag('freeze')) fail('Frozen tablets are not modelled');
      const tablets = node.tablets ?? fail(`Table ${node.path} is not dynamic`);
      if (!call.cluster.settings.mayMount)
        fail(`Access denied: "mount" permission is needed for ${node.path}`, Code.accessDenied, {
          permission: 'mount',
        });
      call.cypress.lock(node, EXCLUSIVE);
      tablets.moveTo(target, call.cluster.settings.mountDelayMs);
      return DONE;
    },
  };
}

export const dynamicTableCommands: Record<string, Command> = {
  mount_table: mounting('mounted'),
  unmount_table: mounting('unmounted'),
  insert_rows: {
    input: 'tabular',
    mutates: true,
    heavy: true,
    parameters: ['transaction_id', 'path', 'update', 'aggregate', 'atomicity', 'durability', 'require_sync_replica'],
    run(call, body) {
      const { parameters } = call;
      // No column can be an aggregate and no table has replicas here, so these two change nothing.
      for (const name of ['aggregate', 'require_sync_replica']) parameters.flag(name);
      parameters.choice('atomicity', ['full'], 'full');
      parameters.choice('durability', ['sync'], 'sync');
      const tablets = mounted(call, pathOf(call));
      const rows = acceptWrite(call, body, tablets);
      checkRowCount(call, rows.length);
      if (parameters.flag('update') && rows.some((row) => row.size === tablets.keys.length))
        fail('At least one non-key column must be specified');
      tablets.write(rows, parameters.flag('update'));
      return {};
    },
  },
  lookup_rows: {
    input: 'tabular',
    output: 'tabular',
    heavy: true,
    parameters: ['transaction_id', 'path', 'column_names', 'keep_missing_rows'],
    run(call, body) {
      const tablets = mounted(call, pathOf(call));
      const { schema, keys } = tablets;
      if (keys.length === 0) fail('"lookup_rows" needs a sorted table');
      const wanted = acceptRows(body, call.input, { ...schema, columns: schema.columns.slice(0, keys.length) });
      checkKeysGiven(wanted, keys);
      const columns = call.parameters.strings('column_names')?.map((name) => columnNamed(schema.columns, name));
      const rows = wanted.map((key) => {
        const row = tablets.find(keyOf(key, keys));
        return row ? presentRow(row, columns ?? schema.columns, call.output) : null;
      });
      return { rows: call.parameters.flag('keep_missing_rows') ? rows : rows.filter((row) => row !== null) };
    },
  },
  select_rows: {
    output: 'tabular',
    heavy: true,
    parameters: [
      'transaction_id',
      'query',
      'placeholder_values',
      'input_row_limit',
      'output_row_limit',
      'fail_on_incomplete_result',
      'enable_statistics',
    ],
    run(call) {
      const { parameters, cluster } = call;
      const query = parseQuery(parameters.string('query'), parameters.fields('placeholder_values'));
      const tablets = mounted(call, query.path);
      const position = ['$tablet_index', '$row_index'].map((name) => ({ ...systemColumn(name), key: true }));
      const columns = [...(tablets.keys.length === 0 ? position : []), ...tablets.schema.columns];
      const shown = query.columns?.map((name) => columnNamed(columns, name)) ?? columns;
      const limit = (name: string) => parameters.number(name, 1, Infinity, cluster.settings.selectRowLimit);
      const [inputLimit, outputLimit] = [limit('input_row_limit'), limit('output_row_limit')];
      const { rows, incompleteInput } = select(query, columns, tablets.rows(), inputLimit);
      const incompleteOutput = rows.length > outputLimit;
      if (parameters.flag('fail_on_incomplete_result', true)) {
        const problem = 'Query terminated prematurely due to excessive';
        if (incompleteInput) fail(`${problem} input`, Code.inputRowLimit, { input_row_limit: BigInt(inputLimit) });
        if (incompleteOutput) fail(`${problem} output`, Code.outputRowLimit, { output_row_limit: BigInt(outputLimit) });
      }
      return { rows: rows.slice(0, outputLimit).map((row) => presentRow(row, shown, call.output)) };
    },
  },
};
