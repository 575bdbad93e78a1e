import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RecordBatchReader, tableFromArrays, tableToIPC } from 'apache-arrow';
import { beforeAll, expect, test } from 'vitest';
import { columnarFormats } from '../../../src/formats/columnar/index.js';
import { timeOptions } from '../../../src/formats/values/options.js';
import { OpenFile } from '../../../src/sources/files/open-file.js';
import { recordSets } from '../../../src/sources/files/record-sets.js';
import { formatSchema } from '../../../src/types/ddl.js';
import { Drop } from '../../sources/files/drop.js';
import { DEAD_LETTERS, linesIn, newFolder, range } from '../../support/fixtures.js';
import { pythonOutput } from '../../support/python.js';
import { seededRandom } from '../../support/random.js';

const written = newFolder();
beforeAll(async () => {
  await pythonOutput([join(import.meta.dirname, 'write_files.py'), written]);
});

const formatOf = (name: string) => (name.includes('parquet') ? 'parquet' : 'arrow');

function dropOf(name: string, schema: string, content = readFileSync(join(written, name))) {
  const source = { format: formatOf(name) } as const;
  return new Drop({ schema, source, deadLetters: DEAD_LETTERS }).put(name, content);
}

async function linesOf(name: string, schema: string): Promise<string[]> {
  const drop = await dropOf(name, schema).run();
  expect(drop.deadLetters).toEqual([]);
  return linesIn(drop.path('out'));
}

async function makeFormat(name: string) {
  const part = columnarFormats.find(({ type }) => type === formatOf(name))!;
  return part.create(timeOptions.parse({}), { pipeline: 'p', directory: '.', log() {} });
}

async function writerSchema(name: string): Promise<string> {
  const format = await makeFormat(name);
  const file = (await OpenFile.open(written, name))!;
  const sample = [];
  const slot = { partition: 'p', partitionNumber: 0, base: 0 };
  for await (const records of recordSets(format.split!(file, undefined), slot, name, 0)) sample.push(records);
  await file.close();
  const schemas = await format.writerSchemas!(sample, []);
  expect(schemas).toHaveLength(1);
  return formatSchema(schemas[0]);
}

const FRAME = [
  '{"int8":-128,"uint64":0,"nullable":-9223372036854775808,"flag":true,"single":0.1,"double":0.30000000000000004,"text":"é \\"\\\\\\n\\u0000😀","category":"red","bytes":"/wA=","money":-12345678901234567890.120,"day":"0001-01-01","naive":"1969-12-31T23:59:59.999999","paris":"2024-06-30T22:00:00.000000Z","wait":"P1DT02H03M04.000005S","clock":"23:59:59.000005","list":[1,null],"struct":{"x":1,"tags":["p"]},"key":"a"}',
  '{"int8":0,"uint64":9007199254740993,"nullable":null,"flag":null,"single":-0.0,"double":null,"text":null,"category":null,"bytes":null,"money":null,"day":null,"naive":null,"paris":null,"wait":null,"clock":null,"list":null,"struct":null,"key":"b"}',
  '{"int8":127,"uint64":18446744073709551615,"nullable":9223372036854775807,"flag":false,"single":"Infinity","double":5e-324,"text":"","category":"blue","bytes":"","money":0.001,"day":"9999-12-31","naive":"2024-02-29T12:00:00.000001","paris":"2023-12-31T23:00:00.000000Z","wait":"-P0DT00H00M00.000001S","clock":"00:00:00.000000","list":[],"struct":{"x":null,"tags":null},"key":"c"}',
];

test.each([
  ...['snappy', 'zstd', 'gzip', 'brotli', 'lz4', 'plain'].map((codec) => `${codec}.parquet`),
  ...['lz4', 'zstd', 'plain'].map((codec) => `${codec}.feather`),
  'stream.arrows',
  ...['snappy.parquet', 'lz4.feather', 'stream.arrows'].map((name) => `${name}.gz`),
])('every value of a pandas frame in %s arrives exactly, in the schema of the file', async (name) => {
  expect(await linesOf(name, await writerSchema(name))).toEqual(FRAME);
});

