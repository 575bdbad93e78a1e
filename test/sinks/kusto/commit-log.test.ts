// What the commit log holds between workers, between schemas and between releases.
import { expect, onTestFinished, test } from 'vitest';
import { kustoOptions } from '../../../sinks/kusto/options.js';
import { KustoSink } from '../../../sinks/kusto/sink.js';
import { ChunkBuilder, digest, parseSchema, type SinkContext } from '../../../src/sdk.js';
import { MemoryStore } from '../../../src/storage/memory-store.js';
import { ids, kusto, stagingTables } from './cluster.js';

const MOVE = /^\.move(?!.*1970)/;
const at = (partition: string, position: number) => new Map([[partition, position]]);

function pipeline() {
  const log = new MemoryStore().document('log');
  const sinkFor = (role: Partial<SinkContext> = {}, given: object = {}) => {
    const options = {
      cluster: kusto.url,
      database: 'weir',
      table: 'T',
      create: 'ifMissing',
      ingest: 'inline',
      ...given,
    };
    const context = { pipeline: 'p', directory: '.', log() {}, interval: undefined, isOneOff: false, name: 'kusto' };
    const sink = new KustoSink(kustoOptions.parse(options), { ...context, checkpoint: () => log, ...role });
    onTestFinished(() => sink.close());
    return sink;
  };
  const worker = async (ddl: string, role: Partial<SinkContext> = {}, given: object = {}) => {
    const [sink, schema] = [sinkFor(role, given), parseSchema(ddl)];
    await sink.open(schema);
    const stage = async (partition: string, from: number, row: object) => {
      await sink.recover([partition]);
      const [transaction, chunk] = [await sink.begin(at(partition, from)), new ChunkBuilder(schema)];
      chunk.add(row);
      await transaction.append(chunk.take(), []);
      await transaction.prepare?.();
      return () => transaction.commit(at(partition, from + 1));
    };
    return { sink, stage, write: async (...args: Parameters<typeof stage>) => (await stage(...args))() };
  };
  return { log, sinkFor, worker };
}

test('a recorded batch is moved by the owner of its partitions alone, and nobody is told of it before', async () => {
  const { worker } = pipeline();
  const [dead, other] = [
    await worker('id BIGINT', { isInGroup: true }),
    await worker('id BIGINT', { isInGroup: true }),
  ];
  await dead.write('a', 0, { id: 0 });
  kusto.faults.request(MOVE, { kind: 'drop' });
  await expect(dead.write('a', 1, { id: 1 })).rejects.toThrow('cannot reach');
  await other.write('b', 0, { id: 2 });
  const before = kusto.commands.length;
  expect([(await other.sink.recover([])).get('a'), ids(), kusto.commands.slice(before)]).toEqual([1, [0, 2], []]);
  expect([(await other.sink.recover(['a'])).get('a'), ids()]).toEqual([2, [0, 1, 2]]);
});

test("a sweep drops what a dead worker staged, and spares a live one's batch", async () => {
  const { worker } = pipeline();
  const [dead, heir, live] = await Promise.all([1, 2, 3].map(() => worker('id BIGINT', { isInGroup: true })));
  await dead.stage('a', 0, { id: 0 });
  await live.write('b', 0, { id: 1 });
  const commit = await live.stage('b', 1, { id: 2 });
  await heir.write('a', 0, { id: 0 });
  expect(stagingTables().map(ids)).toEqual([[0, 2]]);
  await heir.sink.close();
  expect(stagingTables().map(ids)).toEqual([[2]]);
  await commit();
  const alone = await worker('id BIGINT');
  await alone.sink.recover(['a', 'b']);
  await alone.sink.close();
  expect([ids(), stagingTables()]).toEqual([[0, 1, 2], []]);
});

test.each<[string, string, Partial<SinkContext>]>([
  ['gains a column', 'id BIGINT, v STRING, w INT', { evolve: true }],
  ['loses a column', 'id BIGINT', {}],
  ["gains a column on another partition's worker", 'id BIGINT, v STRING, w INT', { evolve: true, isInGroup: true }],
])('a batch that is recorded but not moved when the schema %s arrives once', async (_, ddl, role) => {
  const { worker } = pipeline();
  const former = await worker('id BIGINT, v STRING', { isInGroup: role.isInGroup });
  kusto.faults.request(MOVE, { kind: 'drop' });
  await expect(former.write('a', 0, { id: 0, v: 'kept' })).rejects.toThrow('cannot reach');
  const next = await worker(ddl, role);
  await next.write('b', 0, { id: 1, w: 7 });
  expect(stagingTables()).toHaveLength(role.isInGroup ? 2 : 1);
  await next.write('a', 1, { id: 2, w: 7 });
  const w = role.evolve ? '7' : undefined;
  expect(
    kusto
      .rows('T')
      .map((row) => [row.id, row.v, row.w ?? undefined])
      .sort(([a], [b]) => Number(a) - Number(b)),
  ).toEqual([
    ['0', 'kept', undefined],
    ['1', '', w],
    ['2', '', w],
  ]);
  expect(stagingTables()).toHaveLength(1);
});

