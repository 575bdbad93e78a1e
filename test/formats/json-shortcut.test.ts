import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type FixedBuilder, StructBuilder } from '../../src/columns/builders.js';
import { jsonFormat } from '../../src/formats/json/index.js';
import { JsonScanner } from '../../src/formats/json/scanner.js';
import { shortcutFor } from '../../src/formats/json/shortcut.js';
import { createConverter } from '../../src/formats/values/create-converter.js';
import { parseSchema } from '../../src/types/ddl.js';

const numbers = fc.oneof(
  fc.stringMatching(/^-?\d{1,17}(\.\d{1,6})?$/),
  fc.stringMatching(/^-?[019]{1,3}(\.[05]{1,3})?(e1)?$/),
  fc.constantFrom('127', '128', '-128', '-129', '255', '256', '32768', '2147483648', '4294967295', '4294967296'),
);
const instants = fc.stringMatching(
  /^"(0000|0001|0002|1900|1969|2000|2024|9998|9999)-(0[0-4]|1[23])-(0[01]|2[89]|3[01])T(00|1\d|2[34]):(00|\d9):(00|\d9)(\.\d{0,8})?(Z|Z|[+-](00|09|2[34]):(00|59|60))"$/,
);
const dates = instants.map((text) => `${text.slice(0, 11)}"`);

/** One text in three has a character replaced or dropped. */
const damaged = (texts: fc.Arbitrary<string>) =>
  fc
    .tuple(texts, fc.nat(2), fc.nat(40), fc.constantFrom('', ...'.-+e0 :Z"x/'.split('')))
    .map(([text, chance, at, other]) => {
      const place = at % text.length;
      return chance > 0 ? text : text.slice(0, place) + other + text.slice(place + 1);
    });

test.each([
  ...['TINYINT', 'UINT8', 'SMALLINT', 'INT', 'UINT32', 'BIGINT', 'UINT64', 'DOUBLE'].map(
    (type) => [type, numbers] as const,
  ),
  ...['DECIMAL(3,1)', 'DECIMAL(15,0)', 'DECIMAL(38,10)'].map((type) => [type, numbers] as const),
  ['BOOLEAN', fc.constantFrom('true', 'false')],
  ['DATE', dates],
  ['TIMESTAMP', instants],
  ['TIMESTAMP_NTZ', instants],
] as const)('what the shortcut for %s takes, the converter stores alike', (type, texts) => {
  const row = new StructBuilder(parseSchema(`value ${type}`));
  row.reserve(2);
  const column = row.children[0] as FixedBuilder;
  const options = jsonFormat.options.parse({ timeZone: 'Asia/Tokyo' });
  const [shortcut, converter] = [shortcutFor(column), createConverter(column, options, { fractionDigits: 0 })];
  const json = new JsonScanner();
  let taken = 0;
  for (const text of fc.sample(damaged(texts), { seed: 11, numRuns: 6000 })) {
    // The digits after the record's end must not be read.
    const bytes = Buffer.from(`${text}00000000`);
    json.enter(bytes, 0, text.length);
    const end = shortcut?.read(json, 0, 0) ?? -1;
    if (end < 0) continue;
    taken++;
    const value = JSON.parse(text.slice(0, end));
    if (typeof value === 'boolean') converter?.fromBoolean(value, 1);
    else if (typeof value === 'string') converter?.fromText(bytes, 1, end - 1, 1);
    else if (json.number(0) === end) converter?.fromNumeral(json.numeral, 1);
    else expect.fail(`${text} goes on after byte ${end}`);
    const stored = (index: number) => [...column.bytes.subarray(index * column.width, (index + 1) * column.width)];
    expect(stored(0), text).toEqual(stored(1));
  }
  expect(taken).toBeGreaterThan(100);
  expect(taken).toBeLessThan(6000);
});
