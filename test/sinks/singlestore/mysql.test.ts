// Where MySQL differs from MariaDB, which a proxy makes pass for it.
import { expect, test } from 'vitest';
import { openStore } from '../../checkpoints/places.js';
import { fatal } from '../../security/failure.js';
import { SQL_URL } from '../../support/fixtures.js';
import { packet, sqlProxy } from '../../support/sql-proxy.js';
import { startProxy } from '../../support/tcp-proxy.js';
import { tableTest } from './table.js';

const asMysql = (statement: string) => ({
  rewrite: statement
    .replace('VERSION()', "'9.6.0'")
    .replace('COLUMN_TYPE', "IF(COLUMN_TYPE = 'longtext', 'json', COLUMN_TYPE)"),
});

/** The schema's type, the values that are kept, and those that MySQL would round. */
const NUMBERS: [string, string[], string[]][] = [
  [
    'VARIANT',
    ['18446744073709551615', '-9223372036854775808', '0.30000000000000004', '5e-324', '"\\"1.00000000000000000001"'],
    ['18446744073709551616', '-9223372036854775809', '["\\\\", 0.10000000000000000001]', '1e-400', '1e400'],
  ],
  ['ARRAY<DECIMAL(20,2)>', ['[1.25]'], ['[1.25, 123456789012345678.91]']],
  ['ARRAY<DOUBLE>', ['[1.7976931348623157e308]'], []],
];

test.each(NUMBERS)('a number in %s that a JSON column would round is a dead letter', async (type, kept, rounded) => {
  const { url } = await sqlProxy(asMysql);
  const { run, send, select } = await tableTest(`id INT, v ${type}`, 'id INT, v JSON', { url });
  await send(...[...kept, ...rounded].map((value, id) => `{"id":${id},"v":${value}}`));
  expect((await select('id, v')).map(([, stored]) => stored.replace('e+', 'e'))).toEqual(kept);
  expect(run.deadLetters.sort((a, b) => a.offset - b.offset)).toMatchObject(
    rounded.map((_, at) => ({ offset: kept.length + at, column: 'v', reason: expect.stringContaining('would round') })),
  );
});

test('so is one in a STRING', async () => {
  const { url } = await sqlProxy(asMysql);
  const { run, send, select } = await tableTest('v STRING', 'v JSON', { url });
  await send({ v: '123456789' }, { v: '123456789012345678' }, { v: '[0.10000000000000000001]' });
  expect((await select('CONCAT(v)')).flat()).toEqual(['123456789', '123456789012345678']);
  expect(run.deadLetters).toMatchObject([
    { offset: 2, reason: expect.stringContaining('round 0.10000000000000000001') },
  ]);
});

test('a login that needs TLS stops at once, and the password is not sent', async () => {
  const SWITCH_METHOD = Buffer.from(`\xfecaching_sha2_password\0${'s'.repeat(20)}\0`, 'latin1');
  const SEND_THE_PASSWORD = Buffer.from([1, 4]);
  const received: Buffer[] = [];
  const port = await startProxy(new URL(SQL_URL).host, (client, server) => {
    const replies = [SWITCH_METHOD, SEND_THE_PASSWORD];
    server.pipe(client);
    client.on('data', (bytes) => {
      received.push(bytes);
      client.write(packet(bytes[3] + 1, replies.shift() ?? Buffer.alloc(0)));
    });
  });
  const store = await openStore({ type: 'sql', url: `mysql://loader:the-secret@127.0.0.1:${port}/weir` });
  expect(await fatal(store.document('state').read(), 'the-secret')).toContain(
    "only over TLS. Set the checkpoint's tls",
  );
  expect(received).toHaveLength(2);
  expect(Buffer.concat(received).includes('the-secret')).toBe(false);
});
