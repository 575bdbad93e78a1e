import { type Command, DONE, IN_TRANSACTION, pathOf } from './command.js';
import { Code, fail } from './errors.js';
import { mapOf, Uint64 } from './model.js';
import { nextTimestamp } from './tablets.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_TIMEOUT_MS = 3_600_000;
const WRITING = { mutates: true, replays: true };

export const transactionCommands: Record<string, Command> = {
  start_transaction: {
    ...WRITING,
    output: 'structured',
    parameters: [...IN_TRANSACTION, 'type', 'sticky', 'timeout', 'attributes'],
    run({ cluster, cypress, parameters }) {
      // A tablet transaction lives in one proxy's memory, so a client cannot rely on it over HTTP.
      parameters.choice('type', ['master'], 'master');
      if (parameters.flag('sticky')) fail('Sticky transactions are not supported over HTTP');
      const timeout = Math.min(parameters.number('timeout', 0, Infinity, DEFAULT_TIMEOUT_MS), MAX_TIMEOUT_MS);
      const { id } = cluster.transactions.start(cypress.transaction, timeout, parameters.fields('attributes').map);
      return { value: mapOf({ transaction_id: id }) };
    },
  },
  ping_transaction: {
    mutates: true,
    parameters: [...IN_TRANSACTION, 'mutation_id', 'retry'],
    run({ cluster, parameters }) {
      const transaction = cluster.transactions.get(parameters.string('transaction_id'));
      const pinged = parameters.flag('ping_ancestor_transactions') ? transaction.lineage : [transaction];
      for (const each of pinged) each.pingedAt = performance.now();
      return DONE;
    },
  },
  commit_transaction: {
    ...WRITING,
    parameters: IN_TRANSACTION,
    run({ cluster: { transactions }, parameters }) {
      transactions.commit(transactions.get(parameters.string('transaction_id')));
      return { value: mapOf({ primary_commit_timestamp: new Uint64(nextTimestamp()) }) };
    },
  },
  abort_transaction: {
    ...WRITING,
    parameters: IN_TRANSACTION,
    run({ cluster: { transactions, settings }, parameters }) {
      const transaction = transactions.active.get(parameters.string('transaction_id'));
      if (transaction && !settings.mayAbort) fail('Access denied: "write" permission is needed', Code.accessDenied);
      if (transaction) transactions.abort(transaction);
      return DONE;
    },
  },
  lock: {
    ...WRITING,
    output: 'structured',
    parameters: [...IN_TRANSACTION, 'path', 'mode', 'waitable', 'child_key', 'attribute_key'],
    run(call) {
      const { cluster, cypress, parameters } = call;
      const owner = cypress.transaction ?? fail('"lock" needs a transaction');
      const mode = parameters.choice('mode', ['snapshot', 'shared', 'exclusive'], 'exclusive');
      const [childKey, attributeKey] = ['child_key', 'attribute_key'].map((name) => {
        if (!parameters.has(name)) return undefined;
        return mode === 'shared' ? parameters.string(name) : fail(`"${name}" is for shared locks only`);
      });
      if (childKey !== undefined && attributeKey !== undefined) fail('Give "child_key" or "attribute_key", not both');
      const path = pathOf(call, 'path', ['append', 'schema']);
      if (path.attribute) fail('An attribute cannot be locked; use "attribute_key"');
      const node = cypress.resolve(path);
      if (cypress.resolve(path).tablets?.state === 'transient')
        fail('Cannot lock table since some tablets are in transient state', Code.tabletState);
      const lock = cluster.transactions.lock(
        node,
        owner,
        { mode, childKey, attributeKey },
        parameters.flag('waitable'),
      );
      return { value: mapOf({ lock_id: lock?.id, node_id: node.id, revision: new Uint64(nextTimestamp()) }) };
    },
  },
};
