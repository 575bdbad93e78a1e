// csv-parse is the judge of well-formed files. FUZZ_RUNS makes for a longer run.
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { WeirError } from '../../../src/base/errors.js';
import { cases } from '../../support/long.js';
import { seededRandom } from '../../support/random.js';
import { decodeSets, formatOf, inputFile, read, setsOf } from './read.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? cases(150));
const TIMEOUT = { timeout: 180_000 + RUNS * 100 };
const SCHEMA = 'id STRING, a STRING, b STRING';
const PARTS = ['a', 'é', '😀', '12', ' ', ',', ';', '\t', '|', '"', '""', '\n', '\r\n', '\r', '\\', '#'];

function chance(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <T>(items: readonly T[]) => items[below(items.length)];
  const text = (parts: readonly string[], most: number) =>
    Array.from({ length: below(most) }, () => pick(parts)).join('');
  return { below, pick, text };
}

function wellFormed({ below, pick, text }: ReturnType<typeof chance>, rows: number, parts = PARTS) {
  const [delimiter, lineEnd] = [pick([',', ';', '\t', '|']), pick(['\n', '\r\n', '\r'])];
  const field = (value: string) =>
    /["\r\n]/.test(value) || value.includes(delimiter) || below(5) === 0 ? `"${value.replaceAll('"', '""')}"` : value;
  const body = Array.from({ length: rows }, (_, id) =>
    [id, field(text(parts, 6)), field(text(parts, 6))].join(delimiter),
  );
  return { delimiter, lineEnd, lines: [['id', 'a', 'b'].join(delimiter), ...body] };
}

test('well-formed files in pieces of any size give what csv-parse gives', TIMEOUT, async () => {
  for (let seed = 0; seed < RUNS; seed++) {
    const random = chance(seed);
    // A few are long enough for several slices.
    const hasManyRows = seed % 75 === 0;
    const { delimiter, lineEnd, lines } = wellFormed(random, hasManyRows ? 30_000 : 1 + random.below(30));
    const content = lines.join(lineEnd) + random.pick(['', lineEnd]);
    const expected = parse(content, { delimiter, cast: (value, { quoting }) => (value || quoting ? value : null) });
    const bytes = Buffer.from(content, random.pick(['utf8', 'utf8', 'utf16le']));
    const { json, bad } = await read(
      SCHEMA,
      inputFile(bytes, () => 1 + random.below(hasManyRows ? 9000 : 9)),
    );
    expect(bad, `seed ${seed}`).toEqual([]);
    const wanted = expected.slice(1).map(([id, a, b]: unknown[]) => JSON.stringify({ id, a, b }));
    expect(json.map((row) => JSON.stringify(JSON.parse(row))).join('\n'), `seed ${seed}`).toBe(wanted.join('\n'));
  }
});

test('one stray quote costs its own row at most', TIMEOUT, async () => {
  const parts = ['a', 'é', ' ', ',', ';', '"'];
  for (let seed = 0; seed < RUNS; seed++) {
    const random = chance(seed);
    const { lineEnd, lines } = wellFormed(random, 20, parts);
    const clean = await read(SCHEMA, lines.join(lineEnd));
    const row = random.below(20);
    const at = random.below(lines[row + 1].length + 1);
    lines[row + 1] = `${lines[row + 1].slice(0, at)}"${lines[row + 1].slice(at)}`;
    const { json, bad } = await read(SCHEMA, lines.join(lineEnd));
    if (bad.length === 0) json.splice(row, 1);
    expect(json, `seed ${seed}`).toEqual(clean.json.filter((_, index) => index !== row));
    expect(bad.filter(({ line }) => line !== row + 2)).toEqual([]);
  }
});

test(
  'any text gives rows, dead letters or a message, and fits the schema that is guessed from it',
  TIMEOUT,
  async () => {
    const parts = [
      ...PARTS,
      ',',
      ',',
      '\n',
      '\n',
      '1.234',
      '0',
      '-',
      '.5',
      'e9',
      '03/04/2025',
      '13/04/2025',
      'true',
      'NA',
      'x',
    ];
    let guessed = 0;
    for (let seed = 0; seed < RUNS * 2; seed++) {
      const file = inputFile(chance(seed).text(parts, 40));
      try {
        const sample = await setsOf(file, undefined);
        const schema = await (await formatOf()).guessSchema!(sample);
        if (!schema) continue;
        const { bad } = await decodeSets(sample, schema);
        expect(
          bad.filter(({ column }) => column),
          `seed ${seed}`,
        ).toEqual([]);
        await read('x DATE, a DOUBLE, b ARRAY<INT>', file);
        guessed++;
      } catch (error) {
        if (!(error instanceof WeirError)) throw error;
      }
    }
    expect(guessed).toBeGreaterThan(RUNS / 4);
  },
);
