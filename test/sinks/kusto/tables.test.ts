import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connectionFor } from '../../../sinks/kusto/client.js';
import { kustoOptions } from '../../../sinks/kusto/options.js';
import { registry, write } from '../../../src/index.js';
import { kafka, newFolder, range } from '../../support/fixtures.js';
import { quickWeir } from '../../support/quick-weir.js';
import { saveConfig } from '../../support/worker.js';
import { ids, kusto, kustoTest, quiet, sinkTo } from './cluster.js';

const ROW = [{ id: 1 }];
const parse = (options: object) => kustoOptions.parse({ cluster: 'a.b', database: 'd', table: 't', ...options });

test('the dialect, in both directions', () => {
  const written = {
    string: ['STRING', 'BINARY'],
    int: ['INT', 'SMALLINT', 'TINYINT', 'UINT16'],
    long: ['BIGINT', 'UINT32'],
    bool: ['BOOLEAN'],
    real: ['DOUBLE', 'FLOAT'],
    decimal: ['DECIMAL(34,14)', 'UINT64'],
    datetime: ['TIMESTAMP', 'DATE'],
    dynamic: ['STRUCT<a: INT>', 'MAP<INT, INT>', 'ARRAY<INT>', 'VARIANT'],
    guid: ['UUID'],
    timespan: ['INTERVAL DAY TO SECOND'],
  };
  for (const [column, sparkTypes] of Object.entries(written)) {
    expect(sparkTypes.map((type) => registry.convert(type, { from: 'spark', to: 'kusto' }).type)).toEqual(
      sparkTypes.map(() => column),
    );
  }
  const read = Object.keys(written).map((type) => registry.convert(type, { from: 'kusto', to: 'spark' }).type);
  expect(read).toEqual([
    'STRING',
    'INT',
    'BIGINT',
    'BOOLEAN',
    'DOUBLE',
    'DECIMAL(38,18)',
    'TIMESTAMP',
    'STRING',
    'STRING',
    'STRING',
  ]);
});

test('values arrive exactly, nested ones as dynamic values, and weir read gives all digits', async () => {
  const schema =
    'id BIGINT, d DECIMAL(34,4), t TIMESTAMP, span INTERVAL, g UUID, b BINARY, tags ARRAY<STRING>, s STRUCT<d: DECIMAL(30,2)>';
  const { send, run } = await kustoTest(schema);
  const [decimal, guid] = ['123456789012345678901234567890.1234', '00112233-4455-6677-8899-aabbccddeeff'];
  await send(
    `{"id":9007199254740993,"d":${decimal},"t":"2022-11-11T07:45:20.915245Z","span":"-P1DT2.5S","g":"${guid.toUpperCase()}","b":"AP8=","tags":["a","b"],"s":{"d":1234567890123456789012.34}}`,
  );
  const nested = { tags: '["a","b"]', s: '{"d":"1234567890123456789012.34"}' };
  expect(kusto.rows('T')).toEqual([
    {
      id: '9007199254740993',
      d: decimal,
      t: '2022-11-11T07:45:20.9152450Z',
      span: '-1.00:00:02.5000000',
      g: guid,
      b: 'AP8=',
      ...nested,
    },
  ]);
  await kusto.execute('.ingest inline into table T <|\n2,0.123456789,2022-11-11T07:45:20.1234567Z,,,,,');
  expect((await quickWeir(['read', saveConfig(run)])).stdout.split('\n')).toEqual([
    `{"id":9007199254740993,"d":${decimal},"t":"2022-11-11T07:45:20.915245Z","span":"-P1DT00H00M02.500000S","g":"${guid}","b":"AP8=","tags":${nested.tags},"s":${nested.s}}`,
    '{"id":2,"d":0.123456789,"t":"2022-11-11T07:45:20.1234567Z","span":null,"g":null,"b":"","tags":null,"s":null}',
    '',
  ]);
});

