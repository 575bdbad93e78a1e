import { cpSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { write } from '../../../src/index.js';
import { ids, kusto, kustoTest, quiet, sinkTo } from './cluster.js';

const INLINE = { ingest: 'inline' };
const marks = async () =>
  (await kusto.execute('.show table T ingestion mappings')).filter(({ Name }) => Name?.startsWith('weir_log_'));
const failure = (run: Promise<unknown>) =>
  run.then(
    () => '',
    (error) => String(error.message),
  );

test.each([INLINE, { mode: 'queued' }, { mode: 'streaming' }])(
  'a lost checkpoint stops the pipeline when its tags are long gone, and the way to start afresh works (%o)',
  async (options) => {
    await kusto.execute('.alter database weir policy streamingingestion enable');
    const { run, send } = await kustoTest('id BIGINT', options);
    await send({ id: 0 });
    await send({ id: 1 });
    await kusto.execute(
      `.alter table T policy extent_tags_retention '[{"TagPrefix":"ingest-by:","RetentionPeriod":"00:00:00"}]'`,
    );
    kusto.mergeExtents();
    kusto.applyRetention();
    expect([kusto.extents('T').map(({ tags }) => tags), (await marks()).length]).toEqual([[[]], 1]);
    rmSync(run.path('.weir'), { recursive: true });
    await expect(run.run()).rejects.toThrow('has no positions for it');
    const message = await failure(run.run());
    expect([message, ids()]).toEqual([expect.stringContaining('Restore the checkpoint'), [0, 1]]);
    await kusto.execute(message.split('run: ')[1]);
    await run.run();
    expect(ids()).toEqual([0, 0, 1, 1]);
  },
);

test("an older copy of the checkpoint is refused, another pipeline's log too, and the right one goes on", async () => {
  const { run, send, produce } = await kustoTest('id BIGINT', INLINE);
  const copy = (from: string, to: string) => {
    rmSync(run.path(to), { recursive: true, force: true });
    cpSync(run.path(from), run.path(to), { recursive: true });
  };
  await send({ id: 0 });
  copy('.weir', 'older');
  await send({ id: 1 });
  copy('.weir', 'right');
  copy('older', '.weir');
  for (const _ of [1, 2]) await expect(run.run()).rejects.toThrow('is an older copy of the commit log');
  copy('right', '.weir');
  await send({ id: 2 });
  expect(ids()).toEqual([0, 1, 2]);

  const [{ Name, Mapping }] = await marks();
  const remark = (from: RegExp, to: string) =>
    kusto.execute(`.create-or-alter table T ingestion json mapping '${Name}' '${Mapping?.replace(from, to)}'`);
  await produce({ id: 3 });
  await remark(/weir_1_\w{16}/, 'weir_1_0123456789abcdef');
  await expect(run.run()).rejects.toThrow('is not the commit log that has been filling it');
  await remark(/weir_1_\w+/, 'weir_2_later');
  await expect(run.run()).rejects.toThrow('has format version 2');
  await remark(/weir_1_\w+/, 'id');
  await expect(run.run()).rejects.toThrow('is damaged');
  expect(ids()).toEqual([0, 1, 2]);
});

test('of two workers that start at once with a checkpoint each, one writes and the other stops', async () => {
  const { run, produce } = await kustoTest('id BIGINT', INLINE);
  await produce({ id: 0 });
  const claims = kusto.faults.request(/^\.create table \['T'\] ingestion/, { kind: 'hang' }, { times: 2 });
  const outcomes = ['a', 'b'].map((path) => failure(run.run({ checkpoint: { type: 'file', path } })));
  await claims.whenFired(2);
  claims.release();
  expect([(await Promise.all(outcomes)).sort(), ids()]).toEqual([
    ['', expect.stringContaining('is not the commit log')],
    [0],
  ]);
});

test('a checkpoint that is removed under a worker stops it', async () => {
  const { run, produce } = await kustoTest('id BIGINT', { mode: 'queued' });
  await produce({ id: 0 });
  const query = run.startWorker();
  await query.processAllAvailable();
  rmSync(run.path('.weir'), { recursive: true });
  const lost = kusto.faults.ingestion({ kind: 'fail', code: 'General_InternalServerError', permanent: false });
  await produce({ id: 1 });
  await expect(query.awaitTermination()).rejects.toThrow('has no positions for it');
  expect([lost.fired, ids()]).toEqual([1, [0]]);
});

test('a one-off write leaves no mark', async () => {
  await write([{ id: 0 }], sinkTo(INLINE), quiet());
  expect([ids(), await marks()]).toEqual([[0], []]);
});
