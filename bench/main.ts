import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { KafkaFixture, uniqueName } from '../test/support/kafka.js';
import { outputOf, sqlClient } from '../test/support/programs.js';
import { Stack } from '../test/support/stack/stack.js';
import { ROOT } from '../test/support/stack/tools.js';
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

async function benchDecoding(): Promise<void> {
  const rates: number[][] = JSON.parse(await outputOf(node, ['--import', 'tsx', join(ROOT, 'bench/decode.ts')]));
  const [ours, theirs] = rates.map(median);
  const detail = `${whole(ours)} against ${whole(theirs)} rows per CPU second`;
  report('JSON to Arrow, against bare JSON.parse', (ours / theirs).toFixed(2), 'at least 1.0', ours >= theirs, detail);
}

/** Runs `weir run --once` from start to exit, into a new table. */
async function runWeir(stack: Stack, topic: string, alsoParquet = false) {
  const table = uniqueName('bench');
  const sql = { type: 'singlestore', url: stack.sql.url, table, create: 'ifMissing' };
  const source = { type: 'kafka', brokers: [stack.kafka.address], topics: [topic] };
  const sinks = alsoParquet ? [sql, { type: 'files', path: table }] : [sql];
  const file = join(stack.folder, `${table}.yaml`);
  await writeFile(file, JSON.stringify({ name: table, source, schema: SCHEMA, sinks }));
  const started = performance.now();
  const args = [
    '--import',
    join(ROOT, 'bench/report-usage.js'),
    join(ROOT, 'dist/src/cli/main.js'),
    'run',
    file,
    '--once',
  ];
  const usage: NodeJS.ResourceUsage = JSON.parse(await outputOf(node, args));
  return { table, seconds: (performance.now() - started) / 1000, megabytes: (usage.maxRSS * 1024) / 1e6 };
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

async function benchLoading(stack: Stack, topic: string): Promise<void> {
  const file = join(stack.folder, 'orders.tsv');
  await pipeline(lines(LARGE, asTabSeparated), createWriteStream(file));
  const [ours, theirs]: number[][] = [[], []];
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    const { table, seconds } = await runWeir(stack, topic);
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

async function benchMemory(stack: Stack, topics: Map<number, string>, alsoParquet: boolean): Promise<void> {
  const peaks: number[] = [];
  for (const [count, topic] of topics) {
    const { table, megabytes } = await runWeir(stack, topic, alsoParquet);
    const written = await fingerprint(stack, table);
    if (!written.startsWith(`${count} rows`)) throw new Error(`Weir wrote ${written} for ${count} records`);
    peaks.push(megabytes);
  }
  const [small, large] = peaks;
  const sinks = alsoParquet ? 'SQL and Parquet' : 'SQL';
  report(`Peak memory into ${sinks}, 5,000,000 records`, `${whole(large)} MB`, 'under 400 MB', large < 400, '');
  report(
    '  against 500,000 records',
    (large / small).toFixed(2),
    'within 20%',
    Math.abs(large / small - 1) <= 0.2,
    `${whole(small)} MB`,
  );
}

console.log(
  `Node ${process.version} on ${cpus().length} cores of ${cpus()[0].model}. This takes about five minutes.\n`,
);
await benchDecoding();
const stack = await Stack.temporary();
stack.destroyOnInterrupt();
const kafka = new KafkaFixture(stack.kafka.address);
try {
  await stack.up();
  const topics = new Map<number, string>();
  for (const count of [SMALL, LARGE]) {
    const topic = await kafka.createTopic(6);
    await kafka.kcat(topic, lines(count));
    topics.set(count, topic);
  }
  await kafka.close();
  await benchLoading(stack, topics.get(LARGE) as string);
  await benchMemory(stack, topics, false);
  await benchMemory(stack, topics, true);
} finally {
  await kafka.close();
  await stack.destroy();
}
