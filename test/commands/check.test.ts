import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { DEAD_LETTERS, idRecords, kafka, SQL_URL, sql, TestPipeline } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { longTest } from '../support/long.js';
import { RegistryStandIn } from '../support/registry.js';
import { freePort } from '../support/stack/daemon.js';
import { saveConfig, Weir } from '../support/worker.js';
import { command, type Kind, kusto, newTable, report, treeOf, yt } from './systems.js';

const KINDS = ['singlestore', 'kusto', 'yt', 'files'] as const;
const partIn = (check: { parts: { part: string }[] }, name: string) =>
  check.parts.find(({ part }) => part === name) as never;
const statementsOf = ({ changes }: { changes: { statement?: string }[] }) =>
  changes.flatMap(({ statement }) => statement ?? []);

async function newDatabase() {
  const database = uniqueName('db');
  await sql(`CREATE DATABASE ${database}`);
  onTestFinished(() => sql(`DROP DATABASE ${database}`).then(() => {}));
  return { database, url: Object.assign(new URL(SQL_URL), { pathname: `/${database}` }).href };
}

test('check, status and a preview change nothing, before the first run and after it', async () => {
  const [topic, { database, url }, group] = [await kafka.createTopic(2), await newDatabase(), uniqueName('group')];
  await kafka.produce(topic, idRecords(0, 5));
  const tables = KINDS.map((kind) => newTable(kind, kind === 'singlestore' ? { url } : {}));
  const queue = newTable('yt', { name: 'queue', kind: 'queue' });
  const run = new TestPipeline(topic, {
    sinks: [...tables, queue].map(({ sink }) => sink),
    checkpoint: { type: 'sql', url },
    deadLetters: DEAD_LETTERS,
    evolve: true,
  });
  const world = async () => {
    const names = (await sql(`SHOW TABLES FROM ${database}`)).map(([name]) => `${database}.${name}`);
    return {
      sql: await sql(names.map((name) => `SHOW CREATE TABLE ${name}; SELECT * FROM ${name};`).join('')),
      kusto: kusto.tables(),
      yt: [tables[2], queue].map(({ table }) =>
        [table, `${table}_producer`].map((name) => yt.call('exists', `{path="//tmp/${name}"}`)),
      ),
      transactions: yt.transactions,
      files: treeOf(run.folder),
      isGroupKnown: (await kafka.admin.listGroups()).groups.some(({ groupId }) => groupId === group),
    };
  };
  const inspect = async (schema: string) => {
    const file = saveConfig(run, { schema, source: { group } });
    const [before, commands, requests] = [await world(), kusto.commands.length, yt.requests.length];
    const check = await report('check', file);
    expect(check.problems).toEqual([]);
    expect(await command('status', file)).toMatchObject({ code: 0 });
    expect(await command('seek', file, '--to', 'latest')).toMatchObject({ code: 0 });
    expect(await world()).toEqual(before);
    // The move is of an extent that does not exist.
    expect(kusto.commands.slice(commands).filter((text) => !/^\.(show|get) |^\.move .*\([0-]+1\)$/.test(text))).toEqual(
      [],
    );
    const asked = new Set(yt.requests.slice(requests).map((request) => request.command));
    expect([...asked].filter((name) => !/^(get|create|lock|(start|ping|abort)_transaction)$/.test(name ?? ''))).toEqual(
      [],
    );
    return check;
  };

  const first = await inspect('id BIGINT, ratio DOUBLE');
  expect(first.parts.flatMap(({ guarantee }: never) => guarantee ?? [])).toEqual(Array(5).fill('exactly-once'));
  expect(partIn(first, 'sink singlestore')).toMatchObject({
    losses: expect.arrayContaining([{ columns: ['ratio'], loss: 'NaN and infinities are refused' }]),
  });
  await run.run({ schema: 'id BIGINT, ratio DOUBLE' });
  // What it printed is what the run did.
  expect(kusto.commands).toEqual(expect.arrayContaining(statementsOf(partIn(first, 'sink kusto'))));
  const [printed] = statementsOf(partIn(first, 'sink singlestore'));
  const { table } = tables[0];
  const [[, made], [, copy]] = await sql(
    `USE ${database}; ${printed.replace(table, 'copy')}; SHOW CREATE TABLE ${table}; SHOW CREATE TABLE copy`,
  );
  expect(copy).toBe(made.replace(table, 'copy'));

  await kafka.produce(topic, idRecords(5, 6));
  const grown = await inspect('id BIGINT, ratio DOUBLE, note STRING');
  for (const sink of ['singlestore', 'kusto', 'yt', 'queue'])
    expect(partIn(grown, `sink ${sink}`)).toMatchObject({ changes: [{ action: expect.stringMatching(/^add note /) }] });
  expect(await command('check', saveConfig(run, { schema: 'id INT, ratio DOUBLE' }))).toMatchObject({
    code: 2,
    error: expect.stringMatching(/evolve only adds columns.*\n {2}id BIGINT is now id INT/),
  });
});

