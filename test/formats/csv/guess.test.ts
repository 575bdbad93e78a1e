import { expect, test } from 'vitest';
import type { RecordSet } from '../../../src/contracts/source.js';
import { ScalarGuess } from '../../../src/formats/values/scalar-guess.js';
import { formatType } from '../../../src/types/ddl.js';
import { decodeSets, formatOf, inputFile, setsOf, setsOfLines } from './read.js';

async function guess(sample: RecordSet[], options = {}) {
  const schema = await (await formatOf(options)).guessSchema!(sample);
  return { schema: schema!, ddl: schema?.fields.map(({ name, type }) => `${name} ${formatType(type)}`).join(', ') };
}

/** Also checks that the files can be read with the guess, as a pipeline would next. */
async function guessFiles(...contents: string[]) {
  const sets = (schema?: Parameters<typeof setsOf>[1]) =>
    Promise.all(contents.map((content) => setsOf(inputFile(content), schema))).then((all) => all.flat());
  const { schema, ddl } = await guess(await sets());
  const { bad, json } = await decodeSets(await sets(schema), schema);
  expect(bad).toEqual([]);
  return { ddl, json };
}

test.each([
  ['1|-2|NULL', 'BIGINT', '1'],
  ['007|12', 'STRING', '"007"'],
  ['+4930123|+4940123', 'STRING', '"+4930123"'],
  ['555 123 456', 'STRING', '"555 123 456"'],
  ['192.168.100.200', 'STRING', '"192.168.100.200"'],
  ['9223372036854775807|-9223372036854775808', 'BIGINT', '9223372036854775807'],
  ['9223372036854775808', 'DECIMAL(38,0)', '9223372036854775808'],
  ['9'.repeat(39), 'STRING', `"${'9'.repeat(39)}"`],
  ['0.1|2|1e-7|NaN|0.10000000000000001', 'DOUBLE', '0.1'],
  ['1.234,5|2', 'DOUBLE', '1234.5'],
  ['9007199254740993|0.5', 'DECIMAL(38,11)', '9007199254740993.00000000000'],
  ['1.5|2,5', 'STRING', '"1.5"'],
  ['TRUE|no', 'BOOLEAN', 'true'],
  ['NO|NO', 'STRING', '"NO"'],
  ['NA|1|x', 'STRING', '"NA"'],
  ['03/04/2025|13/04/2025', 'DATE', '"2025-04-03"'],
  ['2025-01-31|Feb 1, 2025 3:00 PM', 'TIMESTAMP', '"2025-01-31T00:00:00.000000Z"'],
  ['2025-01-31T00:00:00.123456789Z', 'STRING', '"2025-01-31T00:00:00.123456789Z"'],
  ['03/04/2025|soon', 'STRING', '"03/04/2025"'],
  ['1.2.10|2024.1.5', 'STRING', '"1.2.10"'],
  ['2025-02-30', 'STRING', '"2025-02-30"'],
  ['', 'STRING', 'null'],
])('a column of %s is a %s', async (values, type, first) => {
  const { ddl, json } = await guessFiles(
    `id;v\n${values
      .split('|')
      .map((value) => `1;${value}\n`)
      .join('')}`,
  );
  expect([ddl, json[0]]).toEqual([`id BIGINT, v ${type}`, `{"id":1,"v":${first}}`]);
});

test.each([
  [['a,1,,\nb,2,,\n'], '_c0 STRING, _c1 BIGINT'],
  [['name,city\nAnn,Oslo\n'], 'name STRING, city STRING'],
  [['Report\n\nWho,,What\nid,name,n\n1,a,2\n'], 'id BIGINT, name STRING, n BIGINT'],
  [[',a,a,_offset\n0,1,x,y\n'], '_c0 BIGINT, a BIGINT, a_2 STRING, offset STRING'],
  [['region,2023,2024,2025\nN,1,2,3\n'], 'region STRING, 2023 BIGINT, 2024 BIGINT, 2025 BIGINT'],
  [['2.5,b\n', 'Order ID,x\n1,a\n', 'y;order_id\ntrue;2\n'], 'Order ID DOUBLE, x STRING, y BOOLEAN'],
])('the files %j have the columns %s', async (contents, expected) => {
  expect((await guessFiles(...contents)).ddl).toBe(expected);
});

test('rows that are cut wrongly do not count, and a file without rows gives no guess', async () => {
  expect((await guess(await setsOf(inputFile('a,b\n1,2\nx,y,z\nx\n3,4\n'), undefined))).ddl).toBe('a BIGINT, b BIGINT');
  expect((await guess(await setsOf(inputFile('a,b,c\n1,x,2\nTotal,,2\n'), undefined))).ddl).toBe(
    'a BIGINT, b STRING, c BIGINT',
  );
  expect((await guess(await setsOf(inputFile('a,b\n'), undefined))).ddl).toBeUndefined();
});

test('a column that is ambiguous throughout is not guessed at', async () => {
  await expect(guessFiles('d,n\n03/04/2025,1\n')).rejects.toThrow(/a.csv, line 2, column d: .* dateFormat/);
  await expect(guessFiles('d;n\nx;1.234\n')).rejects.toThrow(/a.csv, line 2, column n: .* decimalMark/);
});

test('lines from Kafka are named by position, or by the option', async () => {
  const sample = await setsOfLines(['a,1.234,"1,234"', undefined, 'b,2,3', 'broken']);
  const { schema, ddl } = await guess(sample);
  expect(ddl).toBe('_c0 STRING, _c1 DOUBLE, _c2 STRING');
  expect((await decodeSets(sample, schema)).rows.map(String)).toEqual(['a,1.234,1,234', 'b,2,3']);
  expect((await guess(sample, { columns: 'x,y,z' })).ddl).toBe('x STRING, y DOUBLE, z STRING');
});

test('text that is known to be a string is never a number, and a mix of kinds is text', () => {
  const typeOf = (see: (scalars: ScalarGuess) => unknown) => {
    const scalars = new ScalarGuess();
    see(scalars);
    return scalars.type?.kind;
  };
  expect(typeOf(() => {})).toBeUndefined();
  expect(typeOf((scalars) => scalars.seeText('12'))).toBe('string');
  expect(typeOf((scalars) => [scalars.seeNumber('1'), scalars.seeBoolean()])).toBe('string');
  expect(typeOf((scalars) => scalars.seeNumber('1e999'))).toBe('string');
  expect(typeOf((scalars) => scalars.seeText('9999-12-31T23:00:00-05:00'))).toBe('string');
});
