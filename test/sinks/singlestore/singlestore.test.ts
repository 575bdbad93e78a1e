// Where SingleStore is documented to differ from the MariaDB that stands in for it.
import { expect, test } from 'vitest';
import { idRecords, kafka, range, sqlIds } from '../../support/fixtures.js';
import { uniqueName, until } from '../../support/kafka.js';
import { MemoryTable } from '../../support/memory-sink.js';
import { type Answer, asSinglestore, sqlProxy } from '../../support/sql-proxy.js';
import { tableTest } from './table.js';

/** Answers the first statement that begins with `start` in this way. */
async function once(start: string, answer: Answer) {
  const fault = { hasFired: false };
  const proxy = await sqlProxy((statement) => {
    if (fault.hasFired || !statement.startsWith(start)) return asSinglestore(statement);
    fault.hasFired = true;
    return answer;
  });
  return { ...proxy, fault };
}

test('the names of the sink and of the checkpoint store are quoted where SingleStore restricts the word', async () => {
  const { url, statements } = await sqlProxy(asSinglestore);
  const { run, topic, table } = await tableTest('id INT', undefined, { url, progressTable: uniqueName('progress') });
  const checkpoint = { type: 'sql', url, table: uniqueName('checkpoints') } as const;
  await kafka.produce(topic, idRecords(0, 3));
  await run.run({ checkpoint });
  await run.run({ checkpoint, schema: 'id INT, more INT', evolve: true });
  expect(await sqlIds(table)).toEqual([0, 1, 2]);
  expect(statements.filter((statement) => statement.startsWith(`UPDATE \`${checkpoint.table}`))).not.toEqual([]);
  const unquoted = statements.map((statement) => statement.replace(/'(?:[^'\\]|\\.)*'|`[^`]*`/gs, ''));
  const restricted = /\b(?:charset|content|document|engine|name|owner|pipeline|type|version)\b|\bAS \w/i;
  expect(unquoted.filter((statement) => restricted.test(statement))).toEqual([]);
});

test.each([1844, 2312])('error %i is about a row, which becomes a dead letter', async (errno) => {
  const { url } = await sqlProxy((statement) => (statement.includes('(13,') ? { errno } : asSinglestore(statement)));
  const { send, table } = await tableTest('id INT, n INT', undefined, { url, mode: 'upsert', key: ['id'] });
  const run = await send(...idRecords(10, 15));
  expect([await sqlIds(table), run.deadLetters.map(({ offset }) => offset)]).toEqual([[10, 11, 12, 14], [3]]);
});

test('a read that meets an ALTER TABLE is tried again', async () => {
  const { url, fault } = await once('SELECT * FROM', { errno: 1812 });
  const { send, table } = await tableTest('id INT', 'id INT', { url });
  await send({ id: 1 });
  expect([fault.hasFired, await sqlIds(table)]).toEqual([true, [1]]);
});

test('the wait for a lock ends before the timeout, and the log says how to find its holder', async () => {
  const { url, statements } = await once('UPDATE', { errno: 1205 });
  const { send, table } = await tableTest('id INT', undefined, { url });
  expect((await send({ id: 1 })).logs.join()).toContain('MV_BLOCKED_QUERIES');
  expect([await sqlIds(table), statements.join()]).toEqual([[1], expect.stringContaining('lock_wait_timeout = 30')]);
});

test('a transaction that ends without a word moves no position', async () => {
  const { url, fault } = await once('INSERT INTO `table_', { rewrite: 'ROLLBACK' });
  const { send, table } = await tableTest('id INT, n INT', undefined, { url, mode: 'upsert', key: ['id'] });
  expect((await send(...idRecords(0, 3))).logs.join()).toContain('has ended the transaction');
  expect([fault.hasFired, await sqlIds(table)]).toEqual([true, range(0, 3)]);
});

test('a transaction that waits for another sink is looked after', async () => {
  const { url, statements } = await sqlProxy(asSinglestore);
  const { run, sink, topic, table } = await tableTest('id INT', undefined, { url, timeout: '3s' });
  const slow = new MemoryTable();
  const isAsked = () => statements.some((statement) => statement.includes('@@trancount'));
  slow.at = (step) => step === 'append' && until('the server is asked about the transaction', isAsked);
  await kafka.produce(topic, idRecords(0, 3));
  await run.run({ sinks: [sink, slow.config()] });
  expect([await sqlIds(table), run.logs.join().includes('trying again')]).toEqual([[0, 1, 2], false]);
});

test('a refused row that ends the transaction stops the run, whatever the status flag says', async () => {
  const { url } = await sqlProxy((statement) => asSinglestore(statement.replace('@@trancount', '0')));
  const { run, send, table } = await tableTest('id INT', 'id INT PRIMARY KEY', { url });
  await expect(send({ id: 1 }, { id: 1 })).rejects.toThrow('use mode: ignore or upsert');
  expect([await sqlIds(table), run.deadLetters]).toEqual([[], []]);
});

test('a floating-point primary key needs a rowstore', async () => {
  const { url } = await sqlProxy(asSinglestore);
  const { run, send, sink, select } = await tableTest('x DOUBLE', undefined, { url, primaryKey: ['x'] });
  await expect(send({ x: 0.5 })).rejects.toThrow('Make it a DECIMAL, or set rowstore: true');
  await run.run({ sinks: [{ ...sink, rowstore: true }] });
  expect(await select()).toEqual([['0.5']]);
});
