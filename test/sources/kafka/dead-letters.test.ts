import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { fileCheckpoints } from '../../../checkpoints/file.js';
import { pipeline } from '../../../src/index.js';
import { defineCheckpointStore, RetryError, WeirError, z } from '../../../src/sdk.js';
import { inheritCluster } from '../../../src/sources/kafka/dead-letters/options.js';
import { listed, openLetters, replayed, verified } from '../../commands/repair.js';
import { idRecords, kafka, range, sorted, TestPipeline } from '../../support/fixtures.js';
import { KafkaProxy } from '../../support/kafka-proxy.js';
import { namedExample } from '../../support/manual.js';
import { outputOf } from '../../support/programs.js';
import { kcat } from '../../support/stack/tools.js';

const WIDE = { schema: 'id BIGINT' };

async function setUp(settings: Record<string, string> = {}) {
  const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
  const [topic, dead] = await Promise.all([kafka.createTopic(), kafka.createTopic(2, { configEntries })]);
  const { deadLetters } = parse(namedExample('dead-letters.md', 'topic'));
  return {
    topic,
    dead,
    run: new TestPipeline(topic, { schema: 'id TINYINT', deadLetters: { ...deadLetters, topic: dead } }),
  };
}

/** As librdkafka reads them. */
async function messagesIn(topic: string, format: string): Promise<string[]> {
  const flags = [
    '-C',
    '-b',
    kafka.address,
    '-t',
    topic,
    '-e',
    '-q',
    '-X',
    'check.crcs=true',
    '-X',
    'fetch.wait.max.ms=10',
  ];
  return (await outputOf(await kcat(), [...flags, '-f', `${format}\n`])).split('\n').slice(0, -1);
}

/** The default checkpoint, which fails at one write of the letters' tallies. */
function failingAt(write: number, when: 'before' | 'after', error: Error) {
  let writes = 0;
  const type = defineCheckpointStore({
    type: 'failing',
    options: z.strictObject({}),
    async create(_, context) {
      const store = await fileCheckpoints.create(fileCheckpoints.options.parse({}), context);
      return {
        close: () => store.close(),
        document(key) {
          const document = store.document(key);
          const replace: typeof document.replace = async (version, text) => {
            const isHit = key === 'dead-letters' && ++writes === write;
            const isDone = !(isHit && when === 'before') && (await document.replace(version, text));
            return isHit ? Promise.reject(error) : isDone;
          };
          return { location: document.location, read: () => document.read(), replace };
        },
      };
    },
  });
  return { checkpoint: { type } };
}

test("a letter keeps its record's bytes, tells its story in headers, and can be replayed", async () => {
  const { topic, dead, run } = await setUp();
  await kafka.produce(topic, idRecords(1, 2));
  await kafka.kcat(
    topic,
    ['k:{"id":300}\n'],
    ['-K:', '-H', 'b=1', '-H', 'a', '-H', 'b=2', '-H', 'weir.formatVersion=9'],
  );
  await kafka.produce(dead, ['not a letter']);
  await run.run();
  expect(run.logs).toContainEqual(expect.stringContaining(`the topic ${dead} at least once`));
  const [message, ...others] = (await messagesIn(dead, '%k|%s|%h')).filter((line) => line.startsWith('k|'));
  expect([others, message]).toEqual([
    [],
    expect.stringContaining('k|{"id":300}|b=1,a=NULL,b=2,weir.formatVersion=9,weir.formatVersion=1,weir.id='),
  ]);
  expect(message).toContain(
    `sink=files,weir.column=id,weir.reason=300 is out of range for TINYINT,weir.topic=${topic},weir.partition=0,weir.offset=1,`,
  );
  expect((await openLetters(run))[0].headers.map(({ key, value }) => `${key}=${value?.toString()}`)).toEqual([
    'b=1',
    'a=undefined',
    'b=2',
    'weir.formatVersion=9',
  ]);

  expect(await replayed(run)).toMatchObject([{ rows: 0, open: 1 }]);
  expect(await replayed(run, WIDE)).toMatchObject([{ rows: 1, open: 0 }]);
  expect([run.ids, await verified(run, { key: ['id'] }, WIDE)]).toMatchObject([
    [1, 300],
    [{ status: 'ok', matched: 2 }],
  ]);
});

// The first write records the letters, and the second notes that the topic has them.
test.each([
  [1, 'before', 0],
  [1, 'after', 1],
  [2, 'before', 2],
  [2, 'after', 1],
] as const)(
  'after a crash at write %i (%s it) and a fix, each record is in the table or has %i letters',
  async (write, when, copies) => {
    const { topic, dead, run } = await setUp();
    await kafka.produce(topic, ['{"id":1}', '{"id":300}', '{"id":2}', '{"id":301}']);
    await expect(run.run(failingAt(write, when, new WeirError('crash')))).rejects.toThrow('crash');
    await run.run({ ...WIDE, trigger: { type: 'once', maxRecords: 2 } });
    const ids = (await messagesIn(dead, '%h')).map((headers) => /weir\.id=\w+/.exec(headers)?.[0]);
    expect([ids.length, new Set(ids).size, run.ids]).toEqual(
      copies > 0 ? [2 * copies, 2, [1, 2]] : [0, 0, [1, 2, 300, 301]],
    );
    expect((await openLetters(run)).map(({ reason }) => reason.slice(0, 10))).toEqual(
      copies > 0 ? ['300 is out', '301 is out'] : [],
    );
    await replayed(run, WIDE);
    expect(run.ids).toEqual([1, 2, 300, 301]);
  },
);

