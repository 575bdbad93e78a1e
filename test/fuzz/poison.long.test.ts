// Records that a real broker accepts and Weir cannot read.
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DEAD_LETTERS, idRecords, kafka, TestPipeline } from '../support/fixtures.js';

const MIB = 2 ** 20;

test('a record that is too large or too deep becomes a dead letter, and its neighbours arrive', async () => {
  const topic = await kafka.createTopic();
  const values = [Buffer.alloc(64 * MIB + 1, ' '), Buffer.from(`{"x":${'['.repeat(100_000)}`)];
  await kafka.produceGzipped(topic, ['{"id":0}', ...values, '{"id":1}']);
  const run = await new TestPipeline(topic, { deadLetters: DEAD_LETTERS }).run();
  const letters = run.deadLetters;
  expect(run.ids).toEqual([0, 1]);
  expect(letters.map(({ offset, reason }) => [offset, reason])).toEqual([
    [1, expect.stringContaining('the limit is 64 MiB')],
    [2, expect.stringContaining('nested more than 256 deep')],
  ]);
  expect(letters.map(({ value }, index) => Buffer.from(value, 'base64').equals(values[index]))).toEqual([true, true]);
});

test('a batch that expands past the limit stops the pipeline, or with dead letters is passed once', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 2));
  await kafka.produceGzipped(topic, Array(3).fill(Buffer.alloc(86 * MIB, ' ')));
  await kafka.produce(topic, idRecords(2, 4));
  const run = new TestPipeline(topic);
  await expect(run.run()).rejects.toThrow(/offset 2\): the Kafka batch of offsets 2 to 4 .*256 MiB.*add deadLetters/);
  expect(run.ids).toEqual([]);

  // The first range ends inside the batch.
  await run.run({ deadLetters: DEAD_LETTERS, trigger: { type: 'once', maxRecords: 4 } });
  await run.run({ deadLetters: DEAD_LETTERS });
  const letters = run.deadLetters.toSorted((a, b) => a.offset - b.offset);
  expect(run.ids).toEqual([0, 1, 2, 3]);
  expect(letters.map(({ offset, value }) => [offset, value !== null])).toEqual([
    [2, false],
    [3, false],
    [4, true],
  ]);
  expect(gunzipSync(Buffer.from(letters[2].value, 'base64').subarray(61)).length).toBeGreaterThan(258 * MIB);
});
