// The conformance suite must be able to fail: each sink here has one classic fault.
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import type { Sink } from '../../src/sdk.js';
import { sinkScenarios, type Wiring } from '../../src/testing/index.js';
import { SQL_URL } from '../support/fixtures.js';
import { MemoryTable } from '../support/memory-sink.js';

type Flaw = (table: MemoryTable, wiring: Wiring) => Partial<Sink>;

const withoutCompareAndSet: Flaw = (table) => ({ begin: () => table.sink().begin(new Map()) });

const positionsBeforeRows: Flaw = (table, wiring) => ({
  async begin(from) {
    const transaction = await table.sink().begin(from);
    return {
      ...transaction,
      async commit(until) {
        await wiring.step(async () => until.forEach((position, partition) => table.positions.set(partition, position)));
        await wiring.step(async () => {
          from.forEach((position, partition) => table.positions.set(partition, position));
          await transaction.commit(until);
        });
      },
    };
  },
});

const leaking: Flaw = (table) => ({
  open(schema) {
    const socket = connect(Number(new URL(SQL_URL).port), '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    return table.sink().open(schema);
  },
});

test.each<[string, Flaw, string]>([
  ['a replay cut at other boundaries', withoutCompareAndSet, 'Missing expected rejection'],
  ['a crash before each step', positionsBeforeRows, 'crash at step 2'],
  ['a crash before each step', () => ({}), 'no fault fired'],
  ['every type at its limits', () => ({}), '9007199254740992'],
  ['nothing is left open after close', leaking, 'TCPWRAP'],
])('"%s" finds a fault', async (name, flaw, message) => {
  const scenarios = sinkScenarios({
    createDestination() {
      const table = new MemoryTable();
      return {
        config: (wiring) => table.config('flawed', flaw(table, wiring)),
        ids: async () => table.ids,
        jsonLines: () => table.text.replace('9007199254740993', '9007199254740992'),
      };
    },
  });
  await expect(scenarios.find((scenario) => scenario.name.startsWith(name))?.run()).rejects.toThrow(message);
});