test.each(['layouts.parquet', 'layouts.arrow'])('the rarer layouts in %s arrive exactly', async (name) => {
  const span = '{"months":1,"days":-2,"nanoseconds":4611686018427387905}';
  const more = name.endsWith('arrow') ? [',"either":"x","span":null', `,"either":7,"span":${span}`] : ['', ''];
  expect(await linesOf(name, await writerSchema(name))).toEqual([
    `{"half":1.5,"view":"short","fixed":"YWI=","pair":[1,2],"long":[],"map":{"1":"a","2":null},"small":-0.05,"medium":-0.05,"huge":"-${'9'.repeat(50)}.5","date64":"1969-12-31","seconds":"1969-12-31T23:59:59.000000Z","millis":"-P0DT00H00M01.500000S","nothing":null,"uuid":"00000000-0000-0000-0000-0000000000ff","json":{"a":[12345678901234567890]}${more[0]}}`,
    `{"half":-2,"view":"longer than twelve bytes","fixed":null,"pair":[3,4],"long":[true,null],"map":null,"small":12.30,"medium":1234567890123456.78,"huge":null,"date64":null,"seconds":"1970-01-01T00:00:01.000000Z","millis":"P0DT00H00M00.001000S","nothing":null,"uuid":null,"json":null${more[1]}}`,
  ]);
});

test.each(['parquet', 'feather'])('many batches, large strings and no rows at all, as %s', async (kind) => {
  const drop = await dropOf(`many.${kind}`, 'ID INT, kind STRING, note STRING, absent DATE').run();
  const note = (id: number) => (id % 5 === 0 ? null : `note ${id}`);
  expect(JSON.stringify(drop.rows)).toBe(
    JSON.stringify(range(0, 70_000).map((id) => ({ ID: id, kind: `k${id % 7}`, note: note(id), absent: null }))),
  );
  const large = await linesOf(`large.${kind}`, 'note STRING');
  expect(large.map((line, id) => line === `{"note":"${String(id).repeat(3_000_000)}"}`)).toEqual(Array(5).fill(true));
  expect(await linesOf(`empty.${kind}`, 'id INT')).toEqual([]);
});

test.each([
  ['int96.parquet', ''],
  ['spark.parquet', 'Z'],
])('INT96 in %s keeps dates that nanoseconds cannot reach', async (name, zone) => {
  const moments = ['0001-01-01T00:00:00.000000', '9999-12-31T23:59:59.999999', null, '1969-12-31T01:00:00.000000'];
  expect(await linesOf(name, await writerSchema(name))).toEqual(
    moments.map((moment) => moment && moment + zone).map((at) => JSON.stringify({ at, all: [at] })),
  );
});

test('an index that pandas stored as a range, and partition columns, are columns', async () => {
  expect(await linesOf('range.parquet', await writerSchema('range.parquet'))).toEqual(
    [1, 2, 3].map((n) => `{"n":${n},"id":${5 + 5 * n}}`),
  );
  const drop = new Drop({ schema: 'id INT, year INT, city STRING', source: { path: 'in/**', format: 'parquet' } });
  cpSync(join(written, 'parts'), drop.path('in'), { recursive: true });
  expect((await drop.run()).rows.sort((a, b) => a.id - b.id)).toEqual([
    { id: 1, year: 2024, city: 'a/b é' },
    { id: 2, year: 2025, city: 'x' },
    { id: 3, year: 2025, city: null },
  ]);
});

