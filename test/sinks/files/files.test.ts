import { readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { write } from '../../../src/index.js';
import { ChunkBuilder } from '../../../src/sdk.js';
import { tables } from '../../support/arbitraries.js';
import {
  idRecords,
  kafka,
  newFolder,
  pyarrow,
  range,
  readLines,
  TestPipeline,
  visibleFiles,
} from '../../support/fixtures.js';
import { cases } from '../../support/long.js';
import { MemoryTable } from '../../support/memory-sink.js';

test.each([
  ['parquet', 'snappy'],
  ['parquet', 'zstd'],
  ['parquet', 'gzip'],
  ['arrow', undefined],
] as const)('pyarrow reads %s (%s) with the right types and values', async (format, compression) => {
  const path = newFolder();
  const schema = `b BOOLEAN, i TINYINT NOT NULL, u UINT64, f FLOAT, d DECIMAL(38,10), day DATE, t TIMESTAMP, local TIMESTAMP_NTZ,
    m MAP<INT, ARRAY<BINARY>>, s STRUCT<x: STRING NOT NULL>, v VARIANT`;
  const full = {
    b: true,
    i: -128,
    u: 2n ** 64n - 1n,
    f: 0.5,
    d: '-1234567890123456789012345678.0123456789',
    day: '0001-01-01',
  };
  const more = {
    t: '9999-12-31T23:59:59.999999Z',
    local: '2025-01-01 00:00',
    m: { 7: [Buffer.from([0, 255]), null] },
    s: { x: '😀' },
    v: [{}],
  };
  await write([{ i: 0 }, { ...full, ...more }], { type: 'files', path, format, compression }, { schema });
  const { types, rows } = await pyarrow(path, format);
  expect(types).toMatchObject({
    i: 'int8',
    u: 'uint64',
    f: 'float',
    d: 'decimal128(38, 10)',
    day: 'date32[day]',
    t: 'timestamp[us, tz=UTC]',
    local: 'timestamp[us]',
    s: 'struct<x: string not null>',
  });
  expect(rows).toEqual([
    { b: null, i: '0', u: null, f: null, d: null, day: null, t: null, local: null, m: null, s: null, v: null },
    {
      ...full,
      i: '-128',
      u: '18446744073709551615',
      f: '0.5',
      t: '9999-12-31T23:59:59.999999+00:00',
      local: '2025-01-01T00:00:00',
      m: [['7', ['00ff', null]]],
      s: { x: '😀' },
      v: '[{}]',
    },
  ]);
});

test.each(['parquet', 'arrow', 'jsonl'] as const)(
  'random rows of random schemas come back exactly from %s',
  async (format) => {
    await fc.assert(
      fc.asyncProperty(tables, async ({ schema, rows }) => {
        const sink = { type: 'files', path: newFolder(), format } as const;
        const builder = new ChunkBuilder(schema);
        for (const row of rows) builder.addJson(row);
        await write(builder.take(), sink);
        expect(await readLines(sink, schema)).toEqual(rows);
      }),
      { seed: 8, numRuns: cases(60) },
    );
  },
);

test('a reader that lists the folder, however deep, sees no file before its commit', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 10));
  const other = new MemoryTable();
  const run = new TestPipeline(topic, {
    sinks: [other.config(), { type: 'files', path: 'out' }],
    trigger: { type: 'once', maxRecords: 5 },
  });
  const seen: string[][] = [];
  other.at = (step) =>
    step === 'commit' &&
    seen.push(
      readdirSync(run.path('out'), { recursive: true, encoding: 'utf8' }).filter((name) =>
        /staged\/|parquet|json/.test(name),
      ),
    );
  await run.run();
  expect(seen[0]).toEqual([expect.stringMatching(/^\.weir-log\/.*\/staged\/\w+$/)]);
  expect(visibleFiles(run.path('out')).map((name) => name.replace(/-\w+\./, '.'))).toEqual([
    'part-0000000001.parquet',
    'part-0000000002.parquet',
  ]);
});

test('files may be moved away by their readers, and a batch without rows leaves none', async () => {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 3));
  const run = await new TestPipeline(topic).run();
  renameSync(join(run.path('out'), visibleFiles(run.path('out'))[0]), run.path('moved'));
  await kafka.produce(topic, [{ value: null }]);
  expect(visibleFiles((await run.run()).path('out'))).toEqual([]);
  await kafka.produce(topic, idRecords(3, 5));
  expect((await run.run()).ids).toEqual(range(3, 5));
});

test('a path that is not a folder is named', async () => {
  const run = new TestPipeline(await kafka.createTopic());
  writeFileSync(run.path('out'), '');
  await expect(run.run()).rejects.toThrow(`sink files: cannot use ${run.path('out')}`);
});
