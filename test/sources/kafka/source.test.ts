import { expect, test } from 'vitest';
import { DEAD_LETTERS, idRecords, kafka, range, TestPipeline } from '../../support/fixtures.js';
import { uniqueName, until } from '../../support/kafka.js';
import { MemoryTable } from '../../support/memory-sink.js';

async function transact(topic: string, values: string[], outcome: 'commit' | 'abort' | 'leave open') {
  const producer = kafka.client.producer({
    transactionalId: uniqueName('tx'),
    maxInFlightRequests: 1,
    idempotent: true,
    createPartitioner: () => () => 0,
  });
  await producer.connect();
  const transaction = await producer.transaction();
  for (let at = 0; at < values.length; at += 500)
    await transaction.send({ topic, messages: values.slice(at, at + 500).map((value) => ({ value })) });
  const end = async (how: 'commit' | 'abort') => {
    await transaction[how]();
    await producer.disconnect();
  };
  if (outcome !== 'leave open') await end(outcome);
  return end;
}

const untilStable = (topic: string, end: number) =>
  until('the markers are written', async () => Number((await kafka.admin.fetchTopicOffsets(topic))[0].high) === end);

test('origin columns, keys, headers and tombstones', async () => {
  const topic = await kafka.createTopic(2);
  await kafka.produce(topic, [
    { partition: 1, key: 'gone', value: null },
    {
      partition: 1,
      key: Buffer.from([0xff]),
      value: '{"_offset":77}',
      headers: { constructor: ['a', 'b'] } as never,
      timestamp: '1700000000123',
    },
    { partition: 1, value: '{}', timestamp: '1600000000000' },
  ]);
  const schema =
    '_topic STRING, _partition INT, _offset BIGINT, _timestamp TIMESTAMP, _key BINARY, _headers ARRAY<STRUCT<key: STRING, value: STRING>>';
  const run = await new TestPipeline(topic, { schema }).run();
  const headers = ['a', 'b'].map((value) => ({ key: 'constructor', value }));
  expect(run.rows).toEqual([
    {
      _topic: topic,
      _partition: 1,
      _offset: 1,
      _timestamp: '2023-11-14T22:13:20.123000Z',
      _key: '/w==',
      _headers: headers,
    },
    { _topic: topic, _partition: 1, _offset: 2, _timestamp: '2020-09-13T12:26:40.000000Z', _key: null, _headers: [] },
  ]);
  expect(run.progress[0]).toMatchObject({ records: 3, tombstones: 1 });
  for (const column of ['_key STRING', '_headers MAP<STRING, STRING>']) {
    const strict = await new TestPipeline(topic, { schema: column, deadLetters: DEAD_LETTERS }).run();
    expect(strict.deadLetters).toMatchObject([{ offset: 1, column: column.split(' ')[0] }]);
  }
});

test('a pattern takes whole names, and topics and partitions that come later, from their start', async () => {
  const prefix = uniqueName('sales');
  await kafka.produce(await kafka.createTopic(1, { topic: `${prefix}-1` }), ['{"id":-1}']);
  await kafka.produce(await kafka.createTopic(1, { topic: `${prefix}-1-backup` }), ['{"id":-2}']);
  const run = new TestPipeline(undefined, { source: { topicPattern: `${prefix}-\\d`, startingOffsets: 'latest' } });
  const query = run.startWorker();
  await query.processAllAvailable();
  await kafka.produce(await kafka.createTopic(1, { topic: `${prefix}-2` }), idRecords(0, 2));
  await query.processAllAvailable();
  await query.stop();
  await kafka.admin.createPartitions({ topicPartitions: [{ topic: `${prefix}-1`, count: 2 }] });
  await kafka.untilPartitions(`${prefix}-1`, 2);
  await kafka.kcat(`${prefix}-1`, ['{"id":2}\n'], ['-p', '1']);
  expect((await run.run()).ids).toEqual([0, 1, 2]);
});

test('a partition added between a failed commit and the restart is read beside the replay', async () => {
  const [topic, other] = [await kafka.createTopic(), await kafka.createTopic()];
  await kafka.produce(topic, idRecords(0, 3));
  await kafka.produce(other, idRecords(3, 5));
  const table = new MemoryTable();
  table.failAt('commit', new Error('crash'));
  const run = new TestPipeline(undefined, { source: { topics: [topic, other] }, sinks: [table.config()] });
  await expect(run.run()).rejects.toThrow('crash');
  await kafka.admin.createPartitions({ topicPartitions: [{ topic, count: 2 }] });
  await kafka.untilPartitions(topic, 2);
  await kafka.kcat(topic, ['{"id":5}\n'], ['-p', '1']);
  await run.run();
  expect(table.ids).toEqual(range(0, 6));
});

