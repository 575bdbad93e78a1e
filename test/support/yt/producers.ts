import { type Call, type Command, DONE, pathOf } from './command.js';
import { acceptWrite, checkRowCount, mounted } from './dynamic-tables.js';
import { Code, fail } from './errors.js';
import { Fields } from './fields.js';
import { isMap, mapOf, type Yson } from './model.js';
import type { Row } from './rows.js';
import { parseSchema } from './schema.js';
import { settingsFrom } from './settings.js';
import { parseYson } from './yson-reader.js';

const CLUSTER_NAME = 'primary';
const COLUMNS = `<unique_keys=%true>[
  {name=queue_cluster; type_v3=string; sort_order=ascending};
  {name=queue_path; type_v3=string; sort_order=ascending};
  {name=session_id; type_v3=string; sort_order=ascending};
  {name=sequence_number; type_v3=int64};
  {name=epoch; type_v3=int64};
  {name=user_meta; type=any};
  {name=system_meta; type=any};
]`;
export const PRODUCER_SCHEMA = parseSchema(parseYson(Buffer.from(COLUMNS)), settingsFrom({}));

/** A session is keyed by the queue's path, so it outlives a queue that is removed and created again. */
function sessionOf(call: Call) {
  const producer = mounted(call, pathOf(call, 'producer_path'));
  if (producer.keys.join() !== 'queue_cluster,queue_path,session_id') fail('"producer_path" is not a queue producer');
  const queue = call.cypress.table(pathOf(call, 'queue_path'));
  if (queue.tablets?.keys.length !== 0) fail(`Table ${queue.path} is not an ordered dynamic table`);
  const id = call.parameters.string('session_id');
  const key = { queue_cluster: CLUSTER_NAME, queue_path: queue.path, session_id: id };
  const row = producer.find(Object.values(key));
  return {
    id,
    stored: row && new Fields(row, 'the session'),
    save: (values: Record<string, Yson | undefined>) => producer.write([mapOf({ ...key, ...values })], true),
    remove: () => producer.delete(Object.values(key)),
  };
}

function sequenceNumbers(rows: Row[], parameters: Fields): bigint[] {
  const refuse = (problem: string) => fail(problem, Code.sequenceNumbers);
  const first = parameters.has('sequence_number') ? parameters.int64('sequence_number') : undefined;
  let last = -1n;
  return rows.map((row, i) => {
    const own = (row.get('$sequence_number') ?? undefined) as bigint | undefined;
    row.delete('$sequence_number');
    if (own !== undefined && first !== undefined) refuse('Rows are numbered by both a column and a parameter');
    const number = own ?? (first ?? refuse('A row has no sequence number')) + BigInt(i);
    if (number <= last) refuse(`Sequence number ${number} is negative or does not increase`);
    last = number;
    return number;
  });
}

const SESSION = ['producer_path', 'queue_path', 'session_id', 'mutation_id', 'retry'];

export const producerCommands: Record<string, Command> = {
  create_queue_producer_session: {
    since: 24.1,
    output: 'structured',
    mutates: true,
    parameters: [...SESSION, 'user_meta'],
    run(call) {
      const { stored, save } = sessionOf(call);
      const mutation = call.parameters.map.get('mutation_id');
      const system = stored?.any('system_meta', null);
      // Unlike a master command, this one takes its last mutation id again without `retry`.
      const repeated = mutation !== undefined && isMap(system) && system.get('mutation_id') === mutation;
      const session = {
        epoch: stored ? stored.int64('epoch') + (repeated ? 0n : 1n) : 0n,
        sequence_number: stored?.int64('sequence_number') ?? -1n,
        user_meta: call.parameters.any('user_meta', stored?.any('user_meta', null) ?? null),
      };
      save({ ...session, system_meta: mutation === undefined ? null : mapOf({ mutation_id: mutation }) });
      return { value: mapOf(session) };
    },
  },
  remove_queue_producer_session: {
    since: 24.1,
    mutates: true,
    parameters: SESSION,
    run(call) {
      sessionOf(call).remove();
      return DONE;
    },
  },
  push_queue_producer: {
    since: 24.1,
    input: 'tabular',
    output: 'structured',
    mutates: true,
    parameters: [...SESSION, 'transaction_id', 'epoch', 'sequence_number', 'user_meta'],
    run(call, body) {
      const { parameters } = call;
      const epoch = parameters.int64('epoch');
      const { id, stored = fail(`Unknown queue producer session "${id}"`), save } = sessionOf(call);
      const queue = mounted(call, pathOf(call, 'queue_path'));
      const rows = acceptWrite(call, body, queue, ['$sequence_number']);
      const current = stored.int64('epoch');
      if (epoch < current) fail(`Epoch ${epoch} is older than the session's ${current}`, Code.zombieEpoch);
      if (epoch > current) fail(`Epoch ${epoch} is newer than the session's ${current}`, Code.futureEpoch);

      const numbers = sequenceNumbers(rows, parameters);
      let last = stored.int64('sequence_number');
      const fresh = rows.filter((_, i) => numbers[i] > last);
      if (fresh.length > 0) {
        // The session's own row is written in the same transaction.
        checkRowCount(call, fresh.length + 1);
        last = numbers.at(-1)!;
        queue.write(fresh);
        save({ sequence_number: last, user_meta: parameters.map.get('user_meta') });
      }
      return { value: mapOf({ last_sequence_number: last, skipped_row_count: BigInt(rows.length - fresh.length) }) };
    },
  },
};
