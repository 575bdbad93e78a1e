// Avro, Kafka Connect and raw records through real Kafka.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { startKusto } from '../support/azure.js';
import {
  DEAD_LETTERS,
  kafka,
  newFolder,
  type Overrides,
  pyarrow,
  range,
  SQL_URL,
  sql,
  TestPipeline,
  visibleFiles,
} from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { framed } from '../support/registry.js';
import { ROOT } from '../support/stack/tools.js';
import { YtStandIn } from '../support/yt/stand-in.js';
import { encode, hex, record, startRegistry } from './writer-schemas.js';

const ID = record({ id: 'long' });
const idOf = (id: number | bigint) => encode(ID, { id: BigInt(id) });
const inEnvelope = (id: number | bigint) =>
  `{"schema":{"type":"struct","fields":[{"field":"id","type":"int64"}]},"payload":{"id":${id}}}`;

async function avroTest(overrides: Overrides = {}) {
  const [topic, registry] = await Promise.all([kafka.createTopic(), startRegistry()]);
  const source = { format: { type: 'avro', registry: registry.url } } as const;
  const run = new TestPipeline(topic, { source, deadLetters: DEAD_LETTERS, ...overrides });
  return { topic, registry, run, ...registry.register(`${topic}-value`, ID) };
}

test('2^53 + 1 and both limits of int64 reach each sink from Avro, Connect and framed JSON', async () => {
  const ids = [-(2n ** 63n), 2n ** 53n + 1n, 2n ** 63n - 1n];
  const [kusto, yt, registry] = await Promise.all([startKusto(), YtStandIn.start({}), startRegistry()]);
  onTestFinished(() => kusto.close());
  onTestFinished(() => yt.close());
  const { frame } = registry.register('ids', ID);
  const formats = [
    [{ type: 'avro', registry: registry.url }, (id: bigint) => frame(idOf(id))],
    ['connect', inEnvelope],
    ['json', (id: bigint) => framed(1, Buffer.from(`{"id":${id}}`))],
  ] as const;
  const [table, lake, create] = [uniqueName('table'), newFolder(), 'ifMissing' as const];
  for (const [format, write] of formats) {
    const topic = await kafka.createTopic();
    await kafka.produce(
      topic,
      ids.map((id) => write(id)),
    );
    await new TestPipeline(topic, { source: { format } }).run({
      sinks: [
        { type: 'singlestore', url: SQL_URL, table, create },
        { type: 'kusto', cluster: kusto.url, database: 'weir', table, create, ingest: 'inline' },
        { type: 'yt', proxy: yt.url, path: `//tmp/${table}`, create },
        { type: 'files', path: lake, format: 'parquet' },
      ],
    });
  }
  const found = {
    singlestore: (await sql(`SELECT id FROM ${table}`)).map(([id]) => ({ id })),
    kusto: kusto.rows(table),
    yt: yt.rows(`//tmp/${table}`),
    parquet: (await pyarrow(lake)).rows,
  };
  const expected = formats.flatMap(() => ids.map(String)).sort();
  for (const [sink, rows] of Object.entries(found))
    expect(rows.map(({ id }) => String(id)).sort(), sink).toEqual(expected);
});

test('an outage of the registry makes no dead letter, and poison stalls nothing', async () => {
  const { topic, registry, run, frame, byGuid } = await avroTest();
  const inHeader = { value: idOf(0), headers: { other: 'x', __value_schema_id: byGuid } };
  await kafka.produce(topic, [
    framed(999, hex('02')),
    frame(idOf(1)),
    inHeader,
    { value: null },
    frame(hex('ff')),
    frame(idOf(2)),
  ]);
  registry.fault = (response) => response.writeHead(503).end();
  const query = run.startWorker();
  await until('the outage has been retried', () => registry.faultsFired >= 3);
  expect([run.ids, run.deadLetters]).toEqual([[], []]);
  registry.fault = undefined;
  await query.processAllAvailable();
  await query.stop();
  await kafka.produce(topic, ['alone after a restart']);
  await run.run();
  expect(run.ids).toEqual([0, 1, 2]);
  expect(run.deadLetters.map(({ offset }) => offset).sort((a, b) => a - b)).toEqual([0, 4, 6]);
});

test('a wrong registry commits nothing, and the right one then finds every record', async () => {
  const { topic, run, frame } = await avroTest();
  const wrong = await startRegistry();
  wrong.register(`${topic}-value`, ID, { id: 50 });
  await kafka.produce(
    topic,
    range(0, 5).map((id) => frame(idOf(id))),
  );
  await expect(run.run({ source: { format: { type: 'avro', registry: wrong.url } } })).rejects.toThrow(
    /has no schema 1/,
  );
  expect(visibleFiles(run.path('dead'))).toEqual([]);
  await run.run();
  expect([run.ids, run.deadLetters]).toEqual([range(0, 5), []]);
});

test('the columns come from the registry while the topic is empty, and grow with a newer schema', async () => {
  const { topic, registry, run, frame } = await avroTest({ schema: undefined, evolve: true });
  await run.run();
  expect(run.logs).toContainEqual(expect.stringMatching(/the schema, .* is: id BIGINT$/));
  const newer = record({ id: 'long', note: 'string' });
  const second = registry.register(`${topic}-value`, newer);
  await kafka.produce(topic, [frame(idOf(1)), second.frame(encode(newer, { id: 2n, note: 'x' })), frame(idOf(3))]);
  await run.run();
  expect(run.rows).toEqual([null, 'x', null].map((note, index) => ({ id: index + 1, note })));
});

test.each<[string, string | Buffer, object]>([
  ['registry', framed(1, idOf(7)), { id: 7 }],
  ['given', hex('0e 02 02 78'), { id: 7, note: 'x' }],
  ['connect', inEnvelope(7), { id: 7 }],
  ['raw', 'any text', { body: 'any text', _partition: 0, _offset: 0 }],
])("the manual's example %s runs", async (name, value, row) => {
  const [topic, registry] = await Promise.all([
    kafka.createTopic(),
    startRegistry({ authorization: `Basic ${btoa('weir:secret')}` }),
  ]);
  registry.register(`${topic}-value`, ID);
  const [, example] = new RegExp(`\`\`\`yaml ${name}\n(.*?)\`\`\``, 's').exec(
    readFileSync(join(ROOT, 'docs/formats.md'), 'utf8'),
  )!;
  const config = example
    .replace('127.0.0.1:9092', kafka.address)
    .replace('http://127.0.0.1:8081', registry.url)
    .replace('[orders]', `[${topic}]`)
    .replace('${REGISTRY_PASSWORD}', 'secret');
  await kafka.produce(topic, [value]);
  expect((await new TestPipeline(topic, { schema: undefined }).run(parse(config))).rows).toEqual([row]);
});
