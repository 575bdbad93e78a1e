// Avro through a schema registry: look-ups, logins, outages, and garbage told from a wrong setting.
import { mkdtempSync, readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, inject, test } from 'vitest';
import { RetryError } from '../../src/base/errors.js';
import { Authority } from '../support/certificates.js';
import { until } from '../support/kafka.js';
import { framed, type RegistrySettings } from '../support/registry.js';
import { encode, hex, open, record, recordSet, startRegistry } from './writer-schemas.js';

const V1 = record({ id: 'long' });
const V2 = record({ name: 'string', id: 'long' });
const ONE = hex('02');
const times = <T>(count: number, value: T): T[] => Array.from({ length: count }, () => value);
const failure = (name: string, message: RegExp) => ({ name, message: expect.stringMatching(message) });

/** A registry that has V1, a format that uses it, and a record of V1. */
async function setUp(options: object = {}, settings?: RegistrySettings, ddl?: string) {
  const registry = await startRegistry(settings);
  const first = registry.register('t-value', V1);
  const opened = await open({ type: 'avro', registry: registry.url, ...options }, ddl);
  return { registry, first, good: first.frame(ONE), ...opened };
}

describe('look-ups', () => {
  test('several schemas share a topic, by id or GUID, before the value or in a header; each is fetched once', async () => {
    const { registry, first, good, read, announced } = await setUp(
      {},
      { prefix: '/apis/sr' },
      'id BIGINT, name STRING',
    );
    const second = registry.register('t-value', V2);
    const named = encode(V2, { name: 'x', id: 2n });
    const values = [
      good,
      second.frame(named),
      Buffer.concat([first.byGuid, ONE]),
      undefined,
      // The header counts, although the value begins as framing does.
      { header: second.byGuid, value: encode(V2, { name: '', id: 2n ** 40n }) },
      { header: first.frame(hex('')), value: ONE },
    ];
    const expected = ['1,"name":null', '2,"name":"x"', '1,"name":null', '1099511627776,"name":""', '1,"name":null'];
    for (const _ of [1, 2]) expect((await read(values)).rows).toEqual(expected.map((row) => `{"id":${row}}`));
    expect(registry.requests).toHaveLength(4);
    expect([...new Set(announced)]).toEqual(['id BIGINT NOT NULL', 'name STRING NOT NULL, id BIGINT NOT NULL']);
  });

  test('references may be shared, nested and deleted', async () => {
    const { registry, read, writerSchemas } = await setUp({}, {}, 'a STRUCT<m: STRUCT<n: INT>>, m STRUCT<n: INT>');
    const to = (subject: string) => ({ name: subject, subject, version: 1 });
    registry.register('x/money?', record({ n: 'int' }, 'Money', { namespace: 'x' }), { isDeleted: true });
    registry.register('a', record({ m: 'Money' }, 'x.A'), { references: [to('x/money?')] });
    const { frame } = registry.register('t-value', record({ a: 'x.A', m: 'x.Money' }), {
      references: [to('a'), to('x/money?')],
    });
    expect((await read([frame(hex('02 04'))])).rows).toEqual(['{"a":{"m":{"n":1}},"m":{"n":2}}']);
    expect(registry.requests).toHaveLength(3);
    expect((await writerSchemas())[0]).toMatch(/^a STRUCT<m: STRUCT<n: INT/);
  });

  test("the writers' schemas are the sample's, oldest first, or else each topic's latest", async () => {
    const { registry, good, writerSchemas } = await setUp();
    const newer = registry.register('t-value', V2).frame(hex('00 02'));
    const foreign = registry.register('other-value', record({ a: 'double' })).frame(ONE);
    const [v1, v2] = ['id BIGINT NOT NULL', 'name STRING NOT NULL, id BIGINT NOT NULL'];
    expect(await writerSchemas([newer, 'junk', foreign, undefined, good, newer])).toEqual([v1, v2]);
    expect(await writerSchemas([], ['t', 'unknown', 'other'])).toEqual([v2, 'a DOUBLE NOT NULL']);
    expect(await writerSchemas(['junk'])).toEqual([v2]);
    await expect(writerSchemas(['junk', 'junk'])).rejects.toThrow(/a wrong setting is likelier/);
  });

  test('an error from onWriterSchema passes, and the schema is announced again; that of a damaged record never is', async () => {
    const { registry, good, read, hooks, announced } = await setUp();
    const { onWriterSchema } = hooks;
    hooks.onWriterSchema = () => {
      throw new RetryError('the schema grew');
    };
    await expect(read([good])).rejects.toThrow('the schema grew');
    hooks.onWriterSchema = onWriterSchema;
    await read([good, registry.register('other-value', V2).frame(hex('7f')), good]);
    expect(announced).toEqual(['id BIGINT NOT NULL']);
  });

  test('a schema that reaches the registry a moment late makes no dead letter', async () => {
    const { registry, good, read } = await setUp();
    registry.fault = (response, { url }) => {
      if (url !== '/schemas/ids/2') return false;
      registry.fault = undefined;
      registry.register('t-value', V2);
      return response.writeHead(404).end('{"error_code":40403}');
    };
    expect((await read([good, framed(2, hex('00 04'))])).rows).toEqual(['{"id":1}', '{"id":2}']);
    expect(registry.faultsFired).toBe(1);
  });
});