test('starting and ending positions', async () => {
  const topic = await kafka.createTopic(2);
  const day = Date.UTC(new Date().getUTCFullYear(), new Date().getUTCMonth(), new Date().getUTCDate() - 1);
  await kafka.produce(
    topic,
    range(0, 10).map((id) => ({ partition: id % 2, value: `{"id":${id}}`, timestamp: String(day + id * 1000) })),
  );
  const second = (count: number) => new Date(day + count * 1000).toISOString();
  const idsWith = async (source: object) => (await new TestPipeline(topic, { source }).run()).ids;
  expect(await idsWith({ startingOffsets: 'latest' })).toEqual([]);
  expect(await idsWith({ startingOffsets: second(3), endingOffsets: { timestamp: day + 7000 } })).toEqual([3, 4, 5, 6]);
  expect(await idsWith({ startingOffsets: second(9).slice(0, 19).replace('T', ' ') })).toEqual([9]);
  expect(await idsWith({ startingOffsets: { [topic]: { 0: 3, 1: -1 } } })).toEqual([6, 8]);
  expect(await idsWith({ endingOffsets: { [topic]: { 0: 1 } } })).toEqual([0, 1, 3, 5, 7, 9]);
  await expect(idsWith({ startingOffsets: { [topic]: { 0: 6 } } })).rejects.toThrow(
    `offset 6 of ${topic}/0, which ends at 5`,
  );
  await expect(idsWith({ startingOffsets: { [topic]: { 2: 0 } } })).rejects.toThrow(
    `${topic}/2, which is not a partition`,
  );
  await expect(
    new TestPipeline(topic).startWorker({ source: { endingOffsets: second(1) } }).awaitTermination(),
  ).rejects.toThrow('needs a once trigger');
});

test('a range may end on a commit marker or on aborted rows, and stops before an open transaction', async () => {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic);
  await transact(topic, idRecords(0, 3), 'commit');
  await untilStable(topic, 4);
  expect((await run.run()).progress).toMatchObject([{ records: 3, ranges: [{ from: 0, until: 4 }] }]);
  await transact(topic, idRecords(-3, 0), 'abort');
  await untilStable(topic, 8);
  const end = await transact(topic, idRecords(3, 4), 'leave open');
  await kafka.produce(topic, idRecords(4, 5));
  expect((await run.run({ trigger: { type: 'once', maxRecords: 2 } })).ids).toEqual([0, 1, 2]);
  await end('commit');
  await untilStable(topic, 11);
  expect((await run.run()).ids).toEqual(range(0, 5));
});

test('an aborted transaction that is larger than a fetch is passed', async () => {
  const topic = await kafka.createTopic();
  await transact(topic, Array(5000).fill(`{"id":-1,"pad":"${'x'.repeat(1000)}"}`), 'abort');
  await transact(topic, ['{"id":1}'], 'commit');
  await untilStable(topic, 5003);
  expect((await new TestPipeline(topic).run()).ids).toEqual([1]);
});

test('batches larger than a fetch arrive from every partition', async () => {
  const topic = await kafka.createTopic(3, { configEntries: [{ name: 'max.message.bytes', value: '9000000' }] });
  for (const id of range(0, 6))
    await kafka.produce(topic, [{ partition: id % 3, value: `{"id":${id},"pad":"${'x'.repeat(3e6 + id)}"}` }]);
  expect((await new TestPipeline(topic).run()).ids).toEqual(range(0, 6));
});

test('a compacted topic gives the records that are left, and its gaps are no loss', async () => {
  const settings = { 'cleanup.policy': 'compact', 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0' };
  const topic = await kafka.createTopic(1, {
    configEntries: Object.entries(settings).map(([name, value]) => ({ name, value })),
  });
  const keyed = (id: number, key: number) => ({
    key: String(key),
    value: `{"id":${id}}`,
    timestamp: String(Date.now() - 60_000 + id * 100),
  });
  await kafka.produce(
    topic,
    range(0, 100).map((id) => keyed(id, id)),
  );
  await kafka.produce(
    topic,
    range(100, 190).map((id) => keyed(id, id - 90)),
  );
  await kafka.produce(topic, [keyed(190, 190)]);
  await until('the log is compacted', async () => (await new TestPipeline(topic).run()).ids.length < 191);
  expect((await new TestPipeline(topic).run({ trigger: { type: 'once', maxRecords: 30 } })).ids).toEqual([
    ...range(0, 10),
    ...range(100, 191),
  ]);
});

test('offsets lost to retention stop the pipeline, or are reported once if that is allowed', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 10));
  const run = await new TestPipeline(topic).run();
  await kafka.produce(topic, idRecords(10, 60));
  await kafka.deleteRecordsBefore(topic, 50);
  await expect(run.run()).rejects.toThrow(
    new RegExp(`40 offsets of ${topic}/0, 10 to 49, were deleted.*failOnDataLoss: false`),
  );
  await run.run({ source: { failOnDataLoss: false } });
  expect(run.progress.flatMap(({ gaps }) => gaps)).toEqual([{ partition: `${topic}/0`, from: 10, until: 50 }]);
  expect((await run.run()).ids).toEqual([...range(0, 10), ...range(50, 60)]);
});

test('a recreated topic stops the pipeline, even when it is longer than the old one', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 5));
  const run = new TestPipeline(topic);
  const worker = run.startWorker();
  await worker.processAllAvailable();
  await kafka.deleteTopic(topic);
  await kafka.createTopic(1, { topic });
  await kafka.kcat(
    topic,
    idRecords(5, 15).map((line) => `${line}\n`),
  );
  await expect(worker.awaitTermination()).rejects.toThrow(`${topic}/0: the topic was deleted and recreated`);
  await expect(run.run({ checkpoint: { type: 'file', path: 'lost' } })).rejects.toThrow('deleted and recreated');
  await run.run({ source: { failOnDataLoss: false } });
  expect((await run.run()).ids).toEqual(range(0, 15));
});

test('a missing topic is named, and is not created', async () => {
  const topic = uniqueName('missing');
  await expect(new TestPipeline(topic).run()).rejects.toThrow(`the topic ${topic} does not exist`);
  expect(await kafka.admin.listTopics()).not.toContain(topic);
});
