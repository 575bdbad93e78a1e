import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { TableClient } from '@azure/data-tables';
import { QueueClient } from '@azure/storage-queue';
import { Client, KustoConnectionStringBuilder } from 'azure-kusto-data';
import {
  BlobDescriptor,
  DataFormat,
  IngestClient,
  ReportLevel,
  ReportMethod,
  StreamingIngestClient,
} from 'azure-kusto-ingest';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { scratchFolder } from '../stack/stack.js';
import { Azurite, KustoStandIn } from './stand-in.js';

const POLL = { timeout: 120_000 };
const DAY = 86_400_000;
const WINDOW = 'extentCreatedOnFrom=datetime(2000-01-01), extentCreatedOnTo=datetime(2100-01-01)';
let folder: string;
let azurite: Azurite;
let kusto: KustoStandIn;
let client: Client;
let queued: IngestClient;

beforeAll(async () => {
  folder = await scratchFolder('kusto');
  azurite = await Azurite.start({ folder });
});
afterAll(async () => {
  await azurite.close();
  await rm(folder, { recursive: true });
});
beforeEach(async () => {
  kusto = await KustoStandIn.start({ folder, azurite });
  client = new Client(kusto.url);
  queued = new IngestClient(kusto.url);
  for (const name of ['S', 'T']) await run(`.create table ['${name}'] (['n']:long, ['s']:string)`);
});
afterEach(async () => {
  client.close();
  queued.close();
  await kusto.close();
});

async function run(text: string, by = client) {
  return [...(await by.execute('weir', text)).primaryResults[0].rows()].map((row) =>
    row.toJSON<Record<string, string>>(),
  );
}

/** The status, code and reason of a request that must fail. */
async function refusal(request: string | Promise<unknown>): Promise<string> {
  const { response, message } = await (typeof request === 'string' ? run(request) : request).then(
    () => expect.unreachable(),
    (error) => error,
  );
  return response ? `${response.status} ${response.data.error?.code} ${response.data.error?.['@message']}` : message;
}

async function statusTable(): Promise<TableClient> {
  const { origin, pathname, search } = new URL((await queued.resourceManager.getStatusTables())![0].uri);
  const [, account, name] = pathname.split('/');
  return new TableClient(`${origin}/${account}${search}`, name, { allowInsecureConnection: true });
}

/** Writes the blob, status row and message without the SDK's help, and gives a reader of the status. */
async function enqueue(data: string, properties: object = {}, TableName = 'S') {
  const Id = randomUUID();
  const keys = { partitionKey: Id, rowKey: Id };
  const statuses = await statusTable();
  await statuses.createEntity({ ...keys, Status: 'Pending' });
  const authorizationContext = await queued.resourceManager.getAuthorizationContext();
  const message = {
    Id,
    DatabaseName: 'weir',
    TableName,
    ReportLevel: 2,
    ReportMethod: 1,
    RetainBlobOnSuccess: true,
    BlobPath: await queued.uploadToBlobWithRetry(gzipSync(data) as unknown as ArrayBuffer, `${Id}.gz`),
    IngestionStatusInTable: { ...keys, tableConnectionString: statuses.url },
    AdditionalProperties: { authorizationContext, format: 'multijson', ...properties },
  };
  const [{ uri }] = (await queued.resourceManager.getIngestionQueues())!;
  await new QueueClient(uri).sendMessage(Buffer.from(JSON.stringify(message)).toString('base64'));
  return async () => {
    await kusto.idle();
    return statuses.getEntity<Record<string, string>>(Id, Id);
  };
}

const ingest = async (...args: Parameters<typeof enqueue>) => (await enqueue(...args))();
const inline = async (rows: string, tags = '[]') =>
  (await run(`.ingest inline into table S with (tags='${tags}') <|\n${rows}`))[0].ExtentId;
const move = (id: string, properties = WINDOW, mode = '') =>
  `.move ${mode} extents from table S to table T with (${properties}) (${id})`;