test('a folder of files is checked without a log, and its text stays text', async () => {
  const run = new TestPipeline(undefined, { source: { type: 'files', path: 'in', format: 'csv' } as never });
  mkdirSync(run.path('in'));
  writeFileSync(run.path('in/\x1b[2J.csv'), 'id\n1\nx\n');
  utimesSync(run.path('in/\x1b[2J.csv'), 1, 1);
  for (const [overrides, expected] of [
    [{ schema: undefined }, 'schema: 1 column, from inference'],
    [{ deadLetters: DEAD_LETTERS }, '1 of the sampled records cannot be read (file \\u001b[2J.csv, line 3, column id)'],
  ] as const) {
    const file = saveConfig(run, overrides);
    const before = treeOf(run.folder);
    expect(await command('check', file)).toMatchObject({ code: 0, stdout: expect.stringContaining(expected) });
    expect(treeOf(run.folder)).toEqual(before);
  }
  expect(await command('check', saveConfig(run))).toMatchObject({
    code: 1,
    error: expect.stringContaining('add deadLetters'),
  });
});

test('all problems come at once, each of them once', async () => {
  const run = new TestPipeline('never_created');
  writeFileSync(run.path('taken'), '');
  const check = await report(
    'check',
    saveConfig(run, {
      checkpoint: { type: 'sql', url: `mysql://root@127.0.0.1:${await freePort()}/weir` },
      deadLetters: { type: 'files', path: 'taken/dead' },
      // Kusto keeps its positions in the checkpoint.
      sinks: [
        newTable('singlestore', { create: 'never' }),
        newTable('yt', { token: 'wrong' }),
        newTable('kusto'),
        newTable('files'),
      ].map(({ sink }) => sink),
    }),
  );
  expect(check.problems.map(({ part }: never) => part).sort()).toEqual([
    'checkpoint',
    'dead letters',
    'sink singlestore',
    'sink yt',
    'source',
  ]);
  expect(partIn(check, 'sink files')).toMatchObject({ ok: true });
});

test("the sample goes through the transforms and each sink's own checks, as in a run", async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, ['{"id":1}', '{"id":5000000000}', '{"id":6000000000}']);
  const tables = KINDS.slice(0, 3).map((kind) => newTable(kind));
  await sql(`CREATE TABLE ${tables[0].table} (id INT)`);
  await kusto.execute(`.create table ${tables[1].table} (id:int)`);
  yt.createTable(`//tmp/${tables[2].table}`, '[{name=id;type_v3=int32}]');
  const run = new TestPipeline(topic, {
    sinks: tables.map(({ sink }) => sink),
    transforms: [{ filter: 'id <> 5000000000' }],
  });
  const { problems } = await report('check', saveConfig(run));
  await run.run({ deadLetters: DEAD_LETTERS });
  expect(run.deadLetters).toHaveLength(3);
  expect(problems).toHaveLength(3);
  for (const { sink, reason } of run.deadLetters)
    expect(problems).toContainEqual({
      part: `sink ${sink}`,
      message: expect.stringContaining(`offset 2, column id): ${reason}`),
    });
  // No run will meet that record again.
  expect(await report('check', saveConfig(run))).toMatchObject({ ok: true, warnings: { length: 3 } });
});

