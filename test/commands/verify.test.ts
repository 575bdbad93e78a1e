import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Fingerprints } from '../../src/commands/verify/fingerprints.js';
import { verifyPipeline } from '../../src/commands/verify/verification.js';
import type { ValidSink } from '../../src/config/validate.js';
import { write } from '../../src/index.js';
import { loadConfig, startQuery } from '../../src/pipeline/load.js';
import type { Schema, Sink } from '../../src/sdk.js';
import {
  DEAD_LETTERS,
  idRecords,
  kafka,
  range,
  SQL_URL,
  sql,
  TestPipeline,
  visibleFiles,
} from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { quickWeir } from '../support/quick-weir.js';
import { saveConfig } from '../support/worker.js';
import { loaded, verified } from './repair.js';
import { otherSinks } from './repair-sinks.js';

const WITH_ORIGIN = 'id BIGINT, _partition INT, _offset BIGINT';
const CLEAN = { status: 'ok', missing: 0, repeated: 0, foreign: 0 };
const ALL_CHECKED = { removed: 0, rows: 0, records: 0 };
const BOTH_WAYS = [{}, { key: ['id'] }];

const lastPart = (run: TestPipeline) => run.path(`out/${visibleFiles(run.path('out')).at(-1)}`);
const contentsOf = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name !== 'pipeline.yaml' && statSync(join(folder, name)).isFile())
    .map((name) => [name, readFileSync(join(folder, name), 'latin1')]);

test('it finds a row that was deleted and one that was added by hand, in each of the four sinks', async () => {
  const topic = await kafka.createTopic(2);
  const { kusto, yt, table, sinks } = await otherSinks();
  const run = new TestPipeline(topic, {
    schema: WITH_ORIGIN,
    transforms: [{ filter: 'id <> 9' }],
    deadLetters: DEAD_LETTERS,
    sinks: [...sinks, { type: 'files', path: 'out' }, { type: 'files', name: 'copy', path: 'copy' }],
  });
  await kafka.produce(topic, [
    ...idRecords(0, 3),
    '{"id":',
    { value: null },
    ...idRecords(9, 10),
    { partition: 1, value: '{"id":3}' },
  ]);
  await run.run();
  await kafka.produce(topic, idRecords(4, 5));
  await run.run();
  const before = contentsOf(run.folder);
  const accounted = { ...CLEAN, rows: 5, records: 8, matched: 5, deadLetters: 1, leftOut: 2, unchecked: ALL_CHECKED };
  for (const options of BOTH_WAYS) expect(await verified(run, options)).toMatchObject(range(0, 5).map(() => accounted));
  expect(contentsOf(run.folder)).toEqual(before);

  const stranger = { id: 77, _partition: 0, _offset: 500 };
  await sql(`DELETE FROM ${table} WHERE id = 4; INSERT INTO ${table} VALUES (77, 0, 500)`);
  await kusto.execute(`.drop extents (${kusto.extents('T').find(({ rowCount }) => rowCount === 1)?.id}) from T`);
  await kusto.execute('.ingest inline into table T <|\n77,0,500');
  const kept = [...yt.rows('//tmp/t').filter(({ id }) => Number(id) !== 4), stranger];
  const asYson = (row: object) =>
    `{${Object.entries(row)
      .map(([name, value]) => `${name}=${value}`)
      .join(';')}};`;
  yt.call('write_table', '{path="//tmp/t"}', kept.map(asYson).join(''));
  rmSync(lastPart(run));
  await write([stranger], { type: 'files', path: run.path('out') }, { schema: WITH_ORIGIN, log() {} });

  const found = (missing: string, foreign: string) => [
    ...range(0, 4).map(() => ({
      status: 'differs',
      missing: 1,
      repeated: 0,
      foreign: 1,
      examples: [
        { fault: 'missing', where: missing },
        { fault: 'foreign', where: foreign },
      ],
    })),
    CLEAN,
  ];
  expect(await verified(run, { key: ['id'] })).toMatchObject(found(`${topic}/0, offset 6: id = 4`, 'id = 77'));
  const { code, stdout } = await quickWeir(['verify', saveConfig(run), '--json']);
  expect([code, JSON.parse(stdout).sinks]).toMatchObject([1, found(`${topic}/0, offset 6`, `${topic}/0, offset 500`)]);
});

