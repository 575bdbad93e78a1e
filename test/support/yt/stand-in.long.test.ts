import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { deflateSync, gzipSync } from 'node:zlib';
import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { ytPython } from '../stack/tools.js';
import { officialClient } from './official-client.js';
import { decodeDecimal, type PlainMap, uint, YtError, YtStandIn, type YtStandInOptions } from './stand-in.js';
import { parseYson } from './yson-reader.js';
import { writeYson } from './yson-writer.js';

const TEXT = '<format=text>yson';
const FORMATS = { 'X-YT-Header-Format': TEXT, 'X-YT-Input-Format': 'yson', 'X-YT-Output-Format': TEXT };
const APPEND = 'path="<append=%true>//tmp/t"';
const ONE_COLUMN = '[{name=a;type_v3=int64}]';
const KEYED = '[{name=k;type_v3=int64;sort_order=ascending};{name=a;type=int64};{name=b;type=int64}]';

let yt: YtStandIn;

async function start(options?: YtStandInOptions): Promise<void> {
  const started = (yt = await YtStandIn.start(options));
  onTestFinished(() => started.close());
}

beforeEach(() => start());

function open(method: string, command: string, parameters: string, headers: object = {}) {
  const all = Object.entries({ ...FORMATS, 'X-YT-Parameters': `{${parameters}}`, ...headers });
  const options = { method, headers: Object.fromEntries(all.filter(([, value]) => value)), maxHeaderSize: 1 << 20 };
  const outgoing = request(`${yt.url}/api/v4/${command}`, { ...options, agent: false });
  const reply = once(outgoing, 'response').then(async (event) => {
    const incoming = event[0] as IncomingMessage;
    const text = (await buffer(incoming)).toString('latin1');
    return { status: incoming.statusCode, headers: incoming.headers, trailers: incoming.trailers, text };
  });
  return { outgoing, reply };
}

function send(method: string, command: string, parameters: string, body?: string | Buffer, headers?: object) {
  const { outgoing, reply } = open(method, command, parameters, headers);
  outgoing.end(body);
  return reply;
}

const call = (command: string, parameters: string, body?: string) => yt.call(command, `{${parameters}}`, body);
const column = (name: string, path = '//tmp/t') => yt.rows(path).map((row) => row[name]);

/** The innermost code, or 0 for success. */
function codeOf(command: string, parameters: string, body?: string): number {
  try {
    call(command, parameters, body);
    return 0;
  } catch (error) {
    if (error instanceof YtError) return error.codes.at(-1)!;
    throw error;
  }
}

function begin(parameters = ''): string {
  const reply = call('start_transaction', parameters) as { transaction_id: Buffer };
  return `transaction_id="${reply.transaction_id.toString()}"`;
}

