// What every checkpoint store must do, on a real disk, a real MariaDB and a real Azurite.
import { describe, expect, test, vi } from 'vitest';
import { RetryError, type VersionedDocument } from '../../src/sdk.js';
import { leaksOf } from '../../src/testing/leak-scenarios.js';
import { azurite } from '../support/azure.js';
import { range } from '../support/local.js';
import { blobPlace, filePlace, openStore, type Place, sqlPlace, Wire } from './places.js';

const disk = vi.hoisted(() => ({ wire: undefined as Wire | undefined }));

// A disk's reply is lost when the link is made and yet an error comes back.
vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  async function link(from: string, to: string) {
    await real.link(from, to);
    const { wire } = disk;
    if (wire) wire.writes++;
    if (!wire?.fault) return;
    wire.fault = undefined;
    wire.fired++;
    throw Object.assign(new Error('i/o error'), { code: 'EIO' });
  }
  return { ...real, link };
});

const SHARED = { sql: sqlPlace, 'azure-blob': () => blobPlace(azurite) };
const open = (place: Place, pipeline?: string) => openStore(place.config, pipeline, place.directory);
const write = async (document: VersionedDocument, text: string) =>
  expect(await document.replace((await document.read())?.version, text)).toBe(true);

async function openThrough(place: Place, more = {}) {
  const wire = (disk.wire = new Wire());
  const config = (await place.through?.(wire)) ?? place.config;
  return { wire, store: await openStore({ ...config, ...more }, 'orders', place.directory) };
}

describe.each(Object.entries({ file: filePlace, ...SHARED }))('%s', (_, newPlace) => {
  test('a document is created once, and replaced only from its current version', async () => {
    const place = newPlace();
    const document = (await open(place)).document('a');
    expect(await document.read()).toBeUndefined();
    expect([await document.replace(undefined, 'one'), await document.replace(undefined, 'x')]).toEqual([true, false]);
    const first = await document.read();
    expect([await document.replace(first?.version, 'two'), await document.replace(first?.version, 'x')]).toEqual([
      true,
      false,
    ]);
    expect(await (await open(place)).document('a').read()).toMatchObject({ text: 'two' });
    expect(await place.text('orders', 'a')).toBe('two');
  });

  test('writing the same text makes a new version', async () => {
    const document = (await open(newPlace())).document('a');
    await write(document, 'same');
    const first = await document.read();
    await write(document, 'same');
    expect(await document.replace(first?.version, 'stale')).toBe(false);
  });

  test('a deleted document takes no old version, nor does one made again with the same text', async () => {
    const place = newPlace();
    const document = (await open(place)).document('a');
    await write(document, 'same');
    const old = await document.read();
    const elsewhere = (await open(newPlace())).document('a');
    expect([await elsewhere.replace(old?.version, 'stale'), await elsewhere.read()]).toEqual([false, undefined]);
    await place.remove('orders', 'a');
    expect([await document.replace(old?.version, 'stale'), await document.read()]).toEqual([false, undefined]);
    await write(document, 'same');
    expect(await document.replace(old?.version, 'stale')).toBe(false);
    expect(await place.text('orders', 'a')).toBe('same');
  });

  test('pipelines and keys stay apart, however alike, with all their calls at once', async () => {
    const place = newPlace();
    const long = 'k'.repeat(199);
    const keys = ['a', 'A', 'a.', 'a.json', 'a_b', 'a-b', `${long}1`, `${long}2`];
    const documents: VersionedDocument[] = [];
    for (const pipeline of ['orders', 'Orders', 'orders.', '+writes', 'p'.repeat(100)]) {
      const store = await open(place, pipeline);
      documents.push(...keys.map((key) => store.document(key)));
    }
    const created = await Promise.all(documents.map((document, index) => document.replace(undefined, `${index}`)));
    expect(created).not.toContain(false);
    const texts = await Promise.all(documents.map(async (document) => (await document.read())?.text));
    expect(texts).toEqual(documents.map((_, index) => `${index}`));
  });

  test('any text comes back as it was, up to some megabytes', async () => {
    const document = (await open(newPlace())).document('a');
    const awkward = "\ufeff'\"`\\ \\N ? %s \0\x1a\r\n\t é 😀 \u2028 '; DROP TABLE x; -- ";
    for (const text of ['', awkward, awkward.repeat(100_000)]) {
      await write(document, text);
      expect((await document.read())?.text === text).toBe(true);
    }
  });

  test('racing writers lose no update and gain none, from the very first write', async () => {
    const place = newPlace();
    const stores = await Promise.all(range(0, 3).map(() => open(place)));
    let losses = 0;
    const won: string[] = [];
    await Promise.all(
      [...stores, stores[0]].map(async (store, writer) => {
        const document = store.document('log');
        for (let wins = 0; wins < 6; ) {
          const current = await document.read();
          const entry = `${writer}.${wins}.${losses}`;
          if (await document.replace(current?.version, `${current?.text ?? ''}${entry} `))
            wins += Math.sign(won.push(entry));
          else losses++;
        }
      }),
    );
    expect((await place.text('orders', 'log')).trim().split(' ').sort()).toEqual(won.sort());
    expect(losses).toBeGreaterThan(0);
  });

  test.each(['first', 'later'])('a %s write whose reply is lost is sent once, and called unknown', async (which) => {
    const place = newPlace();
    await write((await open(place)).document(which === 'first' ? 'other' : 'a'), 'before');
    const { wire, store } = await openThrough(place);
    const document = store.document('a');
    const before = await document.read();
    wire.fault = 'cut';
    await expect(document.replace(before?.version, 'lost')).rejects.toThrow(RetryError);
    expect(wire).toMatchObject({ fired: 1, writes: 1 });
    expect(await document.read()).toMatchObject({ text: 'lost' });
    await write(document, 'after');
  });

  test('nothing is left open after close, even in the middle of calls', async () => {
    const place = newPlace();
    const leaks = await leaksOf(async () => {
      const [idle, busy] = [await open(place), await open(place)];
      await write(idle.document('a'), 'one');
      const calls = Promise.allSettled([busy.document('a').read(), busy.document('b').replace(undefined, 'two')]);
      await Promise.all([idle.close(), busy.close(), calls]);
      await Promise.allSettled([idle.close(), idle.document('a').read()]);
    });
    expect(leaks).toEqual([]);
  });
});

