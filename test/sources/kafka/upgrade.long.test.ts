import { expect, test } from 'vitest';
import { idRecords, kafka, range, TestPipeline } from '../../support/fixtures.js';
import { API, KafkaProxy } from '../../support/kafka-proxy.js';
import { saveConfig, weir } from '../../support/worker.js';

test('topics that gain ids stop the pipeline, and a seek to the former position goes on without a repeat', async () => {
  const [topic, proxy] = await Promise.all([kafka.createTopic(), KafkaProxy.start(kafka.address)]);
  await kafka.produce(topic, idRecords(0, 3));
  const before = proxy.tamper(API.apiVersions, 1e6, (body) => {
    for (let at = 6; at < 6 + 6 * body.readInt32BE(2); at += 6)
      if (body.readInt16BE(at) === API.metadata) body.writeInt16BE(8, at + 4);
    return body;
  });
  const run = new TestPipeline(topic, { source: { brokers: [proxy.address] } });
  await run.run();
  before.left = 0;
  await kafka.produce(topic, idRecords(3, 5));
  await expect(run.run()).rejects.toThrow('deleted and recreated');
  const seek = await weir(['seek', saveConfig(run), '--partition', '0', '--to', '3', '--yes']);
  expect(seek.code).toBe(0);
  expect((await run.run()).ids).toEqual(range(0, 5));
});