describe('the official client', () => {
  beforeAll(ytPython, 300_000);

  const schema = `[{name=id;type_v3=uint64};{name=raw;type=string};
    {name=s;type_v3={type_name=struct;members=[{name=n;type=int64};{name=x;type=double}]}}]`;
  const s = { map: { n: { int64: '-9223372036854775808' }, x: { double: '1.0' } } };
  const rows = [
    { id: { uint64: '18446744073709551615' }, raw: { bytes: 'd000' }, s },
    { id: { uint64: '18446744073709551614' }, raw: { string: 'é' }, s },
  ];

  test.each(['yson', 'json'])('creates, writes, lists and reads in %s', async (format) => {
    await start({ token: 'secret', splitProxies: true });
    const flags = ['--token', 'secret', '--format', format];
    await officialClient(['write', yt.url, '//tmp/d/t', ...flags], JSON.stringify({ schema, rows }));
    expect(yt.rows('//tmp/d/t')[0]).toEqual({
      id: uint(2n ** 64n - 1n),
      raw: Buffer.of(0xd0, 0),
      s: { n: -(2n ** 63n), x: 1 },
    });
    expect(await officialClient(['list', yt.url, '//tmp/d', ...flags])).toEqual(['t']);
    expect(await officialClient(['read', yt.url, '//tmp/d/t', ...flags])).toMatchObject({
      rows,
      schema: { strict: true, columns: [{ type_v3: 'uint64' }, { text: 'Optional<String>' }, { name: 's' }] },
    });
  });

  test('mounts, fills and reads a dynamic table', async () => {
    const row = { k: { int64: '1' }, a: { int64: '2' }, b: null };
    const job = { schema: KEYED, attributes: '{dynamic=%true}', rows: [row] };
    await officialClient(['write', yt.url, '//tmp/t'], JSON.stringify(job));
    expect(await officialClient(['read', yt.url, '//tmp/t'])).toMatchObject({ rows: [row] });
  });

  test('parses types and schemas', async () => {
    const types = await officialClient(['parse', 'types'], '[date32;{type_name=decimal;precision=3;scale=2}]');
    expect(types).toMatchObject([{ type_v3: 'date32' }, { type_v3: { precision: 3, scale: 2 } }]);
  });

  test('reads and writes the same binary YSON', async () => {
    const value = { attributes: { a: true }, value: [null, ...Object.values(rows[0]), { double: '-inf' }] };
    const [hex] = await officialClient<string[]>(['dump', 'binary'], JSON.stringify([value]));
    const parsed = parseYson(Buffer.from(hex, 'hex'));
    expect(Buffer.from(writeYson(parsed, true), 'latin1').toString('hex')).toBe(hex);
    expect(await officialClient(['parse', 'node'], writeYson(parsed))).toEqual(value);
  });
});

describe('values', () => {
  test.each([
    ['0100', '""'],
    ['01046162', '"ab"'],
    ['0201', '-1'],
    ['028001', '64'],
    [`02${'ff'.repeat(9)}01`, '-9223372036854775808'],
    [`02fe${'ff'.repeat(8)}01`, '9223372036854775807'],
    ['03000000000000f83f', '1.5'],
    ['06ac02', '300u'],
    [`06${'ff'.repeat(9)}01`, '18446744073709551615u'],
    ['7b0102613d02027d', '{"a"=1;}'],
  ])('binary %s is %s', (hex, text) => expect(writeYson(parseYson(Buffer.from(hex, 'hex')))).toBe(text));

  test.each([
    ['80007AB7', 5, 31415n],
    ['7FFF95D2', 5, -27182n],
    ['FFFFFFFF', 3, 'nan'],
    ['FFFFFFFE', 3, 'inf'],
    ['00000002', 3, '-inf'],
    ['7FFFFFFF5DFA4F9C', 10, -2718281828n],
    ['800BD5B5D5F0C73E0C9CD4943298B583', 35, 61449825198266175750309883089040771n],
    ['7FF4668BCCE002BD685B3A3811CE3617', 35, -60227680402501652580863193008687593n],
  ])('decimal %s', (hex, precision, value) => expect(decodeDecimal(Buffer.from(hex, 'hex'), precision)).toBe(value));

  test.each([
    ['int8', '-128', '128'],
    ['uint64', '1u', '1'],
    ['timestamp', '4291747199999999u', '4291747200000000u'],
    ['float', '%inf', '1e39'],
    ['double', '1.', '1'],
    ['utf8', '"é"', '"\\xd0"'],
    ['json', '"[1]"', '"[1"'],
    ['uuid', 'abcdefghijklmnop', 'abc'],
    ['{type_name=decimal;precision=3;scale=2}', '"\\x80\\0\\x01\\x3a"', '"\\x80\\0\\x7a\\xb7"'],
    ['{type_name=optional;item={type_name=optional;item=int8}}', '[#]', '5'],
    ['{type_name=struct;members=[{name=a;type=date}]}', '{a=1u}', '[1u]'],
    ['{type_name=tuple;elements=[{type=bool}]}', '[%true]', '[]'],
    ['{type_name=variant;members=[{name=a;type=bool}]}', '[a;%true]', '[0;%true]'],
    ['{type_name=dict;key=utf8;value=float}', '[[a;0.5]]', '{a=0.5}'],
  ])('%s takes %s and not %s, at any depth', (type, good, bad) => {
    yt.createTable('//tmp/t', `[{name=a;type_v3=${type}};{name=b;type_v3={type_name=list;item=${type}}}]`);
    const rows = [`{a=${good};b=[${good}]}`, `{a=${bad};b=[]}`, `{a=${good};b=[${bad}]}`];
    expect(rows.map((row) => codeOf('write_table', APPEND, row))).toEqual([0, 307, 307]);
  });

  test('positional input is read back named', async () => {
    const members = '[{name=x;type=int64};{name=y;type={type_name=optional;item=bool}}]';
    yt.createTable('//tmp/t', `[{name=a;type_v3={type_name=struct;members=${members}}}]`);
    const positional = { 'X-YT-Input-Format': '<complex_type_mode=positional>yson' };
    await send('PUT', 'write_table', APPEND, '{a=[1]}', positional);
    expect(column('a')).toEqual([{ x: 1n, y: null }]);
    expect(yt.rows('//tmp/t', 'positional')).toEqual([{ a: [1n, null] }]);
  });

  test('an old server lacks wide times, wide decimals and producers', async () => {
    await start({ version: '23.2' });
    expect(() => yt.createTable('//tmp/t', '[{name=a;type_v3=timestamp64}]')).toThrow('timestamp64');
    expect(() => yt.createTable('//tmp/t', '[{name=a;type_v3={type_name=decimal;precision=38;scale=1}}]')).toThrow(
      '35',
    );
    expect(codeOf('create', 'type=queue_producer;path="//tmp/p"')).toBe(1);
    expect((await send('PUT', 'push_queue_producer', '')).status).toBe(404);
  });
});

