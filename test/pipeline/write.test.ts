import * as arrow from 'apache-arrow';
import { concat, of, throwError } from 'rxjs';
import { expect, test } from 'vitest';
import { type WriteData, type WriteOptions, write } from '../../src/index.js';
import { ConflictError, RetryError, WeirError } from '../../src/sdk.js';
import { linesIn, newFolder, range, SQL_URL, sql, sqlIds } from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { MemoryTable } from '../support/memory-sink.js';

const quiet = { log() {} };
const rows = (from: number, end: number) => range(from, end).map((id) => ({ id }));

async function written(data: WriteData, options?: WriteOptions): Promise<string[]> {
  const path = newFolder();
  await write(data, { type: 'files', path, format: 'jsonl' }, options);
  return linesIn(path);
}

test('objects, with the schema told from their values', async () => {
  const row = {
    id: 2n ** 63n - 1n,
    n: 1,
    at: new Date(1),
    bytes: Uint8Array.of(255),
    tags: [{ a: true }],
    m: new Map([[1, 'x']]),
  };
  expect(await written([row, { n: 1.5, none: null }])).toEqual([
    '{"id":9223372036854775807,"n":1,"at":"1970-01-01T00:00:00.001000Z","bytes":"/w==","tags":[{"a":true}],"m":{"1":"x"},"none":null}',
    '{"id":null,"n":1.5,"at":null,"bytes":null,"tags":null,"m":null,"none":null}',
  ]);
  await expect(written([{ a: 1 }, { a: 'x' }])).rejects.toThrow('column a mixes number and string');
  await expect(written(of([{ a: 1 }], [{ a: 1, b: 2 }]))).rejects.toThrow('the field "b" is not in the first rows');
  expect(await written([])).toEqual([]);
});

test('Arrow tables in any layout, sliced or not', async () => {
  const vector = (data: arrow.Data) => new arrow.Vector([data]);
  const table = new arrow.Table({
    id: arrow.makeVector(BigInt64Array.of(0n, 9007199254740993n)),
    word: arrow.vectorFromArray(['a', 'b']),
    at: vector(
      arrow.makeData({ type: new arrow.TimestampNanosecond('UTC'), length: 2, data: BigInt64Array.of(0n, -1000n) }),
    ),
    amount: vector(
      arrow.makeData({ type: new arrow.Decimal(2, 9), length: 2, data: Uint32Array.of(5, 0, 0, 0, -5, -1, -1, -1) }),
    ),
    list: arrow.vectorFromArray([[1], [2.5, null]]),
  });
  const second =
    '{"id":9007199254740993,"word":"b","at":"1969-12-31T23:59:59.999999Z","amount":-0.05,"list":[2.5,null]}';
  expect((await written(table))[1]).toBe(second);
  expect(await written(table.slice(1))).toEqual([second]);
  expect(await written(table.select(['id', 'amount']), { schema: 'amount DOUBLE, id STRING' })).toEqual([
    '{"amount":0.05,"id":"0"}',
    '{"amount":-0.05,"id":"9007199254740993"}',
  ]);
});

test('async iterables and Observables of rows, arrays and tables keep their order', async () => {
  const pieces = [[], rows(0, 2), arrow.tableFromArrays({ id: BigInt64Array.of(2n) }), { id: 3 }];
  const expected = rows(0, 4).map((row) => JSON.stringify(row));
  async function* generate() {
    yield* pieces;
  }
  expect([await written(of(...pieces)), await written(generate())]).toEqual([expected, expected]);
});

test('a source that fails, or a row that does not fit, leaves nothing in the table', async () => {
  const table = uniqueName('write');
  await sql(`CREATE TABLE ${table} (id MEDIUMINT PRIMARY KEY)`);
  const sink = { type: 'singlestore', url: SQL_URL, table } as const;
  await expect(
    write(
      concat(
        of(rows(0, 300_000)),
        throwError(() => new Error('source failed')),
      ),
      sink,
    ),
  ).rejects.toThrow('source failed');
  await expect(write([{ id: 1 }, { id: 1e7 }], sink)).rejects.toThrow(
    'row 2, column id: 10000000 cannot be stored exactly',
  );
  await expect(write([{ id: 1 }, { id: 1 }], sink, quiet)).rejects.toThrow(
    'row 2, column id: the server refused the row: Duplicate',
  );
  await expect(write([{ id: 'x' }], sink, { schema: 'id INT' })).rejects.toThrow('row 1, column id: expected INT');
  expect(await sqlIds(table)).toEqual([]);
});