test("the first release's log, tags and staging table go on, with a batch that it left unmoved", async () => {
  const { log, worker } = pipeline();
  const [staging, tag] = [
    'weir_staging_0123456789ab_01234567_ba9876543210',
    `ingest-by:weir-${digest('p')}-${digest('a')}_0_00-`,
  ];
  for (const table of ['T', staging]) await kusto.execute(`.create table ${table} (id:long)`);
  await kusto.execute(
    `.ingest inline into table ${staging} with (format='multijson', tags='["${tag}0"]') <|\n{"id":0}`,
  );
  const [createdFrom, stagedAt, createdTo] = [-3.6e6, 0, 3.6e6].map((shift) =>
    new Date(Date.now() + shift).toISOString(),
  );
  const plan = { staging, tag, extents: kusto.extents(staging).map(({ id }) => id), createdFrom, createdTo, stagedAt };
  const stored = { commits: 2, positions: { '+staging': 1, a: 1 }, notes: { '+staging': staging } };
  await log.replace(undefined, JSON.stringify({ formatVersion: 1, ...stored, unpublished: [{ commit: 2, plan }] }));
  await expect((await worker('id BIGINT', { isInGroup: true })).sink.recover([])).resolves.toEqual(at('a', 1));
  const [{ Name }] = await kusto.execute('.show table T ingestion mappings');
  await (await worker('id BIGINT')).write('a', 1, { id: 1 });
  expect([ids(), stagingTables()]).toEqual([[0, 1], [expect.stringMatching(/^weir_staging_0123456789ab_.*_2$/)]]);
  // Without a mark, its tags still tell of a lost log.
  await kusto.execute(`.drop table T ingestion json mapping '${Name}'`);
  await expect((await pipeline().worker('id BIGINT')).sink.recover(['a'])).rejects.toThrow('under a new pipeline name');
});

test.each([
  ['json', `[{"column":"Key","path":"$.id"},{"column":"Source","Properties":{"ConstValue":"x"}}]`],
  ['csv', `[{"column":"Key","Properties":{"Ordinal":"0"}},{"column":"Source","Properties":{"ConstValue":"x"}}]`],
])('with a %s mapping, a new field gets a column and the stored mapping stays as it is', async (kind, mapping) => {
  await kusto.execute('.create table T (Key:long, Source:string)');
  const [before] = await kusto.execute(`.create table T ingestion ${kind} mapping 'm' '${mapping}'`);
  const { worker, sinkFor } = pipeline();
  expect(await sinkFor({}, { mapping: 'm' }).tableSchema()).toEqual(
    parseSchema(`${kind === 'csv' ? 'Key' : 'id'} BIGINT`),
  );
  for (const id of [0, 1])
    await (await worker('id BIGINT, v INT', { evolve: true }, { mapping: 'm' })).write('a', id, { id, v: 7 });
  expect(kusto.rows('T')).toEqual(['0', '1'].map((Key) => ({ Key, Source: 'x', v: '7' })));
  expect(await kusto.execute(`.show table T ingestion ${kind} mapping 'm'`)).toEqual([before]);
});

test('evolve names the role that it lacks, and leaves a table alone that would not fit anyway', async () => {
  await kusto.execute('.create table T (id:long)');
  const { worker } = pipeline();
  await expect(worker('id DATE, v INT', { evolve: true })).rejects.toThrow(
    "id is long, which cannot take the schema's DATE",
  );
  kusto.settings.tokens = { token: { database: ['viewer', 'ingestor'] } };
  const login = { mode: 'queued', ingest: 'blob', auth: { type: 'accessToken', token: 'token' } };
  await expect(worker('id BIGINT, v INT', { evolve: true }, login)).rejects.toThrow('Table Admin on the table T');
  expect((await kusto.execute('.show table T cslschema'))[0].Schema).toBe('id:long');
});

test("a table's own schema opens it", async () => {
  const sink = pipeline().sinkFor();
  expect(await sink.tableSchema()).toBeUndefined();
  await kusto.execute(
    '.create table T (a:bool, b:int, c:long, d:real, e:decimal, f:string, g:datetime, h:timespan, i:guid, j:dynamic)',
  );
  const schema = parseSchema(
    'a BOOLEAN, b INT, c BIGINT, d DOUBLE, e DECIMAL(38,18), f STRING, g TIMESTAMP, h STRING, i UUID, j VARIANT',
  );
  expect(await sink.tableSchema()).toEqual(schema);
  await sink.open(schema);
});
