// Damaged records into typed columns. JSON.parse says what is JSON, and BigInt arithmetic what a number is worth.
import { isUtf8 } from 'node:buffer';
import { expect, test } from 'vitest';
import { decode } from '../formats/decode.js';
import { Fuzzer } from './fuzzer.js';

const WORDS = [
  ...'"\\{}[],: \n0159-+.eE\0'.split(''),
  'null',
  'true',
  '\\u0061',
  '\\ud83d',
  '\\ude00',
  '\\"',
  'e9',
  'e-2',
  '000000000',
  '\xc3\xa9',
  '\xf0\x9f',
];
/** The right answer is a bad record. */
const BAD = Symbol('bad');
/** It is a matter of how a value is written, which other tests cover. */
const OPEN = Symbol('open');

/** Numbers come as `#` and their text, and strings behind `$`, so that nothing is rounded. */
function parseExactly(json: string): Record<string, unknown> {
  const marked = json.replace(/("(?:[^"\\]|\\.)*")(\s*:)?|-?\d[\d.eE+-]*/gs, (token, text, colon) =>
    colon ? token : text ? `"$${text.slice(1)}` : `"#${token}"`,
  );
  return JSON.parse(marked);
}

/** The number times 10 ** scale, if that is whole and of a sane size. */
function scaled(numeral: string, scale: number): bigint | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^#(-?\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(numeral) ?? [];
  const [digits, shift] = [BigInt(whole + fraction), Number(exponent) + scale - fraction.length];
  if (digits === 0n || Math.abs(shift) > 400) return digits === 0n ? 0n : undefined;
  const power = 10n ** BigInt(Math.abs(shift));
  return shift >= 0 ? digits * power : digits % power === 0n ? digits / power : undefined;
}

type Model = (value: unknown) => unknown;
const ofKind =
  (mark: string, read: (text: string) => unknown): Model =>
  (value) =>
    typeof value === 'string' && value[0] === mark ? read(value) : OPEN;
const exact = (scale: number, least: bigint, most: bigint) =>
  ofKind('#', (text) => {
    const value = scaled(text, scale);
    return value !== undefined && value >= least && value <= most ? value : BAD;
  });
const text = ofKind('$', (value) => (/\p{Surrogate}/u.test(value) ? BAD : value));
const short = exact(0, -32_768n, 32_767n);

const COLUMNS: Record<string, [type: string, model: Model, samples: string[]]> = {
  id: ['BIGINT', exact(0, -(2n ** 63n), 2n ** 63n - 1n), ['9223372036854775807', '-9007199254740993', '12.0', '15e17']],
  big: ['UINT64', exact(0, 0n, 2n ** 64n - 1n), ['18446744073709551615', '0']],
  sum: [
    'DECIMAL(38,10)',
    exact(10, 1n - 10n ** 38n, 10n ** 38n - 1n),
    ['-1234567890123456789012345678.0123456789', '0.5', '1e-10'],
  ],
  x: [
    'DOUBLE',
    ofKind('#', (numeral) => {
      const value = Number(numeral.slice(1));
      const whole = scaled(numeral, 0);
      if (!Number.isFinite(value) || (value === 0 && whole !== 0n)) return BAD;
      // A whole number may not change, unless it is written as a float is.
      return whole === undefined || whole === BigInt(value) || /[.e]/i.test(numeral) || `#${value}` === numeral
        ? value
        : OPEN;
    }),
    ['0.1', '-1.7976931348623157e308', '5e-324', '123456789012345.6e7', '900719925474099', '-0.0'],
  ],
  name: ['STRING', text, ['"plain"', '"é😀 \\n\\"\\\\"', '"\\ud83d\\ude00\\u0000"', '""']],
  ok: ['BOOLEAN', (value) => (typeof value === 'boolean' ? value : OPEN), ['true', 'false', 'null']],
  at: [
    'TIMESTAMP',
    ofKind('$', (value) => {
      const [, time, micros] =
        /^\$([1-9]\d{3}-\d\d-\d\dT(?:[01]\d|2[0-3]):\d\d:[0-5]\d\.\d{3})(\d{3})Z$/.exec(value) ?? [];
      return time ? (new Date(`${time}Z`).toJSON() === `${time}Z` ? `$${time}${micros}Z` : BAD) : OPEN;
    }),
    ['"2024-02-29T23:59:59.999999Z"', '"1969-12-31T00:00:00.000001Z"'],
  ],
  list: [
    'ARRAY<SMALLINT>',
    (value) => (Array.isArray(value) ? value.map((item) => (item === null ? null : short(item))) : OPEN),
    ['[]', '[1,null,-32768]'],
  ],
};
const SCHEMA = Object.entries(COLUMNS)
  .map(([name, [type]]) => `${name} ${type}`)
  .join();

