import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatYtType, parseYtType, ytType } from '../../sinks/yt/type-v3.js';
import {
  Attributed,
  formatYson,
  parseRows,
  parseYson,
  toPlain,
  Uint64,
  type Yson,
  YsonError,
} from '../../sinks/yt/yson.js';
import { SchemaError } from '../../src/index.js';
import { cases } from '../support/long.js';
import { outputOf } from '../support/programs.js';
import { ytPython } from '../support/stack/tools.js';
import { Fuzzer, unlessRefused } from './fuzzer.js';

const SCALARS = [
  ...'# %true %false %nan %-inf -9223372036854775808 18446744073709551615u 0 1.5e-7 -2. a_b-c.d ""'.split(' '),
  String.raw`"q\"\\\n\x7f\101"`,
  ...'\x01\x06a\0\xff \x02\x03 \x03\0\0\0\0\0\0\xf8\x3f \x04 \x05 \x06\xac\x02'.split(' '),
  `\x02${'\xff'.repeat(9)}\x01`,
];
const WORDS = [
  ...'<>[]{};=#%"\\ \n019u.e-+x\0\x01\x02\x03\x06\x80\xff'.split(''),
  ...String.raw`\u0041 \ud83d\ude00 \U0001F600 \x4 \777 <>`.split(' '),
];
const TYPES = [
  'optional<list<utf8>>',
  'decimal(10,2)',
  'dict<int64, tagged<yson, "a b">>',
  'struct<a: uint8, "b c": optional<date>>',
  'variant<a: bool, b: tuple<float, uuid>>',
  'variant<string, interval>',
];

function randomYson(fuzzer: Fuzzer, depth = 0): string {
  const inner = () => randomYson(fuzzer, depth + 1);
  const entries = () =>
    ['a', '"b c"', '\x01\x02d']
      .slice(fuzzer.below(4))
      .map((key) => `${key}=${inner()}`)
      .join(';');
  const kind = depth > 2 ? 2 : fuzzer.below(5);
  const value =
    kind === 0
      ? `[${fuzzer.times(fuzzer.below(3), inner).join('; ')}]`
      : kind === 1
        ? `{${entries()}}`
        : fuzzer.pick(SCALARS);
  return depth > 2 || fuzzer.below(6) ? value : `<${entries()}>${value}`;
}

/** As read_yson.py shows a value. */
function shown(node: Yson): unknown {
  if (node === null || typeof node === 'boolean') return node;
  if (typeof node === 'bigint' || node instanceof Uint64) return formatYson(node);
  if (typeof node === 'number')
    return { double: Number.isNaN(node) ? 'nan' : Buffer.from(Float64Array.of(node).buffer).reverse().toString('hex') };
  if (Buffer.isBuffer(node)) return { bytes: node.toString('hex') };
  if (Array.isArray(node)) return node.map(shown);
  if (node instanceof Attributed)
    return formatYson(node.attributes) === '{}'
      ? shown(node.value)
      : { attributes: shown(node.attributes), value: shown(node.value) };
  const entries = [...node].map(([key, value]) => [Buffer.from(key, 'latin1').toString('hex'), shown(value)] as const);
  return { map: entries.sort(([a], [b]) => (a < b ? -1 : 1)) };
}

/** For each input a list of its one value, or an empty list if it is refused. */
async function official(what: 'node' | 'type', inputs: Buffer[]): Promise<unknown[][]> {
  const lines = inputs.map((bytes) => `${bytes.toString('hex')}\n`).join('');
  const output = await outputOf(await ytPython(), [join(import.meta.dirname, 'read_yson.py'), what], [lines]);
  return output
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

async function rowsOf(pieces: Buffer[]): Promise<unknown> {
  const rows: unknown[] = [];
  try {
    for await (const row of parseRows(
      (async function* () {
        yield* pieces;
      })(),
    ))
      rows.push(shown(row));
    return rows;
  } catch (error) {
    if (!(error instanceof YsonError)) throw error;
    return 'refused';
  }
}

test('damaged YSON is refused, or read as the official parser reads it', async () => {
  for (const fuzzer of Fuzzer.rounds()) {
    const inputs = fuzzer
      .times(cases(3000), () => Buffer.from(randomYson(fuzzer), 'latin1'))
      .map((sound, index) => (index < 500 ? sound : fuzzer.damage(sound, WORDS)));
    const expected = await official('node', inputs);
    let compared = 0;
    for (const [index, bytes] of inputs.entries()) {
      const label = fuzzer.label(bytes);
      const ours = unlessRefused(YsonError, label, () => [parseYson(bytes)]);
      if (index < 500 || (ours && expected[index].length > 0)) {
        expect.soft(ours?.map(shown), label).toEqual(expected[index]);
        compared++;
      }
      const cut = fuzzer.below(bytes.length);
      expect
        .soft(await rowsOf([bytes.subarray(0, cut), bytes.subarray(cut)]), `${label}, cut at ${cut}`)
        .toEqual(await rowsOf([bytes]));
    }
    expect(compared).toBeGreaterThan(cases(800));
  }
});

test('a damaged type_v3 is refused, or read as the official parser reads it', async () => {
  const words = [
    'optional',
    'struct',
    'variant',
    'item',
    'members',
    'elements',
    'type',
    '#',
    '[]',
    '{}',
    '1',
    '"',
    ';',
    '=',
  ];
  for (const fuzzer of Fuzzer.rounds()) {
    const sound = TYPES.map((text) => Buffer.from(formatYson(parseYtType(text))));
    // Damage to bytes seldom leaves a type, so names and numbers are also swapped whole.
    const token = /"[^"]*"|\d+/g;
    const tokens = sound.join().match(token) ?? [];
    const swapped = () =>
      fuzzer
        .pick(sound)
        .toString()
        .replace(token, (old) => (fuzzer.below(8) ? old : fuzzer.pick(tokens)));
    const inputs = [
      ...sound,
      ...fuzzer.times(cases(700), () => fuzzer.damage(fuzzer.pick(sound), words)),
      ...fuzzer.times(cases(700), () => Buffer.from(swapped())),
    ];
    const expected = await official('type', inputs);
    let compared = 0;
    for (const [index, bytes] of inputs.entries()) {
      const label = fuzzer.label(bytes);
      const ours = unlessRefused(YsonError, label, () => ytType.safeParse(toPlain(parseYson(bytes))).data);
      if (index >= sound.length && !(ours && expected[index].length > 0)) continue;
      expect.soft([ours], label).toEqual(expected[index]);
      compared++;
    }
    expect(compared).toBeGreaterThan(cases(150));
  }
});

test('the damaged text of a type is refused, or means the same when written again', () => {
  const words = [...'<>(),:"\\ 0'.split(''), 'list<', 'struct<', 'variant<', 'constructor', '\\u00'];
  for (const fuzzer of Fuzzer.rounds()) {
    const texts = fuzzer.times(5000, () => fuzzer.damage(Buffer.from(fuzzer.pick(TYPES)), words).toString());
    const read = texts.flatMap((text) => unlessRefused(SchemaError, fuzzer.label(text), () => parseYtType(text)) ?? []);
    for (const type of read) expect(parseYtType(formatYtType(type))).toEqual(type);
    expect(read.length).toBeGreaterThan(100);
  }
});
