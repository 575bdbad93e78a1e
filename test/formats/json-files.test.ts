import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SPAN } from '../../src/contracts/source.js';
import { splitJson } from '../../src/formats/json/split.js';
import { Drop } from '../sources/files/drop.js';
import { cases, longTest } from '../support/long.js';

/** Enough for the encoding to be told, after which the text comes in the pieces that were read. */
const PADDING = 70_000;

/** Each record as `line text`. */
async function records(content: string | Buffer, pieceBytes = 2 ** 18, padding = 0): Promise<string[]> {
  const all = Buffer.from(content);
  const file = {
    name: 'f.json',
    seekable: () => Promise.reject(new Error('not needed')),
    async *bytes() {
      if (padding > 0) yield Buffer.from('\n'.padStart(padding));
      for (let at = 0; at < all.length; at += pieceBytes) yield Buffer.from(all.subarray(at, at + pieceBytes));
    },
  };
  const found: string[] = [];
  for await (const { bytes, count, spans, lines } of splitJson(file, undefined)) {
    for (let index = 0; index < count; index++) {
      const [start, end] = spans.subarray(index * SPAN.size);
      expect(end).toBeLessThan(bytes.length);
      found.push(`${lines[index] - Math.sign(padding)} ${bytes.toString('utf8', start, end)}`);
    }
  }
  return found;
}

const LAYOUTS: [string, string[]][] = [
  ['{"a":1}\n\n  \n{"a":2}', ['1 {"a":1}', '4 {"a":2}']],
  ['{"a":"}\\"{"}{"a":2} {"a":3}\n', ['1 {"a":"}\\"{"}', '1 {"a":2}', '1 {"a":3}']],
  ['{"a":1},\n{"a":2},\n', ['1 {"a":1}', '2 {"a":2}']],
  ['\x1e{"a":1}\n\ufeff{"a":2}\n\x1a', ['1 {"a":1}', '2 {"a":2}']],
  ['{\n"a": [\n{"b":1},\n{"b":2}\n]\n}\n{\n}', ['1 {\n"a": [\n{"b":1},\n{"b":2}\n]\n}', '7 {\n}']],
  ['[]', []],
  ['```json\n// {"a":0}\n[\n  # {"a":0}\n  {"a":1}\n]\n```', ['5 {"a":1}']],
  ['Orders\n[{"a":1}]', ['1 Orders', '2 {"a":1}']],
  [' [ {"a":[1]} , null,"x,]",[2],{"a":2}]', ['1 {"a":[1]}', '1 null', '1 "x,]"', '1 [2]', '1 {"a":2}']],
  ['[\n  {\n    "a": 1\n  },\n  {"a": 2}\n]\n[{"a":3}]\n', ['2 {\n    "a": 1\n  }', '5 {"a": 2}', '7 {"a":3}']],
  ['[\n  {"a": "x},\n  {"a": 2}\n]', ['2 {"a": "x},', '3 {"a": 2}']],
  [
    '{\n  "a": "x,\n  "b": [\n    {"a": 9}\n  ]\n}\n{\n}',
    ['1 {\n  "a": "x,\n  "b": [\n    {"a": 9}\n  ]\n}', '7 {\n}'],
  ],
  ['{\n  "a": 1\n{\n  "a": 2\n}', ['1 {\n  "a": 1', '3 {\n  "a": 2\n}']],
];

test.each(LAYOUTS)('%j is cut alike with any line ends, in pieces of any size', async (text, expected) => {
  for (const end of ['\n', '\r\n', '\r']) {
    for (const size of [1, 2, 3, 7, 1000])
      expect(await records(text.replaceAll('\n', end), size, PADDING)).toEqual(
        expected.map((one) => one.replaceAll('\n', end)),
      );
  }
});

const BAD_LINES = ['oops', '[1, 2]', '[INFO] {"a":1}', '{"a":1}}', '{"a":1} x', '{"a":1},"b":2}', '}', ']', '"a', '7'];

test('each broken line is one record, and its neighbours stay whole', async () => {
  const good = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })).map((value) => JSON.stringify(value));
  const cutShort = fc.tuple(good, fc.nat()).map(([text, at]) => text.slice(0, 1 + (at % (text.length - 1))));
  const bad = fc.oneof(cutShort, fc.constantFrom(...BAD_LINES));
  const files = fc.array(fc.tuple(bad, fc.array(good, { minLength: 1, maxLength: 2 })), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(files, fc.integer({ min: 1, max: 50 }), async (groups, size) => {
      const lines = [...groups.flat(2), '{}'];
      expect(await records(lines.join('\n'), size, PADDING)).toEqual(lines.map((line, at) => `${at + 1} ${line}`));
    }),
    { seed: 1, numRuns: cases(300) },
  );
});

test('any valid objects come back the same in any layout', async () => {
  const objects = fc.array(fc.dictionary(fc.string({ unit: 'grapheme' }), fc.jsonValue()));
  await fc.assert(
    fc.asyncProperty(
      objects,
      fc.constantFrom('', '\t', '  '),
      fc.constantFrom('[', '', '\n'),
      async (all, indent, glue) => {
        const text =
          glue === '['
            ? JSON.stringify(all, null, indent)
            : all.map((one) => JSON.stringify(one, null, indent)).join(glue);
        const found = (await records(text, 61, PADDING)).map((record) => JSON.parse(record.slice(record.indexOf(' '))));
        expect(JSON.stringify(found)).toBe(JSON.stringify(all));
      },
    ),
    { seed: 1, numRuns: cases(150) },
  );
});

test.each([
  ['[{"a":1}', 'f.json is cut off: its array is not closed'],
  ['[{"a":1},\n{"a":', 'f.json is cut off: the record on line 2'],
  ['{\n}\n{\n  "a": 1', 'f.json is cut off: the record on line 3'],
  ['[{"a":1}{"a"{},{"a":3}]', 'f.json is not JSON on line 1'],
])('%j is refused as a whole', async (text, message) => {
  await expect(records(text)).rejects.toThrow(message);
});

longTest('a last line that is cut short is a bad record, and a record beyond the limit is refused', async () => {
  expect(await records('{}\n{"a":[')).toEqual(['1 {}', '2 {"a":[']);
  await expect(
    records(Buffer.concat([Buffer.from('{}\n{"a":"'), Buffer.alloc(2 ** 26 + 2 ** 19, 'x')])),
  ).rejects.toThrow('line 2 of f.json is larger than 64 MiB');
});

test('encodings are told or given, also under the name jsonl', async () => {
  const text = '{"s":"café"}\r\n';
  const drop = new Drop({ schema: 's STRING', source: { format: 'jsonl' } });
  await drop
    .put('a', `\ufeff${text}`)
    .put('b', Buffer.from(`\ufeff${text}`, 'utf16le'))
    .run();
  await drop.put('c', Buffer.from(text, 'latin1')).run({ source: { format: { type: 'json', encoding: 'cp1251' } } });
  expect(drop.rows).toEqual([{ s: 'café' }, { s: 'café' }, { s: 'cafй' }]);
});
