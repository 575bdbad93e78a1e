import { expect, test } from 'vitest';
import { kafka, range, TestPipeline } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { API, KafkaProxy } from '../../support/kafka-proxy.js';
import { outputOf } from '../../support/programs.js';
import { java, kafkaClassPath } from '../../support/stack/tools.js';

test("a batch that is larger than the client's quota waits for the broker, and is never begun again", async () => {
  const [topic, clientId] = [await kafka.createTopic(), uniqueName('client')];
  const tool = ['-XX:TieredStopAtLevel=1', '-cp', await kafkaClassPath(), 'org.apache.kafka.tools.ConfigCommand'];
  const client = ['--bootstrap-server', kafka.address, '--entity-type', 'clients', '--entity-name', clientId];
  const change = ['--alter', '--add-config', 'consumer_byte_rate=20000'];
  await outputOf({ path: await java(), env: process.env }, [...tool, ...client, ...change]);
  for (const hundred of range(0, 3)) {
    const records = range(100 * hundred, 100 * hundred + 100).map((id) => `{"id":${id}}`.padEnd(1000));
    await kafka.produce(topic, records);
  }
  const proxy = await KafkaProxy.start(kafka.address);
  const throttles: number[] = [];
  proxy.tamper(API.fetch, 1e6, (body) => void throttles.push(body.readInt32BE()));
  const run = new TestPipeline(topic, { source: { brokers: [proxy.address], clientId, timeout: '2s' } });
  expect((await run.run()).ids).toEqual(range(0, 300));
  expect(Math.max(...throttles)).toBeGreaterThan(2000);
  expect(run.logs.join()).not.toContain('trying again');
});
