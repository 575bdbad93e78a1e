import { describe, expect, type TestContext, test } from 'vitest';
import { ConfigError, RetryError } from '../../../../src/base/errors.js';
import { kafka, range } from '../../../support/fixtures.js';
import { uniqueName, until } from '../../../support/kafka.js';
import { Member, untilMirrored, untilShared } from './members.js';

async function newGroup(context: TestContext, partitions: number) {
  const [topic, group] = [await kafka.createTopic(partitions), uniqueName('group')];
  const join = (options: object = {}, terms: Record<string, string> = {}) =>
    new Member(
      context,
      { brokers: [kafka.address], topics: [topic], group, ...options },
      Object.entries(terms).map(([subject, value]) => ({ subject, value, remedy: `Mend ${subject}.` })),
    );
  return { topic, group, join };
}

describe.concurrent('a group member', () => {
  test('shares evenly, keeps what it can, and is never without an assignment in between', async (context) => {
    const { join } = await newGroup(context, 7);
    const [a, b] = [join(), join()];
    await untilShared([a, b], [4, 3]);
    const before = [a.ids, b.ids];
    const c = join();
    await untilShared([a, b, c], [3, 2, 2]);
    expect(before).toEqual([expect.arrayContaining(a.ids), expect.arrayContaining(b.ids)]);
    expect([a, b, c].flatMap(({ ids }) => ids).sort()).toEqual((await a.source.list()).map(({ id }) => id));
    expect(a.source.group?.assignment()).toBe(a.source.group?.assignment());
    expect([...a.history, ...b.history].filter((news) => !(news instanceof Set))).toEqual([]);
  });

  test('leaves at a clean stop, with its last positions mirrored', async (context) => {
    const { topic, group, join } = await newGroup(context, 2);
    const [a, b] = [join(), join()];
    await untilShared([a, b], [1, 1]);
    await Promise.all([a.reach(3), b.reach(3)]);
    await a.source.close();
    expect((await kafka.admin.describeGroups([group])).groups[0].members).toHaveLength(1);
    await untilShared([b], [2]);
    await untilMirrored(kafka, group, topic, [3, 3]);
    await b.reach(4);
    await b.source.close();
    await untilMirrored(kafka, group, topic, [4, 4]);
    expect((await kafka.admin.describeGroups([group])).groups[0].members).toEqual([]);
  });

  test("does not mirror another's partitions", async (context) => {
    const { topic, group, join } = await newGroup(context, 2);
    const a = join();
    await untilShared([a], [2]);
    const both = a.ids;
    const b = join();
    await untilShared([a, b], [1, 1]);
    await b.reach(9);
    await untilMirrored(kafka, group, topic, [-1, 9]);
    await a.reach(5, both);
    await untilMirrored(kafka, group, topic, [5, 9]);
  });

  test('hands out new partitions and topics that any one member has listed, to those that read them', async (context) => {
    const { topic, join } = await newGroup(context, 2);
    const narrow = join();
    await untilShared([narrow], [2]);
    const wide = join({ topics: undefined, topicPattern: `${topic}.*` });
    await untilShared([narrow, wide], [1, 1]);
    await kafka.admin.createPartitions({ topicPartitions: [{ topic, count: 4 }] });
    await kafka.untilPartitions(topic, 4);
    await wide.source.list();
    await untilShared([narrow, wide], [2, 2]);
    await kafka.createTopic(4, { topic: `${topic}-more` });
    await wide.source.list();
    await untilShared([narrow, wide], [4, 4]);
    expect(wide.names).toEqual(range(0, 4).map((index) => `${topic}-more/${index}`));
  });

  test('is refused if a term differs from the members, or from those that last committed', async (context) => {
    const { topic, group, join } = await newGroup(context, 2);
    const differs = `the workers of the group ${group} do not share the store. Mend the store.`;
    const first = join({}, { 'the store': 'one' });
    await untilShared([first], [2]);
    const beforeCommits = join({}, { 'the name': 'x', 'the store': 'two' });
    expect(await beforeCommits.failure()).toEqual(new ConfigError(differs));
    await first.reach(0);
    await untilMirrored(kafka, group, topic, [0, 0]);
    const afterCommits = join({}, { 'the store': 'two' });
    expect(await afterCommits.failure()).toEqual(new ConfigError(differs));
    expect([beforeCommits.history.length, afterCommits.history.length]).toEqual([1, 1]);
    expect(first.history.filter((news) => !(news instanceof Set && news.size === 2))).toEqual([]);

    const oneSided = join({}, { 'the name': 'y' });
    await untilShared([first, oneSided], [1, 1]);
    await Promise.all([first.source.close(), oneSided.source.close()]);
    const later = await join({}, { 'the store': 'two' }).failure();
    expect(later).toBeInstanceOf(ConfigError);
    expect(later.message).toMatch(/last ran in .* the store\. Mend the store\. .* a new group name starts afresh/);
    await untilShared([join({ group: `${group}-2` }, { 'the store': 'two' })], [2]);
  });

  test('is refused by a group of other consumers', async (context) => {
    const { topic, group, join } = await newGroup(context, 1);
    const consumer = kafka.client.consumer({ groupId: group, maxWaitTimeInMs: 100 });
    context.onTestFinished(() => consumer.disconnect());
    await consumer.subscribe({ topic });
    await consumer.run({ eachMessage: async () => {} });
    expect((await join().failure()).message).toBe(
      `the group ${group} has consumers that are not Weir's. Give this pipeline a group of its own.`,
    );
  });

  test('warns of offsets from elsewhere, and refuses those of a newer Weir', async (context) => {
    const { topic, group, join } = await newGroup(context, 1);
    const commit = async (groupId: string, metadata: string) => {
      const consumer = kafka.client.consumer({ groupId, maxWaitTimeInMs: 100 });
      await consumer.subscribe({ topic });
      await consumer.run({ eachMessage: async () => {} });
      await consumer.commitOffsets([{ topic, partition: 0, offset: '0', metadata }]);
      await consumer.disconnect();
    };
    await Promise.all([commit(group, 'null'), commit(`${group}-2`, '{"weir":2}')]);
    const member = join();
    await untilShared([member], [1]);
    expect(member.logs).toContainEqual(expect.stringContaining('has offsets that Weir did not commit'));
    expect((await join({ group: `${group}-2` }).failure()).message).toContain('a newer Weir has used this group');
  });

  test('says so if the brokers refuse its time-out', async (context) => {
    const { join } = await newGroup(context, 1);
    const error = await join({ groupTimeout: '45m' }).failure();
    expect(error).not.toBeInstanceOf(RetryError);
    expect(error.message).toMatch(/refuses a groupTimeout of 2700s.*group\.max\.session\.timeout\.ms/);
  });

  test('waits for a pattern to match', async (context) => {
    const { topic, join } = await newGroup(context, 1);
    const member = join({ topics: undefined, topicPattern: `${topic}-.*` });
    await until('it has joined', () => member.history.length > 0);
    expect(member.history).toEqual([new Set()]);
    await kafka.createTopic(2, { topic: `${topic}-late` });
    await member.source.list();
    await untilShared([member], [2]);
  });
});
