import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decode, decodeValue } from './decode.js';

const NINES = '9'.repeat(38);
const PARIS = { timeZone: 'Europe/Paris' };

test.each<[string, string, string, object?]>([
  ['INT', '"12"', '12'],
  ['INT', '" +007 "', '7'],
  ['INT', '12.0', '12'],
  ['INT', '1.2e1', '12'],
  ['INT', '1200E-2', '12'],
  ['INT', '-0', '0'],
  ['INT', '0e999999999999', '0'],
  ['TINYINT', '-128', '-128'],
  ['BIGINT', '9007199254740993', '9007199254740993'],
  ['BIGINT', '"-9223372036854775808"', '-9223372036854775808'],
  ['BIGINT', '9.223372036854775807e18', '9223372036854775807'],
  ['UINT64', '18446744073709551615', '18446744073709551615'],
  ['DECIMAL(5,2)', '1.5', '1.50'],
  ['DECIMAL(5,2)', '"-.5"', '-0.50'],
  ['DECIMAL(5,2)', `999.99${'0'.repeat(400)}`, '999.99'],
  ['DECIMAL(38,0)', `-${NINES}`, `-${NINES}`],
  ['DECIMAL(38,38)', '1e-38', `0.${'0'.repeat(37)}1`],
  ['DOUBLE', '"nan"', '"NaN"'],
  ['DOUBLE', '"-Inf"', '"-Infinity"'],
  ['DOUBLE', '2.2250738585072011e-308', '2.225073858507201e-308'],
  ['DOUBLE', '12345678901234567000', '12345678901234567000'],
  ['DOUBLE', '18446744073709551616', '18446744073709552000'],
  ['FLOAT', '0.10000000149011612', '0.1'],
  ['FLOAT', '1.00000005960464477539062500001', '1.0000001'],
  ['FLOAT', '1.000000059604644775390625', '1'],
  ['BOOLEAN', '"TRUE"', 'true'],
  ['BOOLEAN', '0', 'false'],
  ['STRING', '1.50', '"1.50"'],
  ['STRING', 'false', '"false"'],
  ['STRING', String.raw`"\u00e9\ud83d\ude00\/\b"`, String.raw`"é😀/\b"`],
  ['BINARY', '"-_8"', '"+/8="'],
  ['BINARY', String.raw`"AAEC\r\nAw=="`, '"AAECAw=="'],
  ['VARIANT', String.raw`{ "a b" : [ 1.10 , "\" x" ] }`, String.raw`{"a b":[1.10,"\" x"]}`],
  ['DATE', '"2024/2/29"', '"2024-02-29"'],
  ['DATE', '"2024-02-29T00:00:00Z"', '"2024-02-29"'],
  ['DATE', '"31 Jan 2025"', '"2025-01-31"'],
  ['DATE', '"31JAN2025"', '"2025-01-31"'],
  ['DATE', '"2025-Jan-31"', '"2025-01-31"'],
  ['DATE', '"Friday, January 31st, 2025"', '"2025-01-31"'],
  ['DATE', '"31-Jan-69"', '"1969-01-31"', { dateFormat: 'dd-MMM-yy' }],
  ['DATE', '"3/4/68"', '"2068-04-03"', { dateFormat: 'd/M/yy' }],
  ['TIMESTAMP', '"Fri, 31 Jan 2025 13:05:00 GMT"', '"2025-01-31T13:05:00.000000Z"'],
  ['TIMESTAMP', '"Jan 31, 2025, 1:05\u202fPM"', '"2025-01-31T13:05:00.000000Z"'],
  ['TIMESTAMP', '"2025-01-31 12:05 p.m."', '"2025-01-31T12:05:00.000000Z"'],
  ['TIMESTAMP', '"2025-01-31 12:05:00am +00:00"', '"2025-01-31T00:05:00.000000Z"'],
  ['DATE', '"03/04/2025"', '"2025-04-03"', { dateFormat: 'dd/MM/yyyy' }],
  ['DATE', '"03/04/2025"', '"2025-03-04"', { dateFormat: 'MM/dd/yyyy' }],
  ['TIMESTAMP', '"2025-01-02 03:04"', '"2025-01-02T03:04:00.000000Z"'],
  ['TIMESTAMP', '"2025-01-02"', '"2025-01-02T00:00:00.000000Z"'],
  ['TIMESTAMP', '"2025-01-02T03:04:05,5+0530"', '"2025-01-01T21:34:05.500000Z"'],
  ['TIMESTAMP', '"2025-01-02 03:04:05 -08"', '"2025-01-02T11:04:05.000000Z"', PARIS],
  ['TIMESTAMP', '"2025-01-02 03:04:05.1234569 UTC"', '"2025-01-02T03:04:05.123456Z"'],
  ['TIMESTAMP', '"2025-07-01 12:00:00"', '"2025-07-01T10:00:00.000000Z"', PARIS],
  ['TIMESTAMP', '"2025-03-30 03:00:00"', '"2025-03-30T01:00:00.000000Z"', PARIS],
  ['TIMESTAMP', '"1900-01-01 00:00:00"', '"1899-12-31T23:50:39.000000Z"', PARIS],
  ['TIMESTAMP', '"2025-10-26 02:30:00"', '"2025-10-26T00:30:00.000000Z"', { ...PARIS, ambiguousTime: 'earlier' }],
  ['TIMESTAMP', '"2025-10-26 02:30:00"', '"2025-10-26T01:30:00.000000Z"', { ...PARIS, ambiguousTime: 'later' }],
  ['TIMESTAMP', '"2025-01-01 05:30:00"', '"2025-01-01T00:00:00.000000Z"', { timeZone: '+05:30' }],
  ['TIMESTAMP', '1700000000.123456', '"2023-11-14T22:13:20.123456Z"', { epochUnit: 's' }],
  ['TIMESTAMP', '"-1"', '"1969-12-31T23:59:59.999000Z"', { epochUnit: 'ms' }],
  ['TIMESTAMP', '253402300799999999', '"9999-12-31T23:59:59.999999Z"', { epochUnit: 'us' }],
  ['TIMESTAMP', '-1', '"1969-12-31T23:59:59.999999Z"', { epochUnit: 'ns' }],
  ['TIMESTAMP_NTZ', '"2025-03-30 02:30:00"', '"2025-03-30T02:30:00.000000"', PARIS],
  ['INTERVAL', '"-P1DT2.5S"', '"-P1DT00H00M02.500000S"'],
  ['INTERVAL', '"1.02:03:04.1234567"', '"P1DT02H03M04.123456S"'],
  ['INTERVAL', '90000', '"P0DT00H01M30.000000S"', { epochUnit: 'ms' }],
  ['UUID', '"00112233445566778899AABBCCDDEEFF"', '"00112233-4455-6677-8899-aabbccddeeff"'],
  ['MAP<DATE, INT>', '{"2025-1-2":1}', '{"2025-01-02":1}'],
])('%s reads %.40s', async (type, json, expected, options) => {
  expect(await decodeValue(type, json, options)).toBe(expected);
});

