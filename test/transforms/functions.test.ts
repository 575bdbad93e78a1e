import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forEachBatch, parseSchema, pipeline, RetryError } from '../../src/index.js';
import { type ChunkFunction, mapChunks, mapRows } from '../../src/transforms/functions.js';
import { tables } from '../support/arbitraries.js';
import { DEAD_LETTERS, idRecords, kafka, newFolder, range, TestPipeline } from '../support/fixtures.js';
import { cases } from '../support/long.js';
import { quickWeir } from '../support/quick-weir.js';
import { ROOT, run } from '../support/stack/tools.js';
import { saveConfig, weir } from '../support/worker.js';
import { apply } from './apply.js';

const idsOf = (chunk: arrow.RecordBatch): number[] => [...chunk.getChildAt(0)!].map(Number);
const chunkwise = (change: ChunkFunction, schema?: string) =>
  apply('id BIGINT', idRecords(0, 10), mapChunks(change, schema ? parseSchema(schema) : undefined));

test('random rows pass through a function unchanged', async () => {
  await fc.assert(
    fc.asyncProperty(tables, async ({ schema, rows }) => {
      expect(
        (
          await apply(
            schema,
            rows,
            mapRows((row: object) => ({ ...row }), undefined),
          )
        ).rows,
      ).toEqual(rows);
      expect(
        (
          await apply(
            schema,
            rows,
            mapChunks((chunk) => chunk, undefined),
          )
        ).rows,
      ).toEqual(rows);
    }),
    { seed: 14, numRuns: cases(200) },
  );
});

test('a function sees exact values', async () => {
  const seen: unknown[] = [];
  const ddl =
    'i INT, b BIGINT, d DECIMAL(5,2), t TIMESTAMP, day DATE, j VARIANT, x BINARY, m MAP<INT, ARRAY<BOOLEAN>>, __proto__ INT';
  const record =
    '{"i":1,"b":9007199254740993,"d":1.5,"t":"2025-01-31T00:00:00.001002Z","day":"2025-01-31","j":[1e400],"x":"AQ==","m":{"1":[true]},"__proto__":7}';
  await apply(
    ddl,
    [record],
    mapRows((row: object) => seen.push(...Object.values(row)) && row, undefined),
  );
  expect(seen).toEqual([
    1,
    9007199254740993n,
    '1.50',
    new Date('2025-01-31T00:00:00.001Z'),
    '2025-01-31',
    '[1e400]',
    Buffer.of(1),
    new Map([[1, [true]]]),
    7,
  ]);
  expect(JSON.stringify(seen[3])).toBe('"2025-01-31T00:00:00.001002Z"');
});

test('a VARIANT stays JSON in a new table, a changed Date drops its microseconds, and any thenable is awaited', async () => {
  const { rows } = await apply(
    'j VARIANT, t TIMESTAMP',
    ['{"j":{"k":1},"t":"2025-01-31T12:00:00.000456Z"}'],
    mapChunks((chunk) => new arrow.Table({ j: chunk.getChild('j')!, t: chunk.getChild('t')! }), undefined),
    mapRows(
      // oxlint-disable-next-line unicorn/no-thenable
      (row: { t: Date }) => ({ then: (resolve: (row: object) => void) => resolve((row.t.setUTCHours(0), row)) }),
      undefined,
    ),
  );
  expect(rows).toEqual(['{"j":{"k":1},"t":"2025-01-31T00:00:00.000000Z"}']);
});

test('the rows that make a chunk function throw are found, and the others pass', async () => {
  const result = await chunkwise((chunk) => {
    if (idsOf(chunk).some((id) => id === 3 || id === 9)) throw new RangeError('unlucky');
    const kept = idsOf(chunk).flatMap((id, row) => (id === 5 ? [] : [row]));
    return {
      rows: arrow.tableFromArrays({
        half: Float64Array.from(kept, (row) => idsOf(chunk)[row] * (idsOf(chunk)[row] === 7 ? 0.5 : 2)),
      }),
      kept,
    };
  }, 'half INT');
  expect(result.rows).toEqual([0, 2, 4, 8, 12, 16].map((half) => `{"half":${half}}`));
  expect(result).toMatchObject({ offsets: [0, 1, 2, 4, 6, 8], records: [0, 1, 2, 4, 6, 8], filtered: 1 });
  expect(result.bad).toEqual([
    { index: 3, column: undefined, reason: 'a transform threw RangeError: unlucky' },
    { index: 7, column: 'half', reason: expect.stringContaining('3.5 has a fraction') },
    { index: 9, column: undefined, reason: 'a transform threw RangeError: unlucky' },
  ]);
});

test.each<[ChunkFunction, string]>([
  [(chunk) => chunk.slice(0, 4), 'was given 10 rows and returned 4'],
  [(chunk) => ({ rows: chunk.slice(0, 2), kept: [1, 0] }), 'lists in order'],
  [(chunk) => chunk.select([]), 'left out the column "id"'],
  [() => undefined as never, 'must return an Arrow record batch'],
  [(chunk) => arrow.tableFromArrays({ other: idsOf(chunk) }), '"other", which is not in its schema'],
])(
  'a chunk function that breaks its contract stops the run, and makes no dead letters: %#',
  async (change, message) => {
    await expect(chunkwise(change)).rejects.toThrow(message);
  },
);

