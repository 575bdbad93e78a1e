// No container is started. The pipelines and command lines of the compose and Kubernetes files run on the tests' servers.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { loadPipeline } from '../../src/index.js';
import { startKusto } from '../support/azure.js';
import { kafka, newFolder, pyarrowIds, SQL_URL, sqlIds } from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { ROOT } from '../support/stack/tools.js';
import { Weir, weir } from '../support/worker.js';
import { YtStandIn } from '../support/yt/stand-in.js';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');
const containerOf = (file: string) => parse(read(`examples/kubernetes/${file}`)).spec.template.spec.containers[0];

/** Saves a pipeline with names of its own and the tests' addresses. Its topic has an order of January 2025 and a new one. */
async function onTestServers(yaml: string, servers: Record<string, string> = {}) {
  const [folder, name] = [newFolder(), uniqueName('deployed')];
  const { username, password, host, pathname } = new URL(SQL_URL);
  await kafka.createTopic(1, { topic: name });
  await kafka.produce(name, [
    { value: '{"id":1}', timestamp: String(Date.parse('2025-01-15')) },
    { value: '{"id":2}' },
  ]);
  writeFileSync(join(folder, 'sql-password'), decodeURIComponent(password));
  const text = yaml
    .replace(/^name: .*/m, 'name: orders')
    .replaceAll('orders', name)
    .replace(/kafka:1?9092/, kafka.address)
    .replaceAll('loader@singlestore:3306/weir', `${username}@${host}${pathname}`)
    .replaceAll('mysql://root:weir@singlestore:3306/weir', SQL_URL)
    .replace(/http:\/\/(kusto|yt)[:\d]*/g, (_, server) => servers[server])
    .replace(/\/data|\/run\/secrets\/weir/g, folder);
  const file = join(folder, 'pipeline.yaml');
  writeFileSync(file, text);
  return { folder, name, file };
}

test('the pipelines of the compose stack run', async () => {
  const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
  for (const server of [kusto, yt]) onTestFinished(() => server.close());
  const lake = await onTestServers(read('examples/compose/lake.yaml'));
  const tables = await onTestServers(read('examples/compose/tables.yaml'), { kusto: kusto.url, yt: yt.url });
  for (const { file } of [lake, tables])
    await loadPipeline(file, { once: true, log: () => {} })
      .start()
      .awaitTermination();
  expect([
    await pyarrowIds(join(lake.folder, 'lake')),
    await sqlIds(tables.name),
    kusto.rows(tables.name).map(({ id }) => Number(id)),
    yt.rows(`//tmp/${tables.name}`).map(({ id }) => Number(id)),
  ]).toEqual(Array(4).fill([1, 2]));
});

async function kubernetes(file: string) {
  const saved = await onTestServers(parse(read('examples/kubernetes/config.yaml')).data['pipeline.yaml']);
  await kafka.createTopic(1, { topic: `${saved.name}-dead-letters` });
  const container = containerOf(file);
  const local = (arg: string) => arg.replace('/etc/weir', saved.folder).replace('0.0.0.0:9464', '127.0.0.1:0');
  return { ...saved, container, args: container.args.map(local) };
}

test("the Deployment's worker passes its probes, and stops cleanly", async () => {
  const { name, container, args } = await kubernetes('workers.yaml');
  const worker = new Weir(args);
  const [url] = await until('the monitor listens', () => /http:\/\/127\.0\.0\.1:\d+/.exec(worker.stderr));
  for (const { httpGet } of [container.startupProbe, container.livenessProbe, container.readinessProbe])
    await until(`${httpGet.path} is well`, async () => (await fetch(url + httpGet.path)).ok);
  await until('the rows are in', async () => (await sqlIds(name)).length >= 2);
  worker.process.kill('SIGTERM');
  expect([await worker.exited, await sqlIds(name)]).toEqual([0, [1, 2]]);
});

test('the Job loads its range', async () => {
  const { name, args } = await kubernetes('backfill.yaml');
  const { code, stderr } = await weir(args);
  expect(code, stderr).toBe(0);
  expect(await sqlIds(name)).toEqual([1]);
});

test("the Job's shell passes on the exit code, and fails on SIGTERM", async () => {
  const folder = newFolder();
  writeFileSync(join(folder, 'weir'), '#!/bin/sh\n[ "$1" = evicted ] && kill $PPID && exit 0\nexit "$1"\n');
  chmodSync(join(folder, 'weir'), 0o755);
  const [shell, ...args] = containerOf('backfill.yaml').command;
  const env = { PATH: `${folder}:${process.env.PATH}` };
  const exits = ['0', '2', 'evicted'].map((arg) => once(spawn(shell, [...args, arg], { env }), 'exit'));
  expect((await Promise.all(exits)).map(([code]) => code)).toEqual([0, 2, 143]);
});