describe('HTTP', () => {
  beforeEach(() => yt.createTable('//tmp/t', ONE_COLUMN));

  test('refuses sloppy requests', async () => {
    expect((await send('POST', 'write_table', APPEND, '{a=1}')).status).toBe(405);
    expect((await send('PUT', 'write_table', 'path="//tmp/t";append=%true', '{a=1}')).text).toContain('misplaced');
    expect((await send('PUT', 'write_table', APPEND, '{a=1}', { 'X-YT-Input-Format': '' })).text).toContain('format');
    expect((await send('PUT', 'write_table', APPEND, '{a=1}', { 'Content-Encoding': 'zstd' })).status).toBe(415);
    const { status, headers } = await send('GET', 'get', 'path="//tmp/t/@none"');
    expect(status).toBe(400);
    expect(JSON.parse(String(headers['x-yt-error']))).toMatchObject({ code: 1, inner_errors: [{ code: 500 }] });
    expect(column('a')).toEqual([]);
  });

  test('takes parameters from every place, and compressed bodies', async () => {
    const encoded = Buffer.from(`{${APPEND}}`).toString('base64');
    const split = {
      'X-YT-Parameters': '',
      'X-YT-Parameters0': encoded.slice(0, 5),
      'X-YT-Parameters1': encoded.slice(5),
    };
    await send('PUT', 'write_table', '', gzipSync('{a=1}'), { ...split, 'Content-Encoding': 'gzip' });
    await send('PUT', 'write_table', APPEND, deflateSync('{a=2};{a=3}'), { 'Content-Encoding': 'deflate' });
    expect((await send('GET', 'read_table', 'path="//tmp/t[#1:#2]"')).text).toBe('{"a"=2;};\n');
    await send('POST', 'create?recursive=true', 'type=table;path=x', '{path="//tmp/a/b"}');
    expect(yt.attribute('//tmp/a/b', 'schema_mode')).toEqual(Buffer.from('weak'));
  });

  test('demands the token, and keeps heavy commands off a control proxy', async () => {
    await start({ token: 'secret', splitProxies: true });
    const login = { Authorization: 'OAuth secret' };
    expect((await send('GET', 'exists', 'path="//tmp"')).status).toBe(401);
    expect((await send('PUT', 'write_table', APPEND, '{a=1}', login)).status).toBe(503);
    expect((await send('GET', 'read_table', 'path="//tmp/t"', '', login)).headers.location).toContain(yt.dataUrl);
    expect(yt.requests[1]).toMatchObject({ command: 'write_table', authorization: 'OAuth secret', bodyBytes: 5 });
  });

  test('an upload holds its lock, and leaves nothing if the client goes', async () => {
    const { outgoing, reply } = open('PUT', 'write_table', APPEND);
    outgoing.write('{a=1};');
    await expect.poll(() => yt.transactions).toHaveLength(1);
    expect(codeOf('remove', 'path="//tmp/t"')).toBe(402);
    outgoing.destroy();
    await expect(reply).rejects.toThrow();
    await expect.poll(() => yt.transactions).toEqual([]);
    expect(column('a')).toEqual([]);
  });

  test('drops, cuts and hangs', async () => {
    const faults = [{ kind: 'drop' }, { kind: 'cut-upload' }, { kind: 'drop', when: 'after' }] as const;
    for (const [i, fault] of faults.entries()) {
      const handle = yt.inject('write_table', fault);
      await expect(send('PUT', 'write_table', APPEND, `{a=${i}}`)).rejects.toThrow();
      expect(handle.fired).toBe(1);
    }
    const hang = yt.inject(({ method }) => method === 'PUT', { kind: 'hang' });
    const reply = send('PUT', 'write_table', APPEND, '{a=3}');
    await hang.whenFired();
    expect(column('a')).toEqual([2n]);
    hang.release();
    await reply;
    expect(column('a')).toEqual([2n, 3n]);
  });

  test('injects errors', async () => {
    call('write_table', APPEND, '{a=1};{a=2}');
    const read = () => send('GET', 'read_table', 'path="//tmp/t"');
    yt.inject('read_table', { kind: 'error', code: 904, padding: 50_000, message: Buffer.of(0xd0), rawBytes: true });
    yt.inject('read_table', { kind: 'status', status: 502 }, { times: 2 });
    yt.inject('read_table', { kind: 'trailer-error', code: 716 });
    const large = await read();
    expect(large.headers['x-yt-error']?.length).toBeGreaterThan(50_000);
    expect(large.text).toContain('"code":904,"message":"\xd0"');
    expect([(await read()).status, (await read()).headers['x-yt-error']]).toEqual([502, undefined]);
    const cut = await read();
    expect([cut.status, cut.text]).toEqual([200, '{"a"=1;};\n']);
    expect(cut.trailers['x-yt-error']).toContain('"code":716');

    yt.inject('write_table', { kind: 'early-error', code: 902 });
    const { outgoing, reply } = open('PUT', 'write_table', APPEND);
    outgoing.write('{a=3};');
    expect((await reply).text).toContain('"code":902');
  });

  test('only counts uploads when it discards rows', async () => {
    yt.settings.discardRows = true;
    expect((await send('PUT', 'write_table', APPEND, 'not rows')).status).toBe(200);
    expect([yt.requests[0].bodyBytes, column('a')]).toEqual([8, []]);
  });
});

