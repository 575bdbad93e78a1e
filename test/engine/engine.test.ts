import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { asyncScheduler, VirtualTimeScheduler } from 'rxjs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ReplayError, RetryError, WeirError } from '../../src/sdk.js';
import { idRecords, kafka, range, TestPipeline } from '../support/fixtures.js';
import { until } from '../support/kafka.js';
import { MemoryTable } from '../support/memory-sink.js';

const outage = () => new RetryError('it is down');

async function topicWith(count: number): Promise<string> {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, count));
  return topic;
}

test('once drains in bounded batches to the end that it saw at the start', async () => {
  const topic = await topicWith(25);
  const table = new MemoryTable();
  table.at = (step) => step === 'commit' && kafka.produce(topic, ['{"id":-1}']);
  const run = await new TestPipeline(topic).run({ trigger: { type: 'once', maxRecords: 10 }, sinks: [table.config()] });
  expect(table.ids).toEqual(range(0, 25));
  expect(run.progress.map(({ ranges: [{ from, until }], sinks: [{ rows, lag }] }) => [from, until, rows, lag])).toEqual(
    [
      [0, 10, 10, 15],
      [10, 20, 10, 5],
      [20, 25, 5, 0],
    ],
  );
  expect(run.progress[0]).toMatchObject({
    pipeline: run.name,
    batch: 1,
    records: 10,
    bytes: 80,
    ranges: [{ partition: `${topic}/0` }],
  });
});

test('maxBytes is shared among partitions, and a record above it still passes', async () => {
  const topic = await kafka.createTopic(3);
  const record = (partition: number, id: number, size: number) => ({
    partition,
    value: JSON.stringify({ id, pad: 'x'.repeat(size) }),
  });
  await kafka.produce(topic, [
    ...range(0, 100).map((id) => record(0, id, 1000)),
    ...range(100, 200).map((id) => record(1, id, 100)),
    record(2, 200, 10),
  ]);
  await kafka.produce(topic, [record(0, 201, 50_000)]);
  const run = await new TestPipeline(topic).run({ trigger: { type: 'once', maxBytes: '10kB' } });
  expect(run.ids).toEqual(range(0, 202));
  expect(run.progress[0].ranges.map(({ until }) => until)).toEqual([4, 39, 1]);
  expect(run.progress.filter(({ bytes }) => bytes > 10_000).map(({ records }) => records)).toEqual([1]);
});

test('an idle worker commits nothing, and processAllAvailable does not wait for the clock', async () => {
  const topic = await topicWith(5);
  const run = new TestPipeline(topic);
  const query = run.start({ trigger: { type: 'interval', every: '24h', maxRecords: 2 } });
  await query.processAllAvailable();
  await query.processAllAvailable();
  expect(run.progress.map(({ records }) => records)).toEqual([2, 2, 1]);
  await kafka.produce(topic, idRecords(5, 6));
  await query.processAllAvailable();
  expect(run.ids).toEqual(range(0, 6));
  expect(await query.awaitTermination(10)).toBe(false);
  await query.stop();
  expect([await query.awaitTermination(), query.isActive, query.lastProgress?.batch]).toEqual([true, false, 4]);
});

test('a limit on an interval trigger allows one batch for each tick', async () => {
  const run = new TestPipeline(await topicWith(6));
  const clock = new VirtualTimeScheduler();
  vi.spyOn(asyncScheduler, 'now').mockImplementation(() => clock.now());
  vi.spyOn(asyncScheduler, 'schedule').mockImplementation((...args) => clock.schedule(...args));
  onTestFinished(() => void vi.restoreAllMocks());
  run.start({ trigger: { type: 'interval', every: '200ms', maxRecords: 2 } });
  // Time moves only while the engine waits for it, and only as far as the engine asks.
  await until('all is read', () => {
    clock.maxFrames = clock.actions.at(0)?.delay ?? clock.frame;
    clock.flush();
    return run.progress.length === 3;
  });
  expect(run.progress.map(({ timestamp, records }) => [Date.parse(timestamp), records])).toEqual([
    [0, 2],
    [200, 2],
    [400, 2],
  ]);
  expect(run.ids).toEqual(range(0, 6));
});

