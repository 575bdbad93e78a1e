import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { idRecords, newFolder, range, TestPipeline } from '../../support/fixtures.js';
import { KafkaFixture, until } from '../../support/kafka.js';
import { freePort } from '../../support/stack/daemon.js';
import { KafkaServer } from '../../support/stack/kafka-server.js';
import { untilMirrored } from './group/members.js';

const folder = newFolder();
const common = {
  controllerPort: await freePort(),
  properties: { 'broker.session.timeout.ms': 2000, 'broker.heartbeat.interval.ms': 300 },
};
const first = new KafkaServer({ ...common, folder: join(folder, 'first'), port: await freePort() });
const second = new KafkaServer({
  ...common,
  folder: join(folder, 'second'),
  port: await freePort(),
  nodeId: 2,
  clusterId: first.clusterId,
});
const cluster = new KafkaFixture(first.address);

beforeAll(() => Promise.all([first.start(), second.start()]));
afterAll(async () => {
  await cluster.close();
  await Promise.all([first.stop('SIGKILL'), second.stop('SIGKILL')]);
});

const produce = (topic: string, from: number, end: number) =>
  cluster.kcat(
    topic,
    idRecords(from, end).map((line) => `${line}\n`),
  );
const partitionOf = async (topic: string) =>
  (await cluster.admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions[0];

test('a worker follows a leader and a coordinator that move, a leader that dies, and a restart of the whole cluster', async () => {
  const topic = await cluster.createTopic(1, { replicaAssignment: [{ partition: 0, replicas: [1] }] });
  const run = new TestPipeline(topic, { source: { brokers: [second.address], group: 'group' } });
  const query = run.startWorker({ trigger: { type: 'interval', every: '20ms', maxRecords: 20 } });
  const reassign = (replicas: number[], name = topic) =>
    cluster.admin.alterPartitionReassignments({
      topics: [{ topic: name, partitionAssignment: [{ partition: 0, replicas }] }],
    });

  await produce(topic, 0, 1000);
  await until('the worker has joined', () => run.progress.length > 0);
  for (const name of [topic, '__consumer_offsets']) {
    for (const leader of [1, 2]) {
      await reassign([leader], name);
      await until('the leader has moved', async () => String((await partitionOf(name)).isr) === String(leader));
    }
    await reassign([2, 1], name);
    await until('both brokers are in sync', async () => (await partitionOf(name)).isr.length === 2);
  }
  await produce(topic, 1000, 2000);

  // This is also the only broker that the worker was told of.
  await second.stop('SIGKILL');
  await produce(topic, 2000, 3000);
  await query.processAllAvailable();
  expect(run.ids).toEqual(range(0, 3000));

  await first.stop('SIGKILL');
  run.logs.length = 0;
  await until(
    'the worker has retried many times',
    () => run.logs.filter((line) => line.includes('cannot reach Kafka')).length >= 8,
  );
  await first.start();
  await produce(topic, 3000, 3100);
  await query.processAllAvailable();
  expect(run.ids).toEqual(range(0, 3100));
  await untilMirrored(cluster, 'group', topic, [3100]);
});