test('takes a queued blob from the SDK, and moves its extent once', async () => {
  queued.resourceManager.createStatusTable = statusTable;
  const blob = await queued.uploadToBlobWithRetry(
    gzipSync('1,"a,""b""\nc"\r\n2,\n') as unknown as ArrayBuffer,
    'a.csv.gz',
  );
  const report = await queued.ingestFromBlob(new BlobDescriptor(blob), {
    database: 'weir',
    table: 'S',
    format: DataFormat.CSV,
    ingestByTags: ['b1'],
    dropByTags: ['d'],
    reportLevel: ReportLevel.FailuresAndSuccesses,
    reportMethod: ReportMethod.Table,
  });
  await expect.poll(async () => (await report.getIngestionStatusCollection()).Status, POLL).toBe('Succeeded');
  const [extent] = await run(".show table S extents where tags contains 'BY:b' and tags !has 'ingest-by:b'");
  expect(extent).toMatchObject({ RowCount: 2, Tags: 'drop-by:d\r\ningest-by:b1' });
  expect(await run(move(extent.ExtentId, WINDOW.replace('2100', '2001')))).toEqual([]);
  const [moved] = await run(move(extent.ExtentId));
  expect(kusto.extents('T').map(({ id }) => id)).toEqual([moved.ResultExtentId]);
  expect(moved.ResultExtentId).not.toBe(extent.ExtentId);
  expect(await refusal(move(extent.ExtentId))).toMatch(/^400 BadRequest_EntityNotFound/);
  kusto.settings.secondMove = 'empty';
  expect(await run(move(extent.ExtentId))).toEqual([]);
  expect(kusto.rows('T')).toEqual([
    { n: '1', s: 'a,"b"\nc' },
    { n: '2', s: '' },
  ]);
});

test('keeps every type exactly, and damages what does not fit', async () => {
  const cases = [
    ['bool', 'true', 'True', '"yes"'],
    ['int', '-2147483648', '-2147483648', '2147483648'],
    ['long', '9223372036854775807', '9223372036854775807', '1.5'],
    ['real', '0.1', '0.1', '"x"'],
    ['decimal', `"${'1'.repeat(30)}.2345"`, `${'1'.repeat(30)}.2345`, '{}'],
    ['datetime', '"0001-01-02T03:04:05.1234567+01:00"', '0001-01-02T02:04:05.1234567Z', '"2023-02-29"'],
    ['timespan', '"-1.02:03:04.0000001"', '-1.02:03:04.0000001', '"25:00:00"'],
    ['guid', '"AE6CD250-BE62-4978-90F2-5CB7A10D16D7"', 'ae6cd250-be62-4978-90f2-5cb7a10d16d7', '"x"'],
    ['dynamic', '{"b":[9007199254740993],"a":"}"}', '{"a":"}","b":[9007199254740993]}', `"${'x'.repeat(1 << 20)}"`],
    ['string', '"é\\n\\ud800"', 'é\n\ufffd', `"${'é'.repeat(600_000)}"`],
  ];
  await run(`.create table A (${cases.map(([type]) => `['${type}']:${type}`).join(', ')})`);
  const record = (at: number) => `{${cases.map((entry) => `"${entry[0]}":${entry[at]}`).join(',')}}`;
  expect(await ingest(record(1) + record(3), {}, 'A')).toMatchObject({ Status: 'Succeeded' });
  const [good, { string, ...nulls }] = kusto.rows('A');
  expect(Object.values(good)).toEqual(cases.map((entry) => entry[2]));
  expect([string?.length, ...new Set(Object.values(nulls))]).toEqual([1 << 19, null]);
  expect(await run("A | project ['long'] = tostring(['long']), ['bool'] | take 1")).toEqual([
    { long: good.long, bool: true },
  ]);
  const raw = await fetch(`${kusto.url}/v1/rest/query`, { method: 'POST', body: '{"db":"weir","csl":"A | take 1"}' });
  expect(await raw.text()).toContain(`[1,-2147483648,9223372036854775807,0.1,"${good.decimal}"`);
  await run(".alter column ['A'].['string'] policy encoding type='BigObject32'");
  expect(JSON.parse((await run(".show column A.['string'] policy encoding"))[0].Policy).MaxValueSize).toBe(32 << 20);
  await ingest(record(3), {}, 'A');
  expect(kusto.rows('A')[2].string).toHaveLength(600_000);
});

