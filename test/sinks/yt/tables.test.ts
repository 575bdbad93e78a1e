import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromArrays } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { write } from '../../../src/index.js';
import { idRecords, kafka, newFolder, range, readIds, readLines } from '../../support/fixtures.js';
import { until } from '../../support/kafka.js';
import { longTest } from '../../support/long.js';
import { quickWeir } from '../../support/quick-weir.js';
import { run as runProgram } from '../../support/stack/tools.js';
import { saveConfig } from '../../support/worker.js';
import { ids, KINDS, PATH, quiet, requestsOf, restartWith, SENDS, sinkTo, yt, ytTest } from './cluster.js';

const rows = (count: number) => range(0, count).map((id) => ({ id, v: 'x' }));
type Fault = Parameters<typeof yt.inject>[1];

describe.each(['static', 'queue', 'sorted'] as const)('%s', (kind) => {
  test('the kind is found from the table, and write, run and read all work', async () => {
    await write(rows(2), sinkTo({ ...KINDS[kind], optimizeFor: 'scan', attributes: { note: { é: [1, 1.5] } } }), {
      ...quiet,
      schema: 't TIMESTAMP, id BIGINT, v STRING',
    });
    const run = await (await ytTest('id BIGINT, t TIMESTAMP', { create: 'never' })).send(
      '{"id":2,"t":"2025-04-23 08:44:39.737"}',
    );
    const lines = (await quickWeir(['read', saveConfig(run)])).stdout.trimEnd().split('\n');
    expect(lines.map((line) => JSON.parse(line))).toEqual([
      ...rows(2).map((row) => ({ ...row, t: null })),
      { id: 2, t: '2025-04-23T08:44:39.737000Z', v: null },
    ]);
    expect([yt.attribute(PATH, 'optimize_for'), yt.attribute(PATH, 'note')]).toEqual([
      Buffer.from('scan'),
      { é: [1n, 1.5] },
    ]);
    expect([requestsOf(SENDS[kind]).length, yt.transactions]).toEqual([2, []]);
  });

  test.each<[string, Fault]>([
    ['is cut mid-upload', { kind: 'cut-upload', afterBytes: 10 }],
    ['loses its reply', { kind: 'drop', when: 'after' }],
    ['meets a rate limit before it has ended', { kind: 'early-error', code: 904 }],
    ['meets an unmounted tablet', { kind: 'error', code: 1702 }],
    ["gets a balancer's 502", { kind: 'status', status: 502, when: 'after' }],
    [
      'gets a huge error that is not UTF-8',
      { kind: 'error', code: 105, padding: 200_000, message: Buffer.of(0xd0), rawBytes: true },
    ],
  ])('when a request with rows %s, each row arrives once', async (_, fault) => {
    const injected = yt.inject(SENDS[kind], fault);
    await (await ytTest(undefined, KINDS[kind])).send(...idRecords(0, 2000));
    expect([injected.fired, ids()]).toEqual([1, range(0, 2000)]);
  });

  test('a recreated table is filled afresh, and one that is replaced under a worker stops it', async () => {
    const { run, send, topic } = await ytTest(undefined, KINDS[kind]);
    await send(...idRecords(0, 3));
    yt.call('remove', `{path="${PATH}"}`);
    const worker = run.startWorker();
    await worker.processAllAvailable();
    expect(ids()).toEqual([0, 1, 2]);
    yt.call('remove', `{path="${PATH}"}`);
    await write([], sinkTo(KINDS[kind]), { ...quiet, schema: 'id BIGINT, v STRING' });
    await kafka.produce(topic, ['{"id":3}']);
    await expect(worker.awaitTermination()).rejects.toThrow(/removed or replaced|code 500/);
    await run.run();
    expect(ids()).toEqual([0, 1, 2, 3]);
  });
});

longTest.each(['queue', 'sorted'] as const)(
  '100,001 rows are split below the limit, and a failure between the parts is harmless (%s)',
  async (kind) => {
    const fault = yt.inject(SENDS[kind], { kind: 'drop' }, { skip: 1 });
    await write(rows(100_001), sinkTo(KINDS[kind]), quiet);
    expect([fault.fired, ids()]).toEqual([1, range(0, 100_001)]);
  },
);

