import { expect, test } from 'vitest';
import { WeirError } from '../../src/sdk.js';
import { DEAD_LETTERS, idRecords, kafka, pyarrow, range, TestPipeline } from '../support/fixtures.js';
import { cases } from '../support/long.js';
import { MemoryTable } from '../support/memory-sink.js';

const offsetsOf = (run: TestPipeline) => run.deadLetters.map(({ offset }) => offset).sort((a, b) => a - b);

test('a dead letter holds the original bytes, the origin, the sink, the column and the reason', async () => {
  const topic = await kafka.createTopic(2);
  const [key, value] = [Buffer.from([0, 255]), Buffer.from('{"id":"\xff"}', 'latin1')];
  await kafka.produce(topic, [
    { partition: 1, value: '{"id":1}' },
    { partition: 1, key, value, headers: { h: 'v' }, timestamp: '1700000000123' },
    '{"id":"x"}',
  ]);
  const run = await new TestPipeline(topic, { deadLetters: DEAD_LETTERS }).run();
  expect(run.ids).toEqual([1]);
  expect(run.deadLetters.sort((a, b) => b.partition - a.partition)).toEqual([
    {
      formatVersion: 1,
      file: null,
      line: null,
      partitionId: expect.stringContaining(`${topic}/1@`),
      needsFile: null,
      pipeline: run.name,
      sink: 'files',
      topic,
      partition: 1,
      offset: 1,
      timestamp: '2023-11-14T22:13:20.123000Z',
      column: null,
      reason: 'invalid JSON: expected valid UTF-8 at byte 7, found 0xff',
      failedAt: expect.any(String),
      preview: '{"id":"\uFFFD"}',
      key: key.toString('base64'),
      value: value.toString('base64'),
      headers: [{ key: 'h', value: 'dg==' }],
    },
    expect.objectContaining({ partition: 0, offset: 0, column: 'id', reason: 'expected BIGINT, found "x"', key: null }),
  ]);
  expect(run.progress[0].sinks).toEqual([
    { name: 'files', rows: 1, deadLetters: 2, lag: 0, commitMs: expect.any(Number) },
  ]);
});

test('each sink accounts for every record: in its table, or in a dead letter that names it', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, ['{"id":0}', '{', '{"id":2}']);
  const [picky, easy] = [new MemoryTable(), new MemoryTable()];
  picky.refuses = (id) => id === 2;
  const run = await new TestPipeline(topic).run({
    sinks: [picky.config('picky'), easy.config('easy')],
    deadLetters: { ...DEAD_LETTERS, format: 'parquet' },
  });
  expect([picky.ids, easy.ids]).toEqual([[0], [0, 2]]);
  const { rows } = await pyarrow(run.path('dead'));
  expect(rows.map(({ sink, offset }) => [sink, offset].join(' ')).sort()).toEqual(['easy 1', 'picky 1', 'picky 2']);
});

test('a replay repeats no dead letter, however it is cut and whatever the sink would refuse by then', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 20));
  const table = new MemoryTable();
  const run = new TestPipeline(topic, { sinks: [table.config()], deadLetters: DEAD_LETTERS });
  table.refuses = (id) => [3, 4, 5, 17].includes(id);
  table.failAt('commit', new WeirError('crash'), new WeirError('crash'));
  await expect(run.run()).rejects.toThrow('crash');
  expect([table.ids, offsetsOf(run)]).toEqual([[], [3, 4, 5, 17]]);

  table.refuses = (id) => [1, 4, 12].includes(id);
  await expect(run.run({ trigger: { type: 'once', maxRecords: 5 } })).rejects.toThrow('crash');
  await run.run({ trigger: { type: 'once', maxRecords: 3 } });
  expect(offsetsOf(run)).toEqual([1, 3, 4, 5, 12, 17]);
  expect(table.ids).toEqual(range(0, 20).filter((id) => !offsetsOf(run).includes(id)));
});

test('a topic of nothing but bad records does not stall', async () => {
  const topic = await kafka.createTopic();
  await kafka.kcat(topic, Array(cases(50_000)).fill('not JSON\n'));
  const run = await new TestPipeline(topic, { deadLetters: DEAD_LETTERS }).run();
  expect(offsetsOf(run)).toEqual(range(0, cases(50_000)));
});

test('without deadLetters, a row that one sink refuses keeps the batch from all of them', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 10));
  const [easy, picky] = [new MemoryTable(), new MemoryTable()];
  picky.refuses = (id) => id === 7;
  const run = new TestPipeline(topic).run({
    trigger: { type: 'once', maxRecords: 5 },
    sinks: [easy.config('easy'), picky.config('picky')],
  });
  await expect(run).rejects.toThrow(
    `sink picky cannot hold a record (topic ${topic}, partition 0, offset 7, column id): not wanted`,
  );
  expect([easy.ids, picky.ids]).toEqual([range(0, 5), range(0, 5)]);
});

test('a table that is filled afresh gets the records that were once dead letters', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 5));
  const [narrow, wide] = [new MemoryTable(), new MemoryTable()];
  narrow.refuses = (id) => id === 3;
  const run = new TestPipeline(topic, { deadLetters: DEAD_LETTERS });
  await run.run({ sinks: [narrow.config()] });
  await run.run({ sinks: [wide.config()] });
  expect([narrow.ids, wide.ids, offsetsOf(run)]).toEqual([[0, 1, 2, 4], range(0, 5), [3]]);
});
