import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseSchema, registry, write } from '../../../src/index.js';
import { ChunkBuilder } from '../../../src/sdk.js';
import { newFolder, range, readLines, visibleFiles } from '../../support/fixtures.js';
import { pythonOutput } from '../../support/python.js';

interface Frame {
  dtypes: Record<string, string>;
  values: Record<string, (string | null)[]>;
  listings: string[];
}

registry.registerType({ name: 'Region', type: 'VARCHAR(9)', dialects: { pandas: 'category' } });
registry.registerType({ name: 'Ratio', type: 'DOUBLE', dialects: { pandas: 'Float64' } });
registry.registerType({ name: 'Tokyo', type: 'TIMESTAMP', dialects: { pandas: 'datetime64[us, Asia/Tokyo]' } });
registry.registerType({ name: 'Count', type: 'BIGINT', dialects: { pandas: 'int64[pyarrow]' } });

const UUID = '00112233-4455-6677-8899-aabbccddeeff';
const NOON = '2025-07-01T12:00:00.000001Z';

/** A type, a value, how Python prints it, and the dtypes of a NOT NULL and of a nullable column. */
const COLUMNS: [string, unknown, string, string, string?][] = [
  ['BOOLEAN', true, 'True', 'bool', 'boolean'],
  ['TINYINT', -128, '-128', 'int8', 'Int8'],
  ['SMALLINT', -32_768, '-32768', 'int16', 'Int16'],
  ['INT', 2 ** 31 - 1, '2147483647', 'int32', 'Int32'],
  ['BIGINT', 2n ** 63n - 1n, '9223372036854775807', 'int64', 'Int64'],
  ['UINT8', 255, '255', 'uint8', 'UInt8'],
  ['UINT16', 65_535, '65535', 'uint16', 'UInt16'],
  ['UINT32', 2 ** 32 - 1, '4294967295', 'uint32', 'UInt32'],
  ['UINT64', 2n ** 64n - 1n, '18446744073709551615', 'uint64', 'UInt64'],
  ['FLOAT', 0.5, '0.5', 'float32'],
  ['DOUBLE', 0.1, '0.1', 'float64'],
  ['DECIMAL(38,2)', `${'9'.repeat(36)}.01`, `${'9'.repeat(36)}.01`, 'object'],
  ['STRING', '😀', '😀', 'string'],
  ['VARCHAR(3)', '', '', 'string'],
  ['CATEGORY', 'é', 'é', 'category'],
  ['UUID', UUID, UUID, 'string'],
  ['VARIANT', { a: [1] }, '{"a":[1]}', 'string'],
  ['BINARY', Buffer.of(0, 255), "b'\\x00\\xff'", 'object'],
  ['DATE', '0001-01-01', '0001-01-01', 'object'],
  ['TIMESTAMP', '9999-12-31T23:59:59.999999Z', '9999-12-31 23:59:59.999999+00:00', 'datetime64[us, UTC]'],
  ['TIMESTAMP_NTZ', '0001-01-01T00:00', '0001-01-01 00:00:00', 'datetime64[us]'],
  ["TIMESTAMP('Europe/Paris')", NOON, '2025-07-01 14:00:00.000001+02:00', 'datetime64[us, Europe/Paris]'],
  ["TIMESTAMP('+05:30')", NOON, '2025-07-01 17:30:00.000001+05:30', 'datetime64[us, UTC+05:30]'],
  ['TIMESTAMP64', NOON, '2025-07-01 12:00:00.000001+00:00', 'datetime64[us, UTC]'],
  ['INTERVAL', 'P200000DT0.000001S', '200000 days 00:00:00.000001', 'timedelta64[us]'],
  ['ARRAY<CATEGORY>', ['a'], "['a']", 'object'],
  ['MAP<STRING, BOOLEAN>', { a: true }, "[('a', True)]", 'object'],
  ['STRUCT<a: STRING>', { a: 'x' }, "{'a': 'x'}", 'object'],
  ['Region', 'north', 'north', 'category'],
  ['Ratio', 0.25, '0.25', 'Float64'],
  ['Tokyo', NOON, '2025-07-01 21:00:00.000001+09:00', 'datetime64[us, Asia/Tokyo]'],
  ['Count', 2n ** 53n + 1n, '9007199254740993', 'int64[pyarrow]'],
];
const SCHEMA = COLUMNS.map(([type], index) => `r${index} ${type} NOT NULL, \`n ${index}\` ${type}`).join();
const row = (withNulls: boolean) =>
  Object.fromEntries(
    COLUMNS.flatMap(([, value], index) => [
      [`r${index}`, value],
      [`n ${index}`, withNulls ? null : value],
    ]),
  );

/** The first chunk has no value at all, and each of the others has new ones among old ones. */
const KINDS = range(0, 12).map((chunk) =>
  range(0, 6000).map((at) => (chunk === 0 || at % 7 === 0 ? null : `kind ${at % 5 ? chunk * 5000 + at : at % 300}`)),
);

async function* chunksOf(kinds: (string | null)[][]) {
  const rows = new ChunkBuilder(parseSchema('kind CATEGORY'));
  for (const chunk of kinds) {
    for (const kind of chunk) rows.add({ kind });
    yield rows.take();
  }
}

const FORMATS = ['parquet', 'arrow'] as const;
const frames = new Map<string, Frame>();
const folders = new Map<string, string>();

