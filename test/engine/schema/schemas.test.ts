// Where a schema comes from, and how it may change.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { merge } from '../../../src/engine/schema/changes.js';
import { formatSchema, parseSchema, type SinkConfig } from '../../../src/index.js';
import { RetryError, WeirError } from '../../../src/sdk.js';
import { DEAD_LETTERS, idRecords, kafka, range, SQL_URL, sql, sqlIds, TestPipeline } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { MemoryTable } from '../../support/memory-sink.js';
import { quickWeir } from '../../support/quick-weir.js';
import { saveConfig } from '../../support/worker.js';

async function topicOf(records: readonly string[]): Promise<string> {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, records);
  return topic;
}

const sqlSink = (table: string): SinkConfig => ({ type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' });

/** A record in Kafka Connect's envelope, which declares its schema as Avro does. */
function declaring(payload: Record<string, number | string>): string {
  const fields = Object.entries(payload).map(([field, value]) => ({
    field,
    type: typeof value === 'string' ? 'string' : 'int64',
  }));
  return JSON.stringify({ schema: { type: 'struct', fields }, payload });
}

test('weir infer prints a schema that holds the sample exactly, and changes nothing', async () => {
  const records = [
    '{"id":9007199254740993,"big":123456789012345678901,"zip":"007","at":"2025-01-31T12:00:00Z","day":"2025-01-31","ok":true,"a b":{"x":[1,2]},"${odd}":[],"mixed":1}',
    '{"ID":2,"big":1,"zip":"12345","at":null,"a b":{"y":"text"},"mixed":{"k":1}}',
    'broken',
  ];
  const example = new TestPipeline(await topicOf(records), { deadLetters: DEAD_LETTERS });
  const config = saveConfig(example, { schema: undefined });
  const { stdout, code } = await quickWeir(['infer', config]);
  expect(code).toBe(0);
  expect(parse(stdout).schema.trim().split(',\n')).toEqual([
    'id BIGINT',
    'big DECIMAL(38,0)',
    'zip STRING',
    'at TIMESTAMP',
    'day DATE',
    'ok BOOLEAN',
    '`a b` STRUCT<x: ARRAY<BIGINT>, y: STRING>',
    '`$${odd}` ARRAY<STRING>',
    'mixed VARIANT',
  ]);
  expect(readdirSync(example.folder)).toEqual(['pipeline.yaml']);

  writeFileSync(config, readFileSync(config, 'utf8') + stdout);
  expect((await quickWeir(['run', config])).code).toBe(0);
  expect((await quickWeir(['read', config])).stdout).toContain(
    '{"id":9007199254740993,"big":123456789012345678901,"zip":"007",',
  );
  expect(example.deadLetters.map(({ offset }) => offset)).toEqual([2]);
});

test('weir infer takes a data file too', async () => {
  const example = new TestPipeline(undefined);
  writeFileSync(example.path('data.json'), '[{"a":1,"A":"x"},{"a":2}]');
  expect(JSON.parse((await quickWeir(['infer', example.path('data.json'), '--json'])).stdout).schema).toBe(
    'a BIGINT, A STRING',
  );
  expect(await quickWeir(['infer', example.path('missing.csv')])).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('missing.csv'),
  });
});

test('an inferred schema is logged and stored, and later records cannot change it', async () => {
  const topic = await topicOf(idRecords(0, 3));
  const example = await new TestPipeline(topic, { schema: undefined, deadLetters: DEAD_LETTERS }).run();
  expect(example.logs).toContain('the schema, taken from a sample of 3 records, is: id BIGINT');
  await kafka.produce(topic, ['{"id":"text"}', '{"id":3,"more":1}']);
  await example.run();
  expect(example.logs).toContain('the schema, taken from the checkpoint, is: id BIGINT');
  expect(example.rows).toEqual(range(0, 4).map((id) => ({ id })));
  expect(example.deadLetters).toMatchObject([{ offset: 3 }]);
});

