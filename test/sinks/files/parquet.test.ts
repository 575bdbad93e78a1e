// Each table is written as Parquet by us and as an Arrow file by Arrow's library, and pyarrow compares the two.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as arrow from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { write } from '../../../src/index.js';
import { ChunkBuilder, parseSchema, type Schema } from '../../../src/sdk.js';
import { tables, wideTables } from '../../support/arbitraries.js';
import { newFolder, readLines, visibleFiles } from '../../support/fixtures.js';
import { cases, longTest } from '../../support/long.js';
import { pythonOutput } from '../../support/python.js';
import { seededRandom } from '../../support/random.js';

type Compression = 'snappy' | 'zstd' | 'gzip' | 'none';

function chunkOf(schema: Schema, rows: readonly string[]): arrow.RecordBatch {
  const builder = new ChunkBuilder(schema);
  for (const row of rows) builder.addJson(row);
  return builder.take();
}

async function writeBoth(
  schema: Schema,
  chunks: arrow.RecordBatch[],
  { compression, expected = chunks }: { compression?: Compression; expected?: arrow.RecordBatch[] } = {},
) {
  const folders = [newFolder(), newFolder()];
  await write(new arrow.Table(chunks), { type: 'files', path: folders[0], compression }, { schema });
  await write(new arrow.Table(expected), { type: 'files', path: folders[1], format: 'arrow' }, { schema });
  return folders;
}

/** For each file and each of its row groups, the leaves that have a dictionary. */
async function compare(folders: string[]): Promise<string[][][]> {
  const script = fileURLToPath(new URL('compare_parquet.py', import.meta.url));
  const files: { dictionaries: string[][] }[] = JSON.parse(await pythonOutput([script, ...folders]));
  expect(files).toHaveLength(folders.length / 2);
  return files.map(({ dictionaries }) => dictionaries);
}

test('random tables keep their values and get true bounds, whole, repeated or as slices', async () => {
  const folders: string[] = [];
  const samples = [
    ...fc.sample(tables, { seed: 5, numRuns: cases(40) }),
    ...fc.sample(wideTables(), { seed: 6, numRuns: cases(4) }),
  ];
  for (const [index, { schema, rows }] of samples.entries()) {
    // Repeats make dictionaries and runs.
    const many = rows.flatMap((row, at) => Array.from({ length: index % 2 ? 1 + ((at * 29) % 50) : 1 }, () => row));
    const sliced = chunkOf(schema, [...rows, ...many, ...rows]).slice(rows.length, rows.length + many.length);
    const expected = [chunkOf(schema, many), chunkOf(schema, rows)];
    folders.push(...(await writeBoth(schema, [sliced, expected[1]], { expected })));
  }
  expect((await compare(folders)).flat(2).length).toBeGreaterThan(cases(20));
});

longTest('a large file has several row groups, and a dictionary only where one is smaller', async () => {
  const schema = parseSchema(`id BIGINT NOT NULL, kind STRING, drifting STRING, late INT, filler STRING, flag BOOLEAN,
    zero DOUBLE, lists ARRAY<ARRAY<SMALLINT>>, region CATEGORY`);
  const random = seededRandom(3);
  const below = (limit: number) => Math.floor(random() * limit);
  const row = (id: number) => ({
    id,
    kind: below(10) > 0 ? `kind ${below(300)}` : null,
    // This one repeats itself at first, and then outgrows its dictionary.
    drifting: id < 25_000 ? 'same' : `${id}`.padStart(100, '.'),
    late: id < 25_000 ? null : id % 3,
    filler: `${id}`.padEnd(id === 7 ? 2000 : 400, 'z'),
    flag: id % 1000 < 500 || below(2) === 0,
    zero: 0,
    lists: Array.from({ length: below(3) }, () => (below(5) > 0 ? [below(4), null].slice(below(3)) : null)),
    region: `region ${below(3)}`,
  });
  const chunks = Array.from({ length: 14 }, (_, chunk) =>
    chunkOf(
      schema,
      Array.from({ length: 5000 }, (_, index) => JSON.stringify(row(chunk * 5000 + index))),
    ),
  );
  const folders: string[] = [];
  for (const compression of ['snappy', 'zstd'] as const)
    folders.push(...(await writeBoth(schema, chunks, { compression })));
  const lasting = ['late', 'zero', 'lists.list.element.list.element', 'region'];
  const groups = [
    ['kind', 'drifting', ...lasting],
    ['kind', ...lasting],
  ];
  expect(await compare(folders)).toEqual([groups, groups]);
});

test('values that a null covers are left out, and the comparison sees it if they are not', async () => {
  const schema = parseSchema('tags ARRAY<STRING>, text STRING');
  const full = chunkOf(schema, [
    '{"tags":["a"],"text":"a"}',
    '{"tags":["z","z"],"text":"z"}',
    '{"tags":[],"text":"b"}',
  ]);
  // Arrow lets a null cover any values.
  const children = full.data.children.map((column) =>
    column.clone(column.type, 0, 3, 1, [column.valueOffsets, column.values, Uint8Array.of(0b101)] as never),
  );
  const covered = new arrow.RecordBatch(
    full.schema,
    full.data.clone(full.data.type, 0, 3, 0, full.data as never, children),
  );
  const expected = [chunkOf(schema, ['{"tags":["a"],"text":"a"}', '{}', '{"tags":[],"text":"b"}'])];
  await compare(await writeBoth(schema, [covered], { expected, compression: 'none' }));
  await expect(compare(await writeBoth(schema, [full], { expected }))).rejects.toThrow('AssertionError');
});

test.each([
  ['a damaged page', (bytes: Buffer) => bytes.fill(0xff, 4, 30), 'its data is damaged'],
  ['no end', (bytes: Buffer) => bytes.subarray(0, 100), 'it is not a whole Parquet file'],
  ['no bytes', () => '', 'it is empty'],
])('reading names a file with %s', async (_, damage, reason) => {
  const [sink, schema] = [{ type: 'files', path: newFolder() } as const, parseSchema('id INT')];
  await write([{ id: 1 }], sink, { schema });
  const file = join(sink.path, visibleFiles(sink.path)[0]);
  writeFileSync(file, damage(readFileSync(file)));
  await expect(readLines(sink, schema)).rejects.toThrow(`cannot read ${file}: ${reason}`);
});
