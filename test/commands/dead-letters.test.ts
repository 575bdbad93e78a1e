import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { withoutValues } from '../../src/commands/dead-letters/listing.js';
import { type SinkConfig, write } from '../../src/index.js';
import {
  DEAD_LETTERS,
  idRecords,
  kafka,
  range,
  sorted,
  sqlIds,
  TestPipeline,
  visibleFiles,
} from '../support/fixtures.js';
import { longTest } from '../support/long.js';
import { quickWeir } from '../support/quick-weir.js';
import { saveConfig, Weir, weir } from '../support/worker.js';
import { listed, openLetters, replayed, verified } from './repair.js';
import { otherSinks } from './repair-sinks.js';

const ORIGINS =
  '_topic STRING, _partition INT, _offset BIGINT, _timestamp TIMESTAMP, _key STRING, _headers MAP<STRING, STRING>';
const NARROW = { schema: 'id TINYINT', deadLetters: DEAD_LETTERS };
const WIDE = { schema: 'id BIGINT' };
/** The columns of a letter of the first release. */
const RELEASED = `formatVersion INT NOT NULL, pipeline STRING NOT NULL, sink STRING NOT NULL, topic STRING, partition INT,
  offset BIGINT, timestamp TIMESTAMP, column STRING, reason STRING NOT NULL, failedAt TIMESTAMP NOT NULL, preview STRING,
  key BINARY, value BINARY, headers ARRAY<STRUCT<key: STRING, value: BINARY>>`;

async function withDeadLetters(records: readonly string[], defaults = {}) {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, records);
  return { topic, run: await new TestPipeline(topic, { ...NARROW, ...defaults }).run() };
}

test.each([
  ['-3.5e+10 is out of range for DECIMAL(12,2)', '… is out of range for DECIMAL(12,2)'],
  ['"a \\" 1" is not a date', '… is not a date'],
  ['expected ARRAY<INT>, found {"a":1', 'expected ARRAY<INT>, found …'],
  ["Duplicate entry 'ab' for the table's key", "Duplicate entry … for the table's key"],
  ['2025-01-31T10:00:00Z is no int64, and not UTF-8', '… is no int64, and not UTF-8'],
])('the reason %j is grouped as %j', (reason, grouped) => {
  expect(withoutValues(reason)).toBe(grouped);
});

test('letters are grouped by sink, column and reason, and their text stays text', async () => {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, {
    ...NARROW,
    schema: 'id TINYINT, l ARRAY<INT>, land STRING',
    transforms: [{ module: 'lands.mjs' }],
  });
  writeFileSync(run.path('lands.mjs'), 'export function filter({ land }) { throw new Error(`unknown land ${land}`) }');
  const lands = ['FR', 'DE', 'PL', 'IT'].map((land) => `{"land":"${land}"}`);
  await kafka.produce(topic, [...idRecords(300, 303), '{"l":["x"]}', '{"l":[1,true]}', ...lands, '\x1b[2J\nfake']);
  await run.run();
  const { groups, open } = await listed(run);
  expect([open, groups.map(({ count, column, reason }) => [count, column, reason])]).toEqual([
    10,
    [
      [4, null, 'a transform threw Error: unknown land …'],
      [3, 'id', '… is out of range for TINYINT'],
      [2, 'l[]', 'expected INT, found …'],
      [1, null, expect.any(String)],
    ],
  ]);
  expect((await listed(run, { since: new Date(+groups[0].last + 1) })).open).toBe(0);

  const config = saveConfig(run);
  const closed = new Weir(['dead-letters', config, '--each']);
  closed.process.stdout.destroy();
  const [text, each, wrong] = await Promise.all(
    [[], ['--each', '--json'], ['--sink', 'lake']].map((flags) => quickWeir(['dead-letters', config, ...flags])),
  );
  expect(text.stdout).toContain(`such as ${topic}/0, offset 0: {"id":300}\n`);
  expect(text.stdout).toContain(`${topic}/0, offset 9: \\u001b[2J\\nfake\n\n10 open dead letters.`);
  expect(
    sorted(
      each.stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).offset),
    ),
  ).toEqual(range(0, 10));
  expect([text.code, each.code, wrong.code, await closed.exited, closed.stderr]).toEqual([0, 0, 2, 0, '']);
});