longTest('long rows are split between rows, and one that is too heavy names the option', async () => {
  const long = (id: number, megabytes: number) => ({ id, v: 'x'.repeat(megabytes * 2 ** 20) });
  await write(
    range(0, 4).map((id) => long(id, 10)),
    sinkTo({ ...KINDS.sorted, path: '//tmp/sorted' }),
    quiet,
  );
  expect([requestsOf('insert_rows').length, await readIds(sinkTo({ path: '//tmp/sorted' }))]).toEqual([4, range(0, 4)]);
  await expect(write([long(0, 17)], sinkTo())).rejects.toThrow('maxRowWeight (max_row_weight) raises that');
  await write([long(0, 17)], sinkTo({ maxRowWeight: '32MiB' }));
  const refusal = yt.inject('write_table', { kind: 'error', code: 308 }, { times: 'always' });
  await expect(write(rows(1), sinkTo())).rejects.toThrow(/code 308.*raise maxRowWeight/);
  expect([refusal.fired, ids()]).toEqual([1, [0]]);
});

test('in a sorted table the later record wins, and other columns keep their values', async () => {
  yt.createTable(
    PATH,
    '[{name=id;type=int64;sort_order=ascending};{name=v;type=string};{name=other;type=int64}]',
    '{dynamic=%true}',
  );
  yt.call('insert_rows', `{path="${PATH}"}`, '{id=1;v=old;other=7};');
  await (await ytTest()).send('{"id":1,"v":"a"}', '{"id":2,"v":"b"}', '{"id":1,"v":"c"}', '{"id":2}');
  expect(await readLines(sinkTo())).toEqual(['{"id":1,"v":"c","other":7}', '{"id":2,"v":null,"other":null}']);
  yt.unmount(PATH);
  await expect(write(rows(1), sinkTo({ create: 'never' }))).rejects.toThrow('is unmounted. Mount it');
});

test('a sorted static table takes rows in order, and explains when they are not', async () => {
  const sink = sinkTo({ kind: 'static', sortColumns: ['id'], uniqueKeys: true });
  await write(
    [
      { v: 'a', id: 1 },
      { v: 'b', id: 2 },
    ],
    sink,
  );
  await expect(write(rows(1), sink)).rejects.toThrow('takes rows only in the order of its keys');
  expect(ids()).toEqual([1, 2]);
});

test("a queue's epoch fences a former writer, and each partition keeps to one tablet", async () => {
  const zombie = yt.inject('push_queue_producer', { kind: 'hang' });
  const { run, topic } = await ytTest(undefined, { kind: 'queue', attributes: { tablet_count: 3 } });
  await kafka.produce(topic, idRecords(0, 5));
  const former = run.start();
  await zombie.whenFired();
  await run.run({ trigger: { type: 'once', maxRecords: 1 } });
  zombie.release();
  await former.awaitTermination();
  expect(requestsOf('push_queue_producer')[0].errorCodes).toContain(3102);
  expect(await readIds(sinkTo())).toEqual(range(0, 5));
});

test('workers with different partitions append to one static table at the same time', async () => {
  const { run } = await ytTest();
  const topics = [await kafka.createTopic(), await kafka.createTopic()];
  for (const [index, topic] of topics.entries()) await kafka.produce(topic, idRecords(index * 30, index * 30 + 30));
  await Promise.all(
    topics.map((topic) => run.run({ source: { topics: [topic] }, trigger: { type: 'once', maxRecords: 2 } })),
  );
  expect(ids()).toEqual(range(0, 60));
  expect(run.logs.join()).not.toContain('trying again');
});

