import { rmSync } from 'node:fs';
import { TableClient } from '@azure/data-tables';
import { BlockBlobClient } from '@azure/storage-blob';
import { QueueClient } from '@azure/storage-queue';
import { expect, onTestFinished, test, vi } from 'vitest';
import { write } from '../../../src/index.js';
import { until } from '../../support/kafka.js';
import { idRecords, newFolder, range } from '../../support/local.js';
import { longTest } from '../../support/long.js';
import { quickWeir } from '../../support/quick-weir.js';
import { saveConfig, Weir } from '../../support/worker.js';
import { ids, kusto, kustoTest, MOVE, quiet, sinkTo, stagingTables } from './cluster.js';

const rows = (count: number) => range(0, count).map((id) => ({ id }));
/** Ten rows of one digit each fill a blob. */
const SMALL_BLOBS = { blobSize: 90 };
const moves = () => kusto.commands.filter((command) => MOVE.test(command));

test('a batch of several blobs is moved in one command, resumes after its last offset, and leaves no staging table', async () => {
  const { send } = await kustoTest('id BIGINT', SMALL_BLOBS);
  await send(...idRecords(0, 25));
  expect([kusto.extents('T').length, moves().length]).toEqual([3, 1]);
  await send(...idRecords(25, 26));
  expect([ids(), stagingTables()]).toEqual([range(0, 26), []]);
});

test('a staging table that a stop fails to drop is dropped by the next run, even one with nothing to write', async () => {
  const { topic, run, produce } = await kustoTest();
  const once = ['run', saveConfig(run, { source: { topics: [topic] } }), '--once'];
  const fault = kusto.faults.request(
    /^\.show tables/,
    { kind: 'drop', after: true },
    { when: () => moves().length > 0 },
  );
  await produce(...idRecords(0, 3));
  const { code, stderr } = await quickWeir(once);
  expect([code, fault.fired, stagingTables().length]).toEqual([0, 1, 1]);
  expect(stderr).toContain('tidying up is left for the next run');
  kusto.faults.clear();
  expect((await quickWeir(once)).code).toBe(0);
  expect([ids(), stagingTables()]).toEqual([range(0, 3), []]);
});

test.each([false, true])('a write whose second of three blobs fails leaves no row (async: %s)', async (async) => {
  const fault = kusto.faults.ingestion(
    { kind: 'fail', code: 'BadRequest_InvalidBlob', permanent: true, details: 'the reason' },
    { skip: 1 },
  );
  const logs: string[] = [];
  const written = write(rows(25), sinkTo(SMALL_BLOBS), { async, log: (_, message) => logs.push(message) });
  if (async) await until('the failure is logged', () => logs.some((line) => line.includes('the reason')));
  await expect(written).rejects.toThrow('BadRequest_InvalidBlob the reason');
  await kusto.idle();
  expect([fault.fired, kusto.ingestions.length, ids(), stagingTables()]).toEqual([1, 3, [], []]);
});

test.each(['transactional', 'queued'])('a write with a key is done once (%s)', async (mode) => {
  const options = { ...quiet(), key: 'day 1' };
  await write(rows(1), sinkTo({ mode }), options);
  expect(await write(rows(1), sinkTo({ mode }), options)).toEqual({ rows: 0, wasRepeat: true });
  // From another machine, which has no checkpoint, the tag on the extent tells.
  await write(rows(1), sinkTo({ mode }), { ...options, directory: newFolder() });
  await write(rows(1), sinkTo({ mode, table: 'Other' }), options);
  expect([ids(), ids('Other')]).toEqual([[0], [0]]);
});

test.each<[string, Parameters<typeof kusto.faults.ingestion>[0]]>([
  ['fails for the moment', { kind: 'fail', code: 'General_InternalServerError', permanent: false }],
  ['is said to have been received before', { kind: 'fail', code: 'BadRequest_BlobAlreadyReceived', permanent: true }],
  ['loses a row and reports success', { kind: 'loseRows', count: 1 }],
  ['is delivered twice', { kind: 'twice' }],
  ['is delivered twice at the same moment', { kind: 'twice', racing: true }],
  ['is delivered again after the move', { kind: 'twice', held: true }],
  ['stays pending past the time limit', { kind: 'hold' }],
])('when the second blob %s, each row arrives once', async (_, action) => {
  const fault = kusto.faults.ingestion(action, { skip: 1 });
  const { run, produce } = await kustoTest('id BIGINT', { ...SMALL_BLOBS, timeout: '2s' });
  await produce(...idRecords(0, 15));
  const query = run.startWorker();
  await query.processAllAvailable();
  fault.release();
  await kusto.idle();
  await produce(...idRecords(15, 20));
  await query.processAllAvailable();
  expect([fault.fired, ids()]).toEqual([1, range(0, 20)]);
});

