import { mkdirSync, renameSync, rmSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { VersionedDocument } from '../../../src/contracts/checkpoint.js';
import type { SourceContext } from '../../../src/contracts/source.js';
import { splitJson } from '../../../src/formats/json/split.js';
import { RetryError } from '../../../src/sdk.js';
import { FileLog } from '../../../src/sources/files/file-log.js';
import { blankEntry } from '../../../src/sources/files/log-format.js';
import { filesOptions } from '../../../src/sources/files/options.js';
import { FilesSource } from '../../../src/sources/files/source.js';
import { MemoryStore } from '../../../src/storage/memory-store.js';
import { range } from '../../support/local.js';
import { longTest } from '../../support/long.js';
import { seededRandom } from '../../support/random.js';
import { Drop, lines } from './drop.js';

const DAY = 86_400_000;

/** Counts the bytes that pass, and can fail before or after a write. */
class WatchedStore {
  readonly sizes = new Map<string, number>();
  traffic = 0;
  fails: () => boolean = () => false;
  private readonly store = new MemoryStore();

  readonly document = (key: string): VersionedDocument => {
    const document = this.store.document(key);
    return {
      location: key,
      read: async () => {
        this.traffic += this.sizes.get(key) ?? 0;
        return document.read();
      },
      replace: async (version, text) => {
        if (this.fails()) throw new RetryError('down');
        const isDone = await document.replace(version, text);
        if (isDone) this.sizes.set(key, text.length);
        this.traffic += text.length;
        if (this.fails()) throw new RetryError('no reply');
        return isDone;
      },
    };
  };

  get bytes(): number {
    return [...this.sizes.values()].reduce((sum, size) => sum + size, 0);
  }
}

const entries = (from: number, until: number) =>
  range(from, until).map((number) => ({ ...blankEntry(number), name: `file-${number}` }));

async function opened(store: WatchedStore): Promise<FileLog> {
  const log = new FileLog(store.document);
  await log.refresh();
  return log;
}

/** The source, driven as the engine drives it for one sink. */
function rig(drop: Drop, store: WatchedStore, runsOnce = false, filesPerPartition?: number) {
  const context: SourceContext = {
    pipeline: 'p',
    directory: drop.folder,
    runsOnce,
    log: (_, message) => drop.logs.push(message),
    split: (file) => splitJson(file, undefined),
    checkpoint: store.document,
  };
  const source = new FilesSource(filesOptions.parse({ path: 'in', settleTime: 0 }), context, filesPerPartition);
  return async (positions: Map<string, number>, reached = positions): Promise<string[]> => {
    const ranges = (await source.list())
      .map(({ id, end }) => ({ partition: id, from: positions.get(id) ?? 0, until: end }))
      .filter(({ from, until }) => until > from);
    const taken: string[] = [];
    for await (const { partition, position, file, isPartial } of source.read(ranges.toReversed(), 2 ** 30)) {
      if (file) taken.push(file.name);
      if (!isPartial) positions.set(partition, position);
    }
    if (ranges.length === 0) return taken;
    await source.confirm();
    await source.reached(reached);
    return taken;
  };
}

longTest('one more file costs a small part of a long log, in the process that adds it and in another', async () => {
  const store = new WatchedStore();
  const [log, other] = [await opened(store), await opened(store)];
  await log.append(entries(0, 50_000), '/in');
  await other.refresh();
  store.traffic = 0;
  for (const number of range(50_000, 50_300)) {
    await log.append(entries(number, number + 1), '/in');
    await other.refresh();
  }
  expect(store.traffic / 300).toBeLessThan(store.bytes / 100);
  expect([other.size, other.named('file-50299')?.number, (await opened(store)).size]).toEqual([50_300, 50_299, 50_300]);
});

test('writers that race and fail at any write lose no entry, and give no number twice', async () => {
  const [store, random] = [new WatchedStore(), seededRandom(1)];
  const logs = [await opened(store), await opened(store), await opened(store)];
  const given = new Map<string, number>();
  const errors = new Set<string>();
  store.fails = () => random() < 0.1;
  await Promise.all(
    logs.map(async (log, writer) => {
      for (const round of range(0, 60)) {
        try {
          await log.refresh();
          const added = entries(log.count, log.count + 1 + Math.floor(random() * 200));
          for (const entry of added) entry.name += `-${writer}-${round}`;
          await log.append(added, '/in');
          for (const { name, number } of added) given.set(name, number);
          await log.amend(new Map([[Math.floor(random() * log.count), (entry) => ({ ...entry, isReported: true })]]));
        } catch (error) {
          if (!(error instanceof RetryError)) throw error;
          errors.add(error.message);
        }
      }
    }),
  );
  store.fails = () => false;
  expect([...errors]).toEqual(
    expect.arrayContaining(['down', 'no reply', 'another process has taken files meanwhile']),
  );
  for (const log of [...logs, new FileLog(store.document)]) {
    await log.refresh();
    expect(log.count).toBeGreaterThan(4096);
    expect(
      range(0, log.count).filter((number) => log.named(log.numbered(number)?.name ?? '')?.number !== number),
    ).toEqual([]);
    expect([...given].filter(([name, number]) => log.numbered(number)?.name !== name)).toEqual([]);
  }
});

test('a missing segment and a newer format are refused', async () => {
  const store = new WatchedStore();
  await (await opened(store)).append(entries(0, 200), '/in');
  const headOnly = new FileLog((key) => store.document(key === 'files' ? key : 'nothing'));
  await expect(headOnly.refresh()).rejects.toThrow('is missing from the checkpoint');
  const head = (await store.document('files').read())!;
  await store.document('files').replace(head.version, head.text.replace('"formatVersion":1', '"formatVersion":2'));
  await expect(opened(store)).rejects.toThrow('Upgrade Weir');
});

function fakeClock(): (milliseconds: number) => void {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return (milliseconds) => vi.setSystemTime(Date.now() + milliseconds);
}

longTest('the log stops growing when files are removed as fast as they come', async () => {
  const [drop, store, positions, pass] = [new Drop(), new WatchedStore(), new Map(), fakeClock()];
  const trigger = rig(drop, store);
  const sizes: number[] = [];
  for (const round of range(0, 12)) {
    const names = range(0, 70).map((file) => `${1000 + round}-${1000 + file}`);
    for (const name of names) drop.put(name, lines(0));
    expect(await trigger(positions)).toEqual(names);
    for (const name of names) rmSync(drop.path(`in/${name}`));
    sizes.push(store.bytes);
    pass(4 * DAY);
  }
  expect(Math.max(...sizes.slice(6))).toBeLessThan(1.1 * Math.max(...sizes.slice(0, 6)));
  expect([(await opened(store)).size, store.sizes.size]).toEqual([3 * 70, 2]);
});

test('a name is kept while its folder is empty, if its file comes back in time, and until every sink has it', async () => {
  const [drop, store, positions, pass] = [new Drop(), new WatchedStore(), new Map(), fakeClock()];
  const trigger = rig(drop, store);
  const move = (from: string, to: string) => renameSync(drop.path(from), drop.path(to));
  let added = 0;
  const later = async (days: number, reached?: Map<string, number>) => {
    pass(days * DAY);
    drop.put(`new-${++added}`, lines(0));
    expect(await trigger(positions, reached)).toEqual([`new-${added}`]);
  };
  drop.put('a', lines(0));
  await trigger(positions);

  move('in', 'unmounted');
  mkdirSync(drop.path('in'));
  for (const _ of range(0, 3)) expect(await trigger(positions).finally(() => pass(10 * DAY))).toEqual([]);
  move('unmounted', 'in');
  await later(0);

  for (const _ of range(0, 2)) {
    move('in/a', 'a');
    await later(1);
    await later(6);
    move('a', 'in/a');
    await later(0);
  }

  move('in/a', 'a');
  for (const _ of range(0, 3)) await later(8, new Map());
  expect((await opened(store)).named('a')).toBeDefined();
  for (const _ of range(0, 2)) await later(8);
  move('a', 'in/a');
  expect(await trigger(positions)).toEqual(['a']);
});

test.each([false, true])('files go on in a further partition when one is full (once: %s)', async (runsOnce) => {
  const [drop, store, positions] = [new Drop(), new WatchedStore(), new Map<string, number>()];
  const trigger = rig(drop, store, runsOnce, 4);
  const taken: string[] = [];
  for (const round of range(0, 4)) {
    for (const file of range(0, 3)) drop.put(`${3 * round + file}`, lines(0));
    taken.push(...(await trigger(positions)));
    if (!runsOnce) taken.push(...(await trigger(positions)));
    expect(taken).toEqual(range(0, 3 * round + 3).map(String));
  }
  expect([...positions.keys()].map((id) => id.split('@')[0]).sort()).toEqual(
    range(0, runsOnce ? 4 : 3).map((n) => `files/${n}`),
  );
  expect((await trigger(new Map())).sort()).toEqual(taken.sort());
});

test('a change in any old file is found in turn, by ticks or by once runs', async () => {
  const [drop, store, positions] = [new Drop(), new WatchedStore(), new Map()];
  const names = range(1000, 1900).map(String);
  for (const name of names) drop.put(name, '\n');
  await rig(drop, store)(positions);
  for (const name of ['1000', '1300', '1600', '1899']) drop.put(name, '\n\n');
  for (const _ of range(0, 3)) await rig(drop, store, true)(positions);
  expect(drop.said(/has changed/)).toHaveLength(4);
  for (const name of ['1001', '1601', '1898']) drop.put(name, '\n\n');
  const tick = rig(drop, store);
  await tick(positions);
  expect(drop.said(/1898 has changed/)).toHaveLength(1);
  for (const _ of range(0, 9)) await tick(positions);
  expect(drop.said(/has changed/)).toHaveLength(7);
});