test('pings keep a transaction alive through a long upload, and one that expires is begun again', async () => {
  /** Waits until the server has expired a younger transaction with the same time-out, which nobody pings. */
  async function outlastTransaction() {
    const uploading = await until('the upload has its transaction', () => yt.transactions[0]);
    yt.call('start_transaction', '{timeout=3000}');
    const control = yt.transactions.at(-1) as string;
    await until('the control has expired', () => !yt.transactions.includes(control));
    expect(yt.transactions).toContain(uploading);
  }
  async function* slowly() {
    for (const id of range(0, 8)) {
      if (id === 4) await outlastTransaction();
      yield tableFromArrays({ id: Int32Array.of(id) });
    }
  }
  await write(slowly(), sinkTo({ transactionTimeout: '3s', path: '//tmp/slow' }));
  expect([ids('//tmp/slow'), requestsOf('write_table').length]).toEqual([range(0, 8), 1]);
  const paused = yt.inject('lock', { kind: 'hang' });
  const written = write(rows(3), sinkTo(), quiet);
  await paused.whenFired();
  yt.expireTransactions();
  paused.release();
  await written;
  expect(ids()).toEqual([0, 1, 2]);
});

test.each([true, false])(
  'chunk merging is turned on where that is allowed (%s), and a short interval is warned of',
  async (mayAdminister) => {
    await restartWith({ mayAdminister });
    const { run } = await ytTest();
    await run.startWorker().processAllAvailable();
    expect((yt.attribute(PATH, 'chunk_merger_mode') as Buffer | undefined)?.toString() === 'auto').toBe(mayAdminister);
    expect(run.logs.join()).toContain(
      `up to 1728000 a day. ${mayAdminister ? 'Chunk merging is on' : 'This user may not'}`,
    );
  },
);

test.each<[string, string, object, string]>([
  ['id BIGINT', '[{name=id;type_v3=timestamp64}]', {}, "id is timestamp64, which cannot take the schema's BIGINT"],
  ['id BIGINT, more DATE', '[{name=id;type_v3=int64}]', {}, 'it has no column more; add one of type optional<date>'],
  ['id BIGINT', '[{name=id;type_v3=int64};{name=n;type_v3=int8}]', {}, 'n is required, and not in the schema'],
  [
    's STRUCT<b: INT>',
    '[{name=s;type_v3={type_name=struct;members=[{name=a;type=int8}]}}]',
    {},
    'no place for the field b',
  ],
  ['id BIGINT', '[{name=id;type_v3=int64}]', { kind: 'queue' }, 'is a static table, but the sink says kind: queue'],
  ['id BIGINT', '[]', { path: '//tmp/none', create: 'never' }, 'the table //tmp/none does not exist'],
  ['id BIGINT', '[]', { path: '//tmp' }, '//tmp is a map_node, not a table'],
  ['`$id` BIGINT', '[]', {}, 'is not allowed in YTsaurus'],
  ['id BIGINT', '[]', { hints: { id: 'list<int' } }, 'is not a YTsaurus type'],
])('start-up refuses %s into %s with %j', async (schema, columns, options, message) => {
  yt.createTable(PATH, columns);
  await expect(write([{}], sinkTo(options), { schema })).rejects.toThrow(message);
});

test('start-up refuses a schema that has only the keys of a sorted table', async () => {
  yt.createTable(PATH, '[{name=id;type=int64;sort_order=ascending};{name=v;type=string}]', '{dynamic=%true}');
  expect(() => yt.call('insert_rows', `{path="${PATH}";update=%true}`, '{id=1};')).toThrow('non-key column');
  await expect(write([{ id: 1 }], sinkTo(), quiet)).rejects.toThrow('the schema has only its keys');
});

test('a table without a schema keeps its rows and takes ours', async () => {
  yt.call('create', `{type=table;path="${PATH}"}`);
  yt.call('write_table', `{path="${PATH}"}`, '{id=9};');
  await write(rows(1), sinkTo());
  await write([], sinkTo(), { schema: 'id BIGINT' });
  expect(await readIds(sinkTo())).toEqual([9, 0]);
});

test.each([
  ['{format_version=2}', 'has format version 2'],
  ['{format_version=1;positions=5}', 'is damaged'],
])('the progress attribute %s stops the run', async (value, message) => {
  const run = await (await ytTest()).send('{"id":1}');
  yt.setAttribute(PATH, `weir_${run.name}`, value);
  await expect(run.run()).rejects.toThrow(message);
});