test.each<[string, Parameters<typeof kusto.faults.request>[1]]>([
  ['answers with no rows and has moved', { kind: 'emptyMove', moves: true }],
  ['answers with no rows and has not moved', { kind: 'emptyMove', moves: false }],
  ['answers Failed', { kind: 'failedMove' }],
  ['is never received', { kind: 'drop' }],
  ['loses its reply', { kind: 'drop', after: true }],
  ['answers 503 and has moved', { kind: 'answer', status: 503, after: true }],
  ['is throttled', { kind: 'answer', status: 429 }],
])('when the move %s, each row arrives once, whatever the clocks say', async (_, action) => {
  kusto.clockSkewMs = -3 * 86_400_000;
  const fault = kusto.faults.request(MOVE, action);
  await (await kustoTest('id BIGINT', SMALL_BLOBS)).send(...idRecords(0, 25));
  expect([fault.fired, ids(), kusto.ingestions.length]).toEqual([1, range(0, 25), 3]);
});

test.each(['error', 'empty'] as const)(
  'a move that arrives after its successor has made it (answer: %s) repeats nothing',
  async (secondMove) => {
    kusto.settings.secondMove = secondMove;
    const late = kusto.faults.request(MOVE, { kind: 'hang' });
    const { run, produce } = await kustoTest();
    await produce(...idRecords(0, 3));
    const former = run.start();
    await late.whenFired();
    await run.startWorker().processAllAvailable();
    kusto.mergeExtents();
    late.release();
    await former.awaitTermination();
    expect([moves().length, ids()]).toEqual([2, range(0, 3)]);
  },
);

longTest.each<[object, string]>([
  [BlockBlobClient.prototype, 'uploadStream'],
  [TableClient.prototype, 'createEntity'],
  [QueueClient.prototype, 'sendMessage'],
  [TableClient.prototype, 'getEntity'],
])('a lost reply from storage (%#) repeats nothing, and shows no signature', async (prototype, method) => {
  const client = prototype as Record<string, (...args: unknown[]) => Promise<unknown>>;
  const original = client[method];
  let calls = 0;
  const spy = vi.spyOn(client, method).mockImplementation(async function (this: unknown, ...args) {
    const result = await original.apply(this, args);
    if (++calls === 2) throw new Error('reset on https://account/blob?sv=1&sig=SECRET');
    return result;
  });
  onTestFinished(() => spy.mockRestore());
  const run = await (await kustoTest('id BIGINT', SMALL_BLOBS)).send(...idRecords(0, 25));
  expect(run.logs.join()).toContain('reset on https://account/blob?…');
  expect(ids()).toEqual(range(0, 25));
});

/** Kills a worker while the server holds one of its commands. */
async function killAt(command: RegExp, after: boolean, options: object = {}) {
  const setup = await kustoTest('id BIGINT', options);
  await setup.produce(...idRecords(0, 3));
  const fault = kusto.faults.request(command, after ? { kind: 'hang', after } : { kind: 'answer', status: 503 }, {
    when: () => true,
  });
  const worker = new Weir(['run', saveConfig(setup.run)]);
  await fault.whenFired();
  worker.process.kill('SIGKILL');
  await worker.exited;
  kusto.faults.clear();
  return setup.run;
}