beforeAll(async () => {
  const requests = new Map<string, object>();
  for (const format of FORMATS) {
    const fill = async (name: string, schema: string, ...files: Parameters<typeof write>[0][]) => {
      const path = folders.get(`${format} ${name}`) ?? newFolder();
      for (const data of files) await write(data, { type: 'files', path, format }, { schema });
      folders.set(`${format} ${name}`, path);
      requests.set(`${format} ${name}`, { path, format });
      return path;
    };
    const all = await fill('all', SCHEMA, [row(false), row(true)], [row(true)]);
    requests.set(`${format} file`, { path: join(all, visibleFiles(all)[0]), format });
    await fill('kinds', 'kind CATEGORY', chunksOf(KINDS), [{ kind: null }], chunksOf(KINDS.slice(3, 5)));
    const nested = await fill('nested', 'a ARRAY<BIGINT>, v VOID', [{ a: [2n ** 53n + 1n, null] }]);
    requests.set(`${format} backend`, {
      path: join(nested, visibleFiles(nested)[0]),
      format,
      dtype_backend: 'pyarrow',
    });

    // Written by version 0.1.0, from `id BIGINT, kind STRING, at TIMESTAMP`.
    const released = `part-0000000000-0.${format}`;
    for (const name of ['same', 'grown'])
      copyFileSync(join(import.meta.dirname, 'released', released), join(await fill(name, ''), released));
    const later = { id: 2n ** 53n + 3n, kind: 'new', at: NOON };
    await fill('same', 'id BIGINT, kind STRING, at TIMESTAMP', [later]);
    const grown = await fill('grown', "id BIGINT, n BIGINT, kind CATEGORY, at TIMESTAMP('Asia/Tokyo')", [
      { ...later, n: 1 },
    ]);
    requests.set(`${format} newest`, { path: grown, format, newest: true });
  }
  const script = join(import.meta.dirname, 'read_pandas.py');
  const read: Frame[] = JSON.parse(await pythonOutput([script], [JSON.stringify([...requests.values()])]));
  for (const [index, name] of [...requests.keys()].entries()) frames.set(name, read[index]);
});

describe.each(FORMATS)('%s', (format) => {
  const frame = (name: string) => frames.get(`${format} ${name}`) as Frame;
  const lines = (name: string) =>
    readLines({ type: 'files', path: folders.get(`${format} ${name}`) as string, format });

  test.each(COLUMNS.map((column, index) => [column[0], index] as const))('pandas reads %s', (_, index) => {
    const [, , shown, required, nullable = required] = COLUMNS[index];
    const names = [`r${index}`, `n ${index}`];
    for (const { dtypes } of [frame('file'), frame('all')])
      expect(names.map((name) => dtypes[name])).toEqual([required, nullable]);
    expect(names.map((name) => frame('all').values[name])).toEqual([
      [shown, shown, shown],
      [shown, null, null],
    ]);
  });

  test('the dtypes are those that the registry promises', () => {
    const { columns } = registry.convertSchema(SCHEMA, { to: 'pandas' });
    expect(Object.fromEntries(columns.map(({ name, to }) => [name, to.pandas.type]))).toEqual(frame('all').dtypes);
  });

  test('the dtypes, as pandas prints them, are read back to a schema that gives the same', () => {
    const [shortened, ...whole] = frame('all').listings;
    expect(() => registry.convertSchema(shortened, { from: 'pandas' })).toThrow('df.dtypes.to_string()');
    const same = Object.entries(frame('all').dtypes).filter(([, dtype]) => !/object|Float64|pyarrow/.test(dtype));
    for (const listing of whole) {
      const { columns } = registry.convertSchema(listing, { from: 'pandas', to: 'pandas' });
      expect(columns.map(({ name, to }) => [name, to.pandas.type])).toEqual(expect.arrayContaining(same));
    }
  });

  test('a category takes more values than 16 bits can number, over many chunks and files', async () => {
    const kinds = [...KINDS.flat(), null, ...KINDS.slice(3, 5).flat()];
    expect(new Set(kinds).size).toBeGreaterThan(2 ** 15);
    expect(frame('kinds')).toMatchObject({ dtypes: { kind: 'category' } });
    expect(frame('kinds').values.kind.join()).toBe(kinds.join());
    expect((await lines('kinds')).join()).toBe(kinds.map((kind) => JSON.stringify({ kind })).join());
  });

  test('integers inside a value are rounded as the dialect warns, unless its advice is taken', () => {
    expect(registry.convert('ARRAY<BIGINT>', { from: 'spark', to: 'pandas' }).losses.join()).toContain('dtype_backend');
    expect(frame('nested')).toMatchObject({
      dtypes: { v: 'object' },
      values: { a: [expect.stringContaining('e+15')] },
    });
    expect(frame('backend').values.a).toEqual(['[9007199254740993, None]']);
  });

  test('files of version 0.1.0 are read beside new ones', async () => {
    expect(frame('same').values.kind).toEqual(['old', null, 'new']);
    expect(await lines('same')).toEqual([
      '{"id":9007199254740993,"kind":"old","at":"2025-01-01T12:00:00.000000Z"}',
      '{"id":null,"kind":null,"at":null}',
      `{"id":9007199254740995,"kind":"new","at":"${NOON}"}`,
    ]);
  });

  test("pandas takes a folder's columns from its first file, unless it is given the schema of the newest", async () => {
    expect(Object.keys(frame('grown').dtypes)).toEqual(['id', 'kind', 'at']);
    expect(frame('newest')).toMatchObject({
      dtypes: { id: 'Int64', n: 'Int64', kind: 'category', at: 'datetime64[us, Asia/Tokyo]' },
      values: { id: ['9007199254740993', null, '9007199254740995'], n: [null, null, '1'], kind: ['old', null, 'new'] },
    });
    expect((await lines('grown'))[0]).toBe(
      '{"id":9007199254740993,"n":null,"kind":"old","at":"2025-01-01T12:00:00.000000Z"}',
    );
  });
});
