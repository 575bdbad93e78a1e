// The ways to log in to a container, on a real Azurite. No real authority is ever asked for a token.
import { randomBytes } from 'node:crypto';
import { ContainerSASPermissions } from '@azure/storage-blob';
import { expect, test } from 'vitest';
import { pipeline } from '../../src/index.js';
import { RetryError } from '../../src/sdk.js';
import { blobPlace, connectionString, openStore } from '../checkpoints/places.js';
import { azurite } from '../support/azure.js';
import { Authority } from '../support/certificates.js';
import { newFolder, TestPipeline } from '../support/fixtures.js';
import { runExample } from './example.js';
import { fatal } from './failure.js';
import { tlsFront } from './tls-front.js';

async function use(options: object): Promise<void> {
  const document = (await openStore({ type: 'azure-blob', ...options })).document('a');
  expect(document.location).not.toMatch(/sig=|\?/);
  expect(await document.replace((await document.read())?.version, 'text')).toBe(true);
}

async function signedPlace() {
  const place = blobPlace(azurite);
  await place.client.create();
  const sign = (allowed = 'rw', lifetime = 3_600_000) =>
    place.client.generateSasUrl({
      permissions: ContainerSASPermissions.parse(allowed),
      expiresOn: new Date(Date.now() + lifetime),
    });
  return { ...place, sign };
}

test('a signature for reading and writing is enough, in a URL or a connection string', async () => {
  const { sign, text, client } = await signedPlace();
  const url = await sign();
  await use({ url });
  const login = `BlobEndpoint=${azurite.urls.blob};SharedAccessSignature=${url.split('?')[1]}`;
  await use({ connectionString: login, container: client.containerName, prefix: 'weir/prod' });
  expect([await text('orders', 'a'), await text('weir/prod/orders', 'a')]).toEqual(['text', 'text']);
});

test('a wrong key or signature stops at once, and is not shown', async () => {
  const { sign, config, client } = await signedPlace();
  const key = randomBytes(32).toString('base64');
  const wrongKey = {
    ...config,
    connectionString: connectionString({ account: azurite.account, urls: azurite.urls, key }),
  };
  expect(await fatal(use(wrongKey), key)).toContain('The login was not accepted');
  const good = await sign();
  for (const url of [await sign('r'), await sign('rw', -60_000), good.replace('sig=', 'sig=AAAA')])
    expect(await fatal(use({ url }), 'sig=')).toContain('The login was not accepted');
  await client.delete();
  expect(await fatal(use({ url: good }), 'sig=')).toContain('does not exist, and this login may not create it');
  expect(await fatal(use({ ...config, connectionString: `AccountKey=${key}` }), key)).toContain('cannot be read');
});

test('a token is sent over verified TLS, and a credential that fails says whether to wait', async () => {
  const { sign, text } = await signedPlace();
  const { pathname, search } = new URL(await sign());
  const authority = new Authority(newFolder());
  // The front stands in for the check of a token: it signs only the requests that carry the right one.
  const front = await tlsFront(azurite.urls.blob, {
    ...authority.issue('server'),
    edit(request) {
      if (request.headers.authorization === 'Bearer right-secret') request.url += search;
      delete request.headers.authorization;
    },
  });
  const options = { url: front.url + pathname, tls: { ca: authority.ca } };
  const withToken = (token: string) => ({ ...options, auth: { type: 'accessToken', token } });
  const asking = (getToken: (scopes: string[]) => Promise<unknown>, more = {}) =>
    use({ ...options, auth: { type: 'credential', credential: { getToken } }, ...more });

  expect(await fatal(use({ ...withToken('right-secret'), tls: true }), 'secret')).toContain('its authority in tls.ca');
  expect(front.paths).toEqual([]);
  expect(await fatal(use(withToken('wrong-secret')), 'secret')).toContain('The login was not accepted');
  await use(withToken('right-secret'));
  const asked: string[][] = [];
  await asking(
    async (scopes) => (asked.push(scopes), { token: 'right-secret', expiresOnTimestamp: Date.now() + 3_600_000 }),
  );
  expect(asked).toEqual([['https://storage.azure.com/.default']]);
  expect(await text('orders', 'a')).toBe('text');

  expect(await fatal(asking(() => Promise.reject(new Error('invalid_client'))))).toContain(
    "Check the checkpoint's auth",
  );
  await expect(asking(() => Promise.reject(new Error('network_error')))).rejects.toThrow(RetryError);
  await expect(asking(() => new Promise(() => {}), { timeout: '50ms' })).rejects.toThrow('no reply within');
});

const URL_OF = 'https://127.0.0.1:1/account/c';

test.each([
  [{}, 'needs either url'],
  [{ url: URL_OF }, 'needs a shared access signature'],
  [{ url: 'https://127.0.0.1:1/?sig=secret' }, "must be a container's address"],
  [{ url: `${URL_OF}?sig=secret`, auth: { type: 'accessToken', token: 'secret' } }, 'cannot be used with a signature'],
  [{ url: URL_OF.replace('https', 'http'), auth: { type: 'accessToken', token: 'secret' } }, 'must be https'],
  [{ connectionString: 'secret' }, 'is needed with connectionString'],
  [{ connectionString: 'secret', container: 'weir', prefix: '../x' }, 'must be a folder'],
])('the options %j are refused', async (options, problem) => {
  const config = new TestPipeline('unused').config({ checkpoint: { type: 'azure-blob', ...options } as never });
  const load = async () => pipeline(config);
  expect(await fatal(load(), 'secret')).toContain(problem);
});

test("the manual's example runs", async () => {
  const run = await runExample('checkpoints.md', 'azure-blob', {}, { STORAGE_CONNECTION: connectionString(azurite) });
  expect(run.ids).toEqual([0, 1]);
});
