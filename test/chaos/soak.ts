// npm run soak: a group of workers with their default time-outs, under steady load. Nothing may grow.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Command, Option } from 'commander';
import { runScript } from './ending.js';
import { wholeNumber } from './flags.js';
import { compare, type Reading, readStored, readWorker } from './gauges.js';
import { Rig } from './rig.js';
import { startServers } from './servers.js';
import type { LogLine, Worker } from './worker.js';

const RECORDS_PER_SECOND = 200;
/** Fewer and longer records, so that a worker that hoarded the backlog would outgrow the slack. */
const IN_OUTAGE = { recordsPerSecond: 100, padding: 3000 };
const SAMPLE_PERIOD = 10_000;
const LONGEST_WARM_UP = 120_000;

type Outage = 'singlestore' | 'kusto' | 'yt';

const { minutes, outage } = new Command('npm run soak --')
  .option('--minutes <count>', 'how long the run (30) or the outage (5) lasts', wholeNumber)
  .addOption(
    new Option('--outage [server]', 'take one away').choices(['singlestore', 'kusto', 'yt']).preset('singlestore'),
  )
  .parse()
  .opts<{ minutes?: number; outage?: Outage }>();

await runScript('soak', async (folder) => {
  const nodeFlags = ['--import', new URL('preload/report-memory.js', import.meta.url).href];
  const rig = new Rig(await startServers(folder, 1), { folder, every: '3s', isImpatient: false, nodeFlags }, 1);
  if (outage) rig.load.padding = IN_OUTAGE.padding;
  await rig.start(outage ? IN_OUTAGE.recordsPerSecond : RECORDS_PER_SECOND);
  const length = minutes || (outage ? 5 : 30);
  await delay(Math.min(length * 30_000, LONGEST_WARM_UP));
  const log = join(folder, 'samples.log');
  await (outage ? waitOut(rig, outage, length, log) : soak(rig, length, log));
  await rig.finish();
  return rig.problems;
});

async function soak(rig: Rig, length: number, log: string): Promise<void> {
  const { samples, lines } = await observe(rig, length, log);
  const warnings = lines.filter(({ level }) => level === 'warn').length;
  console.log(`${length} minutes: ${lines.filter(({ sinks }) => sinks).length} batches, ${warnings} warnings.\n`);
  rig.problems.push(...compareThirds(samples));
}

async function waitOut(rig: Rig, server: Outage, length: number, log: string): Promise<void> {
  const workers = [...rig.workers];
  const links = workers.flatMap((worker) => worker.links[server]);
  const isDown = (sink: string) => sink.startsWith(server);
  const before = await observe(rig, 1, log);
  for (const link of links) link.close();
  const during = await observe(rig, length, log);
  await Promise.all(links.map((link) => link.open()));
  const backAt = Date.now();
  const behind = new Set(workers);
  rig.on('line', ({ sinks = [] }, worker) => {
    // It has caught up once it shares a batch with the others again.
    const names = sinks.map(({ name }) => name);
    if (names.some(isDown) && !names.every(isDown)) behind.delete(worker);
  });
  const catchingUp = rig.expect(`${server} has caught up`, () => behind.size === 0).then(() => Date.now() - backAt);
  const [time, after] = await Promise.all([catchingUp, observe(rig, 1, log)]);

  const reason = new RegExp(`^sink ${server}: cannot reach .* at \\S*127\\.0\\.0\\.1:\\d+ .*; trying again in`);
  const complaints = during.lines.filter(({ message = '' }) => reason.test(message));
  const lastMinute = during.lines.filter(({ at }) => at > backAt - 60_000);
  for (const worker of workers) {
    const own = lastMinute.filter((line) => line.worker === worker);
    if (!own.some((line) => complaints.includes(line))) rig.problems.push(`${worker.name} does not say why it waits`);
    if (!own.some(({ sinks }) => sinks?.some(({ name }) => name === 'parquet')))
      rig.problems.push(`${worker.name} does not go on with the other sinks`);
  }
  const rows = (lines: Line[], wanted: string) =>
    lines.flatMap(({ sinks = [] }) => sinks).reduce((sum, sink) => sum + (sink.name === wanted ? sink.rows : 0), 0);
  const peak = ({ lines }: { lines: Line[] }) =>
    Math.round(Math.max(...lines.map(({ memory }) => memory?.rss ?? 0)) / 2 ** 20);
  console.log(`${server} refused connections for ${length} minutes. The workers said so ${complaints.length} times:`);
  console.log(`  ${complaints.at(-1)?.message}`);
  console.log(`Meanwhile it got ${rows(during.lines, server)} rows, and parquet ${rows(during.lines, 'parquet')}.`);
  console.log(`It had caught up ${(time / 1000).toFixed(1)}s after its return.`);
  console.log(`Most resident MiB of a worker: ${peak(before)} before, ${peak(during)} during, ${peak(after)} after.\n`);
  rig.problems.push(...compareThirds(during.samples));
}

function compareThirds(samples: readonly Reading[][]): string[] {
  const third = Math.ceil(samples.length / 3);
  return compare({ 'first third': samples.slice(0, third).flat(), 'last third': samples.slice(-third).flat() });
}

type Line = LogLine & { worker: Worker; at: number };

async function observe(rig: Rig, length: number, log: string): Promise<{ samples: Reading[][]; lines: Line[] }> {
  const samples: Reading[][] = [];
  const lines: Line[] = [];
  const listen = (line: LogLine, worker: Worker) => lines.push({ ...line, worker, at: Date.now() });
  rig.on('line', listen);
  for (const end = Date.now() + length * 60_000; Date.now() < end && rig.problems.length === 0; ) {
    const first = lines.length;
    // Unevenly, so that samples do not keep meeting the same moment of a batch.
    await delay(SAMPLE_PERIOD * (0.5 + Math.random()));
    const ofWorkers = [...rig.workers].flatMap((worker) => {
      const memory = lines.slice(first).flatMap((line) => (line.worker === worker && line.memory) || []);
      return memory.length > 0 ? readWorker(worker, memory) : [];
    });
    const sample = [...ofWorkers, ...(await readStored(rig.servers))];
    samples.push(sample);
    appendFileSync(log, `${JSON.stringify(Object.fromEntries(sample.map(({ name, value }) => [name, value])))}\n`);
  }
  rig.off('line', listen);
  return { samples, lines };
}