describe('static tables', () => {
  beforeEach(() => yt.createTable('//tmp/t', ONE_COLUMN));

  test('a write without append overwrites, and a selector is no part of a name', () => {
    for (const path of [APPEND, APPEND]) call('write_table', path, '{a=1}');
    expect(yt.attribute('//tmp/t', 'chunk_count')).toBe(2n);
    call('write_table', 'path="//tmp/t[#5]"', '{a=2}');
    expect(column('a')).toEqual([2n]);
    yt.createTable('//tmp/t\\[\\xd0\\xb6]', ONE_COLUMN);
    expect(call('list', 'path="//tmp"')).toEqual({ value: [Buffer.from('t'), Buffer.from('t[ж]')] });
  });

  test('a transaction is isolated, and its commit can be repeated by mutation id', () => {
    const outer = begin();
    const inner = begin(outer);
    call('write_table', `${APPEND};${inner}`, '{a=1}');
    call('set', `path="//tmp/t/@p";${inner}`, '7u');
    call('commit_transaction', inner);
    expect([column('a'), yt.attribute('//tmp/t', 'p')]).toEqual([[], undefined]);
    expect(call('get', `path="//tmp/t/@row_count";${outer}`)).toEqual({ value: 1n });
    const commit = `${outer};mutation_id="1-2-3-4"`;
    const codes = [commit, `${commit};retry=%true`, commit, outer].map((each) => codeOf('commit_transaction', each));
    expect(codes).toEqual([0, 0, 1, 11000]);
    expect([column('a'), yt.attribute('//tmp/t', 'p')]).toEqual([[1n], uint(7)]);
  });

  test('locks conflict by key until their transaction expires', async () => {
    const lock = (key: string) => `path="//tmp/t";mode=shared;attribute_key=${key}`;
    const [first, second] = [begin('attributes={title=first}'), begin()];
    call('lock', `${lock('p')};${first}`);
    expect(codeOf('lock', `${lock('q')};${second}`)).toBe(0);
    expect(codeOf('write_table', `${APPEND};${second}`, '{a=1}')).toBe(0);
    expect((await send('POST', 'lock', `${lock('p')};${second}`)).text).toMatch(/402.*winner_transaction.*"first"/);
    const { lock_id } = call('lock', `${lock('p')};${second};waitable=%true`) as { lock_id: Buffer };
    const state = () => call('get', `path="#${lock_id.toString()}/@state"`);
    expect(state()).toEqual({ value: Buffer.from('pending') });
    call('abort_transaction', first);
    expect(state()).toEqual({ value: Buffer.from('acquired') });
    yt.expireTransactions();
    await send('GET', 'get', `path="//tmp/t/@";${second}`);
    expect(yt.requests.at(-1)?.errorCodes).toEqual([1, 500, 11000]);
    call('lock', `${lock('p')};${begin('timeout=200')}`);
    await expect.poll(() => codeOf('set', 'path="//tmp/t/@p"', '1')).toBe(0);
  });

  test('checks order, weight, permissions and changes of schema', () => {
    yt.createTable('//tmp/s', '<unique_keys=%true>[{name=k;type=int64;sort_order=ascending};{name=v;type=string}]');
    const write = (rows: string, more = '') => codeOf('write_table', `path=<append=%true>"//tmp/s";${more}`, rows);
    expect([write('{k=2}'), write('{k=1}'), write('{k=2}')]).toEqual([0, 301, 306]);
    const heavy = `{k=3;v="${'x'.repeat(17 << 20)}"}`;
    expect([write(heavy), write(heavy, 'table_writer={max_row_weight=33554432}')]).toEqual([308, 0]);
    expect(codeOf('set', 'path="//tmp/t/@chunk_merger_mode"', 'auto')).toBe(901);
    call('write_table', APPEND, '{a=1}');
    const alter = (added: string) => codeOf('alter_table', `path="//tmp/t";schema=[{name=a;type=int64};${added}]`);
    expect([alter('{name=b;type_v3=utf8}'), alter('{name=b;type=utf8}')]).toEqual([316, 0]);
    expect(yt.rows('//tmp/t')).toEqual([{ a: 1n, b: null }]);
  });
});