test('in a pipeline, a row that throws is a dead letter, and an outage is retried', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 8));
  const example = new TestPipeline(topic, { deadLetters: DEAD_LETTERS });
  let outages = 2;
  const doubled = pipeline(
    { ...example.config(), schema: 'id BIGINT NOT NULL', transforms: undefined },
    { directory: example.folder, log() {} },
  )
    .filter(({ id }) => id % 2n === 0n)
    .map('id BIGINT NOT NULL, twice INT', async ({ id }) => {
      if (id === 6n && outages-- > 0) throw new RetryError('the look-up is down');
      if (id === 2n) throw new Error('no such customer');
      return { id, twice: id * 2n };
    });
  const query = doubled.start();
  await query.awaitTermination();
  expect(outages).toBe(-1);
  expect(example.rows).toEqual([0, 4, 6].map((id) => ({ id, twice: id * 2 })));
  expect(example.deadLetters).toMatchObject([
    { offset: 2, preview: '{"id":2}', reason: 'a transform threw Error: no such customer' },
  ]);
  expect(query.lastProgress).toMatchObject({ records: 8, filtered: 4, sinks: [{ rows: 3, deadLetters: 1 }] });
});

test('a config names a module, and read prints what the transforms made', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(1, 3));
  const example = new TestPipeline(topic, { transforms: [{ module: 'label.mjs' }, { rename: { label: 'name' } }] });
  const config = saveConfig(example);
  expect(await weir(['run', config])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('cannot load the module'),
  });
  writeFileSync(
    example.path('label.mjs'),
    "export const schema = 'label STRING'; export const map = ({ id }) => ({ label: 'no. ' + id });",
  );
  expect((await quickWeir(['run', config])).code).toBe(0);
  expect((await quickWeir(['read', config])).stdout).toBe('{"name":"no. 1"}\n{"name":"no. 2"}\n');
});

test('forEachBatch with stored positions takes each row once, however a replay is cut', async () => {
  const topic = await kafka.createTopic(2);
  await kafka.produce(
    topic,
    range(0, 20).map((id) => ({ partition: id % 2, value: `{"id":${id}}` })),
  );
  const [ids, done, offered] = [[] as number[], new Map<string, number>(), [] as number[]];
  let crashes = 1;
  const sink = forEachBatch<{ id: bigint }>(async ({ ranges, rows, chunks }) => {
    for await (const chunk of chunks()) offered.push(...idsOf(chunk));
    for await (const { id } of rows(done)) ids.push(Number(id));
    for (const { partition, until } of ranges) done.set(partition, Math.max(until, done.get(partition) ?? 0));
    if (crashes-- > 0) throw new Error('crash');
  });
  const example = new TestPipeline(topic, { sinks: [sink] });
  await expect(example.run({ trigger: { type: 'once', maxRecords: 10 } })).rejects.toThrow('its function threw: crash');
  await example.run({ trigger: { type: 'once', maxRecords: 6 } });
  await example.run();
  expect(offered).toHaveLength(30);
  expect(ids.sort((a, b) => a - b)).toEqual(range(0, 20));
});

test('the type of a row follows from the schema', async () => {
  const cwd = newFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/weir'));
  const wide = range(0, 2000).map((column) => `column_${column} DECIMAL(12,2) NOT NULL COMMENT 'a, b'`);
  const code = `
    import { type Pipeline, type PipelineConfig, pipeline, type Row, types } from 'weir';
    type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
    const same = <A, B>(_: Same<A, B>) => {};
    same<Row<'id BIGINT NOT NULL, at timestamp, n Int not null'>, { id: bigint; at: Date | null; n: number }>(true);
    same<Row<"\\n  \`a b\` DECIMAL(12, 2) COMMENT 'x, <y>',\\n  i INTERVAL DAY TO SECOND NOT NULL\\n">, { 'a b': string | null; i: string }>(true);
    same<Row<'l ARRAY<STRUCT<s: STRING NOT NULL, m MAP<INT, ARRAY<BINARY>>>> NOT NULL, z BOOLEAN'>,
      { l: ({ s: string; m: Map<number, (Uint8Array | null)[] | null> | null } | null)[]; z: boolean | null }>(true);
    same<Row<'STRUCT<a: INT>'>, { a: number | null }>(true);
    same<Row<"${wide.slice(0, 150).join(', ')}">['column_149'], string>(true);
    same<Row<"${wide.join(', ')}">, Record<string, unknown>>(true);
    const deep: Row<'a ${'ARRAY<STRUCT<b: '.repeat(15)}INT${'>>'.repeat(15)}'> = { a: null };
    const built = types.struct({ id: types.notNull(types.int64), p: types.array(types.struct({ x: types.decimal(3) })) });
    same<Row<typeof built>, { id: bigint; p: ({ x: string | null } | null)[] | null }>(true);
    const orders = pipeline({ name: 'p', source: { type: 'kafka', brokers: 'b', topics: 't' }, schema: 'id BIGINT NOT NULL', sinks: [] });
    orders.filter((row) => row.id > 1n).map('text STRING NOT NULL, n INT', (row) => ({ text: String(row.id) })).filter((row) => row.text.length);
    let other = built;
    other = types.struct({ a: types.int8 });
    const retopic = (config: PipelineConfig) => pipeline({ ...config, source: { ...config.source, topics: config.source.brokers } });
    const untyped: Pipeline = orders;
    // @ts-expect-error
    orders.filter((row) => row.other);
    // @ts-expect-error
    orders.map('text STRING NOT NULL', () => ({}));`;
  writeFileSync(join(cwd, 'rows.mts'), code);
  const flags = [
    '--ignoreConfig',
    '--noEmit',
    '--strict',
    '--skipLibCheck',
    '--module',
    'nodenext',
    '--target',
    'es2023',
  ];
  const { stdout } = await run(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'rows.mts'], { cwd }).catch((error) => ({
    stdout: `failed: ${error.stdout}`,
  }));
  expect(stdout).toBe('');
});