test.each([
  ['bytes STRING', '"café"', /not UTF-8, which STRING cannot hold/],
  ['text BINARY', '"YWJjZA=="', '"w6k="'],
  ['text VARCHAR(3)', /too long/, '"é"'],
  ['single DOUBLE', '0.10000000149011612', '1099511627776'],
  ['single DECIMAL(20,1)', '0.1', '1099511627776.0'],
  ['double BIGINT', '4611686018427387904', /has a fraction/],
  ['big DOUBLE', /would be rounded/, '7'],
  ['big INT', /out of range/, '7'],
  ['big STRING', '"9007199254740993"', '"7"'],
  ['paris TIMESTAMP_NTZ', /instant in the zone Europe\/Paris/, 'null'],
  ['paris DATE', /instant in the zone Europe\/Paris/, 'null'],
  ['paris TIMESTAMP NOT NULL', '"1970-01-01T00:00:00.000000Z"', /NOT NULL/],
  ['nanos TIMESTAMP', '"1969-12-31T23:59:59.999999Z"', '"1970-01-01T00:00:00.000001Z"'],
  ['nanos STRING', '"1969-12-31T23:59:59.999999999"', '"1970-01-01T00:00:00.000001000"'],
  ['far TIMESTAMP', /outside the years/, '"1970-01-01T00:00:00.000000Z"'],
  ['json ARRAY<INT>', /marked as JSON/, '[1]'],
  ['json STRING', '"1,\\"big\\":2"', '"[1]"'],
])('as %s, a value is stored exactly or is a dead letter with its file and row', async (column, ...outcomes) => {
  const [name] = column.split(' ');
  const drop = await dropOf('casts.parquet', column).run();
  expect(linesIn(drop.path('out'))).toEqual(
    outcomes.flatMap((value) => (typeof value === 'string' ? `{"${name}":${value}}` : [])),
  );
  expect(drop.deadLetters).toMatchObject(
    outcomes.flatMap((reason, row) =>
      typeof reason === 'string'
        ? []
        : { file: 'casts.parquet', line: row + 1, column: name, reason: expect.stringMatching(reason) },
    ),
  );
  expect(drop.progress[0].truncatedTimestamps).toBe(column === 'nanos TIMESTAMP' ? 1 : 0);
});

test.each(['snappy.parquet', 'lz4.feather', 'stream.arrows'])(
  '%s is named if it is cut off or is not one',
  async (name) => {
    const whole = readFileSync(join(written, name));
    for (const length of [4, 500, whole.length - 8])
      await expect(dropOf(name, 'key STRING', whole.subarray(0, length)).run()).rejects.toThrow(`${name} is cut off`);
    await expect(dropOf(name, 'key STRING', Buffer.from('a,b\n1,2\n')).run()).rejects.toThrow(`${name} is not `);
  },
);

/** Gives the number of rows that a file of these bytes has, or the error. */
async function rowCounter(kind: string): Promise<(bytes: Buffer) => Promise<string>> {
  const format = await makeFormat(kind);
  const drop = new Drop();
  return async (bytes) => {
    const file = (await OpenFile.open(drop.put('x', bytes).path('in'), 'x'))!;
    try {
      let rows = 0;
      for await (const { count } of format.split!(file, undefined)) rows += count;
      return String(rows);
    } catch (error) {
      return String(error);
    } finally {
      await file.close();
    }
  };
}

test.each([
  ['stream.arrows', '3'],
  ['plain.feather', '3'],
  ['layouts.arrow', '2'],
])('damage anywhere in %s gives all its rows or an error that names it', async (name, rows) => {
  const random = seededRandom(1);
  const whole = readFileSync(join(written, name));
  const rowsIn = await rowCounter('arrow');
  const outcomes: string[] = [];
  for (let attempt = 0; attempt < 60; attempt++) {
    const at = 8 + Math.floor(random() * (whole.length - 32));
    outcomes.push(await rowsIn(Buffer.from(whole).fill([0, 0x7f, 0xff][attempt % 3], at, at + 4)));
  }
  for (const outcome of outcomes.filter((each) => each !== rows))
    expect(outcome).toMatch(/^WeirError: the file x cannot be read as Arrow/);
  expect(outcomes.join()).toMatch(/its header at byte \d+ is damaged/);
});

test('an Arrow stream is refused if a count in it is wrong, or if it goes on after its end', async () => {
  const whole = readFileSync(join(written, 'stream.arrows'));
  const rowsIn = await rowCounter('arrow');
  // The top byte of the length of a list in the schema.
  expect(await rowsIn(Buffer.from(whole).fill(0x7f, 63, 64))).toContain('its header at byte 0 is damaged');
  expect(await rowsIn(Buffer.concat([whole, whole]))).toContain(`its header at byte ${whole.length - 8} is damaged`);
  expect(await rowsIn(whole)).toBe('3');
});

/** A copy in which the one run of these 64-bit integers is another. */
function withLongs(bytes: Uint8Array, from: number[], to: number[]): Buffer {
  const copy = Buffer.from(bytes);
  const [before, after] = [from, to].map((longs) => Buffer.from(BigInt64Array.from(longs, BigInt).buffer));
  expect(copy.lastIndexOf(before)).toBeGreaterThan(0);
  after.copy(copy, copy.lastIndexOf(before));
  return copy;
}

