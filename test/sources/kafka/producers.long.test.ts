import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kafka, range, TestPipeline } from '../../support/fixtures.js';
import { until } from '../../support/kafka.js';
import { KafkaProxy } from '../../support/kafka-proxy.js';
import { outputOf } from '../../support/programs.js';
import { java, kafkaClassPath, kcat, ROOT } from '../../support/stack/tools.js';

const CODECS = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
const textOf = (id: number) => `é${id}`.repeat(60);

/** Reads the topic until it has `count` rows, and proves that batches of every codec went by. */
async function readAll(topic: string, count: number) {
  const proxy = await KafkaProxy.start(kafka.address);
  const run = new TestPipeline(topic, { schema: 'id INT, text STRING, _key STRING, _headers MAP<STRING, STRING>' });
  const query = run.startWorker({
    source: { brokers: [proxy.address] },
    trigger: { type: 'interval', every: 0, maxRecords: 777 },
  });
  await until('the last transaction is stable', () => query.processAllAvailable().then(() => run.rows.length >= count));
  expect([...proxy.codecsSeen].sort((a, b) => a - b)).toEqual([0, 1, 2, 3, 4]);
  return run.rows.sort((a, b) => a.id - b.id);
}

test('records from the Java producer, in each codec, among aborted transactions', async () => {
  const topic = await kafka.createTopic(2);
  const args = [
    '-XX:TieredStopAtLevel=1',
    '-cp',
    await kafkaClassPath(),
    join(ROOT, 'test/support/Producer.java'),
    kafka.address,
    topic,
  ];
  await outputOf({ path: await java(), env: process.env }, args);
  const expected = range(0, 10_000).map((id) => ({
    id,
    text: textOf(id),
    _key: CODECS[Math.floor(id / 2000)],
    _headers: { id: String(id) },
  }));
  expect(await readAll(topic, 10_000)).toEqual(expected);
});

test('records from librdkafka, in each codec, among aborted transactions', async () => {
  const topic = await kafka.createTopic(2);
  const program = await kcat();
  const line = (id: number) => `${JSON.stringify({ id, text: textOf(id) })}\n`;
  const uncommitted = [
    '-C',
    '-e',
    '-q',
    '-b',
    kafka.address,
    '-t',
    topic,
    '-X',
    'isolation.level=read_uncommitted',
    '-X',
    'fetch.wait.max.ms=10',
  ];
  for (const [index, codec] of CODECS.entries()) {
    const flags = ['-X', `compression.codec=${codec}`, '-k', codec, '-H', 'from=kcat'];
    const transactional = [...flags, '-X', `transactional.id=${topic}`];
    await kafka.kcat(topic, range(index * 1000, index * 1000 + 500).map(line), flags);
    // A producer that dies in a transaction has it aborted by the next one of its name.
    const doomed = spawn(program.path, ['-P', '-b', kafka.address, '-t', topic, ...transactional], {
      env: program.env,
    });
    doomed.stdin.write(line(-1 - index).repeat(100));
    await until('the doomed records are in the log', async () =>
      (await outputOf(program, uncommitted)).includes(`"id":${-1 - index},`),
    );
    doomed.kill('SIGKILL');
    await once(doomed, 'exit');
    await kafka.kcat(topic, range(index * 1000 + 500, index * 1000 + 1000).map(line), transactional);
  }
  const expected = range(0, 5000).map((id) => ({
    id,
    text: textOf(id),
    _key: CODECS[Math.floor(id / 1000)],
    _headers: { from: 'kcat' },
  }));
  expect(await readAll(topic, 5000)).toEqual(expected);
});
