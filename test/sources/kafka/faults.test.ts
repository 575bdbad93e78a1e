import { expect, test } from 'vitest';
import { idRecords, kafka, range, TestPipeline } from '../../support/fixtures.js';
import { API, KafkaProxy } from '../../support/kafka-proxy.js';
import { outputOf } from '../../support/programs.js';
import { ROOT } from '../../support/stack/tools.js';

async function behindProxy(count: number, source: object = {}) {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, count));
  const proxy = await KafkaProxy.start(kafka.address);
  return { topic, proxy, run: new TestPipeline(topic, { source: { brokers: [proxy.address], ...source } }) };
}

const flipLastByte = (body: Buffer) => void (body[body.length - 2] ^= 1);
const endAt = (offset: bigint) => (body: Buffer) => void body.writeBigInt64BE(offset, body.length - 8);

test('a batch that is damaged on the way is fetched again, and one that stays damaged stops the run', async () => {
  const { topic, proxy, run } = await behindProxy(5);
  const lasting = proxy.tamper(API.fetch, 3, flipLastByte);
  await expect(run.run()).rejects.toThrow(`${topic}/0: the batch at offset 0 fails its CRC check`);
  const passing = proxy.tamper(API.fetch, 1, flipLastByte);
  expect((await run.run()).ids).toEqual(range(0, 5));
  expect([lasting.left, passing.left]).toEqual([0, 0]);
});

test('positions survive a reply that lists no partitions, and one that lists no topics', async () => {
  const { topic, proxy, run } = await behindProxy(5);
  const query = run.start({ trigger: { type: 'interval', every: '24h' } });
  await query.processAllAvailable();
  const afterName = (body: Buffer) => body.indexOf(topic) + topic.length + 17;
  const noPartitions = proxy.tamper(API.metadata, 1, (body) =>
    Buffer.concat([body.subarray(0, afterName(body)), Buffer.from([1]), Buffer.alloc(10)]),
  );
  const noTopics = proxy.tamper(API.metadata, 1, (body) =>
    Buffer.concat([body.subarray(0, body.indexOf(topic) - 4), Buffer.from([1]), Buffer.alloc(5)]),
  );
  await query.processAllAvailable();
  await kafka.produce(topic, idRecords(5, 8));
  await query.processAllAvailable();
  expect([noPartitions.left, noTopics.left]).toEqual([0, 0]);
  expect(run.ids).toEqual(range(0, 8));
});

test('an end below the position is asked for again, is believed when it lasts, and never moves the position back', async () => {
  const { topic, proxy, run } = await behindProxy(5);
  await run.run();
  await kafka.produce(topic, idRecords(5, 8));
  const passing = proxy.tamper(API.listOffsets, 1, endAt(0n));
  expect((await run.run()).ids).toEqual(range(0, 8));
  expect(passing.left).toBe(0);
  proxy.tamper(API.listOffsets, 8, endAt(2n));
  await expect(run.run()).rejects.toThrow(`${topic}/0 ends at offset 2, before the stored position 8`);
  await run.run({ source: { failOnDataLoss: false } });
  expect((await run.run()).ids).toEqual(range(0, 8));
});

test('records that are deleted between the plan and the fetch are skipped, and the rest come once', async () => {
  const { topic, proxy, run } = await behindProxy(100, { failOnDataLoss: false, startingOffsets: {} });
  proxy.tamper(API.listOffsets, 1, () => undefined);
  proxy.tamper(API.listOffsets, 1, () => kafka.deleteRecordsBefore(topic, 30).then(() => undefined));
  expect((await run.run()).ids).toEqual(range(30, 100));
  expect(run.progress[0].gaps).toMatchObject([{ from: 0, until: 30 }]);
});

test('a topic that is recreated during a batch keeps that batch from committing', async () => {
  const { topic, proxy, run } = await behindProxy(5);
  proxy.tamper(API.listOffsets, 1, () => undefined);
  proxy.tamper(API.listOffsets, 1, async () => {
    await kafka.deleteTopic(topic);
    await kafka.createTopic(1, { topic });
    await kafka.kcat(
      topic,
      idRecords(10, 20).map((line) => `${line}\n`),
    );
    return undefined;
  });
  await expect(run.run()).rejects.toThrow('deleted and recreated');
  expect(run.ids).toEqual([]);
});

test('a throttle of a few milliseconds delays the next fetch and no more, and a silent broker times out', async () => {
  const { proxy, run } = await behindProxy(6, { timeout: '1s' });
  const silent = proxy.tamper(API.fetch, 1, () => new Promise(() => {}));
  const throttles = [1, 1, 50, 50].map((time) => proxy.tamper(API.fetch, 1, (body) => void body.writeInt32BE(time)));
  expect((await run.run({ trigger: { type: 'once', maxRecords: 1 } })).ids).toEqual(range(0, 6));
  expect([silent, ...throttles].map(({ left }) => left)).toEqual([0, 0, 0, 0, 0]);
  expect(run.logs.join()).toContain('no reply within 1s');
});