test('it finds repeats, but not those of a key that the source repeats, and shows keys as text', async () => {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, { schema: 'id STRING, _partition INT, _offset BIGINT' });
  await kafka.produce(
    topic,
    ['a', 'a', '\x9b2J\n'].map((id) => JSON.stringify({ id })),
  );
  await run.run();
  expect(await verified(run, { key: ['id'] })).toMatchObject([{ ...CLEAN, matched: 3 }]);
  appendFileSync(lastPart(run), `${JSON.stringify(run.rows[2])}\n`);
  expect(await verified(run)).toMatchObject([
    { repeated: 1, foreign: 0, examples: [{ where: `${topic}/0, offset 2, 2 rows` }] },
  ]);
  expect(await quickWeir(['verify', saveConfig(run), '--key', 'id'])).toMatchObject({
    code: 1,
    stdout: `files  differs  3 records: 3 rows (by id)
                1 repeated row:
                  id = "\\u009b2J\\n"
Not verified: files.
`,
  });
});

test('keys match in whichever type a sink keeps them, and a sorted table keeps one row for each', async () => {
  const topic = await kafka.createTopic();
  const { yt, table, sinks } = await otherSinks();
  await sql(
    `CREATE TABLE ${table} (n DECIMAL(20,2), d DECIMAL(14,4), f DOUBLE, b INT, day DATE, at DATETIME, u CHAR(36), s VARBINARY(20))`,
  );
  const run = new TestPipeline(topic, {
    schema: 'n BIGINT, d DECIMAL(6,2), f FLOAT, b BOOLEAN, day DATE, at TIMESTAMP, u UUID, s STRING',
    sinks: [
      ...sinks,
      { type: 'yt', name: 'sorted', proxy: yt.url, path: '//tmp/s', create: 'ifMissing', sortColumns: ['n'] },
    ],
  });
  const full =
    '{"n":100,"d":1.50,"f":0.1,"b":true,"day":"2025-01-31","at":"2025-01-31T12:00:00.654321Z","u":"0A1B2C3D-0000-4000-8000-00000000000F","s":"é"}';
  await kafka.produce(topic, [full, full, '{"n":9007199254740993,"d":0}']);
  await run.run();
  expect(await verified(run, { key: 'n d f b day at u s'.split(' ') })).toMatchObject([
    ...range(0, 3).map(() => ({ ...CLEAN, matched: 3, unchecked: ALL_CHECKED })),
    { ...CLEAN, matched: 2, replaced: 1 },
  ]);
  await expect(verified(run, { sink: 'sorted' })).rejects.toThrow('keeps one row for each key');
});

test('it gives no alarm beside a live worker, or for rows of a backfill', async () => {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, {
    schema: WITH_ORIGIN,
    source: { startingOffsets: 'latest' },
    deadLetters: DEAD_LETTERS,
  });
  await kafka.produce(topic, idRecords(0, 5));
  await run.run();
  await startQuery(
    loadConfig(saveConfig(run), { once: true, range: { from: '2020-01-01' }, log() {} }),
  ).awaitTermination();
  for (const options of BOTH_WAYS)
    expect(await verified(run, options)).toMatchObject([{ ...CLEAN, records: 0, outside: 5 }]);

  // The worker commits before and after each thing that is read of the sink.
  const worker = run.startWorker();
  let next = 5;
  const commit = async () => {
    await kafka.produce(topic, [`{"id":${next++}}`, 'broken']);
    await worker.processAllAvailable();
  };
  const { config, context } = loaded(run);
  const make: ValidSink['make'] = async (sinkContext) => {
    const sink = (await config.sinks[0].make(sinkContext)) as Required<Sink>;
    async function* read(schema: Schema) {
      await commit();
      yield* sink.read(schema);
      await commit();
    }
    return Object.create(sink, { read: { value: read } });
  };
  await commit();
  for (const options of BOTH_WAYS) {
    const due = next - 5;
    const { sinks } = await verifyPipeline(
      { config: { ...config, sinks: [{ name: 'files', make }] }, context },
      options,
    );
    expect(sinks).toMatchObject([{ ...CLEAN, matched: due, deadLetters: due, outside: 6, unchecked: ALL_CHECKED }]);
  }
});