longTest.each([
  ['just after the staging table is created', /^\.create table \['weir_staging/, true],
  ['between staging and the record', /^\.show table \['weir_staging.* extents/, false],
  ['between the record and the move', MOVE, false],
  ['just after the move', MOVE, true],
])('a kill %s leaves each row once, and no staging table', async (_, command, after) => {
  const run = await killAt(command, after);
  expect(stagingTables()).toHaveLength(1);
  await run.run();
  expect([ids(), stagingTables()]).toEqual([range(0, 3), []]);
});

longTest('a move into a table that keeps nothing is known to be done', async () => {
  await kusto.execute('.create table T (id:long)');
  await kusto.execute('.create table Derived (id:long)');
  await kusto.execute(
    `.alter table Derived policy update '[{"IsEnabled":true,"Source":"T","Query":"T","IsTransactional":true}]'`,
  );
  await kusto.execute(`.alter table T policy retention '{"SoftDeletePeriod":"00:00:00"}'`);
  await (await killAt(MOVE, true)).run();
  expect([ids(), ids('Derived'), moves().length]).toEqual([[], range(0, 3), 1]);
});

test('a recorded batch that has expired from staging stops the pipeline', async () => {
  const run = await killAt(MOVE, false);
  kusto.clockSkewMs = 8 * 86_400_000;
  kusto.applyRetention();
  await expect(run.run()).rejects.toThrow('a committed batch cannot be found');
  await expect(run.run({ sinks: [sinkTo({ mode: 'queued' })] })).rejects.toThrow('another mode has yet to finish');
});

test('a lost checkpoint stops the pipeline, and a change of mode or name does not repeat rows', async () => {
  const { run, send, produce } = await kustoTest();
  await send({ id: 0 });
  await produce({ id: 1 });
  await run.run({ sinks: [sinkTo({ mode: 'queued', name: 'renamed' })] });
  await send({ id: 2 });
  rmSync(run.path('.weir'), { recursive: true });
  await expect(run.run()).rejects.toThrow('holds rows of this pipeline');
  expect(ids()).toEqual([0, 1, 2]);
});

test('a staging table that someone drops between batches is replaced under a new name', async () => {
  const { run, produce } = await kustoTest();
  const query = run.startWorker();
  for (const id of [0, 1]) {
    await produce({ id });
    await query.processAllAvailable();
    await kusto.execute(`.drop table ${stagingTables()[0]}`);
  }
  expect(ids()).toEqual([0, 1]);
  expect(new Set(kusto.ingestions.map(({ table }) => table)).size).toBe(2);
});

test('an outage makes no dead letter and moves no position, and throttling backs off', async () => {
  const { run, produce } = await kustoTest();
  const query = run.startWorker();
  await query.processAllAvailable();
  await kusto.goOffline();
  await produce(...idRecords(0, 3));
  await until(
    'the worker has tried thrice',
    () => run.logs.filter((line) => line.includes('cannot reach Kusto')).length >= 3,
  );
  expect([run.progress, run.deadLetters]).toEqual([[], []]);
  const throttle = kusto.faults.request('mgmt', { kind: 'answer', status: 429 }, { times: 2 });
  await kusto.goOnline();
  await query.processAllAvailable();
  expect([throttle.fired, ids()]).toEqual([2, range(0, 3)]);
});

test('a batch of nothing but dead letters sends no blob', async () => {
  const run = await (await kustoTest()).send('{');
  expect([run.deadLetters.length, kusto.ingestions, moves()]).toEqual([1, [], []]);
  expect((await run.run()).progress).toHaveLength(1);
});

test('a dropped table is not silently recreated without its rows, and the remedy in the message works', async () => {
  const run = await (await kustoTest()).send(...idRecords(0, 3));
  await kusto.execute('.drop table T');
  const message = await run.run().then(
    () => '',
    (error) => error.message,
  );
  expect(message).toContain('is gone, but positions for it are still stored');
  rmSync(message.split('delete ')[1], { recursive: true });
  await run.run();
  expect(ids()).toEqual([0, 1, 2]);
});

test('a stop in the middle of a batch commits that batch once', async () => {
  const held = kusto.faults.ingestion({ kind: 'hold' });
  const { run, produce } = await kustoTest();
  await produce(...idRecords(0, 3));
  const query = run.startWorker();
  await held.whenFired();
  const stopped = query.stop();
  held.release();
  await stopped;
  expect([ids(), stagingTables()]).toEqual([[0, 1, 2], []]);
  expect((await run.run()).progress).toHaveLength(1);
});
