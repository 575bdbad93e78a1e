// Measures the files source, and prints one JSON object. It needs a build, and 3 GB in the temporary folder.
// With the argument `memory` or `trigger` it measures only that.
import { appendFileSync, linkSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { PipelineConfig, Progress } from '../src/index.js';
import { ROOT, run } from '../test/support/stack/tools.js';
import { lines, orders, SCHEMA } from './orders.js';

const [SMALL_BYTES, LARGE_BYTES] = [200e6, 2e9];
const BLOCK_ROWS = 100_000;
const TAKEN_FILES = 100_000;
const REPEATS = 21;

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];
const rounded = (value: number) => Number(value.toPrecision(3));

/** The peak memory of `weir run`, from one CSV file into Parquet. */
async function peakMegabytes(folder: string, bytes: number): Promise<number> {
  const [csv, config] = [join(folder, 'orders.csv'), join(folder, 'pipeline.yaml')];
  const block = Buffer.from([...lines(BLOCK_ROWS, (order) => Object.values(order).join(','))].join(''));
  mkdirSync(folder);
  writeFileSync(csv, `${Object.keys([...orders(1)][0]).join(',')}\n`);
  let rows = 0;
  for (; statSync(csv).size < bytes; rows += BLOCK_ROWS) appendFileSync(csv, block);
  const source = { type: 'files', path: 'orders.csv', format: 'csv', settleTime: 0 };
  writeFileSync(
    config,
    JSON.stringify({ name: 'bench', source, schema: SCHEMA, sinks: [{ type: 'files', path: 'out' }] }),
  );
  const weir = ['--import', join(ROOT, 'bench/report-usage.js'), join(ROOT, 'dist/src/cli/main.js')];
  const { stdout, stderr } = await run(process.execPath, [...weir, 'run', config, '--once']);
  const batches: Progress[] = stderr
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  const written = batches.reduce((sum, { sinks }) => sum + (sinks?.[0].rows ?? 0), 0);
  if (written !== rows) throw new Error(`Weir wrote ${written} rows of ${rows}`);
  rmSync(folder, { recursive: true });
  return (JSON.parse(stdout).maxRSS * 1024) / 1e6;
}

/** CPU time, which counts the thread pool and the collector, and which other programs on the machine disturb least. */
async function cpuMilliseconds(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** The cost of a trigger that finds one new file, in a worker and in a `once` run, and of listing the folder. */
async function triggerCosts(folder: string, taken: number) {
  const { pipeline }: typeof import('../src/index.js') = await import(
    pathToFileURL(join(ROOT, 'dist/src/index.js')).href
  );
  const incoming = join(folder, 'in');
  mkdirSync(incoming, { recursive: true });
  let files = 0;
  const pathOf = (file: number) => join(incoming, `orders-${String(file).padStart(7, '0')}.jsonl`);
  const addFile = () => {
    // Links take no room on the disk.
    if (files % 1000 === 0) writeFileSync(pathOf(files), '{"id":1}\n');
    else linkSync(pathOf(files - 1), pathOf(files));
    files++;
  };
  let rows = 0;
  const start = (trigger: PipelineConfig['trigger']) => {
    const source = { type: 'files', path: 'in', format: 'json', settleTime: 0 } as const;
    const sinks = [{ type: 'files', path: 'out', format: 'jsonl' }] as const;
    const query = pipeline(
      { name: 'bench', source, schema: 'id INT', trigger, sinks },
      { directory: folder, log() {} },
    ).start();
    query.progress$.subscribe(({ records }) => (rows += records));
    return query;
  };
  const medianOf = async (work: () => Promise<unknown>) => {
    const costs: number[] = [];
    while (costs.length < REPEATS) {
      addFile();
      costs.push(await cpuMilliseconds(work));
    }
    return median(costs);
  };
  while (files < taken) addFile();
  const query = start({ type: 'interval', every: '24d' });
  await query.processAllAvailable();
  const listing = await medianOf(() => readdir(incoming, { withFileTypes: true }));
  const worker = await medianOf(() => query.processAllAvailable());
  await query.stop();
  const once = await medianOf(() => start({ type: 'once' }).awaitTermination());
  if (rows !== files) throw new Error(`Weir wrote ${rows} rows for ${files} files`);
  return { listing, worker, once };
}

const scratch = mkdtempSync(join(tmpdir(), 'weir-bench-'));
try {
  const parts = process.argv.slice(2);
  const results: Record<string, object> = {};
  if (!parts.includes('trigger')) {
    const small = await peakMegabytes(join(scratch, 'small'), SMALL_BYTES);
    const large = await peakMegabytes(join(scratch, 'large'), LARGE_BYTES);
    results.memory = { smallMB: rounded(small), largeMB: rounded(large), ratio: rounded(large / small) };
  }
  if (!parts.includes('memory')) {
    const many = await triggerCosts(join(scratch, 'many'), TAKEN_FILES);
    const none = await triggerCosts(join(scratch, 'none'), 0);
    const against = (kind: 'worker' | 'once') => ({
      noFilesMs: rounded(none[kind]),
      manyFilesMs: rounded(many[kind]),
      addedListings: rounded((many[kind] - none[kind]) / many.listing),
    });
    results.trigger = { listingMs: rounded(many.listing), worker: against('worker'), once: against('once') };
  }
  console.log(JSON.stringify(results));
} finally {
  rmSync(scratch, { recursive: true });
}