test('a letter that is repeated after its replay is not opened again', async () => {
  const { topic, dead, run } = await setUp();
  await kafka.produce(topic, idRecords(300, 301));
  await expect(run.run(failingAt(2, 'before', new WeirError('crash')))).rejects.toThrow('crash');
  await replayed(run, WIDE);
  await run.run(WIDE);
  expect([(await messagesIn(dead, '%s')).length, run.ids, await listed(run)]).toMatchObject([
    2,
    [300],
    { open: 0, replayed: 1 },
  ]);
});

test('rival workers and a lost reply lose no letter', async () => {
  const { topic, run } = await setUp();
  await kafka.produce(topic, idRecords(120, 140));
  const trigger = { type: 'once', maxRecords: 4 } as const;
  await Promise.all([run.run({ trigger }), run.run({ trigger, ...failingAt(1, 'after', new RetryError('no reply')) })]);
  expect([run.ids, sorted((await openLetters(run)).map(({ offset }) => offset))]).toEqual([
    range(120, 128),
    range(8, 20),
  ]);
});

test("Kafka's errors and lost replies repeat a letter under one id, and no row", async () => {
  const { topic, dead, run } = await setUp();
  await kafka.produce(topic, ['{"id":1}', '{"id":300}']);
  const proxy = await KafkaProxy.start(kafka.address);
  const [PRODUCE, NOT_ENOUGH_REPLICAS] = [0, 20];
  const faults = [
    proxy.tamper(PRODUCE, 1, (body) => body.subarray(0, 2)),
    proxy.tamper(PRODUCE, 1, (body) => void body.writeInt16BE(NOT_ENOUGH_REPLICAS, 14 + dead.length)),
  ];
  await run.run({ deadLetters: { type: 'kafka', topic: dead, brokers: [proxy.address] } });
  const messages = await messagesIn(dead, '%h');
  expect([faults.map(({ left }) => left), messages.length, new Set(messages).size]).toEqual([[0, 0], 3, 1]);
  expect([run.ids, (await listed(run)).open]).toEqual([[1], 1]);
});

test('a letter that is too large for the topic goes in parts, and is replayed whole', async () => {
  const { topic, run } = await setUp({ 'max.message.bytes': '20000' });
  const note = randomBytes(30_000).toString('hex');
  await kafka.produce(topic, [...idRecords(200, 300), `{"id":300,"note":"${note}"}`, '{"id":1}']);
  await run.run();
  expect([run.ids, run.logs]).toEqual([
    [1],
    expect.arrayContaining([expect.stringMatching(/offset 100 is too large .* in \d parts/)]),
  ]);
  expect(await replayed(run, { schema: 'id INT, note STRING' })).toMatchObject([{ rows: 101, open: 0 }]);
  expect(run.rows.find(({ id }) => id === 300).note).toBe(note);
});

test('a topic that refuses letters stops the pipeline with a remedy, and they follow once it is mended', async () => {
  const { topic, dead, run } = await setUp({ 'cleanup.policy': 'compact' });
  await kafka.produce(topic, ['{"id":1}', '{"id":300}']);
  await expect(run.run({ deadLetters: { type: 'kafka', topic: `${dead}x` } })).rejects.toThrow(
    'mend deadLetters.topic',
  );
  await expect(run.run()).rejects.toThrow('cleanup.policy');
  expect(run.ids).toEqual([]);
  const mended = await kafka.createTopic();
  await run.run({ ...WIDE, deadLetters: { type: 'kafka', topic: mended } });
  expect([run.ids, await messagesIn(mended, '%s')]).toEqual([[1], ['{"id":300}']]);
});

test("it takes the source's login only to the source's brokers, and refuses a loop", () => {
  const sasl = { mechanism: 'plain', username: 'u', password: 'p' };
  const source = { type: 'kafka', brokers: ['127.0.0.1:1'], topicPattern: 'orders.*', tls: true, sasl };
  const [near, far] = [
    { type: 'kafka', topic: 'dead' },
    { type: 'kafka', topic: 'dead', brokers: '127.0.0.1:2' },
  ];
  expect(inheritCluster(near, source, (why) => expect.fail(why))).toEqual({
    ...near,
    brokers: source.brokers,
    tls: true,
    sasl,
  });
  expect(inheritCluster(far, source, (why) => expect.fail(why))).toEqual(far);
  const made = (given: object, topic: string) => () =>
    pipeline({ name: 'p', source: given, deadLetters: { type: 'kafka', topic }, sinks: ['console'] } as never);
  expect(made(source, 'orders-dead')).toThrow('each letter would make another');
  expect(made({ type: 'files', path: '*.csv' }, 'dead')).toThrow('deadLetters.brokers is missing');
});