test("the records' own schema comes before the table's, and the table's before a sample", async () => {
  const table = uniqueName('known');
  await sql(`CREATE TABLE ${table} (id INT, note VARCHAR(9))`);
  const inferredFor = async (record: string, format: 'json' | 'connect') => {
    const example = new TestPipeline(await topicOf([record]), {
      schema: undefined,
      sinks: [sqlSink(table)],
      source: { format },
    });
    return (await example.run()).logs[0];
  };
  expect(await inferredFor('{"id":1}', 'json')).toMatch(/from the table of the sink singlestore, is: id INT, note /);
  expect(await inferredFor(declaring({ id: 2 }), 'connect')).toMatch(/from the records' own schema, is: id BIGINT$/);
  expect(await sqlIds(table)).toEqual([1, 2]);
});

test('with nothing to infer from it waits, and misses no record that comes after `latest`', async () => {
  const topic = await kafka.createTopic();
  const example = await new TestPipeline(topic, { schema: undefined, source: { startingOffsets: 'latest' } }).run();
  expect(example.logs).toEqual(['the source holds no record yet to take a schema from']);
  const worker = example.startWorker();
  await worker.processAllAvailable();
  await kafka.produce(topic, idRecords(0, 3));
  await worker.processAllAvailable();
  expect(example.ids).toEqual([0, 1, 2]);
});

test('records that tell no schema stop the run', async () => {
  await expect(new TestPipeline(await topicOf(['a,b']), { schema: undefined }).run()).rejects.toThrow(
    "Check the source's format",
  );
});

test('evolve adds a column, and shows any other change', async () => {
  const [topic, table] = [await topicOf(idRecords(0, 1)), uniqueName('evolving')];
  const example = await new TestPipeline(topic, {
    schema: 'id BIGINT, old INT',
    evolve: true,
    sinks: [sqlSink(table)],
  }).run();
  await kafka.produce(topic, ['{"id":1,"note":"new"}']);
  await expect(example.run({ schema: 'id INT, note STRING' })).rejects.toThrow(
    'since the last run:\n  id BIGINT is now id INT\n  old INT is gone\n',
  );
  await example.run({ schema: "note STRING NOT NULL, id BIGINT COMMENT 'moved', old INT" });
  expect(await sql(`SELECT id, note FROM ${table} ORDER BY id`)).toEqual([
    ['0', 'NULL'],
    ['1', 'new'],
  ]);
  await example.run({ schema: 'id BIGINT', evolve: false });
  expect(example.logs.at(-2)).toBe(
    'the schema has changed since the last run: note STRING NOT NULL is gone; old INT is gone',
  );
});

test('a schema that the sink refused binds no later run', async () => {
  const table = new MemoryTable();
  table.failAt('open', new WeirError('it does not fit'));
  const example = new TestPipeline(await topicOf(idRecords(0, 1)), { evolve: true, sinks: [table.config()] });
  await expect(example.run({ schema: 'id STRING' })).rejects.toThrow('does not fit');
  await example.run();
  expect(table.ids).toEqual([0]);
});

test('an inferred schema that the sink refused binds no later run', async () => {
  const table = new MemoryTable();
  table.failAt('open', new WeirError('it does not fit'));
  const example = new TestPipeline(await topicOf(['{"other":1}']), { schema: undefined, sinks: [table.config()] });
  await expect(example.run()).rejects.toThrow('does not fit');
  await example.run({ source: { topics: [await topicOf(idRecords(0, 1))] } });
  expect(table.rows).toEqual([{ id: 0 }]);
});

test('of two workers that infer different schemas at once, the second takes that of the first', async () => {
  const [topic, table] = [await topicOf(idRecords(0, 1)), new MemoryTable()];
  const example = new TestPipeline(topic, { schema: undefined, sinks: [table.config()] });
  table.at = async () => {
    table.at = () => {};
    await kafka.produce(topic, ['{"id":1,"more":1}']);
    await example.run();
    await kafka.produce(topic, ['{"id":2,"more":2}']);
  };
  await example.run();
  await example.run();
  expect(example.logs).toContainEqual(
    expect.stringMatching(/another worker has just put it, is: id BIGINT, more BIGINT/),
  );
  expect(table.ids).toEqual([0, 1, 2]);
});

test('evolve compares what the sinks get', async () => {
  const example = await new TestPipeline(await topicOf(idRecords(0, 1)), { evolve: true }).run();
  await expect(example.run({ transforms: [{ cast: { id: 'STRING' } }] })).rejects.toThrow('id BIGINT is now id STRING');
  await example.run({ transforms: [{ constant: { more: 1 } }] });
  await expect(example.run()).rejects.toThrow('more BIGINT is gone');
});

test('a worker adds the columns that records bring, and stops at another change', async () => {
  const [topic, table] = [await topicOf([declaring({ id: 0 })]), uniqueName('growing')];
  const sinks = [sqlSink(table), { type: 'files', path: 'out', format: 'jsonl' } as const];
  const example = new TestPipeline(topic, { schema: undefined, evolve: true, sinks, source: { format: 'connect' } });
  const worker = example.startWorker();
  await worker.processAllAvailable();
  await kafka.produce(topic, [declaring({ id: 1 }), declaring({ id: 2, note: 'new' }), declaring({ id: 3 })]);
  await worker.processAllAvailable();
  expect((await sql(`SELECT id, note FROM ${table} ORDER BY id`)).join(' ')).toBe('0,NULL 1,NULL 2,new 3,NULL');
  expect(example.ids).toEqual(range(0, 4));
  await kafka.produce(topic, [declaring({ id: 'four' })]);
  await expect(worker.awaitTermination()).rejects.toThrow('other changes:\n  id BIGINT is now STRING\n');
});

test('a schema that changes between a crash and the restart repeats no row, and no dead letter', async () => {
  const topic = await topicOf(['{"id":0}', '{"id":1,"n":"x"}', '{"id":2,"n":2}']);
  const [first, second] = [new MemoryTable(), new MemoryTable()];
  const crash = second.failAt('commit', new RetryError('it is down'), new WeirError('crash'));
  const example = new TestPipeline(topic, {
    deadLetters: DEAD_LETTERS,
    sinks: [first.config('first'), second.config('second')],
  });
  await expect(example.run({ schema: 'id BIGINT, n INT' })).rejects.toThrow('crash');
  expect(crash).toEqual([]);
  await example.run({ schema: 'id BIGINT, n STRING, more INT' });
  expect([first.ids, second.ids]).toEqual([
    [0, 2],
    [0, 2],
  ]);
  expect(example.deadLetters.map(({ sink, offset }) => `${sink} ${offset}`).sort()).toEqual(['first 1', 'second 1']);
});

test.each([
  ['a STRING', 'a INT', 'a STRING'],
  ['a BIGINT', 'a DOUBLE', 'a DOUBLE'],
  ['a UINT64', 'a INT', 'a DECIMAL(38,0)'],
  ['a DECIMAL(9,2)', 'a DECIMAL(9,4)', 'a DECIMAL(38,4)'],
  ['a DATE', 'a BOOLEAN', 'a STRING'],
  ['a ARRAY<INT>', 'a INT', 'a VARIANT'],
  ['t INT', 't INT, T DATE', 't INT, T DATE'],
])('%s and %s merge into %s', (older, newer, merged) => {
  expect(formatSchema(merge([parseSchema(older), parseSchema(newer)]))).toBe(merged);
});

test('declared schemas merge into one that holds them all', () => {
  const versions = [
    'id INT NOT NULL, gone STRING, p STRUCT<x: INT>',
    'id BIGINT NOT NULL, p STRUCT<y: FLOAT>, v VOID',
    'ID INT, v DATE',
  ];
  expect(formatSchema(merge(versions.map((ddl) => parseSchema(ddl))))).toBe(
    'id BIGINT, gone STRING, p STRUCT<x: INT, y: FLOAT>, v DATE',
  );
});
