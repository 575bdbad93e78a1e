import { expect, test } from 'vitest';
import { idRecords, kafka, range, SQL_URL, sql, sqlIds, TestPipeline } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { asSinglestore, sqlProxy } from '../../support/sql-proxy.js';
import { tableTest } from './table.js';

test("columns match by name, and a user's table is left as it is", async () => {
  const proxy = await sqlProxy(() => undefined);
  const columns =
    "n INT AUTO_INCREMENT UNIQUE, NAME VARCHAR(9), other VARCHAR(9) DEFAULT 'd', id BINARY(2) PRIMARY KEY";
  const { send, select, table } = await tableTest('id STRING, name STRING', columns, {
    create: 'ifMissing',
    url: proxy.url,
    shardKey: ['id'],
  });
  const before = await sql(`SHOW COLUMNS FROM ${table}`);
  await send({ id: 'k1', name: 'a' }, { id: 'k2', name: null });
  expect(await select()).toEqual([
    ['1', 'a', 'd', 'k1'],
    ['2', 'NULL', 'd', 'k2'],
  ]);
  expect(await sql(`SHOW COLUMNS FROM ${table}`)).toEqual(before);
  expect(
    proxy.statements.filter((statement) => /^(CREATE|ALTER|DROP)/.test(statement) && statement.includes(table)),
  ).toEqual([]);
});