describe('an outage', () => {
  const answer = (status: number, body: string) => (response: ServerResponse) => response.writeHead(status).end(body);

  test.each<[string, (response: ServerResponse) => unknown]>([
    ['500', answer(500, '{"error_code":50001}')],
    ['503', answer(503, '<html>')],
    ['429', answer(429, '')],
    ["a proxy's 404", answer(404, '<html>')],
    ['a 404 for the path', answer(404, '{"error_code":404}')],
    ['a login page', answer(200, '<html>')],
    ['JSON without a schema', answer(200, '{}')],
    ['a reset', (response) => response.destroy()],
    [
      'a cut reply',
      (response) => response.writeHead(200, { 'content-length': 99 }).write('{"sch', () => response.destroy()),
    ],
    ['silence', () => {}],
    ['a reply that stalls', (response) => response.writeHead(200).write('{')],
  ])('%s is retried, for an id and for a GUID', async (_, fault) => {
    const { registry, first, good, read, writerSchemas } = await setUp();
    const hasty = await open({ type: 'avro', registry: registry.url, timeout: '100ms' });
    const values = [good, Buffer.concat([first.byGuid, ONE])];
    const stalls = /silence|stalls/.test(_);
    registry.fault = fault;
    for (const value of values) await expect((stalls ? hasty.read : read)([value])).rejects.toBeInstanceOf(RetryError);
    await expect((stalls ? hasty.writerSchemas : writerSchemas)()).rejects.toBeInstanceOf(RetryError);
    await until('each fault has fired', () => registry.faultsFired >= (stalls ? 1 : 3));
    registry.fault = undefined;
    expect(await read(values)).toMatchObject({ rows: times(2, '{"id":1}'), bad: [] });
  });

  test('of one node is passed over, and known schemas need none', async () => {
    const { registry, good } = await setUp();
    const broken = await startRegistry();
    broken.fault = answer(503, '');
    const { read } = await open({ type: 'avro', registry: `${broken.url}, ${registry.url}` });
    expect((await read([good])).rows).toHaveLength(1);
    expect(broken.faultsFired).toBe(1);
    await Promise.all([registry.close(), broken.close()]);
    expect((await read([good])).rows).toHaveLength(1);
    await expect(read([framed(2, ONE)])).rejects.toMatchObject(failure('RetryError', /ECONNREFUSED/));
  });

  test('does not hold up closing', async () => {
    const { registry, good, read, format } = await setUp({ timeout: '1h' });
    registry.fault = () => {};
    const reading = expect(read([good])).rejects.toThrow('stopped');
    await until('the request has come', () => registry.faultsFired);
    await format.close?.();
    await reading;
  });
});