test('fails bad data and bad messages loudly, but drops a bad json line', async () => {
  const failures: [string, object, string][] = [
    ['{"n":1}\n{"n":}', {}, 'BadRequest_InvalidBlob'],
    ['', {}, 'BadRequest_EmptyBlob'],
    ['\n', {}, 'BadRequest_NoRecordsOrWrongFormat'],
    ['1,a\n2', { format: 'csv' }, 'Stream_WrongNumberOfFields'],
    ['1,"a', { format: 'csv' }, 'Stream_ClosingQuoteMissing'],
    ['{}', { tags: ['a'] }, 'BadRequest_MalformedIngestionProperty'],
    ['{}', { ingestionMappingReference: 'm' }, 'BadRequest_MappingReferenceWasNotFound'],
    ['{}', { authorizationContext: 'x' }, 'BadRequest_InvalidKustoIdentityToken'],
  ];
  for (const [data, properties, ErrorCode] of failures) {
    expect(await ingest(data, properties)).toMatchObject({ Status: 'Failed', FailureStatus: 'Permanent', ErrorCode });
  }
  await ingest('{"n":1}\n{"n":', { format: 'json' });
  expect(kusto.rows('S')).toEqual([{ n: '1', s: '' }]);
});

test('refuses what the parser or the stand-in does not know, and changes nothing', async () => {
  for (const text of ['.drop table T ifexist', '.show functions', '.drop table S; .drop table T', 'T | sort by n']) {
    expect(await refusal(text)).toMatch(/^400 .*stand-in does not know/);
  }
  expect(await refusal(".create table ['U] (a:long)")).toMatch(/Syntax error/);
  expect(await refusal(".create table ['a/b'] (a:long)")).toMatch(/EntityNameIsNotValid/);
  expect(await refusal('.create-merge table T (n:int)')).toMatch(/cannot be changed/);
  expect(await refusal(`.alter table T policy merge '{"AllowMerge":"no"}'`)).toMatch(/AllowMerge/);
  await run('.alter-merge table S (extra:bool)');
  expect(await refusal(move(await inline('1,a')))).toMatch(/no column 'extra'/);
  expect(await run(".show tables | where TableName startswith 's' | count")).toEqual([{ Count: 1 }]);
  await run('.drop tables (S, U) ifexists');
  expect(kusto.tables()).toEqual(['T']);
});

test('merges, expires and deletes by policy and its own clock', async () => {
  await run(`.alter table S policy merge '{"AllowMerge":false,"AllowRebuild":false}'`);
  await run(`.alter table S policy retention '{"SoftDeletePeriod":"7.00:00:00"}'`);
  await run(
    `.alter table S policy extent_tags_retention '[{"TagPrefix":"ingest-by:","RetentionPeriod":"1.00:00:00"}]'`,
  );
  await run(`.alter table S policy auto_delete '{"ExpiryDate":"${new Date(Date.now() + 14 * DAY).toISOString()}"}'`);
  const old = { creationTime: new Date(Date.now() - 8 * DAY).toISOString() };
  expect((await ingest('{}', old)).ErrorCode).toBe('BadRequest_CreationTimeEarlierThanSoftDeletePeriod');
  for (const tag of ['ingest-by:a', 'ingest-by:b', 'drop-by:c']) await inline('1,a', `["${tag}"]`);
  const tagsAfter = (days: number) => {
    kusto.clockSkewMs = days * DAY;
    kusto.mergeExtents();
    kusto.applyRetention();
    return kusto.tables().includes('S') ? kusto.extents('S').map(({ tags }) => tags.join()) : 'dropped';
  };
  expect(tagsAfter(0)).toHaveLength(3);
  await run('.delete table S policy merge');
  expect([0, 2, 8, 15].map(tagsAfter)).toEqual([
    ['ingest-by:a,ingest-by:b', 'drop-by:c'],
    ['', 'drop-by:c'],
    [],
    'dropped',
  ]);
});