test.each([
  ['STRING', 'string', `"${'\\n'.repeat(2 ** 20)}"`, `"${'é'.repeat(2 ** 19)}x"`],
  ['ARRAY<STRING>', 'dynamic', `["${'x'.repeat(900_000)}"]`, `["${'x'.repeat(2 ** 20)}"]`],
  ['VARIANT', 'dynamic', '[9223372036854775807,0.1,"1e999"]', '[9223372036854775808]'],
  ['VARIANT', 'dynamic', '{"a":1e300}', '{"a":0.123456789012345678901}'],
  ['DECIMAL(38,2)', 'decimal', '9'.repeat(34), `${'9'.repeat(33)}.99`],
  ['BIGINT', 'int', '-2147483648', '2147483648'],
  ['UINT64', 'long', '9223372036854775807', '9223372036854775808'],
  ['BIGINT', 'real', '9007199254740992', '9007199254740993'],
  ['STRING', 'guid', '"00112233-4455-6677-8899-aabbccddeeff"', '"nope"'],
  ['STRING', 'timespan', '"1.02:03:04.1234567"', '"5"'],
])('%s into %s: what Kusto would cut or null is a dead letter', async (type, column, good, bad) => {
  await kusto.execute(`.create table T (id:long, v:${column})`);
  const { run, topic } = await kustoTest(`id BIGINT, v ${type}`);
  await kafka.kcat(
    topic,
    [`{"id":0,"v":${good}}\n{"id":1,"v":${bad}}\n`],
    ['-z', 'gzip', '-X', 'message.max.bytes=9000000'],
  );
  await run.run();
  expect(kusto.rows('T').map(({ id, v }) => [id, v])).toEqual([
    ['0', good.startsWith('"') ? JSON.parse(good) : good.replace('e3', 'e+3')],
  ]);
  expect(run.deadLetters).toMatchObject([{ offset: 1, column: 'v' }]);
});

test('a time outside the years 1 to 9999, which only Arrow data can hold, is refused', async () => {
  const t = arrow.makeVector(
    arrow.makeData({ type: new arrow.TimestampMicrosecond('UTC'), length: 1, data: BigInt64Array.of(2n ** 60n) }),
  );
  await expect(write(new arrow.Table({ t }), sinkTo())).rejects.toThrow(
    'row 1, column t: a datetime lies in the years 1 to 9999',
  );
});

test("columns match by name, and a column's raised limit holds in staging too", async () => {
  await kusto.execute('.create table T (n:int, Geo:string, other:real)');
  await kusto.execute(".alter column T.Geo policy encoding type='BigObject32'");
  const long = 'x'.repeat(3e6);
  await write([{ geo: long, n: 7 }], sinkTo({ create: 'never' }));
  expect(kusto.rows('T')).toEqual([{ n: '7', Geo: long, other: null }]);
});

test('start-up names a missing table, a missing column, a wrong type and a missing mapping', async () => {
  await expect(write(ROW, sinkTo({ create: 'never' }))).rejects.toThrow(
    'the table T does not exist in the database weir',
  );
  await expect(write(ROW, sinkTo({ create: 'never', database: 'other' }))).rejects.toThrow(/other/);
  await kusto.execute('.create table T (id:datetime)');
  await expect(write([{ id: 1, more: 'x' }], sinkTo())).rejects.toThrow(
    "id is datetime, which cannot take the schema's BIGINT; change one of them. Also, it has no column more",
  );
  await expect(write(ROW, sinkTo({ mapping: 'm' }))).rejects.toThrow("no JSON or CSV ingestion mapping 'm'");
});

test.each([{}, { ingest: 'inline' }, { mode: 'queued' }, { mode: 'streaming' }])(
  'named JSON and CSV mappings work with %j',
  async (options) => {
    await kusto.execute('.create table T (n:int, city:string, at:datetime, source:string)');
    await kusto.execute('.alter table T policy streamingingestion enable');
    const constant = { column: 'source', Properties: { ConstValue: "it's" } };
    const json = [
      { column: 'n', path: '$.id' },
      { column: 'city', path: '$.address.city' },
      { column: 'at', path: '$.ms', transform: 'DateTimeFromUnixMilliseconds' },
      constant,
    ];
    await kusto.execute(`.create table T ingestion json mapping 'j' ${JSON.stringify(JSON.stringify(json))}`);
    await kusto.execute(
      `.create table T ingestion csv mapping 'c' ${JSON.stringify(JSON.stringify([{ column: 'n', Properties: { Ordinal: '2' } }, constant]))}`,
    );
    const rows = [{ id: 1, address: { city: 'Oslo' }, ms: 1000 }];
    for (const mapping of ['j', 'c']) await write(rows, sinkTo({ ...options, mapping }), quiet());
    expect(kusto.rows('T')).toEqual([
      { n: '1', city: 'Oslo', at: '1970-01-01T00:00:01.0000000Z', source: "it's" },
      { n: '1000', city: '', at: null, source: "it's" },
    ]);
    await expect(write([{ ...rows[0], id: 2 ** 31 }], sinkTo({ ...options, mapping: 'j' }), quiet())).rejects.toThrow(
      'out of range for int',
    );
  },
);

