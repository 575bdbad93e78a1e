import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { newFolder, range, SQL_URL, sql } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { sqlClient } from '../support/programs.js';
import { contradicted, judge } from './checker.js';
import { compare } from './gauges.js';
import { readSink } from './readers.js';
import { recordOf } from './records.js';
import type { Servers } from './servers.js';

const ids = range(1, 405);
const topic = new Map(ids.map((id) => [`0/${id}`, id]));
const refused = ids.filter((id) => recordOf(id).refusedBy.includes('singlestore'));

const database = uniqueName('checker');
const url = SQL_URL.replace(/\w+$/, database);
const text = (value: string) => `CONVERT(x'${Buffer.from(value).toString('hex')}' USING utf8mb4)`;
const tuples = ids
  .filter((id) => !refused.includes(id))
  .map((id) => {
    const { big, amount, ratio, placed, note, payload, detail } = recordOf(id).row;
    const json = `{"serial":${detail.serial},"tags":${JSON.stringify(detail.tags)}}`;
    return `(${id}, ${big}, ${amount}, '${ratio}', '${placed}', ${text(note)}, x'${payload}', ${text(json)}, 0, ${id})`;
  });
await sql(`CREATE DATABASE ${database} CHARACTER SET utf8mb4; USE ${database};
  CREATE TABLE faithful (id BIGINT, big BIGINT, amount DECIMAL(35,10), ratio DOUBLE, placed DATETIME(6), note TEXT,
    payload BLOB, detail JSON, _partition INT, _offset BIGINT);
  INSERT INTO faithful VALUES ${tuples.join()}`);
afterAll(() => sql(`DROP DATABASE ${database}`));

const change = (assignment: string) => `UPDATE chaos SET ${assignment} WHERE id = 7`;

test.each<[string, string, number[], object]>([
  ['nothing wrong', '', refused, {}],
  ['a row deleted', 'DELETE FROM chaos WHERE id = 7', refused, { lost: ['0/7'] }],
  ['a row added again', 'INSERT INTO chaos SELECT * FROM faithful WHERE id = 7', refused, { repeated: ['0/7'] }],
  ['a row of no committed record', change('_offset = 999'), refused, { lost: ['0/7'], invented: ['0/999'] }],
  ['the last digit of a decimal', change('amount = amount + 0.0000000001'), refused, { altered: ['0/7'] }],
  ['the last bit of a long', change('big = big DIV 2 * 2 + 1 - ABS(big MOD 2)'), refused, { altered: ['0/7'] }],
  ['a microsecond', change('placed = placed + INTERVAL 1 MICROSECOND'), refused, { altered: ['0/7'] }],
  ['a trailing space', change("note = CONCAT(note, ' ')"), refused, { altered: ['0/7'] }],
  ['a nested value', change("detail = JSON_ARRAY_APPEND(detail, '$.tags', '')"), refused, { altered: ['0/7'] }],
  ['a dead letter deleted', '', refused.slice(1), { lost: ['0/101'] }],
  ['a dead letter added again', '', [...refused, 101], { repeated: ['0/101'] }],
  ['a row that is a dead letter too', '', [...refused, 7], { repeated: ['0/7'] }],
  ['a good record set aside', 'DELETE FROM chaos WHERE id = 7', [...refused, 7], { altered: ['0/7'] }],
])('the checker finds %s', async (_, damage, deadLetteredOffsets, findings) => {
  await sqlClient(url, `CREATE OR REPLACE TABLE chaos SELECT * FROM faithful; ${damage}`);
  const deadLetters = newFolder();
  mkdirSync(deadLetters, { recursive: true });
  const letters = deadLetteredOffsets.map((offset) => {
    const value = recordOf(offset).bytes.toString('base64');
    return `${JSON.stringify({ sink: 'singlestore', partition: 0, offset, value })}\n`;
  });
  writeFileSync(join(deadLetters, 'dead.jsonl'), letters.join(''));
  const contents = await readSink('singlestore', { sql: { url }, deadLetters } as Servers);
  expect(judge('singlestore', topic, contents)).toMatchObject({
    lost: [],
    repeated: [],
    altered: [],
    invented: [],
    ...findings,
  });
});

test.each([
  ['committed', [1, 2], false],
  ['committed', [1], true],
  ['committed', [1, 2, 2], true],
  ['aborted', [], false],
  ['aborted', [2], true],
  ['unknown', [], false],
  ['unknown', [1, 2], false],
  ['unknown', [2], true],
] as const)('a transaction that is %s, of which Kafka shows %j, is contradicted: %s', (outcome, shown, isWrong) => {
  const visible = new Map(shown.map((id, offset) => [`0/${offset}`, id]));
  expect(contradicted([{ from: 1, until: 3, outcome }], visible).length > 0).toBe(isWrong);
});

test('a soak fails on a figure that has grown, and not on one that wavers', () => {
  const readings = (name: string, values: number[]) => values.map((value) => ({ name, value, slack: 2 }));
  const first = [...readings('sockets', [9, 10, 11]), ...readings('files', [3, 3, 3])];
  const last = [...readings('sockets', [12, 13, 14]), ...readings('files', [3, 9, 4])];
  expect(compare({ first, last })).toEqual(['sockets grew from 10 to 13']);
});