test('minds views and update policies in an async move', async () => {
  await run('.create materialized-view V on table T { T | summarize count() by s }');
  await run('.create table U (n:string)');
  await run(`.alter table U policy update '[{"IsEnabled":true,"Source":"T","Query":"T | project n = tostring(n)"}]'`);
  expect(await run('.show materialized-views | project SourceTable')).toEqual([{ SourceTable: 'T' }]);
  const id = await inline('7,a');
  expect(await refusal(move(id))).toMatch(/setNewIngestionTime/);
  const held = kusto.faults.request('mgmt', { kind: 'holdOperation' });
  const [{ OperationId }] = await run(move(id, `setNewIngestionTime=true, ${WINDOW}`, 'async'));
  expect(await run(`.show operations ${OperationId}`)).toMatchObject([{ State: 'InProgress' }]);
  held.release();
  expect(await run(`.show operation ${OperationId} details`)).toMatchObject([{ OriginalExtentId: id }]);
  expect(kusto.rows('U')).toEqual([{ n: '7' }]);
});

test('streams under a policy, a mapping and a size limit', async () => {
  const streaming = new StreamingIngestClient(kusto.url);
  const send = (data: string, ingestionMappingReference?: string) =>
    streaming.ingestFromStream(Readable.from([data]), {
      database: 'weir',
      table: 'T',
      format: DataFormat.MULTIJSON,
      ingestionMappingReference,
    });
  await run('.alter-merge table T (at:datetime)');
  const at = '{"Column":"at","Properties":{"Path":"$.a[0]","Transform":"DateTimeFromUnixNanoseconds"}}';
  await run(`.create table T ingestion json mapping 'm' '[${at},' '{"Column":"s","Properties":{"ConstValue":"k"}}]'`);
  expect(await run('.show table T ingestion json mappings')).toMatchObject([{ Name: 'm', Kind: 'Json' }]);
  expect(await refusal(send('{}', 'm'))).toMatch(/PolicyNotEnabled/);
  await run('.alter table T policy streamingingestion enable');
  expect(await refusal(send('{}'))).toMatch(/mappingName/);
  expect(await refusal(send('{}'.repeat(3 << 20), 'm'))).toMatch(/^413/);
  await send('{"n":1,"a":[1700000000123456789]}', 'm');
  expect(kusto.rows('T')).toEqual([{ n: null, s: 'k', at: '2023-11-14T22:13:20.1234567Z' }]);
  kusto.settings.streaming = false;
  expect(await refusal(send('{}', 'm'))).toMatch(/^404/);
  streaming.close();
});

test('checks roles, and has no data management as the emulator', async () => {
  kusto.settings.tokens = { user: { database: ['user'] }, feeder: { database: ['ingestor'] } };
  const [user, feeder] = ['user', 'feeder'].map(
    (token) => new Client(KustoConnectionStringBuilder.withAccessToken(kusto.url, token)),
  );
  expect(await refusal('.show tables')).toMatch(/^401/);
  expect(await refusal(run('.show table T cslschema', feeder))).toMatch(/^403 Forbidden/);
  await run('.ingest inline into table T <| 1,a', feeder);
  await run('.create table Mine (n:long)', user);
  await run('.drop table Mine', user);
  expect(await refusal(run('.drop table T', user))).toMatch(/^403 Forbidden/);
  kusto.settings.emulator = true;
  expect(await refusal('.get kusto identity token')).toMatch(/^400 .*Syntax error/);
  for (const each of [user, feeder]) each.close();
});

