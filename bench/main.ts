import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Progress } from '../src/index.js';
import { KafkaFixture, uniqueName } from '../test/support/kafka.js';
import { outputOf, sqlClient } from '../test/support/programs.js';
import { Stack } from '../test/support/stack/stack.js';
import { ROOT, run } from '../test/support/stack/tools.js';
import { asTabSeparated, lines, SCHEMA } from './orders.js';

const [SMALL, LARGE] = [500_000, 5_000_000];
const REPEATS = 3;
const node = { path: process.execPath, env: process.env };

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
const whole = (value: number) => Math.round(value).toLocaleString('en');

function report(measure: string, value: string, target: string, isMet: boolean, detail: string): void {
  console.log(
    `${measure.padEnd(50)}${value.padStart(7)}   ${target.padEnd(14)}${isMet ? 'met   ' : 'MISSED'}   ${detail}`,
  );
  if (!isMet) process.exitCode = 1;
}

const script = async (name: string, ...args: string[]) =>
  JSON.parse(await outputOf(node, ['--import', 'tsx', join(ROOT, `bench/${name}.ts`), ...args]));

async function benchInMemory([name, ...args]: string[], measure: string, target: number, unit: string): Promise<void> {
  const rates: number[][] = await script(name, ...args);
  const [ours, theirs] = rates.map(median);
  report(
    measure,
    (ours / theirs).toFixed(2),
    `at least ${target.toFixed(1)}`,
    ours / theirs >= target,
    `${whole(ours)} against ${whole(theirs)} ${unit}`,
  );
}

type SinksFor = (table: string) => object[];

/** Runs `weir run --once` from start to exit, into a new table, and checks that each sink took every record. */
async function runWeir(stack: Stack, [count, topic]: [number, string], sinksFor: SinksFor, limits: object = {}) {
  const table = uniqueName('bench');
  const source = { type: 'kafka', brokers: [stack.kafka.address], topics: [topic] };
  const file = join(stack.folder, `${table}.yaml`);
  await writeFile(
    file,
    JSON.stringify({
      name: table,
      source,
      schema: SCHEMA,
      trigger: { type: 'once', ...limits },
      sinks: sinksFor(table),
    }),
  );
  const started = performance.now();
  const args = ['--import', join(ROOT, 'bench/report-usage.js'), join(ROOT, 'dist/src/cli/main.js'), 'run', file];
  const { stdout, stderr } = await run(process.execPath, args);
  const seconds = (performance.now() - started) / 1000;
  const batches: Progress[] = stderr
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ batch }) => batch);
  const rows = batches.flatMap(({ sinks }) => sinks).reduce((sum, sink) => sum + sink.rows, 0);
  if (rows !== count * sinksFor(table).length) throw new Error(`Weir wrote ${rows} rows for ${count} records`);
  return { table, seconds, megabytes: (JSON.parse(stdout).maxRSS * 1024) / 1e6 };
}

/** Drops the table, and returns its row count and a checksum of its values. */
async function fingerprint(stack: Stack, table: string): Promise<string> {
  const row = "CONCAT_WS('|', id, customer, sku, quantity, amount, weight, paid, placed, country, note)";
  const [[count, sum]] = await sqlClient(
    stack.sql.url,
    `SELECT COUNT(*), SUM(CRC32(${row})) FROM ${table}; DROP TABLE ${table}`,
  );
  return `${count} rows, checksum ${sum}`;
}

async function benchLoading(stack: Stack, topic: string, sql: SinksFor): Promise<void> {
  const file = join(stack.folder, 'orders.tsv');
  await pipeline(lines(LARGE, asTabSeparated), createWriteStream(file));
  const [ours, theirs]: number[][] = [[], []];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const { table, seconds } = await runWeir(stack, [LARGE, topic], sql);
    ours.push(LARGE / seconds);
    await sqlClient(stack.sql.url, `CREATE TABLE prepared LIKE ${table}`);
    const written = await fingerprint(stack, table);
    const started = performance.now();
    await sqlClient(stack.sql.url, `LOAD DATA LOCAL INFILE '${file}' INTO TABLE prepared CHARACTER SET utf8mb4`);
    theirs.push(LARGE / ((performance.now() - started) / 1000));
    const loaded = await fingerprint(stack, 'prepared');
    if (written !== loaded) throw new Error(`Weir wrote ${written}, but the file holds ${loaded}`);
  }
  const ratio = median(ours) / median(theirs);
  const detail = `${whole(median(ours))} against ${whole(median(theirs))} rows per second`;
  report('Kafka to SQL, against LOAD DATA from a file', ratio.toFixed(2), 'at least 0.7', ratio >= 0.7, detail);
}

async function benchMemory(
  stack: Stack,
  topics: Map<number, string>,
  name: string,
  sinksFor: SinksFor,
  limits?: object,
): Promise<void> {
  const peaks: number[] = [];
  for (const backlog of topics) peaks.push((await runWeir(stack, backlog, sinksFor, limits)).megabytes);
  const [small, large] = peaks;
  report(`Peak memory into ${name}`, `${whole(large)} MB`, 'under 400 MB', large < 400, `${whole(LARGE)} records`);
  report(
    '  against a tenth of the records',
    (large / small).toFixed(2),
    'within 20%',
    Math.abs(large / small - 1) <= 0.2,
    `${whole(small)} MB`,
  );
}

console.log(`Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. This takes about ten minutes.\n`);
await benchInMemory(['compare', 'json'], 'JSON to Arrow, against bare JSON.parse', 1, 'rows per CPU second');
await benchInMemory(['csv'], 'CSV to Arrow, against csv-parse', 3, 'rows per CPU second');
await benchInMemory(['avro'], 'Avro to Arrow, against avsc', 1, 'rows per CPU second');
await benchInMemory(['compare', 'yson'], 'Arrow to YSON, against JSON.stringify', 1.5, 'rows per CPU second');
await benchInMemory(['compare', 'kusto'], 'Arrow to gzipped Kusto JSON, against gzip alone', 0.6, 'rows per second');
const stack = await Stack.temporary();
stack.destroyOnInterrupt();
const kafka = new KafkaFixture(stack.kafka.address);
try {
  await Promise.all([stack.kafka.start(), stack.sql.start()]);
  const topics = new Map<number, string>();
  for (const count of [SMALL, LARGE]) {
    const topic = await kafka.createTopic(6);
    await kafka.kcat(topic, lines(count));
    topics.set(count, topic);
  }
  await kafka.close();
  const sql: SinksFor = (table) => [{ type: 'singlestore', url: stack.sql.url, table, create: 'ifMissing' }];
  await benchLoading(stack, topics.get(LARGE) as string, sql);
  await benchMemory(stack, topics, 'SQL', sql);
  await benchMemory(stack, topics, 'SQL and Parquet', (table) => [...sql(table), { type: 'files', path: table }]);

  // Here all the records go as one batch: 100 MB, and then 1 GB.
  const oneBatch = { maxRecords: LARGE, maxBytes: '2GB' };
  await Promise.all([stack.kusto, stack.yt].map((server) => server.start(['--discard-rows'])));
  const kusto = { type: 'kusto', cluster: stack.kusto.url, database: 'weir', create: 'ifMissing' };
  await benchMemory(stack, topics, 'Kusto, as one batch', (table) => [{ ...kusto, table }], oneBatch);
  const yt = { type: 'yt', proxy: stack.yt.url, create: 'ifMissing' };
  await benchMemory(stack, topics, 'YTsaurus, as one batch', (table) => [{ ...yt, path: `//tmp/${table}` }], oneBatch);
} finally {
  await kafka.close();
  await stack.destroy();
}
