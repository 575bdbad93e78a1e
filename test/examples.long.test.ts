// The examples, and the commands that the manual shows on them, run against the tests' servers.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { startKusto } from './support/azure.js';
import { kafka, newFolder, pyarrow, SQL_URL, sql } from './support/fixtures.js';
import { uniqueName } from './support/kafka.js';
import { ROOT, run } from './support/stack/tools.js';
import { YtStandIn } from './support/yt/stand-in.js';

const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));

const node = (env: NodeJS.ProcessEnv, ...args: string[]) =>
  run(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env }, maxBuffer: 2 ** 26 });

test('npm start crashes half way, and verifies all four sinks', async () => {
  const OUTPUT = newFolder();
  const { stdout } = await node({ OUTPUT }, '--import', 'tsx', 'examples/demo.ts');
  expect(stdout).toMatch(/stand-ins.*kill -9.*weir verify/s);
  const { rows } = await pyarrow(join(OUTPUT, 'demo/lake'), 'parquet', '_partition', '_offset');
  expect([rows.length, new Set(rows.map((row) => JSON.stringify(row))).size]).toEqual([9999, 9999]);
});

test('npm start takes a folder into Parquet on a machine without Java', async () => {
  const OUTPUT = newFolder();
  const { stdout } = await node(
    { OUTPUT, PATH: newFolder(), JAVA_HOME: newFolder() },
    '--import',
    'tsx',
    'examples/demo.ts',
  );
  expect(stdout).toMatch(/cannot be had.*Missing prerequisite/s);
  expect(stdout).toContain(
    '{"order_id":1003,"customer":"Café Größe","amount":1234.50,"paid":true,"placed":"2025-04-03","_file":"april.csv"}',
  );
  expect((await pyarrow(join(OUTPUT, 'demo/csv-folder/lake'))).rows).toHaveLength(4);
});

test('the commands in the manual run on the examples', async () => {
  const database = uniqueName('examples');
  await sql(`CREATE DATABASE ${database}`);
  const env = {
    KAFKA: kafka.address,
    SQL_URL: new URL(database, SQL_URL).href,
    KUSTO: kusto.url,
    YT: yt.url,
    OUTPUT: newFolder(),
  };
  await node(env, '--import', 'tsx', 'examples/produce-orders.ts', kafka.address);
  const pages = [
    'README.md',
    ...readdirSync(join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const commands = pages.flatMap(
    (page) => readFileSync(join(ROOT, page), 'utf8').match(/^(npx weir|node) [^#|\n]*examples\/[^#|\n]*/gm) ?? [],
  );
  expect(commands.length).toBeGreaterThan(5);
  const printed: string[] = [];
  for (const command of new Set(commands.map((line) => line.trim()))) {
    const args = command.replace('npx weir', 'node dist/src/cli/main.js').split(' ').slice(1);
    printed.push((await node(env, ...args)).stdout);
  }
  expect(printed.join()).toMatch(/by day: \{ '\d{4}-\d\d-\d\d': \d+/);
  expect((await pyarrow(join(env.OUTPUT, 'history/lake'), 'parquet', 'id')).rows.length).toBeGreaterThanOrEqual(10_000);
});
