import { type Call, type Command, DONE, IN_TRANSACTION, pathOf, type Reply, type Upload } from './command.js';
import { Cypress } from './cypress.js';
import { Code, fail } from './errors.js';
import { Fields } from './fields.js';
import { Attributed, compare, mapOf, type Yson } from './model.js';
import type { Node } from './node.js';
import { acceptRows, keyOf, MB, presentRow, type Row, sumOfWeights } from './rows.js';
import { checkAlter, checkSchemaSuits, keysOf, parseSchema, type Schema } from './schema.js';
import { Tablets } from './tablets.js';
import { EXCLUSIVE, type LockRequest } from './transactions.js';

const WRITER_SETTINGS = ['max_row_weight', 'max_key_weight', 'desired_chunk_size', 'block_size'];

function checkWeight(what: string, weight: number, limit: number): void {
  if (weight <= limit) return;
  const attributes = { [`${what}_weight`]: BigInt(weight), [`${what}_weight_limit`]: BigInt(limit) };
  fail(`The ${what} weight is too large`, Code.rowTooHeavy, attributes);
}

function checkOrder(rows: Row[], schema: Schema, before: Row | undefined, maxKeyWeight: number): void {
  const keys = keysOf(schema);
  if (keys.length === 0) return;
  let last = before && keyOf(before, keys);
  for (const row of rows) {
    const key = keyOf(row, keys);
    checkWeight('key', sumOfWeights(key), maxKeyWeight);
    const order = last ? compare(last, key) : -1;
    if (order > 0) fail('Sort order violation', Code.sortOrder, { previous_key: last ?? null, key });
    if (order === 0 && schema.uniqueKeys) fail('Duplicate key', Code.duplicateKey, { key });
    last = key;
  }
}

/** As on a real server, a nested transaction holds the table's lock while the rows arrive. */
function openWrite(call: Call): Upload {
  const { cluster, cypress: outer, parameters } = call;
  const path = pathOf(call, 'path', ['append', 'schema']);
  const options = new Fields(path.attributes, 'the attributes of "path"');
  const writer = parameters.fields('table_writer').only(WRITER_SETTINGS);
  const maxRowWeight = writer.number('max_row_weight', 5 * MB, 128 * MB, 16 * MB);
  const maxKeyWeight = writer.number('max_key_weight', 1, 256 * 1024, 16 * 1024);
  const append = options.flag('append');
  const node = outer.table(path);
  if (node.tablets) fail(`"write_table" cannot write to dynamic table ${node.path}`);
  if (append && options.has('schema')) fail('YPath attributes "append" and "schema" are not compatible');
  const schema = options.has('schema')
    ? parseSchema(options.any('schema'), cluster.settings)
    : outer.state(node).schema;
  checkSchemaSuits(schema, false);

  const lock: LockRequest = append && keysOf(schema).length === 0 ? { mode: 'shared' } : EXCLUSIVE;
  const transaction = cluster.transactions.start(
    outer.transaction,
    Infinity,
    mapOf({ title: `Upload to ${node.path}` }),
  );
  const cypress = new Cypress(cluster, transaction);
  const abandon = () => cluster.transactions.abort(transaction);
  try {
    cypress.lock(node, lock);
  } catch (error) {
    abandon();
    throw error;
  }
  const finish = (body: Buffer) => {
    cluster.transactions.get((outer.transaction ?? transaction).id);
    const rows = acceptRows(body, call.input, schema);
    for (const row of rows) checkWeight('row', sumOfWeights(row.values()), maxRowWeight);
    checkOrder(rows, schema, append ? cypress.state(node).chunks.at(-1)?.at(-1) : undefined, maxKeyWeight);
    cypress.change(node, lock, (state) => {
      if (!append) Object.assign(state, { schema, chunks: [] });
      if (rows.length > 0) state.chunks.push(rows);
    });
    cluster.transactions.commit(transaction);
    return DONE;
  };
  return { finish, abandon };
}

function rowIndexes(range: Yson, count: number): [number, number] {
  const limits = new Fields(range, 'a range').only(['lower_limit', 'upper_limit', 'exact']);
  const index = (name: string, fallback: number) =>
    limits.fields(name).only(['row_index']).number('row_index', 0, Infinity, fallback);
  if (limits.has('exact')) return [index('exact', 0), index('exact', count) + 1];
  return [index('lower_limit', 0), index('upper_limit', count)];
}