test.each<[string, string, string, object?]>([
  ['TINYINT', '300', '300 is out of range for TINYINT'],
  ['UINT8', '-1', 'out of range'],
  ['INT', '1.5', 'has a fraction'],
  ['INT', '1e-999999999999', 'has a fraction'],
  ['INT', '1e18', 'out of range'],
  ['INT', '"abc"', 'expected INT, found "abc"'],
  ['INT', '""', 'expected INT'],
  ['INT', 'true', 'expected INT, found true'],
  ['INT', '[1]', 'expected INT, found an array'],
  ['BIGINT', '9223372036854775808', 'out of range'],
  ['BIGINT', '-9223372036854775809', 'out of range'],
  ['BIGINT', '1e999999999999', 'out of range'],
  ['UINT64', '18446744073709551616', 'out of range'],
  ['UINT64', '-9223372036854775807', 'out of range'],
  ['DECIMAL(5,2)', '1.239', 'more decimal places'],
  ['DECIMAL(5,2)', '1000', 'out of range'],
  ['DECIMAL(38,0)', `1${NINES}`, 'out of range'],
  ['DOUBLE', '1e999', 'out of range'],
  ['DOUBLE', '1e-999', 'out of range'],
  ['DOUBLE', '9007199254740993', 'would be rounded'],
  ['FLOAT', '16777217', 'would be rounded'],
  ['FLOAT', '1e39', 'out of range'],
  ['BOOLEAN', '2', 'expected BOOLEAN'],
  ['STRING', '{}', 'VARIANT'],
  ['STRING', String.raw`"\ud83d"`, 'half a surrogate pair'],
  ['VARCHAR(2)', '"😀😀😀"', 'text of 3 characters is too long'],
  ['BINARY', '"a b"', 'base64'],
  ['BINARY', '"hello"', 'base64'],
  ['DATE', '"2023-02-29"', 'expected DATE'],
  ['DATE', '"2025-01-01T10:00:00"', 'has a time'],
  ['DATE', '"03/04/2025"', 'dateFormat'],
  ['DATE', '"3/4/25"', 'two digits', { dateFormat: 'dd/MM/yyyy' }],
  ['DATE', '"31 Feb 2025"', 'expected DATE'],
  ['DATE', '"1 Janitor 2025"', 'expected DATE'],
  ['DATE', '"May 2025"', 'expected DATE'],
  ['TIMESTAMP', '"2025-01-31 13:05 AM"', 'expected TIMESTAMP'],
  ['TIMESTAMP', '"2025-01-31 0:05 PM"', 'expected TIMESTAMP'],
  ['TIMESTAMP', '1700000000', 'epochUnit'],
  ['TIMESTAMP', '1700000000000', 'out of range', { epochUnit: 's' }],
  ['TIMESTAMP', '"2025-01-01T24:00:00Z"', 'expected TIMESTAMP'],
  ['TIMESTAMP', '"2025-01-01T10:00:00."', 'expected TIMESTAMP'],
  ['TIMESTAMP', '"0000-01-01"', 'expected TIMESTAMP'],
  ['TIMESTAMP', '"9999-12-31T23:59:59-01:00"', 'outside the years'],
  ['TIMESTAMP', '"2025-03-30 02:30:00"', 'never occurs', PARIS],
  ['TIMESTAMP', '"2025-10-26 02:30:00"', 'ambiguousTime', PARIS],
  ['TIMESTAMP_NTZ', '"2025-01-01T10:00:00+01:00"', 'has an offset'],
  ['MAP<STRING, INT>', String.raw`{"a":1,"\u0061":2}`, 'the key appears twice'],
  ['INTERVAL', '5', 'epochUnit'],
  ['INTERVAL', '"P1M"', 'expected INTERVAL'],
  ['INTERVAL', '"P106751992D"', 'out of range'],
  ['UUID', '"00112233-4455-6677-8899-aabbccddeef"', 'expected UUID'],
  ['VOID', '0', 'expected VOID'],
  ['MAP<INT, INT>', '{"1":1,"01":2}', 'the key appears twice'],
  ['ARRAY<INT>', '"[]"', 'expected ARRAY<INT>, found a string'],
])('%s refuses %.40s', async (type, json, reason, options) => {
  expect(await decodeValue(type, json, options)).toMatch(new RegExp(`^bad: .*${reason.replace(/[()]/g, '\\$&')}`));
});

