import { once } from 'node:events';
import { createConnection } from 'mysql2/promise';
import { expect, onTestFinished, test } from 'vitest';
import { pipeline, write } from '../../../src/index.js';
import { idRecords, kafka, range, SQL_URL, sql, sqlIds } from '../../support/fixtures.js';
import { until } from '../../support/kafka.js';
import { MemoryTable } from '../../support/memory-sink.js';
import { asSinglestore, sqlProxy } from '../../support/sql-proxy.js';
import { startProxy } from '../../support/tcp-proxy.js';
import { tableTest } from './table.js';

/** A URL through a proxy that sees how many bytes have gone each way, and may cut or freeze the connection. */
async function meteredUrl(judge: (sent: number, received: number) => 'cut' | 'freeze' | undefined): Promise<string> {
  const url = new URL(SQL_URL);
  const port = await startProxy(url.host, (client, server) => {
    const counts = [0, 0];
    for (const [way, [from, to]] of [
      [client, server],
      [server, client],
    ].entries()) {
      from.on('data', (bytes) => {
        counts[way] += bytes.length;
        const verdict = judge(counts[0], counts[1]);
        if (verdict === 'cut') client.destroy();
        else if (verdict === 'freeze') from.pause();
        else to.write(bytes);
      });
    }
  });
  url.port = String(port);
  return url.href;
}

test.each([1735, 1205, 1213, 1997])('error %i in a load is retried, with no duplicates', async (errno) => {
  let faults = 0;
  const { url } = await sqlProxy((statement) =>
    statement.startsWith('LOAD') && faults++ === 0 ? { errno } : asSinglestore(statement),
  );
  const { send, table } = await tableTest('id INT', undefined, { url });
  await send(...idRecords(0, 100));
  expect([faults, await sqlIds(table)]).toEqual([2, range(0, 100)]);
});

test.each([
  [1735, 'answered error 1735'],
  [4166, 'set local_infile = ON'],
])('error %i from MariaDB stops the run and makes no dead letter', async (errno, message) => {
  const { url } = await sqlProxy((statement) => (statement.startsWith('LOAD') ? { errno } : undefined));
  const { send, run } = await tableTest('id INT', undefined, { url });
  await expect(send({ id: 1 })).rejects.toThrow(message);
  expect(run.deadLetters).toEqual([]);
});

test('a connection that is cut after any number of bytes never hangs, and repeats nothing', async () => {
  const limits = range(0, 40).map((step) => Math.round(40 * 1.23 ** step));
  const url = await meteredUrl((sent, received) =>
    sent + received > (limits[0] ?? 1e9) && limits.shift() ? 'cut' : undefined,
  );
  const { topic, run, table } = await tableTest('id INT', undefined, { url });
  await kafka.produce(topic, idRecords(0, 30_000));
  await run.run({ retry: { maxDelay: '1ms' } });
  expect([limits, await sqlIds(table)]).toEqual([[], range(0, 30_000)]);
});

test('a frozen server holds the rows back at their source, and is given up after the timeout', async () => {
  const url = await meteredUrl((sent) => (sent > 100_000 ? 'freeze' : undefined));
  const { sink } = await tableTest('s STRING', 's LONGTEXT', { url, timeout: '1s' });
  let megabytes = 0;
  async function* rows() {
    for (; megabytes < 256; megabytes++) yield Array(100).fill({ s: 'x'.repeat(10_000) });
  }
  await expect(write(rows(), sink, { log() {} })).rejects.toThrow('no reply within 1s');
  expect(megabytes).toBeLessThan(32);
});

test('a read whose connection is cut fails, and does not hang', async () => {
  const url = await meteredUrl((_, received) => (received > 200_000 ? 'cut' : undefined));
  const { run, table } = await tableTest('id INT', 'id INT', { url });
  await sql(`INSERT INTO ${table} SELECT seq FROM seq_1_to_200000`);
  const readAll = async () => {
    for await (const chunk of pipeline(run.config()).read()) expect(chunk.numRows).toBeGreaterThan(0);
  };
  await expect(readAll()).rejects.toThrow('cannot reach the SQL server');
});

test('an upsert that deadlocks with another writer is tried again', async () => {
  const { table, send, select } = await tableTest('id INT, v INT', 'id INT PRIMARY KEY, v INT', { mode: 'upsert' });
  const other = await createConnection(SQL_URL);
  onTestFinished(() => other.end());
  // The server rolls back the smaller of two deadlocked transactions, so the other one is made large.
  await other.query('BEGIN');
  await other.query(`INSERT INTO ${table} SELECT seq, 0 FROM seq_2_to_100`);
  const running = send({ id: 1, v: 1 }, { id: 2, v: 1 });
  await until(
    'the sink waits for row 2',
    async () =>
      (
        await sql(
          `SELECT 1 FROM information_schema.PROCESSLIST WHERE INFO LIKE 'INSERT INTO \`${table}%' AND TIME_MS > 50`,
        )
      ).length,
  );
  await other.query(`INSERT INTO ${table} VALUES (1, 0)`);
  await other.query('COMMIT');
  expect((await running).logs.join()).toContain('error 1213');
  expect((await select()).slice(0, 3)).toEqual([
    ['1', '1'],
    ['2', '1'],
    ['3', '0'],
  ]);
});

test('a replayed batch is not applied twice, as a trigger that keeps a sum shows', async () => {
  let commits = 0;
  const { url } = await sqlProxy((statement, client) => {
    if (statement === 'COMMIT' && ++commits === 2) client.destroy();
    return undefined;
  });
  const { table, send, select } = await tableTest('id INT, n INT', 'id INT PRIMARY KEY, n INT', {
    mode: 'upsert',
    url,
  });
  await sql(`CREATE TRIGGER ${table}_sum BEFORE UPDATE ON ${table} FOR EACH ROW SET NEW.n = OLD.n + NEW.n`);
  await send({ id: 1, n: 5 });
  expect((await send({ id: 1, n: 7 })).logs.join()).toContain('trying again');
  expect(await select()).toEqual([['1', '12']]);
});

async function untilServerDropsIdleSession(seconds: number): Promise<void> {
  const control = await createConnection(SQL_URL);
  onTestFinished(() => control.destroy());
  await Promise.all([once(control, 'error'), control.query(`SET SESSION wait_timeout = ${seconds}`)]);
}

test("a transaction outlives the server's idle time-out while another sink is slow", async () => {
  const { run, sink, topic, table } = await tableTest('id INT', undefined, { timeout: '3s' });
  const slow = new MemoryTable();
  slow.at = (step) => step === 'append' && untilServerDropsIdleSession(5);
  await kafka.produce(topic, idRecords(0, 3));
  await run.run({ sinks: [sink, slow.config()] });
  expect(run.logs.join()).not.toContain('trying again');
  expect(await sqlIds(table)).toEqual([0, 1, 2]);
});

test("a frozen writer's locks are freed by the server, and its successor goes on", async () => {
  let isFrozen = false;
  const { url } = await sqlProxy((statement, client) => {
    if (statement.startsWith('UPDATE') && client.pause()) isFrozen = true;
    return undefined;
  });
  const { run, sink, topic, table } = await tableTest('id INT', 'id INT PRIMARY KEY');
  await kafka.produce(topic, idRecords(0, 3));
  const frozen = run.start({ sinks: [{ ...sink, url, timeout: '1s' }] });
  await until('the first writer holds its locks', () => isFrozen);
  await run.run();
  await frozen.awaitTermination();
  expect(await sqlIds(table)).toEqual([0, 1, 2]);
});
