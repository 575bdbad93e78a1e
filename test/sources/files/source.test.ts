import { appendFileSync, cpSync, mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { RetryError, WeirError } from '../../../src/sdk.js';
import { DEAD_LETTERS, range, rowsIn } from '../../support/fixtures.js';
import { until } from '../../support/kafka.js';
import { MemoryTable } from '../../support/memory-sink.js';
import { Drop, lines } from './drop.js';

test('takes each file once, oldest first, and a second run adds only the new ones', async () => {
  const drop = new Drop({ schema: 'id BIGINT, _file STRING', deadLetters: DEAD_LETTERS });
  drop.put('b.json', `${lines(0, 2)}{"id":\n${lines(2)}`);
  drop.put('a.json', Buffer.concat([gzipSync(lines(3, 10)), gzipSync(lines(10, 30_000))]));
  await drop.run();
  await drop.put('c.json', '[{"id": 30000}]').run();
  await drop.run();
  const { rows } = drop;
  expect(rows.map(({ id }) => id)).toEqual(range(0, 30_001));
  expect([rows[0]._file, rows[3]._file]).toEqual(['b.json', 'a.json']);
  expect(drop.deadLetters).toMatchObject([{ file: 'b.json', line: 3, preview: '{"id":' }]);
  expect(drop.progress.map(({ ranges }) => ranges)).toEqual([
    [{ partition: 'files/0', from: 0, until: 2 }],
    [{ partition: 'files/0', from: 2, until: 3 }],
  ]);
});

test.each([
  [{ maxFiles: 2 }, [6, 6, 3]],
  [{ maxRecords: 4 }, [6, 6, 3]],
  [{ maxBytes: 1 }, [3, 3, 3, 3, 3]],
])('a batch is cut between files by %j', async (limit, sizes) => {
  const drop = new Drop({ trigger: { type: 'once', ...limit } });
  for (const file of range(0, 5)) drop.put(`${file}.json`, lines(3 * file, 3 * file + 3));
  expect((await drop.run()).ids).toEqual(range(0, 15));
  expect(drop.progress.map(({ records }) => records)).toEqual(sizes);
});

test('a sample is taken from all over the folder, and numbers no file', async () => {
  const drop = new Drop({ schema: undefined });
  for (const id of range(0, 20)) drop.put(`${id}.json`, id < 19 ? lines(id) : '{"id":19,"last":true}');
  expect((await drop.run()).rows).toEqual(range(0, 20).map((id) => ({ id, last: id === 19 || null })));
});

describe('which files are taken', () => {
  const NAMES = ['a.json', 'b.txt', 'é (1) [x] $y\n.json', 'sub/c.json', 'sub/deep/d.json', 'x [1]/e.json'];
  const LEFT = ['.a', '_SUCCESS', '~$a.json', 'a.json~', 'a.TMP', 'a.json.part', 'a.crdownload', 'Thumbs.db'];

  test.each([
    ['in', [0, 1, 2]],
    ['in/', [0, 1, 2]],
    ['in/*.json', [0, 2]],
    ['in/**', [0, 1, 2, 3, 4, 5]],
    ['./in/**/*.json', [0, 2, 3, 4, 5]],
    ['in/*/*.json', [3, 5]],
    ['in/s*', [3]],
    ['in/{a,b}.*', [0, 1]],
    ['in/x [1]', [5]],
    ['in/x [1]/*.json', [5]],
    [`in/${NAMES[2]}`, [2]],
    ['in/*.csv', []],
  ])('%j', async (path, ids) => {
    const drop = new Drop({ source: { path } });
    for (const [id, name] of NAMES.entries()) drop.put(name, lines(id));
    for (const name of [...LEFT, '_temporary/a.json', '.hidden/a.json']) drop.put(name, 'not JSON');
    expect((await drop.run()).ids).toEqual(ids);
    expect(drop.said(/subfolders of in/)).toHaveLength(path === 'in' || path === 'in/' ? 1 : 0);
  });

  test('links are followed, but not to nothing, in a circle, or to what has a name of its own', async () => {
    const drop = new Drop({ source: { path: 'in/**' } });
    drop.put('day/a.json', lines(0)).put('../far/b.json', lines(1)).put('../c.json', lines(2));
    drop.put('..data/d.json', lines(3));
    const links = { latest: 'day', 'a.json': 'day/a.json', far: '../far', again: '../far', 'c.json': '../c.json' };
    const odd = { 'd.json': '..data/d.json', gone: 'nowhere', self: 'self', up: '..', here: '.', '../far/back': '.' };
    for (const [name, target] of Object.entries({ ...links, ...odd })) symlinkSync(target, drop.path(`in/${name}`));
    await drop.run();
    expect((await drop.run()).ids).toEqual(range(0, 4));
  });

  test("the pipeline's own output is left alone, and another's is not", async () => {
    const drop = new Drop({
      source: { path: 'in/**' },
      checkpoint: { type: 'file', path: 'in/checkpoint' },
      deadLetters: { type: 'files', path: 'in/dead' },
      sinks: [{ type: 'files', path: 'in', format: 'jsonl' }],
    });
    await drop.put('sub/a.json', `${lines(0)}bad\n`).run();
    await drop.run();
    expect([rowsIn(drop.path('in/dead')).length, drop.progress.length]).toEqual([1, 1]);
    expect((await new Drop({ source: { path: drop.path('in') } }).run()).ids).toEqual([0]);
  });

  test('an empty file waits for its content, and a name that is not UTF-8 is reported', async () => {
    const drop = new Drop().put('a.json', '').put('blank.json', '\n\n');
    writeFileSync(Buffer.concat([Buffer.from(drop.path('in/')), Buffer.of(0xe9)]), lines(9));
    await drop.run();
    expect((await drop.put('a.json', lines(0)).run()).ids).toEqual([0]);
    expect([drop.said(/changed/).length, drop.said(/is not UTF-8/).length]).toEqual([0, 2]);
  });

  test('a missing folder stops a once run, and a worker waits for it', async () => {
    const drop = new Drop({ source: { path: 'in/later' } });
    await expect(drop.run()).rejects.toThrow('later does not exist');
    const worker = drop.startWorker();
    await worker.processAllAvailable();
    await worker.processAllAvailable();
    drop.put('later/a.json', lines(0));
    await worker.processAllAvailable();
    expect([drop.ids, drop.said(/waiting for it/).length]).toEqual([[0], 1]);
  });
});

describe('a file that is being written', () => {
  test('is waited for by a once run, and by processAllAvailable', async () => {
    const drop = new Drop({ source: { settleTime: '300ms' } });
    writeFileSync(drop.path('in/a.json'), lines(0));
    expect((await drop.run()).ids).toEqual([0]);
    const worker = drop.startWorker({ trigger: { type: 'interval', every: '1h' } });
    await worker.processAllAvailable();
    writeFileSync(drop.path('in/b.json'), lines(1));
    await worker.processAllAvailable();
    expect(drop.ids).toEqual([0, 1]);
  });

  test('is left for the next run if it is not due soon, and must rest longer in the middle of a line', async () => {
    const drop = new Drop({ source: { settleTime: '30m' } });
    drop.put('whole.json', lines(0)).put('half.json', `${lines(1)}{"id":`);
    writeFileSync(drop.path('in/new.json'), lines(2));
    expect((await drop.run()).ids).toEqual([0]);
    expect(drop.said(/left for the next run/)).toEqual([expect.stringMatching(/half.*new|new.*half/)]);
  });

  test('is taken although its time is in the future', async () => {
    const drop = new Drop({ source: { settleTime: '50ms' } }).put('a.json', lines(0));
    utimesSync(drop.path('in/a.json'), 4e9, 4e9);
    expect((await drop.run()).ids).toEqual([0]);
  });

  test.each([
    ['grows', (path: string) => appendFileSync(path, lines(1)), [0, 1, 2]],
    ['is renamed', (path: string) => renameSync(path, `${path}l`), [0, 2]],
  ])('and %s just before the commit is read again', async (_, change, ids) => {
    const table = new MemoryTable();
    const drop = new Drop({ sinks: [table.config()] }).put('a.json', lines(0)).put('b.json', lines(2));
    table.at = (step) => {
      if (step !== 'append') return;
      table.at = () => {};
      change(drop.path('in/a.json'));
    };
    await drop.run();
    expect([table.ids, drop.said(/a.json changed while it was being read/).length]).toEqual([ids, 1]);
  });

  test('and is plainly cut off waits for its writer, while the others go on', async () => {
    const drop = new Drop();
    const packed = gzipSync(lines(0, 50_000));
    writeFileSync(drop.path('in/a.json.gz'), packed.subarray(0, -100));
    writeFileSync(drop.path('in/b.json'), lines(50_000));
    const worker = drop.startWorker();
    await until('the other file is in', () => drop.ids.length > 0);
    expect([drop.ids, drop.said(/a.json.gz is cut off/).length]).toEqual([[50_000], 1]);
    appendFileSync(drop.path('in/a.json.gz'), packed.subarray(-100));
    await worker.processAllAvailable();
    expect(drop.ids).toEqual(range(0, 50_001));
  });
});

describe('a broken file', () => {
  const packed = gzipSync(lines(1, 1000));

  test.each([
    ['cut-off gzip', packed.subarray(0, -20), 'the file b is cut off'],
    ['damaged gzip', Buffer.from(packed).fill(0, packed.length - 8), 'the file b is damaged gzip'],
    ['a zip archive', 'PK\x03\x04...', 'the file b is a zip archive'],
    ['an open array', '[{"id":1},', 'the file b is cut off'],
    ['a bad record without dead letters', `${lines(1)}{"id":"x"}`, 'file b, line 2, column id'],
  ])('(%s) stops the pipeline until it is mended or removed', async (_, content, message) => {
    for (const isMended of [true, false]) {
      const drop = new Drop().put('a', lines(0)).put('b', content).put('c', lines(2));
      await expect(drop.run()).rejects.toThrow(message);
      if (isMended) drop.put('b', lines(1));
      else rmSync(drop.path('in/b'));
      expect((await drop.run()).ids).toEqual(isMended ? [0, 1, 2] : [0, 2]);
    }
  });
});

describe('a file that was taken', () => {
  test('is reported once if it changes, and not if it is only touched', async () => {
    const drop = await new Drop().put('a', lines(0)).put('b', lines(1)).put('c', lines(2)).run();
    drop.put('a', lines(0, 5)).put('b', lines(7)).put('c', lines(2));
    const worker = drop.startWorker();
    await worker.processAllAvailable();
    await worker.stop();
    await drop.put('a', lines(0, 6)).run();
    expect(drop.ids).toEqual([0, 1, 2]);
    expect(
      drop
        .said(/has changed/)
        .map((message) => message.split(' ')[2])
        .sort(),
    ).toEqual(['a', 'b']);
  });

  /** One sink has committed the files a and b, and the other has not. */
  async function halfDelivered() {
    const [ahead, behind] = [new MemoryTable(), new MemoryTable()];
    const drop = new Drop({ sinks: [ahead.config('ahead'), behind.config('behind')] });
    behind.failAt('commit', new WeirError('down'));
    await expect(drop.put('a', lines(0, 2)).put('b', lines(2)).run()).rejects.toThrow('down');
    expect([ahead.ids, behind.ids]).toEqual([[0, 1, 2], []]);
    return { drop, ahead, behind };
  }

  test('reaches a sink that is behind as it was, though it has grown or been copied since', async () => {
    const { drop, ahead, behind } = await halfDelivered();
    await drop.put('a', lines(0, 9)).put('b', lines(2)).put('0', lines(3)).run();
    expect([ahead.ids, behind.ids]).toEqual([range(0, 4), range(0, 4)]);
  });

  test.each([
    ['removed', (drop: Drop) => rmSync(drop.path('in/a'))],
    ['replaced', (drop: Drop) => drop.put('a', lines(7, 9))],
  ])('and is %s before every sink has it is a data loss', async (_, change) => {
    const { drop, ahead, behind } = await halfDelivered();
    change(drop);
    await expect(drop.run()).rejects.toThrow(/the file a was removed or changed.*failOnDataLoss/);
    await drop.run({ source: { failOnDataLoss: false } });
    expect([ahead.ids, behind.ids]).toEqual([[0, 1, 2], [2]]);
    expect(drop.progress.at(-1)?.gaps).toEqual([{ partition: 'files/0', from: 0, until: 1 }]);
  });

  test('is not repeated after a commit whose reply was lost', async () => {
    const table = new MemoryTable();
    const left = table.failAt('committed', new RetryError('no reply'));
    await new Drop({ sinks: [table.config()] }).put('a', lines(0, 2)).run();
    expect([table.ids, left]).toEqual([[0, 1], []]);
  });

  test('reaches a sink that is added later, from the first file that is still there', async () => {
    const [first, later] = [new MemoryTable(), new MemoryTable()];
    const drop = await new Drop({ sinks: [first.config()] }).put('a', lines(0)).put('b', lines(1)).run();
    rmSync(drop.path('in/a'));
    await drop.put('c', lines(2)).run({ sinks: [first.config(), later.config('later')] });
    expect([first.ids, later.ids]).toEqual([
      [0, 1, 2],
      [1, 2],
    ]);
  });
});

describe('the checkpoint', () => {
  test('serves a folder that was copied elsewhere, or was empty for a while', async () => {
    const drop = await new Drop({ source: { forgetAfter: 0 } }).put('a', lines(0)).run();
    cpSync(drop.path('in'), drop.path('moved'), { recursive: true });
    rmSync(drop.path('in'), { recursive: true });
    mkdirSync(drop.path('in'));
    for (const _ of range(0, 3)) await drop.run();
    await drop.put('../moved/b', lines(1)).run({ source: { path: 'moved' } });
    expect([drop.ids, drop.said(/changed/)]).toEqual([[0, 1], []]);
  });

  test('refuses a path that would give its files other names', async () => {
    const drop = await new Drop().put('2024/a', lines(0)).run({ source: { path: 'in/2024' } });
    await expect(drop.run({ source: { path: 'in/**' } })).rejects.toThrow('2024/a would be taken again');
  });

  test('is missed if it is lost', async () => {
    const drop = await new Drop().put('a', lines(0)).run();
    rmSync(drop.path('.weir'), { recursive: true });
    for (const _ of range(0, 2)) await expect(drop.run()).rejects.toThrow('would be taken again');
    expect(drop.ids).toEqual([0]);
    expect((await drop.run({ source: { failOnDataLoss: false } })).ids).toEqual([0, 0]);
  });

  test('is noticed to be an older copy, and going on with it repeats files but loses none', async () => {
    const drop = await new Drop().put('a', lines(0)).run();
    cpSync(drop.path('.weir'), drop.path('backup'), { recursive: true });
    await drop.put('b', lines(1)).put('c', lines(2)).run();
    rmSync(drop.path('.weir'), { recursive: true });
    renameSync(drop.path('backup'), drop.path('.weir'));
    await expect(drop.put('d', lines(3)).run()).rejects.toThrow('it is an older copy');
    expect(drop.ids).toEqual([0, 1, 2]);
    for (const _ of range(0, 2)) await drop.run({ source: { failOnDataLoss: false } });
    expect(drop.ids).toEqual([0, 1, 1, 2, 2, 3]);
  });

  test('lets two workers that see the files in different orders share them', async () => {
    const table = new MemoryTable();
    const drop = new Drop({ sinks: [table.config()] }).put('a', lines(0));
    let release = () => {};
    const held = new Promise<void>((resolve) => (release = resolve));
    let isHeld = false;
    table.at = (step) => step === 'append' && !isHeld && (isHeld = true) && held;
    const slow = drop.start();
    await until('the first has read its file', () => isHeld);
    utimesSync(drop.put('b', lines(1)).path('in/b'), 1, 1);
    await drop.run();
    release();
    await slow.awaitTermination();
    expect([table.ids, drop.said(/another process has taken files/).length]).toEqual([[0, 1], 1]);
  });
});
