// The field reports about groups and rebalances, with real pipelines into MariaDB and into files.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, type TestContext, test } from 'vitest';
import { parse } from 'yaml';
import { ConfigError, ConflictError } from '../../../../src/base/errors.js';
import { kafka, range, sorted, TestPipeline } from '../../../support/fixtures.js';
import { until } from '../../../support/kafka.js';
import { API, KafkaProxy } from '../../../support/kafka-proxy.js';
import { longTest } from '../../../support/long.js';
import { outputOf } from '../../../support/programs.js';
import { java, kafkaClassPath, ROOT } from '../../../support/stack/tools.js';
import { startWorker } from '../workers.js';
import { GROUP_TIMEOUT } from './members.js';
import { type Around, gate, PARTITIONS, scene, untilAssigned } from './scene.js';

async function kafkaTool(name: string): Promise<string[]> {
  const jvm = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', await kafkaClassPath()];
  return [...jvm, `org.apache.kafka.tools.${name}`, '--bootstrap-server', kafka.address];
}

/** Brokers for a worker, behind a proxy that counts its heartbeats. It sends ten in a time-out. */
async function countedHeartbeats(context: TestContext) {
  const proxy = await KafkaProxy.start(kafka.address, context);
  const count = () => proxy.requests.filter(({ api }) => api === API.heartbeat).length;
  return {
    through: { source: { brokers: [proxy.address] } },
    async untilMore(more: number) {
      const goal = count() + more;
      await until(`${more} more heartbeats are sent`, () => count() >= goal);
    },
  };
}

