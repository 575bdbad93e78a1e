import { CloudSettings } from 'azure-kusto-data';
import { expect, onTestFinished, test } from 'vitest';
import { KustoClient } from '../../../sinks/kusto/client.js';
import { ingestionError } from '../../../sinks/kusto/errors.js';
import { showExtents } from '../../../sinks/kusto/extents.js';
import { kustoOptions } from '../../../sinks/kusto/options.js';
import { write } from '../../../src/index.js';
import { RetryError } from '../../../src/sdk.js';
import { ids, kusto, kustoTest, MOVE, quiet, sinkTo } from './cluster.js';

function newClient(): KustoClient {
  const client = new KustoClient(
    kusto.url,
    kustoOptions.parse({ cluster: kusto.url, database: 'weir', table: 'T' }),
    '.',
  );
  onTestFinished(() => client.close());
  return client;
}

test.each([undefined, false, true])('a failure after the status 200 is no row (permanent: %s)', async (permanent) => {
  kusto.faults.request(/extents/, { kind: 'partial', permanent });
  const error = await showExtents(newClient(), 'T', 'tag').catch((thrown: unknown) => thrown);
  expect(String(error)).toContain('failed part of the way: Injected partial failure');
  expect(error instanceof RetryError).toBe(!permanent);
});

test('a look for moved extents that fails part of the way does not stop the pipeline', async () => {
  const move = kusto.faults.request(MOVE, { kind: 'emptyMove', moves: false });
  const look = kusto.faults.request(/ extents where/, { kind: 'partial' }, { when: () => move.fired > 0, times: 1 });
  await write([{ id: 0 }], sinkTo({ ingest: 'inline' }), quiet());
  expect([move.fired, look.fired, ids()]).toEqual([1, 1, [0]]);
});

test('a streaming request that fails after the status 200 is sent again', async () => {
  await kusto.execute('.create table T (id:long)');
  await kusto.execute('.alter table T policy streamingingestion enable');
  const fault = kusto.faults.request('streaming', { kind: 'partial' });
  await write([{ id: 0 }], sinkTo({ mode: 'streaming' }), quiet());
  expect([fault.fired, ids()]).toEqual([1, [0]]);
});

test("a throttled request for the cluster's login settings is made again", async () => {
  const client = newClient();
  CloudSettings.deleteFromCache(kusto.url);
  const fault = kusto.faults.request('metadata', { kind: 'answer', status: 429, permanent: true });
  expect([await client.command('.show tables', 'user'), fault.fired]).toEqual([[], 1]);
});

test.each([
  ['General_RetryAttemptsExceeded', true, false],
  ['BadRequest_MessageExhausted', true, false],
  ['Download_Forbidden', true, false],
  ['Download_SourceNotFound', true, false],
  ['BadRequest_TableAccessDenied', false, true],
  ['BadRequest_DatabaseAccessDenied', false, true],
  ['Forbidden', false, true],
  ['BadRequest_FileTooLarge', false, false],
])('the permanent status %s is retried: %s, and names a role: %s', (ErrorCode, isRetried, namesRole) => {
  const error = ingestionError({ Status: 'Failed', FailureStatus: 'Permanent', ErrorCode });
  expect([error instanceof RetryError, error.message.includes('Database Ingestor')]).toEqual([isRetried, namesRole]);
});

test('an identity token that is no longer taken is replaced', async () => {
  const { run, produce } = await kustoTest('id BIGINT', { mode: 'queued' });
  const query = run.startWorker();
  await query.processAllAvailable();
  kusto.expireIdentityTokens();
  await produce({ id: 0 });
  await query.processAllAvailable();
  expect(run.logs.join()).toContain('BadRequest_InvalidKustoIdentityToken');
  expect(ids()).toEqual([0]);
});

test('a queue message that Azure would refuse for its size stops the write at once', async () => {
  const sink = sinkTo({ mode: 'queued', tags: ['x'.repeat(50_000)] });
  await expect(write([{ id: 0 }], sink, quiet())).rejects.toThrow(
    /a queue message of \d+ bytes, and Azure takes 65536/,
  );
  expect(kusto.ingestions).toEqual([]);
});
