// Secrets are planted wherever a config takes one, and then looked for in all that Weir prints, serves and stores.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { startKusto } from '../support/azure.js';
import { DEAD_LETTERS, kafka, type Overrides, SQL_URL, sql, TestPipeline } from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { quickWeir } from '../support/quick-weir.js';
import { RegistryStandIn } from '../support/registry.js';
import { freePort } from '../support/stack/daemon.js';
import { saveConfig, Weir } from '../support/worker.js';
import { YtStandIn } from '../support/yt/stand-in.js';

const SECRET = 'pl4nted5ecret';
/** As it is, and at each alignment in base64, which is how a login header has it. */
const ENCODINGS = [SECRET, ...['', 'a', 'aa'].map((before) => btoa(before + SECRET).slice(4, -4))];

const [kusto, yt, registry] = await Promise.all([
  startKusto({ tokens: { [SECRET]: { database: ['admin'] } } }),
  YtStandIn.start({ token: SECRET }),
  RegistryStandIn.start({ authorization: `Basic ${btoa(`weir:${SECRET}`)}` }),
]);
afterAll(() => Promise.all([kusto.close(), yt.close(), registry.close()]));

const user = uniqueName('planted');
await sql(`CREATE DATABASE ${user}; CREATE USER ${user} IDENTIFIED BY '${SECRET}'; GRANT ALL ON ${user}.* TO ${user}`);

function everywhere(secret: string, port?: number): Overrides {
  const at = (url: string) => (port ? url.replace(/:\d+/, `:${port}`) : url);
  const url = `mysql://${user}:${secret}@${at(new URL(SQL_URL).host)}/${user}`;
  const create = 'ifMissing';
  return {
    source: { format: { type: 'avro', registry: at(registry.url).replace('//', `//weir:${secret}@`) } },
    checkpoint: { type: 'sql', url },
    deadLetters: DEAD_LETTERS,
    sinks: [
      { type: 'singlestore', url, table: 'orders', create },
      {
        type: 'kusto',
        cluster: at(kusto.url),
        database: 'weir',
        table: 'orders',
        create,
        auth: { type: 'accessToken', token: secret },
      },
      { type: 'yt', proxy: at(yt.url), path: '//tmp/orders', create, token: secret },
      { type: 'files', path: 'out' },
    ],
  };
}

function expectNoSecret(text: string): void {
  for (const encoded of ENCODINGS) expect(text).not.toContain(encoded);
}

const topic = await kafka.createTopic();
const { frame } = registry.register(`${topic}-value`, {
  type: 'record',
  name: 'r',
  fields: [{ name: 'id', type: 'long' }],
});
await kafka.produce(topic, [frame(Buffer.of(2)), frame(Buffer.of(0x80))]);

test('a worker shows none while it runs and retries, and stores none', async () => {
  const example = new TestPipeline(topic, everywhere('${file:secret.txt}'));
  writeFileSync(example.path('secret.txt'), `${SECRET}\n`);
  const config = saveConfig(example);
  // A server that quotes the request in its error, as a careless gateway does.
  registry.fault = (response, { headers }) =>
    response.writeHead(503).end(JSON.stringify({ message: headers.authorization }));
  const port = await freePort();
  const worker = new Weir([
    'run',
    saveConfig(example, { trigger: { type: 'interval', every: '50ms' } }),
    '--monitor',
    String(port),
  ]);
  await until('the registry has failed', () => registry.faultsFired > 1 && worker.stderr.includes('trying again'));
  const served = () =>
    Promise.all(
      ['/', '/metrics', '/readyz'].map(async (path) => (await fetch(`http://127.0.0.1:${port}${path}`)).text()),
    );
  const whileFailing = await served();
  registry.fault = undefined;
  await until('a batch is in', () => worker.batches.length > 0);
  const seen = [...whileFailing, ...(await served())];
  expect(seen.join()).toContain('weir_');
  worker.process.kill('SIGTERM');
  expect(await worker.exited).toBe(0);

  for (const command of ['check', 'status', 'dead-letters']) {
    const { stdout, stderr } = await quickWeir([command, config, '--json']);
    expect(stdout).not.toBe('');
    seen.push(stdout, stderr);
  }
  const files = ['out', 'dead']
    .flatMap((name) => readdirSync(example.path(name), { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile());
  const stored = await sql(`SELECT content FROM ${user}.weir_checkpoints; SELECT * FROM ${user}.weir_progress`);
  expect([files.length > 3, stored.length > 2]).toEqual([true, true]);
  expectNoSecret(
    [
      worker.stderr,
      ...seen,
      ...stored,
      ...files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')),
    ].join(),
  );
});

test.each([
  ['refused', `${SECRET}X`, false],
  ['out of reach', SECRET, true],
])('no error shows one when each server is %s', async (_, secret, isClosed) => {
  const port = isClosed ? await freePort() : undefined;
  const { source, checkpoint, sinks = [] } = everywhere(secret, port);
  const sasl = { mechanism: 'plain', username: 'weir', password: secret };
  const parts = [
    { source },
    { checkpoint },
    ...sinks.slice(0, 3).map((sink) => ({ sinks: [sink] })),
    { source: { sasl, ...(port && { brokers: [`127.0.0.1:${port}`] }) } },
  ];
  for (const part of parts as Overrides[]) {
    const example = new TestPipeline(topic, {
      retry: { firstDelay: '5ms', giveUpAfter: '20ms' },
      source: { format: 'raw' },
      ...part,
    });
    const error = await example.run().then(
      () => undefined,
      (failure) => failure,
    );
    expect(error).toBeInstanceOf(Error);
    expectNoSecret([inspect(error, { depth: 20 }), ...example.logs].join());
  }
});