test('missing privileges are found', async () => {
  const [topic, { database, url }, user] = [await kafka.createTopic(), await newDatabase(), uniqueName('u')];
  await sql(`CREATE USER ${user} IDENTIFIED BY 'pw'; GRANT SELECT ON ${database}.* TO ${user}`);
  onTestFinished(() => sql(`DROP USER ${user}`).then(() => {}));
  const [inSql, inKusto] = [newTable('singlestore', { url }), newTable('kusto')];
  const run = new TestPipeline(topic);
  const limited = { ...inSql.sink, url: Object.assign(new URL(url), { username: user, password: 'pw' }).href };
  const errorOf = async (sink: object) => (await command('check', saveConfig(run, { sinks: [sink as never] }))).error;
  expect(await errorOf(limited)).toMatch(/CREATE command denied/);
  await run.run({ sinks: [inSql.sink, inKusto.sink] });
  expect(await errorOf(limited)).toMatch(
    new RegExp(`INSERT command denied.*weir_progress.*\n.*INSERT command denied.*${inSql.table}`),
  );
  await sql(`GRANT INSERT, UPDATE ON ${database}.* TO ${user}`);
  expect(await errorOf(limited)).toBe('');

  kusto.settings.tokens!.writer = { database: ['user', 'ingestor'] };
  expect(await errorOf({ ...inKusto.sink, auth: { type: 'accessToken', token: 'writer' } })).toMatch(
    /needs the role Table Admin/,
  );
});

test.for<Kind>(['singlestore', 'kusto'])(
  'a table that is gone from under its positions is a problem (%s)',
  async (kind) => {
    const [topic, { table, sink }] = [await kafka.createTopic(), newTable(kind)];
    await kafka.produce(topic, idRecords(0, 1));
    const run = await new TestPipeline(topic, { sinks: [sink] }).run();
    await (kind === 'kusto' ? kusto.execute(`.drop table ${table}`) : sql(`DROP TABLE ${table}`));
    expect((await command('check', saveConfig(run))).error).toContain('is gone, but positions for it are still stored');
  },
);

test('the registry is reached even if the topic is empty', async () => {
  const registry = await RegistryStandIn.start({ authorization: 'Bearer right' });
  onTestFinished(() => registry.close());
  const run = new TestPipeline(await kafka.createTopic(), {
    source: { format: { type: 'avro', registry: registry.url } },
  });
  expect(await command('check', saveConfig(run))).toMatchObject({
    code: 1,
    error: expect.stringMatching(/^source: .*registry/),
  });
});

test('a server that stays silent is given up', async () => {
  const hang = yt.inject('get', { kind: 'hang' });
  onTestFinished(() => yt.clearFaults());
  const run = new TestPipeline(await kafka.createTopic(), { sinks: [newTable('yt').sink] });
  expect((await command('check', saveConfig(run), '--timeout', '1s')).error).toContain('sink yt: no answer within 1s');
  expect(hang.fired).toBe(1);
});

longTest('a command ends by itself, with every kind of sink, and a closed pipe is no failure', async () => {
  const [topic, sinks] = [await kafka.createTopic(), KINDS.map((kind) => newTable(kind).sink)];
  await kafka.produce(topic, idRecords(0, 1));
  const file = saveConfig(new TestPipeline(topic, { sinks }));
  for (const args of [['check'], ['seek', '--to', 'latest', '--yes']]) {
    const child = new Weir([...args, '--timeout', '1m', file]);
    child.process.stdout.destroy();
    expect([await child.exited, child.stderr]).toEqual([0, '']);
  }
  expect((await report('status', file)).sinks.map(({ lag }: never) => lag)).toEqual([0, 0, 0, 0]);
});
