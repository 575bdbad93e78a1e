import { expect, onTestFinished, test } from 'vitest';
import { idRecords, newFolder, range, TestPipeline } from '../../support/fixtures.js';
import { KafkaFixture, until } from '../../support/kafka.js';
import { API, KafkaProxy } from '../../support/kafka-proxy.js';
import { PASSWORD, secureBroker } from './secure-broker.js';

const SASL_HANDSHAKE = 17;

test("a login may take longer than a broker's first reply", async () => {
  const { server, at } = await secureBroker(newFolder());
  const cluster = new KafkaFixture(server.address);
  onTestFinished(async () => {
    await cluster.close();
    await server.stop('SIGKILL');
  });
  await server.start();
  const topic = await cluster.createTopic();
  await cluster.produce(topic, idRecords(0, 3));
  const proxy = await KafkaProxy.start(at.sasl);
  const silent = await KafkaProxy.start(server.address);
  silent.tamper(API.apiVersions, Number.POSITIVE_INFINITY, () => new Promise(() => {}));
  // The login is held until a worker that connects later has given up on a broker that never replies.
  const control = new TestPipeline(topic, { source: { brokers: [silent.address] } });
  const slow = proxy.tamper(SASL_HANDSHAKE, 1, async () => {
    control.startWorker();
    await until('the control gives up', () => control.logs.join().includes('no reply within'));
    return undefined;
  });
  const sasl = { mechanism: 'plain', username: 'alice', password: PASSWORD };
  const run = new TestPipeline(topic, { source: { brokers: [proxy.address], sasl } });
  expect([(await run.run()).ids, slow.left]).toEqual([range(0, 3), 0]);
  expect(run.logs.join()).not.toContain('no reply');
});
