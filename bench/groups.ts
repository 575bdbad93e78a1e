// How fast partitions move between workers, and what a trigger costs for 10, 100 and 1,000 partitions.
// It starts a broker of its own, and prints one JSON object. Run `npm run build` first, then `npx tsx bench/groups.ts`.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { Progress } from '../src/index.js';
import { KafkaFixture, uniqueName, until } from '../test/support/kafka.js';
import { Stack } from '../test/support/stack/stack.js';
import { ROOT } from '../test/support/stack/tools.js';

const GROUP_TIMEOUT = 10;
const ROUNDS = 2;
const TRIGGERS = { warmUp: 10, measured: 20 };

/** A worker that takes a trigger for each message from its parent, and answers with its CPU time so far. */
const DRIVEN_WORKER = `
  const { loadPipeline } = await import(${JSON.stringify(join(ROOT, 'dist/src/index.js'))});
  const query = loadPipeline(process.argv[1], { log() {} }).start();
  process.on('message', async (message) => {
    if (message === 'trigger') await query.processAllAvailable();
    const { user, system } = process.cpuUsage();
    process.send((user + system) / 1000);
  });`;

const stack = await Stack.temporary();
const kafka = new KafkaFixture(stack.kafka.address);
const children: ChildProcess[] = [];
const rounded = (value: number) => Number(value.toFixed(2));

/** A topic, and a config that reads it in a group into JSON Lines. */
async function setUp(partitions: number, every: string) {
  const [topic, name] = [await kafka.createTopic(partitions), uniqueName('bench')];
  const config = join(stack.folder, `${name}.yaml`);
  const source = { type: 'kafka', brokers: [kafka.address], topics: [topic], group: name };
  const sinks = [{ type: 'files', path: name, format: 'jsonl' }];
  writeFileSync(
    config,
    JSON.stringify({
      name,
      source,
      schema: 'id BIGINT, _partition INT, _offset BIGINT',
      trigger: { type: 'interval', every },
      sinks,
    }),
  );
  let produced = 0;
  const rows = () =>
    readdirSync(join(stack.folder, name))
      .filter((file) => !file.startsWith('.'))
      .flatMap((file) =>
        readFileSync(join(stack.folder, name, file), 'utf8')
          .split('\n')
          .slice(0, -1),
      );
  return {
    config,
    /** One record for each partition. */
    feed: () =>
      kafka.produce(
        topic,
        Array.from({ length: partitions }, (_, partition) => ({ partition, value: `{"id":${produced++}}` })),
      ),
    /** The producer repeats records when it retries, so the rows are compared with the topic's offsets. */
    async check() {
      const ends = await kafka.admin.fetchTopicOffsets(topic);
      const held = ends.flatMap(({ partition, high }) =>
        Array.from({ length: Number(high) }, (_, at) => `${partition}/${at}`),
      );
      await until('all rows are there', () => rows().length >= held.length);
      const written = rows().map((line) => JSON.parse(line));
      const origins = written.map((row) => `${row._partition}/${row._offset}`);
      const ids = new Set(
        written.filter(({ id, _partition }) => id < produced && id % partitions === _partition).map(({ id }) => id),
      );
      if (String(origins.sort()) !== String(held.sort()) || ids.size !== produced)
        throw new Error(
          `${origins.length} rows with ${ids.size} ids are not the ${held.length} records with ${produced} ids`,
        );
      return { exactRows: held.length, repeatedByProducer: held.length - produced };
    },
  };
}

function startWeir(config: string) {
  const child = spawn(process.execPath, [join(ROOT, 'dist/src/cli/main.js'), 'run', config]);
  children.push(child);
  const worker = { child, serves: 0, moved: new Set<string>() };
  createInterface(child.stderr).on('line', (line) => {
    const event: Partial<Progress> & { partitions?: number } = JSON.parse(line);
    worker.serves = event.partitions ?? worker.serves;
    for (const { partition } of event.ranges ?? []) worker.moved.add(partition);
  });
  return worker;
}

