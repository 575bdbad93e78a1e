import { copyFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, type TestContext, test } from 'vitest';
import { parse } from 'yaml';
import { pipeline } from '../../../src/index.js';
import { Authority } from '../../support/certificates.js';
import { idRecords, newFolder, range, TestPipeline } from '../../support/fixtures.js';
import { KafkaFixture, uniqueName, until } from '../../support/kafka.js';
import { longTest } from '../../support/long.js';
import { ROOT } from '../../support/stack/tools.js';
import { bearerToken, LOGIN_LIFETIME, PASSWORD, secureBroker } from './secure-broker.js';
import { startWorker } from './workers.js';

const folder = newFolder();
const { server, authority, at } = await secureBroker(folder);
const stranger = new Authority(join(folder, 'stranger'));
const cluster = new KafkaFixture(server.address);
const topic = uniqueName('topic');

const tls = { ca: authority.ca };
const client = { ...tls, ...authority.issue('alice') };
const plain = { mechanism: 'PLAIN', username: 'alice', password: PASSWORD };
const scram = { mechanism: 'scram-sha-512', username: 'alice', password: 'S3CRET' };
const oauth = (how: object) => ({ brokers: at.both, tls, sasl: { mechanism: 'oauthbearer', ...how } });

/** The paths of the requests that the token endpoint has had. Those under /flaky fail twice. */
const asked: string[] = [];
async function serveToken(request: IncomingMessage, response: ServerResponse) {
  const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
  const login = atob(request.headers.authorization?.replace('Basic ', '') ?? '');
  const path = request.url ?? '';
  asked.push(path);
  if (path === '/flaky' && asked.filter((other) => other === path).length <= 2) response.writeHead(503).end();
  else if (login !== 'weir:S3CRET%3A%2B' || form.get('grant_type') !== 'client_credentials' || !form.get('scope'))
    response.writeHead(401).end(JSON.stringify({ error: 'invalid_client', error_description: login }));
  else response.end(JSON.stringify({ access_token: bearerToken(4), expires_in: 4 }));
}
const endpoint = createServer((request, response) => void serveToken(request, response));
await new Promise<void>((resolve) => endpoint.listen(0, '127.0.0.1', resolve));
const endpointUrl = `http://127.0.0.1:${(endpoint.address() as AddressInfo).port}`;
const grant = (path: string, clientSecret = 'S3CRET:+') =>
  oauth({ tokenEndpoint: endpointUrl + path, clientId: 'weir', clientSecret, scope: 'kafka' });

beforeAll(async () => {
  await server.start();
  await cluster.createTopic(1, { topic });
  await cluster.produce(topic, idRecords(0, 3));
});
afterAll(async () => {
  endpoint.close();
  await cluster.close();
  await server.stop('SIGKILL');
});

function start(context: TestContext, source: object, from = topic) {
  const run = new TestPipeline(from, { source });
  return { run, ...startWorker(context, run) };
}

