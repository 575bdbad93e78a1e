import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { YtClient } from '../../../sinks/yt/client.js';
import { classify } from '../../../sinks/yt/errors.js';
import { MasterTransaction } from '../../../sinks/yt/master-transaction.js';
import { ytOptions } from '../../../sinks/yt/options.js';
import { describeTable } from '../../../sinks/yt/table.js';
import { type PartContext, RetryError, z } from '../../../src/sdk.js';
import { until } from '../../support/kafka.js';
import { PATH, requestsOf, yt } from './cluster.js';

function clientOf(proxy = yt.url): YtClient {
  const client = new YtClient(ytOptions.parse({ proxy, path: PATH }), {
    directory: '.',
    log() {},
  } as unknown as PartContext);
  onTestFinished(() => client.close());
  return client;
}

function fakeClock(...toFake: ('setTimeout' | 'clearTimeout' | 'setInterval' | 'clearInterval' | 'Date')[]): void {
  vi.useFakeTimers({ toFake });
  onTestFinished(() => void vi.useRealTimers());
}

/** It answers nothing by itself. */
async function bareServer() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { server, client: clientOf(`http://127.0.0.1:${(server.address() as AddressInfo).port}`) };
}

test.each([
  ...[2, 102, 116, 710, 714, 718, 1721, 1735, 1736, 1740, 1744, 1747, 1748, 6002].map(
    (code) => [code, 'x', true] as const,
  ),
  [1, 'Tablet 1-2-3-4 is in state "unmounting"', true] as const,
  ...[1, 708, 719, 1717].map((code) => [code, 'x', false] as const),
])('the inner error %i, %j, is retried: %s', (code, message, isRetried) => {
  const tree = JSON.stringify({ code: 1, message: 'Error committing', inner_errors: [{ code, message }] });
  expect(classify('insert_rows', 400, [tree], undefined) instanceof RetryError).toBe(isRetried);
});

test('a port that takes connections and stays silent is given up long before the timeout', async () => {
  const { server, client } = await bareServer();
  fakeClock('setTimeout', 'clearTimeout');
  const outcome = client.get('//tmp', z.unknown()).catch((error: unknown) => error);
  for (const path of ['/api/v4/get', '/api']) {
    expect((await once(server, 'request'))[0].url).toBe(path);
    vi.advanceTimersByTime(4000);
  }
  expect(await outcome).toBeInstanceOf(RetryError);
  expect(String(await outcome)).toContain('it takes connections, but gives no reply');
});

test('a first command may be slow, if the proxy itself answers', async () => {
  const { server, client } = await bareServer();
  fakeClock('setTimeout', 'clearTimeout');
  const value = client.get('//tmp', z.number());
  const [, slow] = await once(server, 'request');
  vi.advanceTimersByTime(4000);
  const [probe, reply] = await once(server, 'request');
  reply.setHeader('Connection', 'close').end('["v4"]');
  await once(probe.socket, 'close');
  // The client reads that reply in its next turn.
  await new Promise(setImmediate);
  vi.advanceTimersByTime(60_000);
  slow.end('{value=7}');
  expect(await value).toBe(7);
});

test('a column of a type that only newer servers have is named', async () => {
  const { server, client } = await bareServer();
  const schema = '<strict=%true>[{name=at;type_v3={type_name=optional;item=tz_timestamp}}]';
  server.on('request', (_, reply) => reply.end(`{value={id="1-2-3-4";type=table;schema=${schema}}}`));
  await expect(describeTable(client, { ypath: PATH, shown: PATH })).rejects.toThrow(
    /the column at of \/\/tmp\/t has a type that Weir does not know: .*tz_timestamp/,
  );
});

test("a transaction is pinged within the server's hour, whatever its timeout", async () => {
  fakeClock('setInterval', 'clearInterval');
  const transaction = await MasterTransaction.start(clientOf(), 'p', 6 * 3_600_000);
  vi.advanceTimersByTime(1_800_000);
  await until('it is pinged', () => requestsOf('ping_transaction').length > 0);
  await transaction.commit();
  expect(yt.transactions).toEqual([]);
});

test('a lock whose holder may not be aborted is waited for', async () => {
  yt.createTable(PATH, '[{name=id;type=int64}]');
  const client = clientOf();
  const [holder, waiter] = await Promise.all(['a', 'b'].map((name) => MasterTransaction.start(client, name, 30_000)));
  await holder.lockAttribute(PATH, 'x');
  yt.settings.mayAbort = false;
  fakeClock('Date');
  const outcome = waiter.lockAttribute(PATH, 'x').catch((error: unknown) => error);
  await until('it has tried again', () => requestsOf('lock').length > 2);
  vi.advanceTimersByTime(3000);
  expect(await outcome).toBeInstanceOf(RetryError);
  expect(requestsOf('abort_transaction').map(({ errorCodes }) => errorCodes?.at(-1))).toEqual([901]);
  await holder.commit();
  await waiter.lockAttribute(PATH, 'x');
  await waiter.commit();
});
