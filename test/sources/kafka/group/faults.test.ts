import { expect, type TestContext, test } from 'vitest';
import { RetryError } from '../../../../src/base/errors.js';
import { idRecords, kafka, range, TestPipeline } from '../../../support/fixtures.js';
import { uniqueName, until } from '../../../support/kafka.js';
import { API, KafkaProxy } from '../../../support/kafka-proxy.js';
import { Member, untilMirrored, untilShared } from './members.js';

const ERROR = { unknownTopic: 3, noCoordinator: 15, notCoordinator: 16, noRightToTopic: 29 };
const never = () => new Promise<undefined>(() => {});

async function behindProxy(context: TestContext) {
  const [topic, group] = [await kafka.createTopic(), uniqueName('group')];
  const proxy = await KafkaProxy.start(kafka.address);
  const source = { brokers: [proxy.address], topics: [topic], group, groupTimeout: '1s' };
  return { topic, group, proxy, source, join: (more = {}) => new Member(context, { ...source, ...more }) };
}

test('a worker that finds no coordinator says so, and starts when there is one', async (context) => {
  const { topic, proxy, source } = await behindProxy(context);
  await kafka.produce(topic, idRecords(0, 3));
  const fault = proxy.tamper(API.findCoordinator, 1e6, (body) => void body.writeInt16BE(ERROR.noCoordinator, 4));
  const run = new TestPipeline(topic, { source });
  const query = run.startWorker();
  await until('it says why it waits', () => run.logs.join().includes('The group coordinator is not available'));
  expect(run.ids).toEqual([]);
  fault.left = 0;
  await query.processAllAvailable();
  expect(run.ids).toEqual(range(0, 3));
});

test('a member keeps its assignment when the coordinator moves, and has none once it cannot have been heard', async (context) => {
  const { proxy, join } = await behindProxy(context);
  const member = join({ groupTimeout: '2s' });
  await untilShared([member], [1]);
  const moved = proxy.tamper(API.heartbeat, 1, (body) => void body.writeInt16BE(ERROR.notCoordinator, 4));
  const next = proxy.tamper(API.heartbeat, 2, () => undefined);
  await until('it beats again', () => moved.left + next.left === 0);
  expect(member.history).toHaveLength(1);

  // Nothing in this process runs meanwhile, as under SIGSTOP.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2100);
  expect(member.source.group?.assignment()).toBeUndefined();
  await until('it is told that it has partitions again', () => member.history.length > 1 && member.ids.length === 1);
});

test('a member whose coordinator falls silent says so, and stops without waiting for it', async (context) => {
  const { proxy, join } = await behindProxy(context);
  const [hasty, patient] = [join(), join({ group: uniqueName('group'), groupTimeout: '10m', timeout: '10m' })];
  await Promise.all([untilShared([hasty], [1]), untilShared([patient], [1])]);
  const [, leave] = [API.heartbeat, API.leaveGroup].map((api) => proxy.tamper(api, 1e6, never));
  const closing = patient.source.close();
  expect(await hasty.failure()).toBeInstanceOf(RetryError);
  await closing;
  expect(leave.left).toBeLessThan(1e6);
});

test('a mirror that hangs or is refused holds nothing up, is reported once, and is sent until it holds', async (context) => {
  const { topic, group, proxy, source } = await behindProxy(context);
  await kafka.produce(topic, idRecords(0, 3));
  proxy.tamper(API.offsetCommit, 1, never);
  const refuse = (body: Buffer) => void body.writeInt16BE(ERROR.noRightToTopic, body.length - 2);
  proxy.tamper(API.offsetCommit, 2, refuse);
  const accepted = proxy.tamper(API.offsetCommit, 1, () => undefined);
  const run = new TestPipeline(topic, { source });
  await run.startWorker().processAllAvailable();
  await until('a commit is accepted', () => accepted.left === 0);
  await untilMirrored(kafka, group, topic, [3]);
  expect(run.logs.filter((line) => /offsets are not kept up.*TOPIC_AUTHORIZATION_FAILED/.test(line))).toHaveLength(1);
  expect(run.ids).toEqual(range(0, 3));
});

test("a member joins though the group's offsets are said to be of an unknown topic, as on Event Hubs", async (context) => {
  const { proxy, join } = await behindProxy(context);
  const fault = proxy.tamper(
    API.offsetFetch,
    1e6,
    (body) => void body.writeInt16BE(ERROR.unknownTopic, body.length - 2),
  );
  await untilShared([join()], [1]);
  expect(fault.left).toBeLessThan(1e6);
});

test('the requests of Kafka 1.0, which Event Hubs promises, are enough for a group', async (context) => {
  const { topic, group, proxy, source } = await behindProxy(context);
  await kafka.produce(topic, idRecords(0, 3));
  const newest: Record<number, number> = { 1: 6, 2: 2, 3: 5, 8: 3, 9: 3, 10: 1, 11: 2, 12: 1, 13: 1, 14: 1, 15: 1 };
  proxy.tamper(API.apiVersions, 1e6, (body) => {
    for (let at = 6; at < 6 + 6 * body.readInt32BE(2); at += 6)
      body.writeInt16BE(newest[body.readInt16BE(at)] ?? body.readInt16BE(at + 4), at + 4);
    return body;
  });
  const run = new TestPipeline(undefined, { source: { ...source, topics: undefined, topicPattern: topic } });
  expect((await run.run()).ids).toEqual(range(0, 3));
  await untilMirrored(kafka, group, topic, [3]);
  expect(proxy.requests).toContainEqual({ api: API.joinGroup, version: 2 });
  expect(proxy.requests.filter(({ api, version }) => version > newest[api])).toEqual([]);
});