describe.concurrent('a worker', () => {
  test.for(
    Object.entries({
      TLS: { brokers: at.tls, tls },
      'TLS under another name': { brokers: at.tls, tls: { ...tls, serverName: 'broker.test' } },
      'TLS without verifying': { brokers: at.tls, tls: { verify: false } },
      'mutual TLS': { brokers: at.mutual, tls: client },
      PLAIN: { brokers: at.both, tls, sasl: plain },
      'SCRAM-SHA-256 without TLS': { brokers: at.sasl, sasl: { ...scram, mechanism: 'SCRAM-SHA-256' } },
      'SCRAM-SHA-512, in a group': { brokers: at.both, tls, sasl: scram, group: uniqueName('group') },
      'a token with extensions': oauth({ token: bearerToken(), extensions: { logicalCluster: 'a-1' } }),
      'a token endpoint that is down at first': grant('/flaky'),
    }),
  )('reads with %s', async ([, source], context) => {
    const { run, query } = start(context, source);
    await query.processAllAvailable();
    expect(run.ids).toEqual(range(0, 3));
  });

  const wrong = { password: 'S3CRET-but-wrong' };
  test.for<[string, object, string]>([
    [
      'a wrong PLAIN password',
      { brokers: at.both, tls, sasl: { ...plain, ...wrong } },
      'refuses the plain login. Check',
    ],
    ['a wrong SCRAM password', { brokers: at.both, tls, sasl: { ...scram, ...wrong } }, 'refuses the scram-sha-512'],
    ['an unknown user', { brokers: at.both, tls, sasl: { ...scram, username: 'bob' } }, 'Check sasl.username'],
    ['an expired token', oauth({ token: bearerToken(-0.5) }), 'refuses the token'],
    ['a malformed token', oauth({ token: 'S3CRET' }), 'refuses the token'],
    ['a token of two words', oauth({ token: () => 'Bearer S3CRET' }), 'the function in sasl.token gives no token'],
    ['a missing token file', oauth({ tokenFile: 'S3CRET' }), 'sasl.tokenFile cannot be read (ENOENT)'],
    ['a wrong client secret', grant('/wrong', 'S3CRET'), 'refuses to give a token (invalid_client)'],
    ['an untrusted certificate', { brokers: at.tls, tls: true }, 'Name its authority in tls.ca'],
    ['another authority', { brokers: at.tls, tls: { ca: stranger.ca } }, 'Name its authority in tls.ca'],
    ['a misnamed certificate', { brokers: at.tls.replace('127.0.0.1', 'localhost'), tls }, 'is for another name'],
    ['no client certificate', { brokers: at.mutual, tls }, 'check tls.cert and tls.key'],
    ["a stranger's certificate", { brokers: at.mutual, tls: { ...tls, ...stranger.issue('eve') } }, 'check tls.cert'],
    ['TLS that it lacks', { brokers: at.tls }, "wants TLS. Set the source's tls"],
    ['mutual TLS that it lacks', { brokers: at.mutual }, 'wants TLS'],
    ['TLS that it lacks, with SASL', { brokers: at.both, sasl: scram }, 'wants TLS'],
    ['TLS that the broker lacks', { brokers: at.plain, tls }, 'does not speak TLS on this port'],
    ['TLS that a SASL port lacks', { brokers: at.sasl, tls, sasl: plain }, 'does not speak TLS on this port'],
    ['SASL that it lacks', { brokers: at.both, tls }, "wants a SASL login. Set the source's sasl; the broker offers"],
    ['SASL that the broker lacks', { brokers: at.tls, tls, sasl: plain }, 'takes no SASL login on this port'],
    ['a mechanism that is not offered', { brokers: at.sasl, sasl: scram }, 'one that it does: plain, scram-sha-256'],
  ])('stops at once for %s', async ([, source, expected], context) => {
    const { query, logs } = start(context, source);
    await expect(query.awaitTermination(20_000)).rejects.toThrow(expected);
    expect(logs).toEqual([query.error?.message]);
    expect(logs[0].length).toBeLessThan(200);
    expect(inspect(query.error, { depth: 9 })).not.toMatch(/S3CRET|eyJ/);
  });

  test('is warned when its password would travel in the clear', async (context) => {
    const { query, logs } = start(context, { brokers: at.sasl, sasl: plain });
    await query.processAllAvailable();
    expect(logs).toContain('without tls, the password goes to Kafka unencrypted');
  });

  test('stops if it may not use its group', async (context) => {
    const group = uniqueName('group');
    const entry = {
      resourceType: kafkajs.AclResourceTypes.GROUP,
      resourceName: group,
      resourcePatternType: kafkajs.ResourcePatternTypes.LITERAL,
      principal: 'User:bob',
      host: '*',
      operation: kafkajs.AclOperationTypes.READ,
      permissionType: kafkajs.AclPermissionTypes.ALLOW,
    };
    await cluster.admin.createAcls({ acl: [entry] });
    await until('the rule holds', async () => (await cluster.admin.describeAcls(entry)).resources.length > 0);
    const { query } = start(context, { brokers: at.both, tls, sasl: scram, group });
    await expect(query.awaitTermination()).rejects.toThrow(`use the group ${group}. Grant it Read on that group.`);
  });

  const page = readFileSync(join(ROOT, 'docs/kafka.md'), 'utf8');
  test.for([...page.matchAll(/```yaml secured\n(.*?)```/gs)].map(([, code]) => code))(
    "runs the manual's example %#",
    async (code, context) => {
      const env: Record<string, string> = {
        KAFKA_PASSWORD: 'S3CRET',
        CLIENT_SECRET: 'S3CRET:+',
        CONNECTION_STRING: 'Endpoint=sb://x/;Key=S3CRET',
      };
      const { source } = parse(code.replace(/\$\{(\w+)\}/g, (_, name) => env[name]));
      if (source.sasl.tokenEndpoint) Object.assign(source.sasl, { tokenEndpoint: endpointUrl, clientId: 'weir' });
      const { run, query } = start(context, { ...source, brokers: at.both, topics: [topic], tls });
      await query.processAllAvailable();
      expect(run.ids).toEqual(range(0, 3));
    },
  );
});