test('names stay names', async () => {
  const table = `${uniqueName('t')} \`?'; --`;
  const { send, run } = await tableTest("`a``?'\\ b` STRING, `@v0` BINARY", undefined, { table });
  await send({ "a`?'\\ b": "'); DROP TABLE x; -- ?", '@v0': 'YQ==' });
  await run.run();
  expect(await sql(`SELECT * FROM \`${table.replaceAll('`', '``')}\``)).toEqual([["'); DROP TABLE x; -- ?", 'a']]);
});

test.each<[string, string, object, string]>([
  ['id INT', '(id INT) ENGINE = MyISAM', {}, 'uses MyISAM, which cannot roll back'],
  ['id INT', '(id INT) ENGINE = Aria', {}, 'uses Aria, which cannot roll back'],
  ['id INT, more DATE', 'id INT', {}, 'it has no column `more`; add one of type DATE'],
  ['id STRING', 'id INT', {}, "`id` is int(11), which cannot take the schema's STRING"],
  ['id INT', 'id INT, needed INT NOT NULL', {}, '`needed` is NOT NULL without a default'],
  ['id INT, twice INT', 'id INT, twice INT AS (id * 2)', {}, 'computed by the server'],
  ['id INT', 'id INT', { mode: 'upsert' }, 'has no primary key'],
  ['id INT', 'id INT', { mode: 'ignore', key: ['id'] }, 'needs a primary or unique key on (`id`)'],
  ['id INT, mail STRING', 'id INT PRIMARY KEY, mail VARCHAR(9) UNIQUE', { mode: 'upsert' }, 'a second unique key'],
  ['id INT', 'id INT', { table: 'no_such_table' }, 'does not exist in the database weir'],
  ['id INT', 'id INT', { password: 'wrong-secret' }, 'Check the user and the password'],
])('start-up refuses %s into %s with %j', async (schema, columns, options, message) => {
  const { run } = await tableTest(schema, columns, options);
  await expect(run.run()).rejects.toThrow(message);
  expect(run.logs.join()).not.toContain('wrong-secret');
});

test('an append replaces nothing: a duplicate key is a dead letter, and its neighbours arrive', async () => {
  const { run, send, select, table } = await tableTest('id INT, v STRING', 'id INT UNIQUE, v TEXT');
  await sql(`INSERT INTO ${table} VALUES (1, 'a')`);
  await send({ id: 1, v: 'b' }, { id: 2, v: 'c' }, { id: 2, v: 'd' }, { id: 3, v: 'e' });
  expect(await select()).toEqual([
    ['1', 'a'],
    ['2', 'c'],
    ['3', 'e'],
  ]);
  expect(run.deadLetters).toMatchObject(
    [0, 2].map((offset) => ({ offset, column: 'id', reason: expect.stringContaining('Duplicate entry') })),
  );
});

test('without deadLetters a duplicate key names its record, and no sink commits the batch', async () => {
  const { run, topic, sink, select } = await tableTest('id INT', 'id INT PRIMARY KEY');
  await kafka.produce(topic, ['{"id":1}', '{"id":1}']);
  const failing = run.run({ deadLetters: undefined, sinks: [{ type: 'files', path: 'out', format: 'jsonl' }, sink] });
  await expect(failing).rejects.toThrow(`topic ${topic}, partition 0, offset 1, column id`);
  expect([await select(), run.rows]).toEqual([[], []]);
});

test('in an upsert the later offset wins, and columns that are not in the schema keep their values', async () => {
  const { send, select, table } = await tableTest(
    'balance INT, id INT',
    'id INT UNIQUE, name TEXT, balance INT CHECK (balance >= 0)',
    { mode: 'upsert', key: ['id'] },
  );
  await sql(`INSERT INTO ${table} VALUES (1, 'x', 1)`);
  const run = await send(
    { id: 1, balance: 5 },
    { id: 2, balance: 9 },
    { id: 1, balance: 2 },
    { id: 1, balance: -1 },
    { id: 2, balance: null },
    { balance: 3 },
  );
  expect(await select()).toEqual([
    ['1', 'x', '2'],
    ['2', 'NULL', 'NULL'],
  ]);
  expect(run.deadLetters.map(({ offset }) => offset)).toEqual([3, 5]);
});

test.each(['upsert', 'ignore'])(
  '%s over many statements and chunks, with keys that differ in case or spaces',
  async (mode) => {
    const { topic, run, select } = await tableTest('k STRING, n INT', undefined, { mode, key: ['k'] });
    const keys = ['A', 'a', 'a '];
    await kafka.kcat(
      topic,
      range(0, 90_000).map((n) => `${JSON.stringify({ k: keys[n % 3], n })}\n`),
    );
    await run.run();
    expect(await select()).toEqual(keys.map((key, index) => [key, String(mode === 'upsert' ? 89_997 + index : index)]));
  },
);

test('a table of nothing but its key takes repeats in both modes', async () => {
  for (const mode of ['upsert', 'ignore']) {
    const { send, select } = await tableTest('id INT', 'id INT PRIMARY KEY', { mode });
    await send({ id: 1 }, { id: 1 });
    expect((await send({ id: 1 }, { id: 2 })).deadLetters).toEqual([]);
    expect(await select()).toEqual([['1'], ['2']]);
  }
});

test('a dropped table is not silently recreated without its rows, and the remedy in the message works', async () => {
  const { run, send, table } = await tableTest('id INT');
  await send(...idRecords(0, 3));
  await sql(`DROP TABLE ${table}`);
  const message = await run.run().then(
    () => '',
    (error) => error.message,
  );
  expect(message).toContain('is gone, but positions for it are still stored');
  await sql(message.split('run: ')[1]);
  await run.run();
  expect(await sqlIds(table)).toEqual([0, 1, 2]);
});

test('a renamed sink repeats nothing, and a second pipeline into the same table has positions of its own', async () => {
  const { run, send, sink, topic, table } = await tableTest('id INT');
  await send({ id: 1 });
  await run.run({ sinks: [{ ...sink, name: 'renamed' }] });
  await new TestPipeline(topic, { schema: 'id INT', sinks: [sink] }).run();
  expect(await sqlIds(table)).toEqual([1, 1]);
});

test.each([
  ['format_version = 2', 'has format version 2'],
  ['next_offset = 9023393775362049', 'holds 9023393775362049'],
])('a progress row with %s stops the run', async (change, message) => {
  const { run, send } = await tableTest('id INT');
  await send({ id: 1 });
  await sql(`UPDATE weir_progress SET ${change} WHERE pipeline = '${run.name}'`);
  await expect(run.run()).rejects.toThrow(message);
});

test('250 partitions commit together', async () => {
  const { run, table } = await tableTest('id INT');
  const topic = await kafka.createTopic(250);
  await kafka.produce(
    topic,
    range(0, 500).map((id) => ({ partition: id % 250, value: `{"id":${id}}` })),
  );
  await run.run({ source: { topics: [topic] }, trigger: { type: 'once', maxRecords: 250 } });
  expect(await sqlIds(table)).toEqual(range(0, 500));
  expect(run.progress.map(({ ranges }) => ranges.length)).toEqual([250, 250]);
});

test('a user with SELECT, INSERT and UPDATE can write, and is told what is missing otherwise', async () => {
  const user = uniqueName('user');
  const { run, send, table, sink } = await tableTest('id INT', 'id INT');
  await send({ id: 1 });
  await sql(`CREATE USER ${user} IDENTIFIED BY 'p@ss/#'; GRANT SELECT ON weir.* TO ${user}`);
  const limited = {
    name: 'limited',
    sinks: [{ ...sink, url: SQL_URL.replace(/\/\/.*@/, `//${user}:p@ss/#@`) }],
    checkpoint: { type: 'file', path: 'other' },
  } as const;
  await expect(run.run(limited)).rejects.toThrow('needs SELECT, INSERT and UPDATE');
  await sql(`GRANT INSERT, UPDATE ON weir.* TO ${user}`);
  await run.run(limited);
  expect(await sqlIds(table)).toEqual([1, 1]);
});

test('on SingleStore its own clauses are sent, its limits hold, and weak settings are warned of', async () => {
  const proxy = await sqlProxy(asSinglestore);
  const options = { url: proxy.url, progressTable: uniqueName('progress') };
  const created = await tableTest('id INT, d DATE', undefined, {
    ...options,
    mode: 'upsert',
    key: ['id'],
    shardKey: ['id'],
    sortKey: ['d'],
  });
  await created.send({ id: 1, d: '1000-01-01' }, { id: 2, d: '0999-12-31' });
  const existing = await tableTest('t TIMESTAMP', 't TIMESTAMP(6) NULL', options);
  await existing.send({ t: null });
  expect(await created.select()).toEqual([['1', '1000-01-01']]);
  expect(existing.run.deadLetters[0].reason).toContain('would store the current time');
  const sent = proxy.statements.join('\n');
  for (const clause of [
    'CREATE ROWSTORE TABLE IF NOT EXISTS `progress_',
    'SORT KEY (`d`)',
    'ON DUPLICATE KEY UPDATE `d` = VALUES(`d`)\n',
  ])
    expect(sent).toContain(clause);
  expect(sent).not.toMatch(/ENGINE =|time_zone|nopad|CHECK_CONSTRAINTS/);
  expect(created.run.logs.join()).toMatch(/two_phase_commit.*data_conversion_compatibility_level/);
});
