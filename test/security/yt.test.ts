import { expect, onTestFinished, test } from 'vitest';
import { type SinkConfig, write } from '../../src/index.js';
import { Authority } from '../support/certificates.js';
import { newFolder } from '../support/local.js';
import { YtStandIn } from '../support/yt/stand-in.js';
import { runExample } from './example.js';
import { fatal } from './failure.js';
import { tlsFront } from './tls-front.js';

const token = 'right-secret';
const folder = newFolder();
const [authority, stranger] = [new Authority(folder), new Authority(newFolder())];
const { ca } = authority;
const [ours, client, named] = [
  authority.issue('server'),
  authority.issue('client'),
  authority.issue('named', 'DNS:yt.test'),
];

/** A control proxy and a data proxy, each behind a front of its own. */
async function cluster(controlSettings: Parameters<typeof tlsFront>[1] = ours, dataSettings = controlSettings) {
  const yt = await YtStandIn.start({ token, splitProxies: true });
  onTestFinished(() => yt.close());
  const [control, data] = [await tlsFront(yt.url, controlSettings), await tlsFront(yt.dataUrl, dataSettings)];
  yt.hosts = [data.host];
  const sink = { type: 'yt', proxy: control.url, token, path: '//tmp/t', create: 'ifMissing' };
  const use = (options: object) =>
    write([{ id: 1 }], { ...sink, ...options } as SinkConfig, { log() {}, directory: folder });
  return { yt, control, data, use, refusal: (options: object) => fatal(use(options), 'secret') };
}

test('rows reach a discovered proxy over TLS, even if it is announced as http', async () => {
  const { yt, data, use } = await cluster();
  await use({ tls: { ca: 'authority.pem' } });
  yt.hosts = [`http://${data.host}`];
  await use({ ca });
  await use({ tls: { verify: false } });
  expect(data.paths).toEqual(Array(3).fill('/api/v4/write_table'));
  expect(yt.rows('//tmp/t')).toHaveLength(3);
});

test('there is no falling back to plain text', async () => {
  const { yt, refusal } = await cluster();
  expect(await refusal({ proxy: yt.url.replace('http:', 'https:') })).toContain('does not speak TLS');
  expect(await refusal({ proxy: yt.url, tls: true })).toContain('needs a proxy with https://');
  expect(await refusal({ tls: false })).toContain('only for a proxy with http://');
  expect(yt.requests).toEqual([]);
  yt.hosts = [yt.dataUrl];
  expect(await refusal({ tls: { ca } })).toContain('does not speak TLS');
  expect(yt.requests.map(({ command }) => command)).not.toContain('write_table');
});

test('the authority and the name are checked before the token is sent', async () => {
  const { control, use, refusal } = await cluster(named);
  expect(await refusal({})).toContain('Name its authority in tls.ca');
  expect(await refusal({ tls: { ca: stranger.ca } })).toContain('Name its authority in tls.ca');
  expect(await refusal({ tls: { ca } })).toContain('for another name');
  expect(control.paths).toEqual([]);
  await use({ tls: { ca, serverName: 'yt.test' } });
});

test("a discovered proxy's certificate is checked as well", async () => {
  const { data, refusal } = await cluster(ours, named);
  expect(await refusal({ tls: { ca } })).toContain(`${data.url}: the server's certificate is for another name`);
  expect(data.paths).toEqual([]);
});

test('with mutual TLS a missing certificate or a wrong token stops at once', async () => {
  const { yt, control, refusal } = await cluster({ ...ours, clientCa: ca });
  expect(await refusal({ tls: { ca } })).toContain('check tls.cert and tls.key');
  expect(await refusal({ tls: { ca, ...client }, token: 'wrong-secret' })).toContain("Check the sink's token");
  await runExample(
    'security.md',
    'yt-tls',
    { 'yt.example.com': control.host, 'certs/': `${folder}/` },
    { YT_TOKEN: token },
  );
  expect(yt.rows('//tmp/orders').map(({ id }) => Number(id))).toEqual([0, 1]);
});