/** Seconds from a signal to one of two workers until the other has committed rows of every partition. */
async function takeovers(partitions: number) {
  const { config, feed, ...table } = await setUp(partitions, '1s');
  const seconds = { SIGKILL: [] as number[], SIGTERM: [] as number[] };
  const survivor = startWeir(config);
  for (let round = 0; round < ROUNDS; round++) {
    for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
      const victim = startWeir(config);
      await until('they share', () => survivor.serves === partitions / 2 && victim.serves === partitions / 2);
      await feed();
      await table.check();
      // The signals fall at different points between two heartbeats.
      await delay((1000 * round) / ROUNDS);
      survivor.moved.clear();
      const [startedAt, exited] = [performance.now(), once(victim.child, 'exit')];
      victim.child.kill(signal);
      await exited;
      await feed();
      await until('all partitions move', () => survivor.moved.size === partitions);
      seconds[signal].push(rounded((performance.now() - startedAt) / 1000));
    }
  }
  const rows = await table.check();
  survivor.child.kill('SIGKILL');
  const isMet = Math.max(...seconds.SIGKILL) <= GROUP_TIMEOUT + 5 && Math.max(...seconds.SIGTERM) <= 5;
  return { partitions, secondsAfterKill: seconds.SIGKILL, secondsAfterStop: seconds.SIGTERM, ...rows, isMet };
}

/** The worker's CPU milliseconds for a trigger that finds a record in each partition, and for one that finds none. */
async function triggerCost(partitions: number) {
  const { config, feed, ...table } = await setUp(partitions, '24h');
  const child = spawn(process.execPath, ['--input-type=module', '-e', DRIVEN_WORKER, config], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  children.push(child);
  const ask = async (message: 'trigger' | 'usage'): Promise<number> => {
    child.send(message);
    return (await once(child, 'message'))[0];
  };
  const costOf = async (count: number, prepare?: () => Promise<void>) => {
    const before = await ask('usage');
    for (let left = count; left > 0; left--) {
      await prepare?.();
      await ask('trigger');
    }
    return rounded(((await ask('usage')) - before) / count);
  };
  await costOf(TRIGGERS.warmUp, feed);
  const [busyCpuMs, emptyCpuMs] = [await costOf(TRIGGERS.measured, feed), await costOf(TRIGGERS.measured)];
  await delay(2000);
  const before = await ask('usage');
  await delay(10_000);
  const idleCpuPercent = rounded(((await ask('usage')) - before) / 100);
  const rows = await table.check();
  child.kill('SIGKILL');
  return { partitions, busyCpuMs, emptyCpuMs, idleCpuPercent, ...rows };
}

stack.destroyOnInterrupt();
try {
  await stack.kafka.start();
  const takeover = [await takeovers(10), await takeovers(1000)];
  const triggers = [await triggerCost(10), await triggerCost(100), await triggerCost(1000)];
  const growth = triggers.slice(1).map((cost, index) => ({
    busy: rounded(cost.busyCpuMs / triggers[index].busyCpuMs),
    empty: rounded(cost.emptyCpuMs / triggers[index].emptyCpuMs),
  }));
  const isMet =
    takeover.every((result) => result.isMet) && growth.every(({ busy, empty }) => Math.max(busy, empty) <= 10);
  const machine = { cpu: cpus()[0].model, cores: cpus().length, load: rounded(loadavg()[1]), node: process.version };
  console.log(
    JSON.stringify({
      machine,
      groupTimeoutSeconds: GROUP_TIMEOUT,
      takeover,
      triggers,
      growthPerTenfold: growth,
      isMet,
    }),
  );
  if (!isMet) process.exitCode = 1;
} finally {
  for (const child of children) child.kill('SIGKILL');
  await kafka.close();
  await stack.destroy();
}