/** Rows still in a dynamic table's memory are silently left out, unless `enable_dynamic_store_read` is set. */
function readableRows(cypress: Cypress, node: Node): Row[] {
  const { attributes, chunks } = cypress.state(node);
  if (!node.tablets) return chunks.flat();
  return attributes.get('enable_dynamic_store_read') ? node.tablets.rows() : node.tablets.flushed;
}

function readTable(call: Call): Reply {
  const { cypress, parameters, output } = call;
  const path = pathOf(call);
  const node = cypress.table(path);
  const { schema } = cypress.state(node);
  const options = new Fields(path.attributes, 'the attributes of "path"');
  const control = parameters.fields('control_attributes').only(['enable_row_index', 'enable_range_index']);
  const names = options.strings('columns');
  const all = readableRows(cypress, node);
  const ranges = (options.has('ranges') ? options.list('ranges') : [new Map()]).map((range) =>
    rowIndexes(range, all.length),
  );
  if (node.tablets && options.has('ranges')) fail('Row index selectors are not supported for dynamic tables');

  const rows: Yson[] = [];
  let count = 0;
  for (const [i, [start, end]] of ranges.entries()) {
    const slice = all.slice(start, end);
    if (slice.length === 0) continue;
    count += slice.length;
    if (control.flag('enable_range_index')) rows.push(new Attributed(mapOf({ range_index: BigInt(i) }), null));
    if (control.flag('enable_row_index')) rows.push(new Attributed(mapOf({ row_index: BigInt(start) }), null));
    for (const row of slice) {
      const shown = presentRow(row, schema.columns, output, !schema.strict);
      rows.push(names ? new Map([...shown].filter(([name]) => names.includes(name))) : shown);
    }
  }
  return {
    rows,
    parameters: mapOf({ start_row_index: BigInt(ranges[0]?.[0] ?? 0), approximate_row_count: BigInt(count) }),
  };
}

function alterTable(call: Call): Reply {
  const { cluster, cypress, parameters } = call;
  const node = cypress.table(pathOf(call));
  const { tablets } = node;
  const old = cypress.state(node).schema;
  const dynamic = parameters.flag('dynamic', tablets !== undefined);
  const schema = parameters.has('schema') ? parseSchema(parameters.any('schema'), cluster.settings) : old;
  if ((tablets || dynamic) && cypress.transaction) fail('A dynamic table cannot be altered in a transaction');
  if (tablets && tablets.state !== 'unmounted') fail(`Table ${node.path} is not unmounted`, Code.tabletState);
  if (tablets && !dynamic && tablets.keys.length > 0) fail('A sorted dynamic table cannot become static');
  checkSchemaSuits(schema, dynamic);
  const rows = readableRows(cypress, node);
  // The server never takes a dynamic table for empty.
  if (rows.length > 0 || tablets) checkAlter(old, schema, dynamic);
  cypress.change(node, EXCLUSIVE, (state) => void (state.schema = schema));
  if (dynamic && !tablets) {
    node.tablets = new Tablets(node.committed, 1);
    node.tablets.write(rows.map((row) => new Map(row)));
    node.tablets.moveTo('unmounted', 0);
    node.committed.chunks = [];
  } else if (tablets && !dynamic) {
    node.tablets = undefined;
    node.committed.chunks = rows.length > 0 ? [rows] : [];
  }
  return DONE;
}

export const staticTableCommands: Record<string, Command> = {
  write_table: {
    input: 'tabular',
    mutates: true,
    heavy: true,
    parameters: [...IN_TRANSACTION, 'path', 'table_writer'],
    open: openWrite,
  },
  read_table: {
    output: 'tabular',
    heavy: true,
    parameters: [...IN_TRANSACTION, 'path', 'control_attributes', 'unordered'],
    run: readTable,
  },
  alter_table: {
    mutates: true,
    replays: true,
    parameters: [...IN_TRANSACTION, 'path', 'schema', 'dynamic'],
    run: alterTable,
  },
};