test('injects request faults', async () => {
  const { faults } = kusto;
  const id = await inline('1,a');
  const handles = [
    faults.request(/^\.move/, { kind: 'answer', status: 429 }),
    faults.request(/^\.move/, { kind: 'drop' }),
    faults.request('mgmt', { kind: 'emptyMove', moves: false }),
    faults.request('mgmt', { kind: 'failedMove' }),
    faults.request(/^\.move/, { kind: 'drop', after: true }),
  ];
  expect(await refusal(move(id))).toMatch(/429/);
  expect(await refusal(move(id))).toMatch(/socket hang up/);
  expect(await run(move(id))).toEqual([]);
  expect(await run(move(id))).toMatchObject([{ ResultExtentId: 'Failed' }]);
  expect(kusto.rows('T')).toEqual([]);
  expect(await refusal(move(id))).toMatch(/socket hang up/);
  expect(handles.map(({ fired }) => fired)).toEqual([1, 1, 1, 1, 1]);
  const hang = faults.request('query', { kind: 'hang' });
  const reply = run('T | count');
  await hang.whenFired();
  expect(kusto.requests.at(-1)).not.toHaveProperty('status');
  hang.release();
  expect(await reply).toEqual([{ Count: 1 }]);
  await kusto.goOffline();
  expect(await refusal('.show version')).toMatch(/ECONNRE|hang up/);
  await kusto.goOnline();
  expect(await run('.show cluster')).toHaveLength(1);
});

test('injects ingestion faults', async () => {
  const rowCounts = () => kusto.extents('S').map(({ rowCount }) => rowCount);
  const tagged = (tag: string) => ({ tags: `["ingest-by:${tag}"]`, ingestIfNotExists: `["${tag}"]` });
  const hold = kusto.faults.ingestion({ kind: 'hold' });
  const status = await enqueue('{}');
  expect([(await status()).Status, hold.fired]).toEqual(['Pending', 1]);
  hold.release();
  expect((await status()).Status).toBe('Succeeded');
  kusto.faults.ingestion({ kind: 'fail', code: 'Timeout', permanent: false });
  expect(await ingest('{}')).toMatchObject({ ErrorCode: 'Timeout', FailureStatus: 'Transient' });
  kusto.faults.ingestion({ kind: 'loseRows', count: 1 });
  expect((await ingest('{}{}{}')).Status).toBe('Succeeded');
  kusto.faults.ingestion({ kind: 'twice' });
  expect((await ingest('{}{}{}', tagged('a'))).Status).toBe('Skipped');
  const late = kusto.faults.ingestion({ kind: 'twice', held: true, racing: true });
  await ingest('{}{}{}{}', tagged('b'));
  expect(rowCounts()).toEqual([1, 2, 3, 4]);
  late.release();
  kusto.faults.ingestion({ kind: 'late', ms: 50 });
  await kusto.idle();
  await enqueue('{}');
  await expect.poll(rowCounts, POLL).toEqual([1, 2, 3, 4, 4, 1]);
});

test('truncates a large result, and can count rows without keeping them', async () => {
  const data = '{"n":1}\n'.repeat(500_001);
  await ingest(data);
  expect(await refusal('S | project n')).toMatch(/E_QUERY_RESULT_SET_TOO_LARGE/);
  expect((await client.executeQueryV1('weir', 'set notruncation; S | project n')).primaryResults[0]._rows).toHaveLength(
    500_001,
  );
  kusto.settings.discardRows = true;
  await ingest(data, {}, 'T');
  expect(await run('T | count')).toEqual([{ Count: 500_001 }]);
  expect(() => kusto.rows('T')).toThrow(/discard/);
});

test('runs as a daemon that leaves nothing behind', async () => {
  const home = join(folder, 'daemon');
  const daemon = spawn(process.execPath, ['--import', 'tsx', join(import.meta.dirname, 'main.ts'), home, '0']);
  const exit = once(daemon, 'exit');
  try {
    const url = /http:[^,]+/.exec(String(await once(daemon.stdout, 'data')))![0];
    expect((await fetch(`${url}/v1/rest/auth/metadata`)).status).toBe(200);
  } finally {
    daemon.kill('SIGTERM');
  }
  expect([await exit, await readdir(home)]).toEqual([[0, null], []]);
});