describe.each(Object.entries(SHARED))('%s, over a network', (_, newPlace) => {
  test('nothing is reached before the first call, and a broken connection is made again', async () => {
    const { wire, store } = await openThrough(newPlace());
    const document = store.document('a');
    expect(wire.connections).toBe(0);
    await write(document, 'one');
    wire.cutAll();
    await document.read().catch((error) => expect(error).toBeInstanceOf(RetryError));
    await write(document, 'two');
    expect(wire.connections).toBe(2);
  });

  test('a write that gets no reply times out as unknown', async () => {
    const place = newPlace();
    await write((await open(place)).document('a'), 'before');
    const { wire, store } = await openThrough(place, { timeout: '1s' });
    const before = await store.document('a').read();
    wire.fault = 'stall';
    const error = await store
      .document('a')
      .replace(before?.version, 'stalled')
      .catch((error) => error);
    expect([error.name, error.message]).toEqual(['RetryError', expect.stringContaining('no reply within 1s')]);
    expect(wire).toMatchObject({ fired: 1, writes: 1 });
    expect(await place.text('orders', 'a')).toBe('stalled');
  });

  test('a silent server is given up after the time limit, or at close', async () => {
    const place = newPlace();
    const [hasty, patient] = [
      await openThrough(place, { timeout: '100ms' }),
      await openThrough(place, { timeout: '1h' }),
    ];
    hasty.wire.fault = patient.wire.fault = 'silence';
    await expect(hasty.store.document('a').read()).rejects.toThrow('no reply within 0.1s');
    const waiting = patient.store
      .document('a')
      .read()
      .catch((error) => error);
    await vi.waitFor(() => expect(patient.wire.fired).toBe(1), 10_000);
    await patient.store.close();
    expect((await waiting).message).toContain('was closed');
  });
});