test('letters of every format and of the first release are replayed, and a newer one is refused', async () => {
  const { topic, run } = await withDeadLetters([]);
  for (const [index, format] of (['jsonl', 'parquet', 'arrow'] as const).entries()) {
    await kafka.produce(topic, [`{"id":${200 + index}}`]);
    await run.run({ deadLetters: { ...DEAD_LETTERS, format } });
    const letter = {
      formatVersion: 1,
      pipeline: run.name,
      sink: 'files',
      topic,
      partition: 0,
      offset: 50 + index,
      reason: 'old',
      failedAt: new Date(0),
      value: Buffer.from(`{"id":${300 + index}}`),
      headers: [],
    };
    await write(
      [letter, { ...letter, pipeline: `${run.name}.other`, offset: 99 }],
      { type: 'files', path: run.path(format), format },
      { schema: RELEASED, log() {} },
    );
    renameSync(run.path(`${format}/${visibleFiles(run.path(format))[0]}`), run.path(`dead/dead-old.${format}`));
  }
  expect(await replayed(run, WIDE)).toEqual([{ sink: 'files', rows: 6, filtered: 0, open: 0 }]);
  expect(run.ids).toEqual([200, 201, 202, 300, 301, 302]);
  const old = run.path('dead/dead-old.jsonl');
  writeFileSync(old, readFileSync(old, 'utf8').replace('"formatVersion":1', '"formatVersion":2'));
  await expect(listed(run)).rejects.toThrow(/dead-old.jsonl: it has format version 2.*Upgrade/);
});

test('a replayed row has the origin of its record, and a letter that fails again waits for the next fix', async () => {
  const topic = await kafka.createTopic(2);
  const run = new TestPipeline(topic, { ...NARROW, schema: `id TINYINT, ${ORIGINS}` });
  const time = new Date(Date.now() - 3_600_000);
  const record = (id: number) => ({
    partition: 1,
    key: `k${id}`,
    value: `{"id":${id}}`,
    timestamp: String(+time),
    headers: { h: 'v' },
  });
  await kafka.produce(topic, [1, 300, 70_000].map(record));
  await run.run();
  const [small, big] = ['SMALLINT', 'BIGINT'].map((type) => ({ schema: `id ${type}, ${ORIGINS}` }));
  expect(await replayed(run, small)).toMatchObject([{ rows: 1, open: 1 }]);
  expect(await replayed(run, small)).toMatchObject([{ rows: 0, open: 1 }]);
  expect(await listed(run)).toMatchObject({
    open: 1,
    replayed: 1,
    groups: [{ example: { origin: `${topic}/1, offset 2`, reason: '70000 is out of range for SMALLINT' } }],
  });
  for (const options of [{}, { key: ['id'] }])
    expect(await verified(run, options, small)).toMatchObject([{ status: 'ok', matched: 2, deadLetters: 1 }]);
  expect(await replayed(run, big)).toMatchObject([{ rows: 1, open: 0 }]);
  expect(await replayed(run, big)).toMatchObject([{ rows: 0, open: 0 }]);
  expect(await listed(run)).toEqual({ open: 0, replayed: 2, groups: [] });
  expect(run.rows.toSorted((a, b) => a.id - b.id)).toEqual(
    [1, 300, 70_000].map((id, offset) => ({
      id,
      _topic: topic,
      _partition: 1,
      _offset: offset,
      _timestamp: time.toISOString().replace('Z', '000Z'),
      _key: `k${id}`,
      _headers: { h: 'v' },
    })),
  );
});

test('each kind of sink gets its own letters once, from two replays at a time beside a live worker', async () => {
  const { kusto, yt, table, sinks } = await otherSinks();
  const queue = {
    type: 'yt',
    name: 'queue',
    proxy: yt.url,
    path: '//tmp/q',
    kind: 'queue',
    create: 'ifMissing',
  } as SinkConfig;
  const { topic, run } = await withDeadLetters(['{"id":1}', '{"id":2,"at":5}', '{"id":3}', '{"id":4,"at":6}'], {
    schema: 'id BIGINT, at TIMESTAMP',
    sinks: [...sinks, queue, { type: 'files', path: 'out', format: 'jsonl' }],
  });
  const fixed = { source: { format: { type: 'json', epochUnit: 's' } } } as const;
  const worker = run.startWorker(fixed);
  expect(await replayed(run, fixed, { sink: 'files' })).toMatchObject([{ rows: 2 }]);
  expect(await sqlIds(table)).toEqual([1, 3]);
  await Promise.all([replayed(run, fixed), replayed(run, fixed), kafka.produce(topic, idRecords(5, 7))]);
  await worker.processAllAvailable();
  const tables = [kusto.rows('T'), yt.rows('//tmp/t'), yt.rows('//tmp/q')].map((rows) =>
    sorted(rows.map(({ id }) => Number(id))),
  );
  expect([...tables, await sqlIds(table), run.ids]).toEqual(range(0, 5).map(() => range(1, 7)));
  expect(await listed(run)).toMatchObject({ open: 0, replayed: 10 });
});