test.each(['open', 'recover', 'append', 'commit', 'committed'] as const)(
  'a sink that fails three times at %s gets each row once',
  async (step) => {
    const table = new MemoryTable();
    const left = table.failAt(step, outage(), outage(), outage());
    const run = await new TestPipeline(await topicWith(4)).run({
      trigger: { type: 'once', maxRecords: 1 },
      sinks: [table.config()],
    });
    expect(left).toEqual([]);
    expect(table.ids).toEqual(range(0, 4));
    expect(run.logs.filter((line) => line.startsWith('sink memory: it is down; trying again'))).toHaveLength(3);
  },
);

test('an outage makes no dead letters, and ends the run only after giveUpAfter', async () => {
  const table = new MemoryTable();
  table.at = (step) => step === 'append' && Promise.reject(outage());
  const run = new TestPipeline(await topicWith(1));
  const query = run.start({
    sinks: [table.config()],
    deadLetters: { type: 'files', path: 'dead' },
    retry: { giveUpAfter: '300ms' },
  });
  await expect(query.awaitTermination()).rejects.toThrow(/sink memory: it is down \(gave up after/);
  await expect(query.processAllAvailable()).rejects.toBe(query.error);
  expect([run.deadLetters, table.rows]).toEqual([[], []]);
});

test('a sink that is down holds no other back, catches up by itself, and then shares batches again', async () => {
  const topic = await topicWith(10);
  const [healthy, flaky] = [new MemoryTable(), new MemoryTable()];
  flaky.at = (step) => step === 'commit' && Promise.reject(outage());
  const run = new TestPipeline(topic);
  const query = run.startWorker({ sinks: [healthy.config('healthy'), flaky.config('flaky')] });
  await until('the healthy sink has the first rows', () => healthy.rows.length === 10);
  await kafka.produce(topic, idRecords(10, 20));
  await until('the healthy sink has the next rows', () => healthy.rows.length === 20);
  flaky.at = () => {};
  await query.processAllAvailable();
  await kafka.produce(topic, idRecords(20, 30));
  await query.processAllAvailable();
  expect([healthy.ids, flaky.ids]).toEqual([range(0, 30), range(0, 30)]);
  expect(run.progress.map(({ sinks }) => sinks.map(({ name }) => name).join())).toEqual([
    'healthy',
    'healthy',
    'flaky',
    'healthy,flaky',
  ]);
});

test('when the second sink stops the run, the first holds no repeats after the restart', async () => {
  const [first, second] = [new MemoryTable(), new MemoryTable()];
  second.failAt('commit', new WeirError('no space'));
  const run = new TestPipeline(await topicWith(5), { sinks: [first.config('first'), second.config('second')] });
  await expect(run.run()).rejects.toThrow('sink second: no space');
  expect([first.rows.length, second.rows.length]).toEqual([5, 0]);
  await run.run();
  expect([first.ids, second.ids]).toEqual([range(0, 5), range(0, 5)]);
});

test('a writer that was paused before its commit is refused, and stores no older position', async () => {
  const topic = await topicWith(5);
  const table = new MemoryTable();
  let wake: (() => void) | undefined;
  table.at = (step) => step === 'commit' && !wake && new Promise<void>((resolve) => (wake = resolve));
  const run = new TestPipeline(topic, { sinks: [table.config()] });
  const former = run.start();
  const resume = await until('the first writer is paused', () => wake);
  await kafka.produce(topic, idRecords(5, 20));
  await run.run({ trigger: { type: 'once', maxRecords: 3 } });
  resume();
  await former.awaitTermination();
  expect([table.ids, [...table.positions.values()]]).toEqual([range(0, 20), [20]]);
  expect(run.logs.join()).toContain('Is this pipeline running twice?');
});

test('the start at latest is stored before the first commit, so a failed one loses nothing', async () => {
  const topic = await topicWith(3);
  const table = new MemoryTable();
  table.failAt('commit', new WeirError('broken'));
  const run = new TestPipeline(topic, { source: { startingOffsets: 'latest' }, sinks: [table.config()] });
  const query = run.startWorker();
  await query.processAllAvailable();
  await kafka.produce(topic, idRecords(3, 6));
  await expect(query.awaitTermination()).rejects.toThrow('broken');
  await kafka.produce(topic, idRecords(6, 8));
  await run.run();
  expect(table.ids).toEqual(range(3, 8));
});

test('a sink that is added later starts where the pipeline did, or as near as the topic allows', async () => {
  const topic = await topicWith(10);
  const [first, second] = [new MemoryTable(), new MemoryTable()];
  const run = await new TestPipeline(topic).run({ sinks: [first.config('first')] });
  await kafka.deleteRecordsBefore(topic, 4);
  await run.run({ sinks: [first.config('first'), second.config('second')] });
  expect([first.ids, second.ids]).toEqual([range(0, 10), range(4, 10)]);
});

test('without its checkpoint a pipeline resumes from the sink, in partitions that were idle too', async () => {
  const topic = await kafka.createTopic(2);
  const run = await new TestPipeline(topic, { source: { startingOffsets: 'latest' } }).run();
  await kafka.produce(topic, idRecords(0, 3));
  await run.run();
  rmSync(run.path('.weir'), { recursive: true });
  await kafka.produce(topic, ['{"id":3}', { partition: 1, value: '{"id":4}' }]);
  expect((await run.run()).ids).toEqual(range(0, 5));
});

test.each([
  ['{"formatVersion":2}', 'has format version 2, but this Weir reads up to 1'],
  ['{"formatVersion":1,"pipe', 'is damaged'],
  ['{"formatVersion":1,"pipeline":"other","schema":"","sinks":[]}', 'belongs to the pipeline "other"'],
])('the checkpoint %s stops the run and is left alone', async (text, message) => {
  const run = await new TestPipeline(await topicWith(1), { checkpoint: { type: 'file', path: 'state' } }).run();
  writeFileSync(run.path('state/pipeline/1.version'), text);
  await expect(run.run()).rejects.toThrow(message);
  expect(readdirSync(run.path('state/pipeline'))).toEqual(['1.version']);
});

test('stop commits what has been read, and the next run takes the rest', async () => {
  const topic = await kafka.createTopic();
  await kafka.kcat(
    topic,
    range(0, 40_000).map((id) => `{"id":${id},"pad":"${'x'.repeat(300)}"}\n`),
  );
  const table = new MemoryTable();
  const run = new TestPipeline(topic, { sinks: [table.config()] });
  const query = run.start();
  table.at = (step) => void (step === 'append' && query.stop());
  await query.awaitTermination();
  expect(table.rows.length).toBeGreaterThan(0);
  expect(table.rows.length).toBeLessThan(40_000);
  expect((await run.run()).progress).toHaveLength(2);
  expect(table.ids).toEqual(range(0, 40_000));
  expect(run.logs.filter((line) => line.includes('not in the schema, such as "pad"'))).toHaveLength(2);
});

test('two sinks with one destination are refused before either writes', async () => {
  const sinks = [
    { type: 'files', name: 'a', path: 'out', format: 'jsonl' },
    { type: 'files', name: 'b', path: './out/' },
  ] as const;
  const run = new TestPipeline(await topicWith(1), { sinks });
  await expect(run.run()).rejects.toThrow('the sinks a and b both write to');
  expect(run.rows).toEqual([]);
});

test('a position that one sink has in a partition added meanwhile is not copied to another', async () => {
  const topic = await topicWith(2);
  const [ahead, behind] = [new MemoryTable(), new MemoryTable()];
  const run = new TestPipeline(topic, { sinks: [ahead.config('ahead'), behind.config('behind')] });
  behind.at = async (step) => {
    if (step !== 'append') return;
    behind.at = () => {};
    await kafka.admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] });
    await kafka.untilPartitions(topic, 2);
    await kafka.kcat(topic, ['{"id":2}\n'], ['-p', '1']);
    const other = new MemoryTable();
    await new TestPipeline(topic).run({ sinks: [other.config()] });
    ahead.positions.set([...other.positions.keys()].sort()[1], 1);
    throw new ReplayError('again');
  };
  await run.run();
  await run.run();
  expect(behind.ids).toEqual([0, 1, 2]);
});