test('workers log in again before their sessions and tokens expire, and never fail meanwhile', async (context) => {
  const tokenFile = join(folder, 'token');
  const renew = () => {
    writeFileSync(`${tokenFile}.new`, `${bearerToken(3)}\r\n`);
    renameSync(`${tokenFile}.new`, tokenFile);
  };
  renew();
  const timer = setInterval(renew, 200);
  context.onTestFinished(() => clearInterval(timer));
  const [own, startedAt] = [await cluster.createTopic(), Date.now()];
  const workers = [
    { brokers: at.both, tls, sasl: scram, group: uniqueName('group') },
    oauth({ tokenFile }),
    oauth({ token: async () => bearerToken(3) }),
    grant('/renewed'),
  ].map((source) => start(context, source, own));
  let count = 0;
  for (; Date.now() < startedAt + 2.5 * LOGIN_LIFETIME; count++) {
    await cluster.produce(own, idRecords(count, count + 1));
    await Promise.all(workers.map(({ query }) => query.processAllAvailable()));
  }
  for (const { run, logs } of workers) {
    expect(run.ids).toEqual(range(0, count));
    expect(logs.filter((line) => line.includes('trying again'))).toEqual([]);
  }
  expect(asked.filter((path) => path === '/renewed').length).toBeGreaterThan(1);
});

longTest(
  'workers wait out a restart and say so, the group finds its coordinator, and a renewed certificate is used',
  async (context) => {
    const own = await cluster.createTopic(2);
    const renewable = { ...tls, ...authority.issue('renewable') };
    const group = { brokers: at.both, tls, sasl: scram, group: uniqueName('group'), groupTimeout: '3s' };
    const first = start(context, group, own);
    const second = { ...first, ...startWorker(context, first.run) };
    const sources = [{ brokers: at.mutual, tls: renewable }, { brokers: at.plain }, grant('/restart')];
    const workers = [first, second, ...sources.map((source) => start(context, source, own))];
    const spoilt = { ...tls, ...authority.issue('spoilt') };
    const toBeRefused = start(context, { brokers: at.mutual, tls: spoilt }, own);
    await cluster.produce(own, idRecords(0, 5));
    await Promise.all([...workers, toBeRefused].map(({ query }) => query.processAllAvailable()));

    await server.stop('SIGKILL');
    authority.issue('renewable');
    const foreign = stranger.issue('mallory');
    for (const part of ['cert', 'key'] as const) copyFileSync(foreign[part], spoilt[part]);
    await until('all say why they wait', () => workers.every(({ logs }) => logs.join().includes('cannot reach Kafka')));
    await server.start();
    await cluster.kcat(
      own,
      idRecords(5, 10).map((line) => `${line}\n`),
      ['-p', '1'],
    );
    await Promise.all(workers.map(({ query }) => query.processAllAvailable()));
    for (const { run } of workers) expect(run.ids).toEqual(range(0, 10));
    await expect(toBeRefused.query.awaitTermination()).rejects.toThrow('check tls.cert');
  },
);

test.for<[object, string]>([
  [{ mechanism: 'scram-sha256' }, 'did you mean "scram-sha-256"?'],
  [{ mechanism: 'plain', username: 'a' }, 'source.sasl.password is missing'],
  [{ ...plain, token: 'S3CRET' }, 'source.sasl.token does not go with plain'],
  [{ mechanism: 'oauthbearer', token: 'S3CRET', tokenFile: 'a' }, 'needs one of token, tokenFile and tokenEndpoint'],
  [{ mechanism: 'oauthbearer', tokenEndpoint: endpointUrl }, 'source.sasl.clientSecret is missing'],
  [{ ...grant('').sasl, tokenEndpoint: 'http://login.invalid/' }, 'must be an https URL'],
  [{ ...grant('').sasl, tokenEndpoint: 'https://a:S3CRET@login.invalid/' }, 'without a login in it'],
  [{ mechanism: 'oauthbearer', token: 'a', extensions: { auth: 'S3CRET' } }, 'other than "auth"'],
])('a config is refused for sasl %#', ([sasl, expected]) => {
  const check = () => pipeline(new TestPipeline(topic, { source: { sasl } as object }).config());
  expect(check).toThrow(expected);
  expect(check).not.toThrow('S3CRET');
});