test.each(Object.values(KINDS))('names stay text in paths, headers and rows (%j)', async (options) => {
  const names = ['a/b', '@x', 'c[#1:#2]{d}', '"\'\\&*', '<append=%false>é😀'];
  const row = { id: 1, ...Object.fromEntries(names.map((name) => [`k${name}`, name])) };
  const sink = sinkTo({ ...options, path: ['tmp', ...names] });
  await write([row], sink, quiet);
  expect(await readLines(sink)).toEqual([JSON.stringify(row)]);
  expect(yt.call('list', '{path="//tmp"}')).toEqual({ value: [Buffer.from('a/b')] });
});

test('a token logs in, a wrong one stops at once, and neither shows in a message', async () => {
  await restartWith({ token: 'right-secret' });
  await expect(write(rows(1), sinkTo({ token: 'wrong-secret' }))).rejects.toThrow(
    /^(?!.*secret).*Check the sink's token/,
  );
  expect(yt.requests).toHaveLength(1);
  await write(rows(1), sinkTo({ token: 'right-secret\n' }));
  expect(ids()).toEqual([0]);
});

test('rows go to a discovered proxy, but the token goes to no host that is not allowed', async () => {
  await restartWith({ token: 't', splitProxies: true });
  const dataPort = Number(new URL(yt.dataUrl).port);
  await write(rows(1), sinkTo({ token: 't' }));
  expect(requestsOf('write_table').map(({ port }) => port)).toEqual([dataPort]);

  yt.hosts = [`localhost:${dataPort}`];
  yt.requests.length = 0;
  const logs: string[] = [];
  await expect(write(rows(1), sinkTo({ token: 't' }), { log: (_, message) => logs.push(message) })).rejects.toThrow(
    'list the data proxies in allowedHosts',
  );
  await expect(readLines(sinkTo({ token: 't' }))).rejects.toThrow('allowedHosts');
  await expect(write(rows(1), sinkTo({ token: 't', discovery: false }))).rejects.toThrow('turn discovery on');
  expect([yt.requests.filter(({ port }) => port === dataPort), logs.length]).toEqual([[], 1]);
  await write(rows(1), sinkTo({ token: 't', allowedHosts: ['localhost'] }));
  expect(ids()).toEqual([0, 0]);
});

test('over TLS the certificate is verified', async () => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(newFolder(), name));
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await runProgram('openssl', [
    'req',
    '-x509',
    '-newkey',
    'rsa:2048',
    '-nodes',
    '-keyout',
    key,
    '-out',
    cert,
    ...subject,
  ]);
  await restartWith({ tls: { key: readFileSync(key, 'utf8'), cert: readFileSync(cert, 'utf8') } });
  await expect(write(rows(1), sinkTo())).rejects.toThrow(/its authority in (tls.)?ca/);
  await write(rows(1), sinkTo({ ca: cert }));
  expect(ids()).toEqual([0]);
});

test('an error in the trailers of a read is not taken for its end', async () => {
  await write(rows(10), sinkTo());
  yt.inject('read_table', { kind: 'trailer-error', afterRows: 3, code: 716, message: 'chunk is gone' });
  await expect(readLines(sinkTo())).rejects.toThrow('chunk is gone');
});

test.each([
  ...[3, 100, 105, 108, 402, 700, 904, 1700, 2100, 11_000].map((code) => [code, true] as const),
  ...[1, 111, 307, 314, 400, 901, 902, 906, 3103].map((code) => [code, false] as const),
])('code %i is retried: %s', async (code, isRetried) => {
  const fault = yt.inject('commit_transaction', { kind: 'error', code });
  const outcome = await write(rows(1), sinkTo(), quiet).then(
    () => true,
    () => false,
  );
  await until('no transaction is left', () => yt.transactions.length === 0);
  expect([fault.fired, outcome, ids().length]).toEqual([1, isRetried, Number(isRetried)]);
});