longTest('a replay that is killed in the middle goes on where it stopped', async () => {
  const { run } = await withDeadLetters([...idRecords(200, 230), 'broken']);
  const fixed = { ...WIDE, trigger: { type: 'once', maxRecords: 4 }, transforms: [{ module: 'kill.mjs' }] } as const;
  writeFileSync(
    run.path('kill.mjs'),
    'export const filter = ({ id }) => String(id) !== process.env.AT || process.kill(process.pid, "SIGKILL");',
  );
  const command = ['dead-letters', saveConfig(run, fixed), '--replay'];
  expect((await weir(command, { AT: '210' })).code).toBe('SIGKILL');
  expect([run.ids, await listed(run)]).toMatchObject([range(200, 208), { open: 23, replayed: 8 }]);
  saveConfig(run, fixed);
  expect((await weir(command, { AT: '229' })).code).toBe('SIGKILL');
  expect(await weir(command)).toMatchObject({ code: 1, stdout: 'files: 2 rows written, 1 letter failed again\n' });
  expect(run.ids).toEqual(range(200, 230));
  expect((await openLetters(run)).map(({ value }) => String(value))).toEqual(['broken']);
});

test('letters that are taken away during a replay stay open, and a lost checkpoint repeats nothing', async () => {
  const { run } = await withDeadLetters(idRecords(200, 202));
  await expect(replayed(run, { ...WIDE, transforms: [{ module: 'missing.mjs' }] })).rejects.toThrow('cannot load');
  const file = run.path(`dead/${visibleFiles(run.path('dead'))[0]}`);
  renameSync(file, run.path('away'));
  expect(await replayed(run, WIDE)).toMatchObject([{ rows: 0, open: 2 }]);
  expect((await listed(run)).groups).toMatchObject([{ count: 2, reason: expect.stringContaining('taken away') }]);
  renameSync(run.path('away'), file);
  expect(await replayed(run, WIDE)).toMatchObject([{ rows: 2, open: 0 }]);
  rmSync(run.path('.weir'), { recursive: true });
  await expect(replayed(run, WIDE)).rejects.toThrow('Restore the checkpoint');
  expect(run.ids).toEqual([200, 201]);
});

test.each([
  ['csv', 'note;id\n"two\nlines";1\nb;300\nc;301\n', 4],
  ['parquet', undefined, 2],
  ['json', '{"id":1}\n{"note":"b","id":300}\n{"note":"c","id":301}\n', 2],
] as const)('letters from a %s file are replayed', async (format, text, line) => {
  const run = new TestPipeline(undefined, {
    ...NARROW,
    schema: 'id TINYINT, note STRING',
    source: { type: 'files', path: 'in', format, settleTime: 0 },
  });
  const [fixed, file] = [{ schema: 'id INT, note STRING, _file STRING' }, run.path(`in/a.${format}`)];
  mkdirSync(run.path('in'));
  if (text) writeFileSync(file, text);
  else {
    const rows = [{ id: 1 }, { id: 300, note: 'b' }, { id: 301, note: 'c' }];
    await write(rows, { type: 'files', path: run.path('made') }, { schema: 'id INT, note STRING', log() {} });
    renameSync(run.path(`made/${visibleFiles(run.path('made'))[0]}`), file);
  }
  await run.run();
  expect(await openLetters(run)).toMatchObject([{ line }, { line: line + 1 }]);
  renameSync(file, run.path('away'));
  if (format !== 'json') {
    expect(await replayed(run, fixed)).toMatchObject([{ rows: 0, open: 2 }]);
    expect((await listed(run)).groups[0].reason).toContain('Put the file back');
    renameSync(run.path('away'), file);
  }
  expect(await replayed(run, fixed)).toMatchObject([{ rows: 2, open: 0 }]);
  expect(run.rows.filter(({ id }) => id > 1)).toEqual([
    { id: 300, note: 'b', _file: `a.${format}` },
    { id: 301, note: 'c', _file: `a.${format}` },
  ]);
});