describe.concurrent('in a group', () => {
  test('a commit that lasts twice the time-out causes no rebalance', async (context) => {
    const { start, produce, expectAll } = await scene(context);
    const heartbeats = await countedHeartbeats(context);
    const held = gate(context);
    const workers = [start(held.around, heartbeats.through), start()];
    await untilAssigned(workers, [2, 2]);
    const before = workers.map(({ assignmentSizes }) => assignmentSizes);
    await produce(5);
    await until('the commit is held', () => held.isReached);
    const heldAt = performance.now();
    await heartbeats.untilMore(22);
    expect(performance.now() - heldAt).toBeGreaterThan(2 * GROUP_TIMEOUT);
    held.open();
    await expectAll();
    expect(held.outcome).toBe('committed');
    expect(workers.map(({ assignmentSizes }) => assignmentSizes)).toEqual(before);
  });

  describe.each(['singlestore', 'files'] as const)('with %s', (type) => {
    test('a worker that is killed between its commit and the mirror is not repeated', async (context) => {
      const { start, startProcess, produce, expectAll, ids, group, topic } = await scene(context, type);
      await produce(5);
      const doomed = startProcess('SIGKILL', 'after');
      expect(await doomed.exited, doomed.output).toEqual([null, 'SIGKILL']);
      expect(await ids()).toEqual(range(0, 20));
      const [{ partitions }] = await kafka.admin.fetchOffsets({ groupId: group, topics: [topic] });
      expect(Math.max(...partitions.map(({ offset }) => Number(offset)))).toBeLessThan(5);
      const heir = start();
      await expectAll();
      await produce(1);
      await expectAll();
      expect(heir.records).toBe(PARTITIONS);
    });

    test('a worker that is paused before its commit wakes to find itself replaced', async (context) => {
      const { start, startProcess, produce, expectAll } = await scene(context, type);
      await produce(5);
      const sleeper = startProcess('SIGSTOP', 'before');
      await until('it is paused', () => sleeper.output.includes('firing'));
      const heir = start();
      for (let batch = 0; batch < 3; batch++) {
        await produce(5);
        await heir.query.processAllAvailable();
      }
      sleeper.child.kill('SIGCONT');
      await untilAssigned([heir], [2]);
      await produce(5);
      await expectAll();
      expect(sleeper.output).toMatch(/ConflictError|RetryError/);
      expect(sleeper.output).toContain('gave this worker up');
      expect(sleeper.output).not.toContain('does not settle');
    });

    test('a worker that is added while rows are unwritten loses none, and the former owner cannot store its older position', async (context) => {
      const { start, produce, expectAll, ids } = await scene(context, type);
      await produce(5);
      const held = gate(context);
      start(held.around);
      await until('the commit is held', () => held.isReached);
      await produce(5);
      const added = start();
      await until('the new worker has done its half', () => added.records === 20);
      expect(await ids()).toHaveLength(20);
      held.open();
      await expectAll();
      expect(held.outcome).toBeInstanceOf(ConflictError);
    });
  });

  test('every partition keeps moving when a worker is added beside a slow sink', async (context) => {
    const { start, produce, expectAll } = await scene(context);
    const heartbeats = await countedHeartbeats(context);
    let inFlight = 0;
    const slowly: Around = async (commit) => {
      inFlight++;
      await heartbeats.untilMore(3);
      await commit().finally(() => inFlight--);
    };
    const slow = start(slowly, heartbeats.through);
    await produce(5);
    await until('a batch is in flight', () => inFlight > 0);
    const added = start(slowly);
    await until('both have their partitions', async () => {
      await produce(1);
      return slow.assignmentSizes.at(-1) === 2 && added.assignmentSizes.at(-1) === 2;
    });
    await expectAll();
    const before = [slow.records, added.records];
    await produce(3);
    await expectAll();
    expect([slow.records, added.records]).toEqual(before.map((records) => records + 6));
  });

  test.for(['offset 5', 'latest'])(
    'a start at %s holds through a rebalance before the first commit',
    async (at, context) => {
      const { start, produce, expectAll, topic } = await scene(context);
      const startingOffsets = at === 'latest' ? 'latest' : { [topic]: { 0: 5, 1: 5, 2: 5, 3: 5 } };
      await produce(5);
      const held = gate(context);
      await untilAssigned([start(held.around, { source: { startingOffsets } })], [4]);
      await produce(5);
      await until('the commit is held', () => held.isReached);
      const added = start(undefined, { source: { startingOffsets } });
      await until('the new worker has done its half', () => added.records === 10);
      held.open();
      await expectAll(20);
    },
  );

  test('a pipeline goes from one worker to many and back, and takes up new partitions', async (context) => {
    const { start, produce, expectAll, ids, topic } = await scene(context, 'files');
    const alone = () => start(undefined, { source: { group: undefined }, trigger: { type: 'once' } });
    await produce(5);
    await alone().query.awaitTermination();
    const workers = [start(), start(), start()];
    await untilAssigned(workers, [1, 1, 2]);
    await produce(5);
    await expectAll();
    expect(sorted(workers.map(({ records }) => records))).toEqual([5, 5, 10]);

    await kafka.admin.createPartitions({ topicPartitions: [{ topic, count: 6 }] });
    await untilAssigned(workers, [2, 2, 2]);
    await kafka.kcat(topic, ['{"id":-1}\n'], ['-p', '5']);
    await until('the new partition is read', async () => (await ids()).includes(-1));
    await Promise.all(workers.map(({ query }) => query.stop()));
    await produce(5);
    await alone().query.awaitTermination();
    expect(await ids()).toEqual(range(-1, 60));
  });

  test('once workers share the work, and end when all of it is done and mirrored', async (context) => {
    const { start, produce, ids, group, topic } = await scene(context);
    await produce(30);
    const held = gate(context);
    const trigger = { type: 'once', maxRecords: 20 } as const;
    const first = start(held.around, { trigger });
    await until('the commit is held', () => held.isReached);
    const second = start(undefined, { trigger });
    await until('the second has done its half', () => second.records === 60);
    expect(await second.query.awaitTermination(700)).toBe(false);
    held.open();
    await Promise.all([first, second].map(({ query }) => query.awaitTermination()));
    expect(await ids()).toEqual(range(0, 120));
    const [{ partitions }] = await kafka.admin.fetchOffsets({ groupId: group, topics: [topic] });
    expect(partitions.map(({ offset }) => offset)).toEqual(Array(PARTITIONS).fill('30'));
  });

  test('a worker with a folder of its own is refused, and the others go on', async (context) => {
    const { start, produce, expectAll, run } = await scene(context, 'files');
    await untilAssigned([start()], [4]);
    await produce(5);
    const elsewhere = new TestPipeline('unused', run.config());
    const { query, assignmentSizes } = startWorker(context, elsewhere);
    await expect(query.awaitTermination()).rejects.toThrow(/do not share the folder of the sink files\. Put that/);
    expect(query.error).toBeInstanceOf(ConfigError);
    expect([assignmentSizes, elsewhere.ids]).toEqual([[], []]);
    await expectAll();
  });

  test.for([
    [{ startingOffsets: 'latest' }, true],
    [{ startingOffsets: '2999-01-01' }, true],
    [{}, false],
  ] as const)('checkpoints must be shared if the start moves: %j', async ([source, isRefused], context) => {
    const { start } = await scene(context, 'singlestore', source);
    const first = start();
    await untilAssigned([first], [4]);
    const other = start(undefined, { checkpoint: { type: 'file', path: 'another' } });
    if (isRefused) await expect(other.query.awaitTermination()).rejects.toThrow('do not share the checkpoint');
    else await untilAssigned([first, other], [2, 2]);
  });

  test("the manual's example runs", async (context) => {
    const { start, produce, expectAll, group, topic } = await scene(context);
    const [, code] = /```yaml grouped\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/groups.md'), 'utf8')) ?? [];
    const own = code.replace('127.0.0.1:9092', kafka.address).replace('orders-workers', group).replace('orders', topic);
    await produce(1);
    start(undefined, { source: { groupTimeout: undefined, ...parse(own).source } });
    await expectAll();
  });

  longTest("Kafka's own tool shows the members, their partitions and the true lag", async (context) => {
    const { start, produce, expectAll, group, topic } = await scene(context);
    await produce(5);
    const trigger = { type: 'interval', every: '24h' } as const;
    const workers = ['east', 'west'].map((clientId) => start(undefined, { trigger, source: { clientId } }));
    await untilAssigned(workers, [2, 2]);
    await Promise.all(workers.map(({ query }) => query.processAllAvailable()));
    await expectAll();
    await produce(3);
    const args = [...(await kafkaTool('consumer.group.ConsumerGroupCommand')), '--describe', '--group', group];
    const lines = (await outputOf({ path: await java(), env: process.env }, args)).trim().split('\n');
    const [header, ...rows] = lines.map((line) => line.trim().split(/\s+/));
    const column = (name: string) => rows.map((row) => row[header.indexOf(name)]).sort();
    expect(['TOPIC', 'PARTITION', 'CURRENT-OFFSET', 'LAG', 'CLIENT-ID'].map(column)).toEqual([
      Array(4).fill(topic),
      ['0', '1', '2', '3'],
      Array(4).fill('5'),
      Array(4).fill('3'),
      ['east', 'east', 'west', 'west'],
    ]);
  });

  longTest("a worker is refused by a group of Kafka 4's own consumer protocol", async (context) => {
    const { start, group, topic } = await scene(context);
    const args = ['--topic', topic, '--group-id', group, '--group-protocol', 'consumer'];
    const consumer = spawn(await java(), [...(await kafkaTool('VerifiableConsumer')), ...args]);
    context.onTestFinished(() => void consumer.kill('SIGKILL'));
    let output = '';
    consumer.stdout.on('data', (text) => (output += text));
    consumer.stderr.resume();
    await until('it has its partitions', () => output.includes('partitions_assigned'));
    await expect(start().query.awaitTermination()).rejects.toThrow("has consumers that are not Weir's");
  });
});