test("floats agree with the runtime's parser, and are written so that they read back", async () => {
  const finite = { noNaN: true, noDefaultInfinity: true };
  for (const [type, values] of [
    ['DOUBLE', fc.double(finite)],
    ['FLOAT', fc.float(finite)],
    ['DOUBLE', fc.integer().map((n) => n / 1000)],
  ] as const) {
    const samples = fc.sample(values, { seed: 2, numRuns: 3000 }).filter((value) => value !== 0);
    const { chunks, rows } = await decode(
      `v ${type}`,
      samples.map((value) => `{"v":${value.toExponential()}}`),
    );
    const round = type === 'FLOAT' ? Math.fround : Number;
    expect([...chunks[0].rows.data.children[0].values]).toEqual(samples);
    expect(rows.map((row) => round(JSON.parse(row).v))).toEqual(samples);
  }
});

test('timestamps agree with Date, as the 64-bit microseconds in the Arrow buffer', async () => {
  const range = { min: new Date('0001-01-01T00:00Z'), max: new Date('9999-12-31T23:59:59Z'), noInvalidDate: true };
  const dates = fc.sample(fc.date(range), { seed: 3, numRuns: 5000 });
  const { chunks } = await decode(
    'v TIMESTAMP',
    dates.map((v) => JSON.stringify({ v })),
  );
  expect([...chunks[0].rows.data.children[0].values]).toEqual(dates.map((date) => BigInt(date.getTime()) * 1000n));
});