test('a key makes a repeat harmless, and a write without one leaves no position behind', async () => {
  const table = uniqueName('write');
  const sink = { type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' } as const;
  const options = { ...quiet, key: 'monday', directory: newFolder() };
  const results = await Promise.all([write(rows(0, 3), sink, options), write(rows(0, 3), sink, options)]);
  expect(results.map(({ wasRepeat }) => Number(wasRepeat)).sort((a, b) => a - b)).toEqual([0, 1]);
  expect(await write(rows(3, 4), sink)).toEqual({ rows: 1, wasRepeat: false });
  expect(await sqlIds(table)).toEqual(range(0, 4));
  expect(await sql(`SELECT COUNT(*) FROM weir_progress WHERE target_table = '${table}'`)).toEqual([['1']]);
});

test('an outage is retried, a lost reply to the commit is resolved, and a spent stream is given up', async () => {
  const [retried, doubtful, streamed] = [new MemoryTable(), new MemoryTable(), new MemoryTable()];
  retried.failAt('commit', new RetryError('down'));
  doubtful.failAt('committed', new RetryError('no reply'));
  streamed.failAt('commit', new RetryError('down'));
  expect(await write(rows(0, 2), retried.config(), quiet)).toEqual({ rows: 2, wasRepeat: false });
  expect(await write(of(rows(0, 2)), doubtful.config(), quiet)).toEqual({ rows: 2, wasRepeat: false });
  await expect(write(of(rows(0, 2)), streamed.config(), quiet)).rejects.toThrow('down. A stream cannot be read twice');
  expect([retried.ids, doubtful.ids, streamed.ids]).toEqual([[0, 1], [0, 1], []]);
});

test('an asynchronous write can be asked, awaited or left alone', async () => {
  const [good, bad] = [new MemoryTable(), new MemoryTable()];
  bad.refuses = () => true;
  const logs: string[] = [];
  const awaited = write(rows(0, 2), good.config(), { async: true });
  const leftAlone = write(rows(0, 2), bad.config(), {
    async: true,
    log: (level, message) => logs.push(`${level}: ${message}`),
  });
  expect([awaited.status, leftAlone.status]).toEqual(['running', 'running']);
  expect([(await awaited).rows, awaited.status]).toEqual([2, 'succeeded']);
  await until('the other has failed', () => leftAlone.status === 'failed');
  expect(logs).toEqual([`error: a write failed: ${leftAlone.error?.message}`]);
  expect(bad.ids).toEqual([]);
});

test('Arrow decimals are converted and never relabelled, and a VARCHAR is checked', async () => {
  const decimals = (type: arrow.Decimal, ...words: number[]) =>
    new arrow.Table({
      x: arrow.makeVector(
        arrow.makeData({ type, length: (32 * words.length) / type.bitWidth, data: Uint32Array.from(words) }),
      ),
    });
  const schema = 'x DECIMAL(12,2)';
  expect(await written(decimals(new arrow.Decimal(4, 18), 15_000, 0, 0, 0), { schema })).toEqual(['{"x":1.50}']);
  await expect(written(decimals(new arrow.Decimal(4, 18), 12_345, 0, 0, 0), { schema })).rejects.toThrow(
    'more decimal places',
  );
  const wide = decimals(new arrow.Decimal(2, 12, 256), 1, ...Array(7).fill(0), 2, ...Array(7).fill(0));
  expect(await written(wide)).toEqual(['{"x":0.01}', '{"x":0.02}']);
  const text = new arrow.Table({ x: arrow.vectorFromArray(['toolong'], new arrow.Utf8()) });
  await expect(written(text, { schema: 'x VARCHAR(3)' })).rejects.toThrow('too long');
});

test('a write that is given up after a doubtful commit says that it may have taken effect', async () => {
  const table = new MemoryTable();
  table.at = (step) => {
    if (table.rows.length > 0) throw step === 'committed' ? new RetryError('no reply') : new WeirError('banned');
  };
  await expect(write(rows(0, 1), table.config(), quiet)).rejects.toThrow(/banned.*may have taken effect/);
});

test('a write that loses the race for its key is a repeat, even if an outage follows', async () => {
  const table = new MemoryTable();
  const options = { ...quiet, key: 'k', directory: newFolder() };
  let outages: Error[] | undefined;
  table.at = async (step) => {
    if (step !== 'commit') return;
    table.at = () => {};
    await write(rows(0, 2), table.config(), options);
    outages = table.failAt('recover', new RetryError('down'));
    throw new ConflictError('another writer was first');
  };
  expect(await write(rows(0, 2), table.config(), options)).toEqual({ rows: 0, wasRepeat: true });
  expect([table.ids, outages]).toEqual([[0, 1], []]);
});

test('Arrow values in columns of other types are spelt as in a row', async () => {
  const table = new arrow.Table({
    bytes: arrow.vectorFromArray([Uint8Array.of(255)], new arrow.Binary()),
    at: arrow.vectorFromArray([1000], new arrow.TimestampMillisecond('Europe/Paris')),
  });
  expect(await written(table, { schema: 'bytes STRING, at TIMESTAMP_NTZ' })).toEqual([
    '{"bytes":"/w==","at":"1970-01-01T00:00:01.000000"}',
  ]);
});