test.each([{}, { ingest: 'inline' }, { mode: 'queued' }])(
  'tags, an old creationTime and a materialized view work with %j',
  async (options) => {
    await kusto.execute('.create table T (id:long)');
    await kusto.execute('.create materialized-view V on table T { T | summarize count() by id }');
    const creationTime = new Date(Date.now() - 8 * 86_400_000).toISOString();
    const tags = ['drop-by:2025', `it's "odd" \\ '); .drop table T`];
    await write(ROW, sinkTo({ ...options, tags, creationTime }), quiet());
    expect(kusto.extents('T')).toMatchObject([
      { rowCount: 1, tags: expect.arrayContaining(tags), minCreatedOn: creationTime.replace('Z', '0000Z') },
    ]);
  },
);

test.each([{}, { ingest: 'inline' }, { mode: 'streaming' }])('names and values stay text with %j', async (options) => {
  const [table, column] = ['where é-1.x', 'order by'];
  await kusto.execute('.alter database weir policy streamingingestion enable');
  const texts = [
    "']) ; .drop table T //",
    '<|\n.drop table T\r\n',
    '"\\',
    '```',
    '\u2028\0',
    ...fc.sample(fc.string({ unit: 'binary' }), { seed: 9, numRuns: 200 }),
  ];
  await write(
    texts.map((text) => ({ [column]: text })),
    sinkTo({ ...options, table }),
    quiet(),
  );
  expect(kusto.rows(table).map((row) => row[column])).toEqual(texts);
});

test.each(["a']", 'a[0]', 'a\nb', 'a"', '__a'])('the name %j is refused with the rule', async (name) => {
  await expect(write(ROW, sinkTo({ table: name }))).rejects.toThrow('sink.table must be 1 to 1024 letters');
  await expect(write([{ [name]: 1 }], sinkTo())).rejects.toThrow(
    'is not allowed in Kusto: a name must be 1 to 1024 letters',
  );
  expect(kusto.tables()).toEqual([]);
});

test.each([
  [{ mode: 'streaming', tags: ['a'] }, 'cannot be honoured with mode: streaming'],
  [{ mode: 'streaming', creationTime: '2025-01-01' }, 'cannot be honoured with mode: streaming'],
  [{ mode: 'queued', ingest: 'inline' }, 'only with mode: transactional'],
  [{ ingest: 'inline', blobSize: '1MB' }, 'cannot be honoured with ingest: inline'],
  [{ cluster: 'http://example.com', auth: { type: 'accessToken', token: 't' } }, 'must be https'],
])('%j is refused', (options, message) => {
  expect(() => parse(options)).toThrow(message);
});

test('a cluster is a URL or a short name', () => {
  const forms = [
    'testcluster.eastus',
    'testcluster.eastus.kusto.windows.net',
    'https://ingest-testcluster.eastus.kusto.windows.net/',
  ];
  expect(new Set(forms.map((cluster) => parse({ cluster }).cluster))).toEqual(
    new Set(['https://testcluster.eastus.kusto.windows.net']),
  );
});

// These only build the SDK's settings. No token is asked for.
test.each([
  [
    { type: 'appSecret', appId: 'a', secret: 's', authority: 't' },
    { tokenCredential: { tenantId: 't', clientSecret: 's' } },
  ],
  [{ type: 'managedIdentity', clientId: 'c' }, { tokenCredential: { clientId: 'c' } }],
  [{ type: 'azureCli', authority: 't' }, { tokenCredential: { tenantId: 't' } }],
  [
    { type: 'certificate', appId: 'a', authority: 't', path: 'app.pem' },
    { tokenCredential: { certificateConfiguration: { certificatePath: '/keys/app.pem' } } },
  ],
])('the login %j reaches the SDK', (auth, settings) => {
  const options = parse({ auth });
  expect(connectionFor(options.cluster, options.auth, '/keys')).toMatchObject(settings);
});

