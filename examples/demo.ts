// `npm start`: sample orders through Kafka into each sink of orders.yaml, on servers that it starts and stops itself.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { outputOf } from '../test/support/programs.js';
import { Stack } from '../test/support/stack/stack.js';
import { ROOT, StackError } from '../test/support/stack/tools.js';

const OUTPUT = join(ROOT, 'examples/output/demo');
const CONFIG = join(ROOT, 'examples/orders.yaml');

const stack = await Stack.temporary();
const env = {
  ...process.env,
  KAFKA: stack.kafka.address,
  SQL_URL: stack.sql.url,
  KUSTO: stack.kusto.url,
  YT: stack.yt.url,
  OUTPUT,
};
const node = (...args: string[]) => outputOf({ path: process.execPath, env }, args);
const weir = (...args: string[]) => node(join(ROOT, 'dist/src/cli/main.js'), ...args);

stack.destroyOnInterrupt();
try {
  rmSync(OUTPUT, { recursive: true, force: true });
  console.log('Starting Apache Kafka, MariaDB in place of SingleStore, and stand-ins for Kusto and YTsaurus.');
  await stack.up();
  process.stdout.write(await node('--import', 'tsx', join(ROOT, 'examples/produce-orders.ts'), stack.kafka.address));

  console.log('\n$ weir run examples/orders.yaml --once      (twice: the second run finds nothing new)');
  for (let run = 0; run < 2; run++) await weir('run', CONFIG, '--once');

  for (const sink of ['singlestore', 'kusto', 'yt', 'files']) {
    const rows = (await weir('read', CONFIG, '--sink', sink)).trimEnd().split('\n');
    console.log(
      `\n$ weir read examples/orders.yaml --sink ${sink}\n${rows.slice(0, 2).join('\n')}\n... ${rows.length} rows in all`,
    );
  }

  console.log('\nDead letters, one for each sink:');
  const folder = join(OUTPUT, 'dead-letters');
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.jsonl'))) {
    for (const line of readFileSync(join(folder, file), 'utf8').trimEnd().split('\n')) {
      const { sink, topic, partition, offset, column, reason } = JSON.parse(line);
      console.log(`${sink}: ${topic}/${partition} offset ${offset}, column ${column}: ${reason}`);
    }
  }
  console.log('\nThe files are in examples/output/demo. For servers that stay up: npm run stack -- up');
} catch (error) {
  if (!(error instanceof StackError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await stack.destroy();
}
