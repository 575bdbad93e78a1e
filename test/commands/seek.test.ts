import { mkdirSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { statusText } from '../../src/commands/status.js';
import { DeadLetterAccount } from '../../src/engine/dead-letter-account.js';
import { makeSink } from '../../src/pipeline/assemble.js';
import { loadConfig } from '../../src/pipeline/load.js';
import { ChunkBuilder, ConflictError, parseSchema, RetryError } from '../../src/sdk.js';
import { DEAD_LETTERS, idRecords, kafka, range, sorted, TestPipeline } from '../support/fixtures.js';
import { freePort } from '../support/stack/daemon.js';
import { saveConfig } from '../support/worker.js';
import { command, type Kind, kusto, newTable, report, SINKS } from './systems.js';

const SCHEMA = 'id BIGINT, v STRING';
const twice = (from: number, until: number) => [...range(from, until), ...range(from, until)];

async function seekTest(kind: Kind = 'files', options: object = {}, partitions = 1) {
  const [topic, table] = [await kafka.createTopic(partitions), newTable(kind, options)];
  const run = new TestPipeline(topic, { schema: SCHEMA, sinks: [table.sink], deadLetters: DEAD_LETTERS });
  const file = saveConfig(run);
  return {
    topic,
    run,
    file,
    table: table.table,
    ids: () => table.ids(run),
    send: (from: number, until: number) => kafka.produce(topic, idRecords(from, until)),
    seek: (to: string, ...flags: string[]) => command('seek', file, '--to', to, '--yes', ...flags),
  };
}

/** A sink as a worker holds it, with a batch staged that it has yet to commit. */
async function frozenWorker(file: string, ids: number[]) {
  const { config, context } = loadConfig(file, { log() {} });
  const sink = await makeSink(config.sinks[0], context, await config.checkpoint(context));
  onTestFinished(() => sink.close());
  await sink.open(parseSchema(SCHEMA));
  const from = await sink.recover([]);
  const [[partition, position]] = from;
  const [transaction, rows] = [await sink.begin(from), new ChunkBuilder(parseSchema(SCHEMA))];
  for (const id of ids) rows.add({ id });
  await transaction.append(rows.take(), [{ partition, firstRow: 0, offsets: Float64Array.from(ids) }]);
  await transaction.prepare?.();
  return () => transaction.commit(new Map([[partition, position + ids.length]]));
}

test.for<[string, Kind, object, string | undefined]>([
  ['a SQL table', 'singlestore', {}, 'added'],
  ['a SQL table with a key', 'singlestore', { primaryKey: ['id'] }, 'rejected'],
  ['SQL upserts', 'singlestore', { mode: 'upsert', key: ['id'] }, 'replaced'],
  ['SQL that keeps the first row', 'singlestore', { mode: 'ignore', key: ['id'] }, 'ignored'],
  ['Kusto', 'kusto', { ingest: 'inline' }, 'added'],
  ['queued Kusto, which knows a range by its tag', 'kusto', { mode: 'queued' }, 'added'],
  ['a static table', 'yt', {}, 'added'],
  ['a sorted table', 'yt', { kind: 'sorted', sortColumns: ['id'] }, 'replaced'],
  ['a queue', 'yt', { kind: 'queue' }, undefined],
  ['a sorted static table', 'yt', { kind: 'static', sortColumns: ['id'] }, undefined],
  ['files', 'files', {}, 'added'],
])('what the preview says is what happens in %s', async ([, kind, options, repeats]) => {
  const { run, file, ids, send, seek } = await seekTest(kind, options);
  await send(0, 6);
  const began = Date.now();
  expect((await report('seek', file, '--to', '2')).sinks).toMatchObject([{ skipped: 2, reread: 0, moved: false }]);
  expect(await seek('2')).toMatchObject({ code: 0, error: '' });
  await run.run();
  expect(await ids()).toEqual(range(2, 6));
  const [status] = (await report('status', file)).sinks;
  expect(status).toMatchObject({ state: 'up', lag: 0, partitions: [{ position: 6, end: 6 }] });
  expect(Date.parse(status.lastCommit)).toBeGreaterThanOrEqual(began);
  expect(Date.parse(status.lastCommit)).toBeLessThanOrEqual(Date.now());

  const back = await seek('2', '--json');
  if (repeats) expect(JSON.parse(back.stdout).sinks).toMatchObject([{ reread: 4, repeats, moved: true }]);
  else expect(back).toMatchObject({ code: 1, error: expect.stringContaining('it cannot go back') });
  await run.run();
  expect(await ids()).toEqual(sorted(repeats === 'added' ? twice(2, 6) : range(2, 6)));
  expect(run.deadLetters.map(({ offset }) => offset)).toEqual(repeats === 'rejected' ? range(2, 6) : []);
});

test('a time, chosen sinks and chosen partitions, before the first run', async () => {
  const topic = await kafka.createTopic(2);
  const hour = (at: number) => Date.now() - (Date.now() % 3_600_000) - (10 - at) * 3_600_000;
  const records = range(0, 8).map((id) => ({
    value: `{"id":${id}}`,
    partition: id >> 2,
    timestamp: `${hour(id % 4)}`,
  }));
  await kafka.produce(topic, records);
  const [one, other] = ['one', 'other'].map((name) => newTable('files', { name }));
  const run = new TestPipeline(topic, { sinks: [one.sink, other.sink], source: { startingOffsets: 'latest' } });
  const file = saveConfig(run);
  const time = new Date(Number(records[2].timestamp) - 1).toISOString();
  expect(await command('seek', file, '--to', time, '--sink', 'one', '--partition', '1', '--yes')).toMatchObject({
    code: 0,
  });
  await run.run();
  expect([await one.ids(run), await other.ids(run)]).toEqual([[6, 7], []]);

  for (const [flags, code, message] of [
    [['--to', 'yesterday'], 2, '--to must be'],
    [['--to', '0', '--sink', 'third'], 2, 'the sinks are one, other'],
    [['--to', '0', '--partition', '2'], 2, 'no partition "2"'],
    [['--to', '5'], 1, 'goes from offset 0 to 4'],
  ] as const)
    expect(await command('seek', file, ...flags, '--yes')).toMatchObject({
      code,
      error: expect.stringContaining(message),
    });
});

test('a seek is the way out of deleted offsets, and of a recreated topic', async () => {
  const { topic, run, file, ids, send, seek } = await seekTest('files', {}, 2);
  await kafka.produce(topic, [{ value: '{"id":100}', partition: 1 }]);
  await send(0, 2);
  await run.run();
  await send(2, 8);
  await kafka.deleteRecordsBefore(topic, 5);
  const REMEDY = 'weir seek --to earliest --forward-only';
  await expect(run.run()).rejects.toThrow(REMEDY);
  for (const name of ['check', 'status'])
    expect((await command(name, file)).error).toMatch(new RegExp(`3 offsets.*${REMEDY}`));
  expect((await seek('earliest', '--forward-only')).stdout).toContain(
    'skips 3 offsets, of which the source has lost 3',
  );
  await run.run();
  expect(await ids()).toEqual([0, 1, 5, 6, 7, 100]);

  await kafka.deleteTopic(topic);
  await kafka.createTopic(1, { topic });
  await send(200, 201);
  await expect(run.run()).rejects.toThrow('recreated');
  expect((await seek('earliest', '--forward-only')).stdout).toContain('This accepts a loss');
  await run.run();
  expect(await ids()).toEqual([0, 1, 5, 6, 7, 100, 200]);
});

test('a dead letter gets another try, also if a crash has left it noted', async () => {
  const { topic, run, ids, seek } = await seekTest();
  await kafka.produce(topic, ['{"id":0}', '{"id":1,"v":"text"}']);
  const release = vi.spyOn(DeadLetterAccount.prototype, 'release').mockResolvedValue();
  onTestFinished(() => release.mockRestore());
  await run.run({ schema: 'id BIGINT, v INT' });
  expect((await seek('1')).error).toContain('its dead letters could not be settled');
  release.mockRestore();
  await seek('1');
  await run.run();
  expect([await ids(), run.deadLetters.length]).toEqual([[0, 1], 1]);
});

test.for<Kind>(['files', 'kusto'])('a worker that froze before a seek back loses no row (%s)', async (kind) => {
  const { run, file, table, ids, send, seek } = await seekTest(kind, kind === 'kusto' ? { ingest: 'inline' } : {});
  await send(0, 2);
  await run.run();
  await send(2, 4);
  const wake = await frozenWorker(file, [2, 3]);
  await run.run();
  // What it staged is gone, and now its position comes back.
  if (kind === 'files') expect(readdirSync(run.path(`${table}/.weir-log/${run.name}/staged`))).toEqual([]);
  await seek('2');
  await expect(wake()).rejects.toThrow(ConflictError);
  await run.run();
  expect(await ids()).toEqual([0, 1, 2, 2, 3, 3]);
});

test('a running worker follows a seek at its next commit', async () => {
  const { run, ids, send, seek } = await seekTest('singlestore');
  await send(0, 3);
  const worker = run.startWorker();
  await worker.processAllAvailable();
  await seek('1');
  await send(3, 4);
  await worker.processAllAvailable();
  expect(await ids()).toEqual([0, 1, 1, 2, 2, 3]);
});

test('a batch that is recorded but not visible does not count, and a seek does not jump over it', async () => {
  const { run, file, ids, send, seek } = await seekTest('kusto', { ingest: 'inline' });
  await send(0, 2);
  await run.run();
  await send(2, 4);
  const wake = await frozenWorker(file, [2, 3]);
  const fault = kusto.faults.request(/^\.move /, { kind: 'drop' });
  await expect(wake()).rejects.toThrow(RetryError);
  expect(fault.fired).toBe(1);
  expect((await report('status', file)).sinks).toMatchObject([{ lag: 2 }]);
  expect((await seek('3')).error).toContain('no longer where the preview found it');
  expect((await report('status', file)).sinks).toMatchObject([{ lag: 0 }]);
  expect(await ids()).toEqual(range(0, 4));
});

test('a source of files is counted, and moved, in files', async () => {
  const run = new TestPipeline(undefined, { source: { type: 'files', path: 'in/*.jsonl' } as never });
  const file = saveConfig(run);
  const seek = (to: string) => command('seek', file, '--to', to, '--yes');
  const drop = (id: number) => {
    writeFileSync(run.path(`in/${id}.jsonl`), `{"id":${id}}\n`);
    utimesSync(run.path(`in/${id}.jsonl`), id + 1, id + 1);
  };
  mkdirSync(run.path('in'));
  range(0, 4).forEach(drop);
  await run.run();
  drop(4);
  expect((await command('status', file)).stdout).toMatch(
    /1 file behind.*\n.*taken +files +waiting.*\n +files\/0 +4 +5 +1 /,
  );
  expect((await seek('latest')).error).toContain('no fixed place yet');
  rmSync(run.path('in/1.jsonl'));
  expect((await seek('earliest')).error).toContain('the source lacks 1 file');
  expect((await seek('2')).stdout).toContain('reads 2 files again');
  rmSync(run.path('in/2.jsonl'));
  expect((await command('status', file)).error).toContain('weir seek --to 3 --forward-only');
  await seek('3');
  expect((await run.run()).ids).toEqual([0, 1, 2, 3, 3, 4]);
});

test("status shows a sink that is down, and a stranger's sink, beside the others", async () => {
  const topic = await kafka.createTopic(3);
  await kafka.produce(topic, idRecords(0, 5));
  const run = await new TestPipeline(topic).run();
  await kafka.produce(topic, idRecords(5, 7));
  const down = { ...SINKS.yt('t'), proxy: `http://127.0.0.1:${await freePort()}` };
  writeFileSync(
    run.path('plain.mjs'),
    `import { z } from '${import.meta.resolve('zod')}';
     export default { type: 'plain', options: z.strictObject({}), create: () => ({ close: async () => {} }) };`,
  );
  const file = saveConfig(run, {
    sinks: [...run.config().sinks, down, { type: './plain.mjs', name: 'plain' }] as never,
  });
  const { code, stdout, error } = await command('status', file);
  expect([code, error]).toEqual([1, expect.stringMatching(/^sink yt: cannot reach/)]);
  expect(stdout).toMatch(/sink files: 2 offsets behind, last commit \d+s ago\n.*\n.*\/0 +5 +7 +2 .*\n.*\/1 +0 +0 +0 /);
  expect(stdout).toMatch(/sink yt: DOWN\n\nsink plain: this kind of sink does not tell its positions/);
  expect((await command('check', file)).stdout).toMatch(/\? +sink plain\n +not tried: /);
  expect((await command('seek', file, '--to', '7', '--sink', 'plain')).error).toContain('does not tell its positions');
  expect(await command('seek', file, '--to', 'latest', '--sink', 'files', '--yes')).toMatchObject({ code: 0 });
});

test('of 1,000 partitions, status lists those furthest behind', () => {
  const partitions = range(0, 1000).map((lag) => ({
    partition: `t/${lag}`,
    position: 0,
    end: lag,
    lag,
    lastCommit: null,
  }));
  const sinks = [{ name: 'a', state: 'up' as const, lag: 499_500, lastCommit: null, partitions }];
  const status = { pipeline: 'p', unit: 'offset' as const, sinks, warnings: [], problems: [] };
  const lines = statusText(status, false).slice(4);
  expect(lines.map((line) => line.trim().split(/ {2}/)[0])).toEqual([
    ...range(990, 1000)
      .map((at) => `t/${at}`)
      .reverse(),
    'and 990 more; --all shows them',
  ]);
  expect(statusText(status, true).slice(4)).toHaveLength(1000);
});
