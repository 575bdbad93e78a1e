// Adding columns, in every sink that has a table, with the conformance suite's faults.
import { afterAll, describe, expect, test } from 'vitest';
import { parseSchema, type SinkConfig } from '../../src/index.js';
import { RetryError } from '../../src/sdk.js';
import type { SinkDriver } from '../../src/testing/index.js';
import { Member } from '../../src/testing/member.js';
import { idOf, Rig, range } from '../../src/testing/rig.js';
import { startKusto } from '../support/azure.js';
import { SQL_URL, sql } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { YtStandIn } from '../support/yt/stand-in.js';

const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));
await kusto.execute('.alter database weir policy streamingingestion enable');

const grown = { schema: parseSchema('id BIGINT NOT NULL, added INT NOT NULL, note STRING'), evolve: true };
const grownOtherwise = { schema: parseSchema('id BIGINT NOT NULL, note STRING, other DATE'), evolve: true };

interface Server {
  readonly address: string;
  sink(address: string, name: string): object;
  /** The id and the added column of each row. */
  rows(name: string, hasAdded: boolean): Promise<unknown[][]>;
  readonly guarantee?: SinkDriver['guarantee'];
}

const inSql = (options: object): Server => ({
  address: SQL_URL,
  sink: (url, table) => ({ type: 'singlestore', url, table, ...options }),
  rows: async (table, hasAdded) =>
    (await sql(`SELECT id, ${hasAdded ? 'IFNULL(added, -1)' : -1} AS added FROM ${table}`)).map((row) => [
      row[0],
      row[1],
    ]),
});
const inKusto = (options: object, guarantee?: Server['guarantee']): Server => ({
  address: kusto.url,
  sink: (cluster, table) => ({ type: 'kusto', cluster, database: 'weir', table, ...options }),
  rows: async (table) => kusto.rows(table).map(({ id, added }) => [id, added]),
  guarantee,
});
const inYt = (options: object, guarantee?: Server['guarantee']): Server => ({
  address: yt.url,
  sink: (proxy, name) => ({
    type: 'yt',
    proxy,
    path: `//tmp/${name}`,
    discovery: false,
    transactionTimeout: '2s',
    ...options,
  }),
  rows: async (name) => yt.rows(`//tmp/${name}`).map(({ id, added }) => [id, added]),
  guarantee,
});

/** Gives the scenario a new table, and a way to read the ids whose added column holds their offset. */
function withTable<T>(server: Server, scenario: (rig: Rig, filled: () => Promise<number[]>) => Promise<T>): Promise<T> {
  const name = uniqueName('evolution');
  const driver: SinkDriver = {
    guarantee: server.guarantee,
    createDestination: () => ({
      async config(wiring) {
        const url = new URL(server.address);
        url.port = String(await wiring.proxy(url.hostname, Number(url.port)));
        return { ...server.sink(url.href, name), create: 'ifMissing' } as SinkConfig;
      },
      ids: async () => (await server.rows(name, false)).map(([id]) => Number(id)),
    }),
  };
  const filled = async () => {
    const rows = (await server.rows(name, true)).map(([id, added]) => [Number(id), Number(added ?? -1)]);
    return [...new Set(rows.filter(([id, added]) => added === id % 1_000_000).map(([id]) => id))].sort((a, b) => a - b);
  };
  return Rig.use(driver, (rig) => scenario(rig, filled));
}

const idsOf = (partition: number, from: number, until: number) => range(from, until).map((at) => idOf(partition, at));

describe.each<[string, Server]>([
  ['SQL', inSql({})],
  ['Kusto, transactional', inKusto({ ingest: 'inline' })],
  ['Kusto, queued', inKusto({ mode: 'queued' }, 'at-least-once')],
  ['Kusto, streaming', inKusto({ mode: 'streaming' }, 'at-least-once')],
  ['YTsaurus, static', inYt({})],
  ['YTsaurus, queue', inYt({ kind: 'queue' }, 'exactly-once, in parts')],
  ['YTsaurus, sorted', inYt({ kind: 'sorted', sortColumns: ['id'] }, 'exactly-once, in parts')],
])('%s', (label, server) => {
  test('three workers add columns at once, while one with the older schema writes on', () =>
    withTable(server, async (rig, filled) => {
      const older = await Member.join(rig, [0]);
      await older.write(1);
      await expect(Member.join(rig, [1], { schema: grown.schema })).rejects.toThrow(
        /no column `?added.*set evolve: true/,
      );
      const writing = { end: 1, isOver: false };
      const written = (async () => {
        while (!writing.isOver) await older.catchUp(++writing.end);
      })();
      const joining = [grown, grown, grownOtherwise].map((role, at) => Member.join(rig, [at + 1], role));
      const members = await Promise.all(joining).finally(() => (writing.isOver = true));
      await Promise.all([written, ...members.map((member) => member.catchUp(3))]);
      // Once each has seen the change, none of them undoes it or holds up another.
      for (const member of [older, ...members]) await member.catchUp(member === older ? ++writing.end : 4);
      for (const member of [older, ...members]) await member.write(member === older ? ++writing.end : 5);
      await rig.expectEnds([writing.end, 5, 5, 5]);
      expect(await filled()).toEqual([...idsOf(1, 0, 5), ...idsOf(2, 0, 5)]);
    }));

  // Their steps are those of the transactional mode and of a queue.
  if (/queued|sorted/.test(label)) return;
  test('after a crash at each step of the change, the older worker goes on alone, and the next one finishes it', async () => {
    const crashAt = (step: number) =>
      withTable(server, async (rig, filled) => {
        const older = await Member.join(rig, [0]);
        await older.write(2);
        const { sink, wiring } = await rig.unopenedWriter({ isInGroup: true, evolve: true });
        wiring.arm('crash after', step);
        await sink.open(grown.schema).catch((error) => expect(error).toBeInstanceOf(RetryError));
        await older.catchUp(4);
        await (await Member.join(rig, [0], grown)).catchUp(6);
        await rig.expectEnds([6]);
        expect(await filled()).toEqual([4, 5]);
        return wiring;
      });
    const { steps } = await crashAt(-1);
    // Side by side, since some wait for a lock to expire. On the SQL server, the first steps only read.
    const crashes = await Promise.all(
      range(0, steps)
        .slice(label === 'SQL' ? -14 : 0)
        .map(crashAt),
    );
    expect(crashes.filter(({ hasFired }) => hasFired).length).toBeGreaterThan(0.6 * crashes.length);
  });
});