test('a throttled fetch lists no partitions, and neither that nor a wait beyond the timeout fails the batch', async () => {
  const { proxy, run } = await behindProxy(6, { timeout: '1s' });
  const throttles = [1, 1, 1, 1, 1200].map((time) =>
    proxy.tamper(API.fetch, 1, () => {
      const noTopics = Buffer.alloc(14);
      noTopics.writeInt32BE(time);
      return noTopics;
    }),
  );
  expect((await run.run()).ids).toEqual(range(0, 6));
  expect(throttles.map(({ left }) => left)).toEqual([0, 0, 0, 0, 0]);
  expect(run.logs.join()).not.toContain('trying again');
});

test('a fetch leaves the broker time to read from tiered storage', async () => {
  const { proxy, run } = await behindProxy(1);
  await run.run();
  // The wait follows the client's id and the replica's.
  const waits = proxy.frames
    .filter((frame) => frame.readInt16BE(4) === API.fetch)
    .map((frame) => frame.readInt32BE(frame.indexOf('weir') + 8));
  expect(waits).toEqual([500]);
});

test('a broker with older versions of the requests is read too', async () => {
  const { proxy, run } = await behindProxy(5);
  proxy.tamper(API.apiVersions, 100, (body) => {
    for (let at = 6; at < 6 + 6 * body.readInt32BE(2); at += 6) {
      if ([API.fetch, API.metadata].includes(body.readInt16BE(at))) body.writeInt16BE(6, at + 4);
    }
    return body;
  });
  expect((await run.run()).ids).toEqual(range(0, 5));
  expect(proxy.requests).toEqual(
    expect.arrayContaining([
      { api: API.fetch, version: 6 },
      { api: API.metadata, version: 4 },
    ]),
  );
  expect(run.logs.join()).toContain('gives no topic ids');
});

test('an idle worker wakes no timer', async () => {
  const { run } = await behindProxy(1);
  // In a process of its own, since the test's producer has the very fault that is looked for.
  const script = `
    import { createHook } from 'node:async_hooks';
    import { setImmediate } from 'node:timers/promises';
    const timers = new Set();
    createHook({ init: (_, type, __, timer) => ['Timeout', 'Immediate'].includes(type) && timers.add(timer) }).enable();
    const { pipeline } = await import(${JSON.stringify(`${ROOT}dist/src/index.js`)});
    const query = pipeline(JSON.parse(process.argv[1]), { directory: process.argv[2] }).start();
    await query.processAllAvailable();
    const pending = () => [...timers].filter((timer) => !timer._destroyed).map((timer) => timer._idleTimeout ?? 0);
    await setImmediate();
    console.log(JSON.stringify(pending()));
    await query.stop();`;
  const config = JSON.stringify(run.config({ trigger: { type: 'interval', every: '24h' } }));
  const output = await outputOf({ path: process.execPath, env: process.env }, [
    '--input-type=module',
    '-e',
    script,
    config,
    run.folder,
  ]);
  const delays: number[] = JSON.parse(output);
  expect(delays, "the trigger's own timer must be seen").not.toEqual([]);
  expect(delays.filter((delay) => delay < 2000)).toEqual([]);
});

test('a partition that sends nothing is waited for, and never skipped', async () => {
  const { proxy, run, topic } = await behindProxy(3);
  const empty = proxy.tamper(API.fetch, 4, (body) => {
    const recordsAt = body.indexOf(topic) + topic.length + 42;
    return Buffer.concat([body.subarray(0, recordsAt), Buffer.alloc(4)]);
  });
  expect((await run.run()).ids).toEqual(range(0, 3));
  expect(empty.left).toBe(0);
  expect(run.logs.join()).toContain('Kafka sends nothing');
});

test('a dead letter that Event Hubs refuses for its quota is sent again', async () => {
  const [{ proxy, run, topic }, dead] = await Promise.all([behindProxy(1), kafka.createTopic()]);
  await kafka.produce(topic, ['not JSON']);
  const [PRODUCE, POLICY_VIOLATION] = [0, 44];
  const refusal = proxy.tamper(PRODUCE, 1, (body) => void body.writeInt16BE(POLICY_VIOLATION, 14 + dead.length));
  expect((await run.run({ deadLetters: { type: 'kafka', topic: dead } })).ids).toEqual([0]);
  expect([refusal.left, proxy.requests.filter(({ api }) => api === PRODUCE).length]).toEqual([0, 2]);
});