test('a token or a credential logs in, and a missing privilege is named with its place', async () => {
  await kusto.execute('.create table T (id:long)');
  kusto.settings.tokens = {
    ingestor: { database: ['ingestor'] },
    user: { database: ['user'] },
    both: { database: ['user', 'ingestor'] },
  };
  const as = (token: string) => sinkTo({ create: 'never', auth: { type: 'accessToken', token } });
  await expect(write(ROW, as('hunter2'))).rejects.toThrow(/^(?!.*hunter2).*did not accept the login/);
  await expect(write(ROW, as('ingestor'))).rejects.toThrow('needs the role Database User on the database weir');
  const queued = sinkTo({ mode: 'queued', auth: { type: 'accessToken', token: 'user' } });
  await expect(write(ROW, queued, quiet())).rejects.toThrow('needs the role Database Ingestor');
  await expect(write(ROW, as('both'), quiet())).rejects.toThrow('needs the role Table Admin on the table T');
  expect([kusto.ingestions.map(({ table }) => table), kusto.tables()]).toEqual([['T'], ['T']]);
  kusto.settings.tokens.both.tables = { T: 'admin' };
  const credential = { getToken: async () => ({ token: 'both', expiresOnTimestamp: Date.now() + 3_600_000 }) };
  await write(ROW, sinkTo({ auth: { type: 'credential', credential } }));
  expect(ids()).toEqual([1]);
  const failing = { getToken: () => Promise.reject(new Error('bad secret')) };
  await expect(write(ROW, sinkTo({ auth: { type: 'credential', credential: failing } }))).rejects.toThrow(
    'cannot log in',
  );
});

test('queued needs only the ingestor role, says what it cannot check, and waits for the status', async () => {
  await kusto.execute('.create table T (id:long)');
  kusto.settings.tokens = { t: { database: ['ingestor'] } };
  const { send, run } = await kustoTest('id BIGINT', {
    mode: 'queued',
    create: 'never',
    auth: { type: 'accessToken', token: 't' },
  });
  kusto.faults.ingestion({ kind: 'fail', code: 'Stream_Broken', permanent: true, details: 'the reason' });
  await expect(send({ id: 1 })).rejects.toThrow('the reason');
  kusto.faults.ingestion({ kind: 'fail', code: 'General_InternalServerError', permanent: false, after: true });
  await run.run();
  expect([ids(), kusto.ingestions.length]).toEqual([[1], 3]);
  expect(run.logs.join()).toMatch(/may not read the schema of T.*at least once/);
});

test('streaming cuts requests below 4 MB, and says how to turn it on', async () => {
  const rows = range(0, 100).map((id) => ({ id, pad: 'x'.repeat(100_000) }));
  const streaming = sinkTo({ mode: 'streaming' });
  await expect(write(rows, streaming, quiet())).rejects.toThrow(".alter table ['T'] policy streamingingestion enable");
  await kusto.execute('.alter table T policy streamingingestion enable');
  await write(rows, streaming, quiet());
  expect(ids()).toEqual(range(0, 100));
  kusto.settings.streaming = false;
  await expect(write(rows, streaming, quiet())).rejects.toThrow(/404.*must be turned on for the cluster/);
});

test('on the emulator the default points to inline, which works', async () => {
  kusto.settings.emulator = true;
  await expect(write(ROW, sinkTo())).rejects.toThrow('set ingest: inline');
  await write(ROW, sinkTo({ ingest: 'inline' }), { directory: newFolder() });
  expect(ids()).toEqual([1]);
});

test('a mapping may take the whole row, and what it leaves out or unchecked is warned of', async () => {
  await kusto.execute('.create table T (n:int, whole:dynamic)');
  await kusto.execute(
    `.create table T ingestion json mapping 'whole' '[{"column":"n","path":"$.id"},{"column":"whole","path":"$"}]'`,
  );
  await kusto.execute(`.create table T ingestion json mapping 'part' '[{"column":"n","path":"$.id"}]'`);
  const logs: string[] = [];
  for (const mapping of ['whole', 'part'])
    await write([{ id: 1, s: 'x' }], sinkTo({ mapping }), { log: (_, message) => logs.push(message) });
  expect(kusto.rows('T')).toEqual([
    { n: '1', whole: '{"id":1,"s":"x"}' },
    { n: '1', whole: null },
  ]);
  expect(logs).toEqual([expect.stringContaining('fills whole by a path'), expect.stringContaining('does not use s')]);
});

test('streaming waits for a new mapping to reach the nodes', async () => {
  await kusto.execute('.alter database weir policy streamingingestion enable');
  const fault = kusto.faults.request('streaming', {
    kind: 'answer',
    status: 400,
    code: 'BadRequest_EntityNotFound',
    permanent: true,
  });
  await write(ROW, sinkTo({ mode: 'streaming' }), quiet());
  expect([fault.fired, ids()]).toEqual([1, [1]]);
});