test('it says what retention and the readers of dead letters have taken away', async () => {
  const topic = await kafka.createTopic();
  const table = uniqueName('verify');
  await sql(`CREATE TABLE ${table} (id TINYINT, _partition INT, _offset BIGINT)`);
  const run = new TestPipeline(topic, {
    schema: WITH_ORIGIN,
    deadLetters: DEAD_LETTERS,
    sinks: [{ type: 'singlestore', url: SQL_URL, table }],
  });
  await kafka.produce(topic, [...idRecords(0, 6), '{"id":300}']);
  await run.run();
  await kafka.deleteRecordsBefore(topic, 4);
  rmSync(run.path(`dead/${visibleFiles(run.path('dead'))[0]}`));
  for (const options of BOTH_WAYS)
    expect(await verified(run, options)).toMatchObject([
      { ...CLEAN, matched: 2, unchecked: { removed: 4, rows: 4, records: 1 } },
    ]);
  await sql(`DELETE FROM ${table} WHERE id = 5; INSERT INTO ${table} VALUES (1, 0, 1)`);
  for (const options of BOTH_WAYS)
    expect(await verified(run, options)).toMatchObject([{ status: 'differs', missing: 1 }]);
});

test('several topics need _topic or a key', async () => {
  const topics = await Promise.all([kafka.createTopic(), kafka.createTopic()]);
  for (const topic of topics) await kafka.produce(topic, idRecords(0, 2));
  const run = await new TestPipeline(undefined, { source: { topics }, schema: `${WITH_ORIGIN}, _topic STRING` }).run();
  expect(await verified(run)).toMatchObject([{ ...CLEAN, matched: 4 }]);
  await expect(verified(run, {}, { schema: WITH_ORIGIN })).rejects.toThrow('have no _topic');
  await expect(verified(run, {}, { schema: 'id BIGINT' })).rejects.toThrow('Name a key');
  await expect(verified(run, { key: ['di'] })).rejects.toThrow('there is no "di"');
  await expect(verified(run, { sink: 'lake' })).rejects.toThrow('the sinks are files');
});

test('a folder of files is checked by key, and its log is left as it is', async () => {
  const run = new TestPipeline(undefined, {
    source: { type: 'files', path: 'in', format: 'csv', settleTime: 0 },
    deadLetters: DEAD_LETTERS,
  });
  mkdirSync(run.path('in'));
  writeFileSync(run.path('in/a.csv'), 'id\n1\n2\nx\n');
  writeFileSync(run.path('in/b.csv'), 'id\n3\n');
  await run.run();
  writeFileSync(run.path('in/c.csv'), 'id\n4\n');
  writeFileSync(run.path('in/b.csv'), 'id\n3\n');
  const before = contentsOf(run.folder);
  expect(await verified(run, { key: ['id'] })).toMatchObject([
    { ...CLEAN, matched: 3, deadLetters: 1, unchecked: ALL_CHECKED },
  ]);
  expect(contentsOf(run.folder)).toEqual(before);
  writeFileSync(lastPart(run), '{"id":1}\n{"id":3}\n{"id":8}\n');
  expect((await verified(run, { key: ['id'] }))[0].examples).toEqual([
    { fault: 'missing', where: 'a.csv, line 3: id = 2' },
    { fault: 'foreign', where: 'id = 8' },
  ]);
  rmSync(run.path('in/a.csv'));
  expect(await verified(run, { key: ['id'] })).toMatchObject([
    { ...CLEAN, matched: 1, unchecked: { removed: 1, rows: 2 } },
  ]);
});

test('fingerprints count copies, and tell neighbouring keys apart', () => {
  const prints = new Fingerprints();
  for (const id of [...range(0, 100_000), 7, 7]) prints.add(String(id));
  prints.seal();
  expect(range(100_000, 200_000).filter((id) => prints.claim(String(id)) !== 'absent')).toEqual([]);
  expect(range(1, 100_000).filter((id) => prints.claim(String(id)) !== 'first')).toEqual([]);
  expect(prints.leftovers()).toEqual({ ofClaimed: 2, others: 1 });
  expect(range(0, 3).map(() => prints.claim('7'))).toEqual(['further', 'further', 'used up']);
});
