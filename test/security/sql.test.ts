// Logins and TLS, for the sink and the store, against a MariaDB of their own.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type SinkConfig, write } from '../../src/index.js';
import { RetryError } from '../../src/sdk.js';
import { openStore, sqlPlace } from '../checkpoints/places.js';
import { Authority, type Certificate } from '../support/certificates.js';
import { newFolder, SQL_URL, sql } from '../support/fixtures.js';
import { sqlClient } from '../support/programs.js';
import { freePort } from '../support/stack/daemon.js';
import { SqlServer } from '../support/stack/sql-server.js';
import { startProxy } from '../support/tcp-proxy.js';
import { runExample } from './example.js';
import { fatal } from './failure.js';

const PASSWORD = 'right-secret';
const folder = newFolder();
const [authority, stranger] = ['ours', 'theirs'].map((name) => new Authority(join(folder, name)));
const { ca } = authority;
const [ours, client] = [authority.issue('server'), authority.issue('client')];
const served = { cert: join(folder, 'served.pem'), key: join(folder, 'served.key') };
const port = await freePort();
const server = new SqlServer(join(folder, 'sql'), port, {
  'ssl-ca': ca,
  'ssl-cert': served.cert,
  'ssl-key': served.key,
});
const admin = (statements: string) => sqlClient(server.url, statements);
const urlOf = (user: string, address = `127.0.0.1:${port}`) => `mysql://${user}:${PASSWORD}@${address}/weir`;

function install({ cert, key }: Certificate): void {
  copyFileSync(cert, served.cert);
  copyFileSync(key, served.key);
}

async function serving(certificate: Certificate, work: () => Promise<void>): Promise<void> {
  const serve = (next: Certificate) => (install(next), admin('FLUSH SSL'));
  await serve(certificate);
  await work().finally(() => serve(ours));
}

beforeAll(async () => {
  install(ours);
  mkdirSync(server.folder);
  await server.start();
  // Whatever these two achieve, they achieve over TLS.
  await admin(`GRANT ALL ON weir.* TO secure@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' REQUIRE SSL;
    GRANT ALL ON weir.* TO mutual@'127.0.0.1' IDENTIFIED BY '${PASSWORD}' REQUIRE SUBJECT '/CN=client'`);
});
afterAll(() => server.stop('SIGKILL'));

const sinkWith = (options: object) =>
  ({ type: 'singlestore', url: urlOf('secure'), table: 't', create: 'ifMissing', ...options }) as SinkConfig;

const USERS = {
  sink: (options: object) => write([{ id: 1 }], sinkWith(options), { log() {}, directory: folder }),
  async checkpoint(options: object) {
    const document = (await openStore({ type: 'sql', url: urlOf('secure'), ...options }, 'p', folder)).document('a');
    expect(await document.replace((await document.read())?.version, 'text')).toBe(true);
  },
};

describe.each(Object.entries(USERS))('the %s', (owner, use) => {
  const refusal = (options: object) => fatal(use(options), 'secret', 'PRIVATE KEY');

  test('connects by address or by name, with files, PEM text, or no check at all', async () => {
    await use({ tls: { ca: 'ours/authority.pem' } });
    await use({ tls: { ca: readFileSync(ca, 'utf8') }, url: urlOf('secure', `localhost:${port}`) });
    await use({ tls: { verify: false } });
    expect(await refusal({})).toContain('whether the user needs tls');
  });

  test('trusts no other authority', async () => {
    for (const tls of [true, { ca: stranger.ca }])
      expect(await refusal({ tls })).toContain('Name its authority in tls.ca');
  });

  test('checks the name, also when it is an address', async () => {
    await serving(authority.issue('named', 'DNS:localhost,DNS:db.test'), async () => {
      expect(await refusal({ tls: { ca } })).toContain('for another name');
      expect(await refusal({ tls: { ca, serverName: 'other.test' } })).toContain('for another name');
      await use({ tls: { ca, serverName: 'db.test' } });
    });
    await serving(authority.issue('numbered', 'IP:127.0.0.1'), async () => {
      await use({ tls: { ca } });
      expect(await refusal({ tls: { ca }, url: urlOf('secure', `localhost:${port}`) })).toContain('for another name');
    });
  });

  test('refuses a certificate that has expired', async () => {
    const expired = { cert: join(folder, 'expired.pem'), key: ours.key };
    const signer = ['-CA', ca, '-CAkey', join(folder, 'ours/authority.key')];
    const input = execFileSync('openssl', ['req', '-new', '-key', ours.key, '-subj', '/CN=expired']);
    execFileSync('openssl', ['x509', '-req', ...signer, '-days', '-1', '-out', expired.cert], { input, stdio: 'pipe' });
    await serving(expired, async () => expect(await refusal({ tls: { ca } })).toContain('out of date'));
  });

  test('shows a client certificate, whose key may be encrypted', async () => {
    const url = urlOf('mutual');
    const key = join(folder, 'encrypted.key');
    execFileSync('openssl', ['pkey', '-in', client.key, '-aes128', '-passout', 'pass:key-secret', '-out', key]);
    await use({ url, tls: { ca, ...client } });
    await use({ url, tls: { ca, cert: client.cert, key, passphrase: 'key-secret' } });
    expect(await refusal({ url, tls: { ca } })).toContain('a client certificate (tls.cert)');
    expect(await refusal({ url, tls: { ca, ...stranger.issue('client') } })).toContain('check tls.cert and tls.key');
    expect(await refusal({ url, tls: { ca, cert: client.cert, key, passphrase: 'bad-secret' } })).toContain(
      'tls.passphrase',
    );
    expect(await refusal({ url, tls: { ca, cert: client.cert, key: ours.key } })).toContain('belongs to tls.cert');
  });

  test('says what is wrong with a file', async () => {
    expect(await refusal({ tls: { ca: 'missing.pem' } })).toContain('names no file that can be read');
    expect(await refusal({ tls: { ca: client.key } })).toContain('holds no certificate');
    expect(await refusal({ tls: { ca: readFileSync(ca, 'utf8').replaceAll('\n', ' ') } })).toContain('line breaks');
  });

  test('sends nothing to a server that does not offer TLS', async () => {
    let sent = '';
    const proxy = await startProxy(`127.0.0.1:${port}`, (client, server) => {
      client.on('data', (bytes) => (sent += bytes));
      server.once('data', (greeting: Buffer) => {
        // The capabilities follow the version, a connection id and 9 more bytes.
        greeting[greeting.indexOf(0, 5) + 15] &= ~0x08;
        client.write(greeting);
      });
    });
    expect(await refusal({ url: urlOf('secure', `127.0.0.1:${proxy}`), tls: { ca } })).toContain('does not offer TLS');
    expect(sent).toBe('');
  });

  test('stops at a wrong password', async () => {
    expect(await refusal({ tls: { ca }, password: 'wrong-secret' })).toContain(`the password in the ${owner}'s url`);
  });
});

