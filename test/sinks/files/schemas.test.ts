import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FilesSink } from '../../../sinks/files/sink.js';
import { formatSchema, parseSchema, write } from '../../../src/index.js';
import { ChunkBuilder, type SinkContext, toArrowSchema, toJsonLines } from '../../../src/sdk.js';
import { wideTables } from '../../support/arbitraries.js';
import { newFolder, readLines } from '../../support/fixtures.js';

type Format = 'parquet' | 'arrow' | 'jsonl';

const sinkOn = (path: string, format: Format) =>
  new FilesSink({ path, format }, { directory: '.', pipeline: 'p' } as SinkContext);

async function tableSchema(path: string, format: Format) {
  const schema = await sinkOn(path, format).tableSchema();
  return schema && formatSchema(schema);
}

describe.each(['parquet', 'arrow'] as const)('%s', (format) => {
  test("a folder's schema is that of its newest file", async () => {
    const path = newFolder();
    expect([await tableSchema(join(path, 'missing'), format), await tableSchema(path, format)]).toEqual([
      undefined,
      undefined,
    ]);
    const schema =
      "id UINT64 NOT NULL, c CATEGORY, t TIMESTAMP('Asia/Tokyo'), n TIMESTAMP_NTZ, u UUID, v VARIANT, i INTERVAL DAY TO SECOND, m MAP<DATE, ARRAY<DECIMAL(9,2)>>, s STRUCT<a: UUID NOT NULL>";
    await write([{ id: 1 }], { type: 'files', path, format }, { schema: 'id UINT64 NOT NULL' });
    await write([{ id: 2 }], { type: 'files', path, format }, { schema });
    expect(await tableSchema(path, format)).toBe(schema);
  });

  test.each(['', 'not a file of this format'])('a damaged file is named: "%s"', async (content) => {
    const path = newFolder();
    writeFileSync(join(path, `part-1.${format}`), content);
    await expect(tableSchema(path, format)).rejects.toThrow(`cannot read ${join(path, `part-1.${format}`)}`);
  });

  test('a chunk is left as it was given, and is read back in the same layout', async () => {
    const schema = parseSchema("c CATEGORY, t TIMESTAMP('Asia/Tokyo')");
    const rows = new ChunkBuilder(schema);
    for (const c of ['a', null, 'b', null, 'a']) rows.add({ c, t: '2025-01-01' });
    const chunk = rows.take().slice(1);
    const [before, sink] = [toJsonLines(chunk).toString(), sinkOn(newFolder(), format)];
    await sink.open(schema);
    await sink.recover();
    const transaction = await sink.begin(new Map([['0', 0]]));
    await transaction.append(chunk, []);
    await transaction.commit(new Map([['0', 4]]));
    const chunks = [chunk];
    for await (const read of sink.read(schema)) chunks.push(read);
    expect(chunks.map((each) => toJsonLines(each).toString())).toEqual([before, before]);
    for (const each of chunks)
      expect(each.data.children.map(({ type }) => type)).toEqual(toArrowSchema(schema).fields.map(({ type }) => type));
  });

  test('files with other columns than the newest are read as they are', async () => {
    const sink = { type: 'files', path: newFolder(), format } as const;
    await write([{ a: 1, b: 2 }], sink, { schema: 'a INT, b INT' });
    await write([{ a: 'x', c: 3 }], sink, { schema: 'a STRING, c INT' });
    expect(await readLines(sink)).toEqual(['{"a":1,"b":2}', '{"a":"x","c":3}']);
  });
});

test('JSON Lines holds no schema', async () => {
  const path = newFolder();
  await write([{ id: 1 }], { type: 'files', path, format: 'jsonl' });
  expect(await tableSchema(path, 'jsonl')).toBeUndefined();
});

test.each(['parquet', 'arrow', 'jsonl'] as const)('older %s files have nulls for added columns', async (format) => {
  const sink = { type: 'files', path: newFolder(), format } as const;
  const schema = 'n INT NOT NULL, id INT, s STRUCT<a: ARRAY<INT> NOT NULL>, c CATEGORY, v VOID';
  await write([{ id: 1 }, { id: 2 }], sink, { schema: 'id INT' });
  await write([{ n: 7, id: 3, s: { a: [1] }, c: 'x' }], sink, { schema });
  expect(await readLines(sink, schema)).toEqual([
    '{"n":null,"id":1,"s":null,"c":null,"v":null}',
    '{"n":null,"id":2,"s":null,"c":null,"v":null}',
    '{"n":7,"id":3,"s":{"a":[1]},"c":"x","v":null}',
  ]);
});

test.each(['parquet', 'arrow', 'jsonl'] as const)(
  'random rows with categories, zones and named types come back from %s',
  async (format) => {
    const property = fc.asyncProperty(wideTables(), async ({ schema, rows }) => {
      const [sink, builder] = [{ type: 'files', path: newFolder(), format } as const, new ChunkBuilder(schema)];
      for (const row of rows) builder.addJson(row);
      await write(builder.take(), sink, { schema });
      expect(await readLines(sink, schema)).toEqual(rows);
    });
    await fc.assert(property, { seed: 31, numRuns: 6 });
  },
);