describe('logins', () => {
  const SECRET = 'hunter2:/@é%';
  const basic = `Basic ${Buffer.from(`me:${SECRET}`).toString('base64')}`;
  const inUrl = (url: string, password: string) => ({
    registry: url.replace('//', `//me:${encodeURIComponent(password)}@`),
  });

  test.each<[string, string, (url: string, more: string) => object]>([
    ['a password', basic, (_, more) => ({ username: 'me', password: SECRET + more })],
    ['a password in the URL', basic, (url, more) => inUrl(url, SECRET + more)],
    ['a token', 'Bearer hunter2', (_, more) => ({ token: `hunter2${more}\n` })],
  ])('%s is sent, a wrong one stops at once, and no error shows it', async (_, authorization, login) => {
    const { registry, good, read } = await setUp({}, { authorization });
    const reader = (more: string) => open({ type: 'avro', registry: registry.url, ...login(registry.url, more) });
    await expect(read([good])).rejects.toMatchObject(failure('WeirError', /wants a login/));
    expect((await (await reader('')).read([good])).rows).toHaveLength(1);
    const wrong = await reader('x');
    const errors = [await wrong.read([good]).catch((error) => error)];
    expect(errors[0]).toMatchObject(failure('WeirError', /refused the login \(HTTP 401\)/));
    registry.fault = (response, { headers }) => response.writeHead(500).end(headers.authorization);
    errors.push(await wrong.read([good]).catch((error) => error));
    await registry.close();
    errors.push(await wrong.read([good]).catch((error) => error));
    expect(errors.map(({ name }) => name)).toEqual(['WeirError', 'RetryError', 'RetryError']);
    expect(inspect(errors, { depth: 9 })).not.toMatch(new RegExp(`hunter2|${basic.slice(6, 18)}`));
  });

  test('a redirect does not take the login elsewhere', async () => {
    const { registry, good, read } = await setUp({ token: 'hunter2' });
    const elsewhere = await startRegistry();
    registry.fault = (response) => response.writeHead(307, { location: elsewhere.url }).end();
    await expect(read([good])).rejects.toMatchObject(failure('WeirError', /redirect is not followed/));
    expect(elsewhere.requests).toEqual([]);
  });

  test('TLS checks the authority and the name, and shows a client certificate', async () => {
    const authority = new Authority(mkdtempSync(join(inject('scratch'), 'registry-')));
    const { ca } = authority;
    const [server, client] = [authority.issue('server'), authority.issue('client')];
    const pem = { ca: readFileSync(ca), cert: readFileSync(server.cert), key: readFileSync(server.key) };
    const attempt = async (tls: object | undefined, requestCert = false) => {
      const { read, good } = await setUp({ tls }, { tls: { ...pem, requestCert } });
      return read([good]).then(({ rows }) => rows[0], String);
    };
    expect(await attempt({ ca })).toBe('{"id":1}');
    expect(await attempt({ verify: false })).toBe('{"id":1}');
    expect(await attempt({ ca, ...client }, true)).toBe('{"id":1}');
    expect(await attempt(undefined)).toMatch(/^WeirError.*not from a trusted authority/);
    expect(await attempt({ ca, serverName: 'other' })).toMatch(/^WeirError.*for another name/);
    expect(await attempt({ ca }, true)).toMatch(/^WeirError.*client certificate/);
  });
});

