import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DEAD_LETTERS, range } from '../../support/fixtures.js';
import { Drop, lines } from './drop.js';

test('takes each file once, oldest first, and a second run adds only the new ones', async () => {
  const drop = new Drop({ schema: 'id BIGINT, _file STRING', deadLetters: DEAD_LETTERS });
  drop.put('b.json', `${lines(0, 2)}{"id":\n${lines(2)}`).put('a.json', gzipSync(lines(3, 50_000)));
  await drop.run();
  await drop.put('c.json', '[{"id": 50000}]').run();
  await drop.run();
  expect(drop.rows.map(({ id }) => id)).toEqual(range(0, 50_001));
  expect([drop.rows[0]._file, drop.rows[3]._file]).toEqual(['b.json', 'a.json']);
  expect(drop.deadLetters).toMatchObject([{ file: 'b.json', line: 3, preview: '{"id":' }]);
  expect(drop.progress.map(({ ranges }) => ranges)).toEqual([
    [{ partition: 'files/0', from: 0, until: 2 }],
    [{ partition: 'files/0', from: 2, until: 3 }],
  ]);
});