describe('dynamic tables', () => {
  const PATH = 'path="//tmp/t"';

  test('a sorted table takes rows once it is mounted, and shows read_table the flushed ones', async () => {
    await start({ mountDelayMs: 60_000, maxRowsPerTransaction: 2 });
    call('create', `type=table;${PATH};attributes={dynamic=%true;schema=${KEYED}}`);
    call('mount_table', PATH);
    expect(codeOf('insert_rows', PATH, '{k=1}')).toBe(1702);
    yt.mount('//tmp/t');
    expect(codeOf('insert_rows', PATH, '{k=1};{k=2};{k=3}')).toBe(1717);
    call('insert_rows', PATH, '{k=2;a=1};{k=1;a=1}');
    call('insert_rows', PATH, '{k=1;b=2}');
    call('insert_rows', `${PATH};update=%true`, '{k=2;b=2}');
    expect(column('a')).toEqual([null, 1n]);
    const options = 'keep_missing_rows=%true;column_names=[b]';
    expect(call('lookup_rows', `${PATH};${options}`, '{k=9};{k=2}')).toEqual([null, { b: 2n }]);
    expect(call('read_table', PATH)).toEqual([]);
    yt.unmount('//tmp/t');
    expect(call('read_table', PATH)).toHaveLength(2);
  });

  test('select_rows filters, orders and limits', () => {
    yt.createTable('//tmp/t', KEYED, '{dynamic=%true}');
    call('insert_rows', PATH, '{k=1;a=1};{k=2;a=2};{k=3;a=3}');
    const keys = (rest: string, more = '') =>
      (call('select_rows', `query="k from [//tmp/t] ${rest}";${more}`) as PlainMap[]).map(({ k }) => k);
    expect(keys('where (k, a) > (1, {a}) and [a] != 2', 'placeholder_values={a=1}')).toEqual([3n]);
    expect(keys('order by k desc limit 2')).toEqual([3n, 2n]);
    expect(keys('where k >= 3', 'input_row_limit=1')).toEqual([3n]);
    expect(() => keys('where a >= 3', 'input_row_limit=1')).toThrow('excessive input');
    expect(() => keys('', 'output_row_limit=2')).toThrow('excessive output');
    expect(keys('', 'output_row_limit=2;fail_on_incomplete_result=%false')).toEqual([1n, 2n]);
  });

  test('a producer skips what it has, and fences old epochs', () => {
    yt.createTable('//tmp/t', ONE_COLUMN, '{dynamic=%true;tablet_count=2}');
    call('create', 'type=queue_producer;path="//tmp/p"');
    yt.mount('//tmp/p');
    const session = 'producer_path="//tmp/p";queue_path="//tmp/t";session_id=s';
    const push = (more: string, rows: string) => call('push_queue_producer', `${session};${more}`, rows);
    expect(call('create_queue_producer_session', session)).toEqual({
      epoch: 0n,
      sequence_number: -1n,
      user_meta: null,
    });
    push('epoch=0;sequence_number=10;user_meta=5', '{a=1;"$tablet_index"=1}');
    const numbered = [6, 10, 14].map((n) => `{a=${n};"$sequence_number"=${n};"$tablet_index"=1}`).join(';');
    expect(push('epoch=0', numbered)).toEqual({ last_sequence_number: 14n, skipped_row_count: 2n });
    expect(call('create_queue_producer_session', session)).toEqual({ epoch: 1n, sequence_number: 14n, user_meta: 5n });
    const codes = [0, 2, 1].map((epoch) => codeOf('push_queue_producer', `${session};epoch=${epoch}`, '{a=1}'));
    expect(codes).toEqual([3102, 3101, 3103]);
    expect(call('select_rows', 'query="* from [//tmp/t] where a = 14"')).toEqual([
      { $tablet_index: 1n, $row_index: 1n, a: 14n },
    ]);
    const key = '{queue_cluster=primary;queue_path="//tmp/t";session_id=s}';
    expect(call('lookup_rows', 'path="//tmp/p"', key)).toMatchObject([{ epoch: 1n, sequence_number: 14n }]);
    call('remove_queue_producer_session', session);
    expect(() => push('epoch=1;sequence_number=20', '{a=1}')).toThrow('Unknown queue producer session');
  });
});