function modelRow(json: string): Record<string, unknown> {
  const given = parseExactly(json);
  return Object.fromEntries(
    Object.entries(COLUMNS).map(([name, [, model]]) => [
      name,
      (given[name] ?? null) === null ? null : model(given[name]),
    ]),
  );
}

/** Whether it is a JSON object, and if so, whether a column's name comes twice or in another spelling. */
function inspect(record: Buffer): 'broken' | 'ambiguous' | 'plain' {
  try {
    const value = JSON.parse(record.toString());
    if (!isUtf8(record) || value?.constructor !== Object) return 'broken';
  } catch {
    return 'broken';
  }
  const keys = [...record.toString().matchAll(/("(?:[^"\\]|\\.)*")(\s*:)?/gs)].flatMap(([, key, colon]) =>
    colon ? JSON.parse(key) : [],
  );
  const isOdd = (key: string) =>
    key.trim().toLowerCase() in COLUMNS && (!(key in COLUMNS) || keys.indexOf(key) !== keys.lastIndexOf(key));
  return keys.some(isOdd) ? 'ambiguous' : 'plain';
}

async function outcomes(records: Buffer[]): Promise<(string | undefined)[]> {
  const { rows, bad } = await decode(SCHEMA, records);
  const refused = new Set(bad.map(({ index }) => index));
  let next = 0;
  return records.map((_, index) => (refused.has(index) ? undefined : rows[next++]));
}

test('a damaged record is refused or read exactly, whatever came before it', async () => {
  for (const fuzzer of Fuzzer.rounds()) {
    const records = fuzzer.times(7000, () => {
      const members = Object.entries(COLUMNS).flatMap(([name, [, , samples]]) =>
        fuzzer.below(3) ? [] : `"${name}":${fuzzer.pick(samples)}`,
      );
      if (!fuzzer.below(4)) members.push('"other":{"a":[1,{"b":"}"}]}');
      const sound = Buffer.from(`{${(fuzzer.below(4) ? members : members.reverse()).join()}}`);
      return fuzzer.below(10) ? fuzzer.damage(sound, WORDS) : sound;
    });
    const rows = await outcomes(records);
    expect((await outcomes(records.toReversed())).reverse(), `WEIR_FUZZ_SEED=${fuzzer.seed}`).toEqual(rows);
    const seen = { broken: 0, unfit: 0, read: 0 };
    for (const [index, record] of records.entries()) {
      const [row, label, kind] = [rows[index], fuzzer.label(record), inspect(record)];
      if (kind === 'ambiguous') continue;
      const expected = kind === 'plain' ? modelRow(record.toString()) : { record: BAD };
      const values = Object.values(expected).flat();
      if (values.includes(BAD)) expect(row, label).toBeUndefined();
      else if (values.includes(OPEN)) continue;
      else expect(row && modelRow(row), label).toEqual(expected);
      seen[kind === 'broken' ? 'broken' : row ? 'read' : 'unfit']++;
    }
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(30);
  }
});
