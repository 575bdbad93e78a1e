// `npm start`: sample orders through Kafka into each sink of orders.yaml, with a crash half way, on servers that it
// starts and stops itself. Without those it takes a folder of CSV into Parquet.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as delay } from 'node:timers/promises';
import type { Progress } from '../src/index.js';
import { outputOf } from '../test/support/programs.js';
import { Stack } from '../test/support/stack/stack.js';
import { ROOT, StackError } from '../test/support/stack/tools.js';

const WEIR = join(ROOT, 'dist/src/cli/main.js');
const OUTPUT = join(process.env.OUTPUT ?? join(ROOT, 'examples/output'), 'demo');
const env: NodeJS.ProcessEnv = { ...process.env, OUTPUT };

/** Shows a command, and runs it on this terminal. */
async function weir(command: string): Promise<void> {
  console.log(`\n$ weir ${command}`);
  const child = spawn(process.execPath, [WEIR, ...command.split(' ')], { cwd: ROOT, env, stdio: 'inherit' });
  const [code] = await once(child, 'exit');
  if (code !== 0) throw new StackError(`weir ${command} failed.`);
}

/** Kills a run in the middle of the first batch after half of the records. */
async function crashHalfWay(config: string): Promise<void> {
  console.log(`\n$ weir run ${config} --once`);
  const child = spawn(process.execPath, [WEIR, 'run', config, '--once'], { cwd: ROOT, env });
  const exited = once(child, 'exit');
  let records = 0;
  for await (const line of createInterface({ input: child.stderr })) {
    const event: Partial<Progress> & { message: string } = line.startsWith('{') ? JSON.parse(line) : { message: line };
    console.log(event.message);
    records += event.records ?? 0;
    if (!event.sinks?.every(({ lag }) => lag <= records)) continue;
    await delay((event.durationMs ?? 0) / 2);
    child.kill('SIGKILL');
    break;
  }
  if ((await exited)[1] !== 'SIGKILL') throw new StackError('The run ended before it could be killed.');
  console.log('\n>>> kill -9, in the middle of a batch');
}

async function fromKafka(stack: Stack): Promise<void> {
  const config = 'examples/orders.yaml';
  const node = (...args: string[]) => outputOf({ path: process.execPath, env }, args);
  Object.assign(env, { KAFKA: stack.kafka.address, SQL_URL: stack.sql.url, KUSTO: stack.kusto.url, YT: stack.yt.url });
  process.stdout.write(await node('--import', 'tsx', join(ROOT, 'examples/produce-orders.ts'), stack.kafka.address));
  await crashHalfWay(config);
  await weir(`run ${config} --once`);
  const rows = await node(WEIR, 'read', join(ROOT, config), '--sink', 'kusto');
  console.log(`\n$ weir read ${config} --sink kusto | head -2\n${rows.split('\n', 2).join('\n')}`);
  await weir(`dead-letters ${config}`);
  await weir(`verify ${config}`);
  console.log('\nThe servers are stopped now. For ones that stay up: npm run stack -- up');
}

async function fromFiles(problem: string): Promise<void> {
  const config = 'examples/csv-folder/pipeline.yaml';
  console.log(
    `\nThe servers cannot be had on this machine:\n${problem}\nSo here is a folder of CSV into Parquet instead.`,
  );
  await weir(`run ${config}`);
  await weir(`read ${config}`);
}

const stack = await Stack.temporary();
stack.destroyOnInterrupt();
try {
  rmSync(OUTPUT, { recursive: true, force: true });
  console.log(
    'Starting real Apache Kafka, and stand-ins: MariaDB for SingleStore, and our own for Kusto and YTsaurus.',
  );
  await stack.up().then(
    () => fromKafka(stack),
    (error: Error) => fromFiles(error.message),
  );
  console.log(`The Parquet files are in ${OUTPUT}`);
} catch (error) {
  if (!(error instanceof StackError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await stack.destroy();
}