test('a connection that breaks during the handshake is an outage', async () => {
  let cuts = 0;
  const proxy = await startProxy(`127.0.0.1:${port}`, (client, server) => {
    server.pipe(client);
    client.once('data', () => (cuts++, client.end()));
  });
  await expect(USERS.checkpoint({ url: urlOf('secure', `127.0.0.1:${proxy}`), tls: { ca } })).rejects.toThrow(
    RetryError,
  );
  expect(cuts).toBeGreaterThan(0);
});

test('over TLS too, a frozen server holds the rows back at their source', async () => {
  let freezes = 0;
  const proxy = await startProxy(`127.0.0.1:${port}`, (client, server) => {
    server.pipe(client);
    client.on('data', (bytes) => (client.bytesRead < 100_000 ? server.write(bytes) : (freezes++, client.pause())));
  });
  await admin('CREATE TABLE wide (s LONGTEXT)');
  let megabytes = 0;
  async function* rows() {
    for (; megabytes < 256; megabytes++) yield Array(100).fill({ s: 'x'.repeat(10_000) });
  }
  const sink = sinkWith({ url: urlOf('secure', `127.0.0.1:${proxy}`), table: 'wide', tls: { ca }, timeout: '1s' });
  await expect(write(rows(), sink, { log() {} })).rejects.toThrow('no reply within 1s');
  expect(freezes).toBeGreaterThan(0);
  expect(megabytes).toBeLessThan(32);
});

test('a user who may not create tables can use a checkpoint table that was made beforehand', async () => {
  await admin(`GRANT SELECT, INSERT, UPDATE ON weir.* TO modest@'127.0.0.1' IDENTIFIED BY '${PASSWORD}'`);
  const options = { url: urlOf('modest'), table: 'beforehand' };
  expect(await fatal(USERS.checkpoint(options))).toContain('CREATE to create it');
  await USERS.checkpoint({ ...options, url: server.url });
  await USERS.checkpoint(options);
});

test('a table of something else, and a document that the server would not take, are refused', async () => {
  const { config, table } = sqlPlace();
  await sql(`CREATE TABLE ${table} (id INT)`);
  expect(await fatal(USERS.checkpoint({ url: SQL_URL, table }))).toContain('is not a checkpoint table');
  const document = (await openStore({ ...config, url: server.url })).document('a');
  expect(await fatal(document.replace(undefined, 'x'.repeat(2 ** 24)))).toContain('Raise its max_allowed_packet');
});

test("the manual's example runs", async () => {
  const changes = { 'db.example.com:3306': `127.0.0.1:${port}`, 'loader:': 'mutual:', 'certs/': `${folder}/ours/` };
  await runExample('security.md', 'sql-tls', changes, { SQL_PASSWORD: PASSWORD });
  expect(await admin('SELECT id FROM orders ORDER BY id')).toEqual([['0'], ['1']]);
});
