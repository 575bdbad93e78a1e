import { expect, test } from 'vitest';
import { hex, open } from './writer-schemas.js';

test('the bytes go into the column as they are, beside the origin', async () => {
  const { read, writerSchemas } = await open({ type: 'raw' }, 'Value BINARY, other ARRAY<INT>, _offset BIGINT');
  const { rows, losses } = await read([hex('00 00000001 ff'), undefined, '']);
  expect(rows).toEqual(['{"Value":"AAAAAAH/","other":null,"_offset":0}', '{"Value":"","other":null,"_offset":2}']);
  expect(losses.tombstones).toBe(1);
  expect(await writerSchemas()).toEqual([
    'value BINARY, _key BINARY, _topic STRING, _partition INT, _offset BIGINT, _timestamp TIMESTAMP',
  ]);
});

test('text must be UTF-8, and fit its column', async () => {
  const { rows, bad } = await (await open({ type: 'raw', column: 'line' }, 'line VARCHAR(3)')).read([
    hex('61ff'),
    'four',
    'é😀\n',
  ]);
  expect(rows).toEqual(['{"line":"é😀\\n"}']);
  expect(bad).toEqual(
    [/not UTF-8/, /too long/].map((reason, index) => ({
      index,
      column: 'line',
      reason: expect.stringMatching(reason),
    })),
  );
});

test.each([
  ['body BINARY', {}, /needs the column value/],
  ['value INT', {}, /BINARY or STRING, not INT/],
  ['value BINARY, id INT NOT NULL', {}, /leaves id empty/],
  ['_key BINARY', { column: '_key' }, /filled from the origin/],
])('the schema %s is a wrong setting, and makes no dead letters', async (ddl, options, message) => {
  await expect(open({ type: 'raw', ...options }, ddl)).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringMatching(message),
  });
});
