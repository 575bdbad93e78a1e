import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { idRecords, newFolder, range, TestPipeline } from '../../support/fixtures.js';
import { KafkaFixture, until } from '../../support/kafka.js';
import { freePort } from '../../support/stack/daemon.js';
import { KafkaServer } from '../../support/stack/kafka-server.js';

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
const leaderOf = async (topic: string) =>
  (await cluster.admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions[0].leader;

test('a worker follows a leader that moves, a leader that dies, and a restart of the whole cluster', async () => {
  const topic = await cluster.createTopic(1, { replicaAssignment: [{ partition: 0, replicas: [1] }] });
  const run = new TestPipeline(topic, { source: { brokers: [second.address] } });
  const query = run.startWorker({ trigger: { type: 'interval', every: '20ms', maxRecords: 20 } });
  const reassign = (replicas: number[]) =>
    cluster.admin.alterPartitionReassignments({
      topics: [{ topic, partitionAssignment: [{ partition: 0, replicas }] }],
    });

  await produce(topic, 0, 1000);
  await reassign([2]);
  await until('the leader has moved', async () => (await leaderOf(topic)) === 2);
  await reassign([2, 1]);
  await until(
    'both brokers are in sync',
    async () => (await cluster.admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions[0].isr.length === 2,
  );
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
});