test('an Arrow file is refused if a header claims bits that it lacks', async () => {
  const rowsIn = await rowCounter('arrow');
  const numbers = tableToIPC(tableFromArrays({ n: new Int32Array(77).fill(-1) }), 'file');
  expect(await rowsIn(Buffer.from(numbers))).toBe('77');
  expect(await rowsIn(withLongs(numbers, [77, 0], [77, 1]))).toContain('column n has fewer bits than rows');
  expect(await rowsIn(withLongs(numbers, [77, 0], [77, -1]))).toMatch(/its header at byte \d+ is damaged/);
  const flags = tableToIPC(tableFromArrays({ b: Array(512).fill(true) }), 'file');
  expect(await rowsIn(Buffer.from(flags))).toBe('512');
  expect(await rowsIn(withLongs(flags, [0, 0, 0, 64], [0, 0, 0, 8]))).toContain('column b has fewer bits than rows');
});

test('an Arrow file is refused if its footer leaves a batch out, or lists one twice', async () => {
  const rowsIn = await rowCounter('arrow');
  const table = tableFromArrays({ n: Int32Array.of(1, 2) });
  const whole = Buffer.from(tableToIPC(table.concat(table, table), 'file'));
  const offsets = [...RecordBatchReader.from(whole).open().footer!.recordBatches()].map(({ offset }) => offset);
  // The list's count, and then its first offset.
  const list = whole.lastIndexOf(Buffer.from(Int32Array.of(3, offsets[0], 0).buffer));
  expect([whole.readUInt32LE(list), await rowsIn(whole)]).toEqual([3, '6']);
  const shortened = [2, 0].map((count) => Buffer.from(whole).fill(count, list, list + 1));
  for (const bytes of [...shortened, withLongs(whole, [offsets[2]], [offsets[1]])])
    expect(await rowsIn(bytes)).toContain('its footer is damaged');
});

test('a big-endian Arrow stream is refused', async () => {
  // A message whose header is a schema, of which only the endianness is set.
  const message = '10000000 0a000c00 00000400 08000000 0c000000 01000000 0c000000 06000800 04000000 08000000 01000000';
  const stream = Buffer.from(`ffffffff 30000000 ${message} 00000000 ffffffff 00000000`.replaceAll(' ', ''), 'hex');
  expect(await (await rowCounter('arrow'))(stream)).toContain('it is big-endian');
});

test('an Arrow stream with nested columns and no batch has no rows', async () => {
  const whole = readFileSync(join(written, 'stream.arrows'));
  const schemaOnly = Buffer.concat([whole.subarray(0, 8 + whole.readUInt32LE(4)), whole.subarray(-8)]);
  expect(await (await rowCounter('arrow'))(schemaOnly)).toBe('0');
});

test('damage anywhere in a Parquet file is survived, a failure names the file, and the next one is read', async () => {
  const random = seededRandom(1);
  const whole = readFileSync(join(written, 'plain.parquet'));
  const rowsIn = await rowCounter('parquet');
  const outcomes: string[] = [];
  for (let attempt = 0; attempt < 25; attempt++) {
    const at = 8 + Math.floor(random() * (whole.length - 32));
    outcomes.push(await rowsIn(Buffer.from(whole).fill(Math.floor(random() * 256), at, at + 8)));
  }
  for (const outcome of outcomes) expect(outcome).toMatch(/^3$|^WeirError: the file x cannot be read as Parquet/);
  expect(outcomes.join()).toContain('its data is damaged');
  expect(await rowsIn(whole)).toBe('3');
});

test('without a schema the files tell it, and with evolve a later file adds its columns', async () => {
  const drop = new Drop({ schema: undefined, evolve: true, source: { format: 'parquet' } });
  await drop.put('a', readFileSync(join(written, 'range.parquet'))).run();
  await drop.put('b', readFileSync(join(written, 'int96.parquet'))).run();
  expect(drop.rows[0]).toEqual({ n: 1, id: 10 });
  expect(drop.rows.at(-2)).toEqual({ n: null, id: null, at: null, all: [null] });
  expect(drop.rows).toHaveLength(7);
});
