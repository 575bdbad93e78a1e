import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { builtIns } from '../../src/built-ins.js';
import { connectionString } from '../checkpoints/places.js';
import { azurite, startKusto } from '../support/azure.js';
import { kafka, newFolder, SQL_URL } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { ROOT } from '../support/stack/tools.js';
import { weir } from '../support/worker.js';
import { YtStandIn } from '../support/yt/stand-in.js';

const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));

const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const CORE = ['apache-arrow', 'commander', 'fastest-levenshtein', 'rxjs', 'yaml', 'zod'];
const OF_SOURCE = { files: ['@node-rs/crc32', 'picomatch'], kafka: ['@node-rs/crc32', 'kafkajs'] };
const AZURE_STORAGE = ['@azure/data-tables', '@azure/storage-blob', '@azure/storage-queue'];
// The SDK imports the second itself, with or without a login.
const KUSTO_SDK = ['azure-kusto-data', '@azure/identity'];
// Arrow's reader decompresses synchronously, so these cannot wait for a batch that needs them.
const ARROW_CODECS = ['lz4-napi', 'zstddec'];

const table = () => ({ table: uniqueName('drivers'), create: 'ifMissing' });
const toKusto = { type: 'kusto', cluster: kusto.url, database: 'weir' };
const toFiles = (format: string) => ({ type: 'files', path: 'out', format });

interface Case {
  source: 'files' | 'kafka';
  format: string;
  /** By default, a file that the files sink wrote. */
  data?: string;
  sink: { type: string } & Record<string, unknown>;
  store?: { type: string } & Record<string, unknown>;
  drivers: string[];
}

// biome-ignore format: a table
const CASES: Case[] = [
  { source: 'files', format: 'json', data: '[{"id":1}]', sink: { type: 'singlestore', url: SQL_URL, ...table() }, drivers: ['mysql2'] },
  { source: 'files', format: 'jsonl', data: '{"id":1}\n', sink: { ...toKusto, ...table(), ingest: 'inline' }, drivers: KUSTO_SDK },
  { source: 'files', format: 'csv', data: 'id\n1\n', sink: toFiles('parquet'), drivers: ['snappy'] },
  { source: 'files', format: 'tsv', data: 'id\n1\n', sink: toFiles('jsonl'), store: { type: 'sql', url: SQL_URL }, drivers: ['mysql2'] },
  { source: 'files', format: 'arrow', sink: { type: 'console' }, store: { type: 'azure-blob', connectionString: connectionString(azurite), container: 'drivers' }, drivers: [...ARROW_CODECS, '@azure/storage-blob'] },
  { source: 'files', format: 'parquet', sink: { type: 'console' }, drivers: ['parquet-wasm'] },
  { source: 'kafka', format: 'avro', data: '\x02', sink: { type: 'yt', proxy: yt.url, path: '//tmp/drivers', create: 'ifMissing' }, drivers: [] },
  { source: 'kafka', format: 'connect', data: '{"schema":{"type":"struct","fields":[{"field":"id","type":"int64"}]},"payload":{"id":1}}', sink: toFiles('arrow'), drivers: [] },
  { source: 'kafka', format: 'raw', data: 'a', sink: { ...toKusto, ...table() }, drivers: [...KUSTO_SDK, 'azure-kusto-ingest', ...AZURE_STORAGE] },
];
const AVRO = {
  type: 'avro',
  framed: false,
  schema: { type: 'record', name: 'r', fields: [{ name: 'id', type: 'long' }] },
};

test('the cases hold every source, format, sink and store', () => {
  const typesOf = (parts: readonly { type: string }[]) => new Set(parts.map(({ type }) => type));
  expect(new Set(CASES.map(({ source }) => source))).toEqual(typesOf(builtIns.sources));
  expect(new Set(CASES.map(({ format }) => format))).toEqual(typesOf(builtIns.formats));
  expect(typesOf(CASES.map(({ sink }) => sink))).toEqual(typesOf(builtIns.sinks));
  expect(typesOf(CASES.map(({ store }) => store ?? { type: 'file' }))).toEqual(typesOf(builtIns.checkpoints));
});

test.each(CASES)('$format from $source into $sink.type loads only its own drivers', async (given) => {
  const { source, format, data, sink, store = 'file', drivers } = given;
  const folder = newFolder();
  const [input, config, imports] = ['input', 'p.yaml', 'imports'].map((name) => join(folder, name));
  let from: object = { path: input, settleTime: 0 };
  if (data === undefined) copyFileSync(join(ROOT, `test/sinks/files/released/part-0000000000-0.${format}`), input);
  else if (source === 'files') writeFileSync(input, data);
  else {
    const topic = await kafka.createTopic();
    await kafka.produce(topic, [data]);
    from = { brokers: [kafka.address], topics: [topic] };
  }
  from = { type: source, format: format === 'avro' ? AVRO : format, ...from };
  writeFileSync(
    config,
    JSON.stringify({ name: uniqueName('drivers'), source: from, checkpoint: store, sinks: [sink] }),
  );

  const hook = new URL('record-imports.js', import.meta.url).href;
  const { code, stderr } = await weir(['run', config, '--once'], {
    IMPORTS: imports,
    NODE_OPTIONS: `--import=${hook}`,
  });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/"rows":[1-9]/)]);
  const specifiers = readFileSync(imports, 'utf8').split('\n');
  const loaded = Object.keys(dependencies).filter((name) =>
    specifiers.some((text) => `${text}/`.startsWith(`${name}/`)),
  );
  expect(loaded.sort()).toEqual([...CORE, ...OF_SOURCE[source], ...drivers].sort());
});