describe('garbage or a wrong setting', () => {
  const WRONG = failure('WeirError', /a wrong setting is likelier than garbage/);

  test('one poison record is a dead letter, even alone, first and replayed, and on an older registry', async () => {
    const { registry, readSets } = await setUp({}, { isOld: true });
    const protobuf = registry.register('p', 'message M {}', { schemaType: 'PROTOBUF' });
    const orphan = registry.register('o', V1, { references: [{ name: 'n', subject: 'gone', version: 1 }] });
    const poison: [Buffer, RegExp][] = [
      [framed(999, ONE), /has no schema 999/],
      [hex(`01${'ab'.repeat(16)}02`), /has no schema abababab-/],
      [protobuf.frame(ONE), /its type is "PROTOBUF", not Avro/],
      [orphan.frame(ONE), /version 1 of "gone", which is gone/],
      [framed(1, hex('ff')), /not Avro of schema 1: it ends too early/],
      [Buffer.from('{"id":1}'), /framing/],
    ];
    const set = recordSet(poison.map(([bytes]) => bytes));
    const expected = poison.map(([, reason], index) => ({
      index,
      column: undefined,
      reason: expect.stringMatching(reason),
    }));
    for (const _ of [1, 2, 3]) expect((await readSets(set)).bad).toEqual(expected);
    expect((await readSets(recordSet([hex('')], 0, 'quiet'))).bad).toHaveLength(1);
  });

  test.each<[string, Buffer, RegExp]>([
    ['another registry', framed(7, ONE), /has no schema 7. Check .* the one that the producers use/],
    ['a registry in which the id is another schema', framed(1, hex('02 61 02')), /not Avro of schema 1/],
    ['another format', Buffer.from('{"id":1}'), /framing. Check the source's format/],
  ])('%s stops the batch, unless the guard is off', async (_, value, reason) => {
    const { read } = await setUp();
    const error = await read([value, value]).catch((thrown) => thrown);
    expect(error).toMatchObject(WRONG);
    expect(error.message).toMatch(reason);
    if (value[0] !== 0) expect((await (await setUp({ guard: false })).read(times(200, value))).bad).toHaveLength(200);
  });

  test('an empty registry stops at the first record, and a slow topic at the second', async () => {
    const empty = await open({ type: 'avro', registry: (await startRegistry()).url });
    await expect(empty.read([framed(1, ONE)])).rejects.toMatchObject(failure('WeirError', /holds no schemas/));
    const { read } = await setUp();
    expect((await read(['junk'])).bad).toHaveLength(1);
    await expect(read(['junk'])).rejects.toMatchObject(WRONG);
  });

  test('garbage passes if a readable record of its own topic follows in the batch', async () => {
    const { good, readSets } = await setUp();
    const junk = (topic: string) => recordSet(times(500, 'junk'), 0, topic);
    expect((await readSets(junk('t'), recordSet([good], 500))).bad).toHaveLength(500);
    await expect(readSets(junk('other'), recordSet([good], 501))).rejects.toThrow(/topic other/);
  });

  test('a flood of malformed records is not excused by the few records that can be read', async () => {
    const { good, read } = await setUp();
    await expect(read([...times(1000, 'junk'), ...times(999, good)])).rejects.toMatchObject(WRONG);
    expect((await read([...times(1000, 'junk'), ...times(1000, good)])).bad).toHaveLength(1000);
  });

  test('a forbidden id stops, unless the guard is off and another id shows that the login is good', async () => {
    const { registry, good, read } = await setUp();
    const unguarded = await open({ type: 'avro', registry: registry.url, guard: false });
    registry.fault = (response, { url }) => url === '/schemas/ids/7' && response.writeHead(403).end();
    const forbidden = failure('Forbidden', /right to read \/schemas\/ids\/7/);
    await expect(read([good, framed(7, ONE)])).rejects.toMatchObject(forbidden);
    await expect(unguarded.read([framed(7, ONE)])).rejects.toMatchObject(forbidden);
    expect((await unguarded.read([framed(7, ONE), good])).bad).toMatchObject([{ index: 0 }]);
  });

  test('a topic that has been read stops at 100 malformed records in a row, or 100 with one unknown id', async () => {
    const { good, read } = await setUp();
    await read([good]);
    expect((await read(times(99, 'junk'))).bad).toHaveLength(99);
    await expect(read(['junk'])).rejects.toMatchObject(WRONG);
    expect((await read([...times(99, framed(7, ONE)), good])).bad).toHaveLength(99);
    await expect(read([...times(100, framed(7, ONE)), good])).rejects.toMatchObject(WRONG);
  });
});
