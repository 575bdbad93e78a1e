// Reads the topic and each table with programs that are not Weir's, and brings the values to one text form.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { outputOf, sqlClient } from '../support/programs.js';
import { pythonOutput } from '../support/python.js';
import { kcat, ROOT } from '../support/stack/tools.js';
import { officialClient } from '../support/yt/official-client.js';
import type { Contents, Topic } from './checker.js';
import type { Row, SinkName } from './records.js';
import { NAME, type Servers, YT_PATHS } from './servers.js';

type Rows = Contents['rows'];
type Found = Row & { _partition: string; _offset: string };

export async function readTopic({ brokers }: Servers): Promise<Topic> {
  const flags = ['-C', '-e', '-q', '-t', NAME, '-X', 'isolation.level=read_committed', '-f', '%p/%o %k\n'];
  const output = await outputOf(await kcat(), ['-b', brokers.map(({ address }) => address).join(), ...flags]);
  return new Map([...output.matchAll(/(\S+) (\d+)/g)].map(([, place, id]) => [place, Number(id)]));
}

export async function readSink(sink: SinkName, servers: Servers): Promise<Contents> {
  const found = await READERS[sink](servers);
  const rows: Rows = found.map(({ _partition, _offset, ...row }) => ({
    place: `${_partition}/${_offset}`,
    row: { ...row, amount: withPlaces(row.amount, 10), ratio: double(row.ratio), placed: timestamp(row.placed) },
  }));
  return { rows, deadLetters: readDeadLetters(servers.deadLetters, sink) };
}

const READERS: Record<SinkName, (servers: Servers) => Promise<Found[]>> = {
  async singlestore({ sql }) {
    const columns = 'id, big, amount, ratio, placed, note, LOWER(HEX(payload)), detail, _partition, _offset';
    const lines = await sqlClient(sql.url, `SELECT ${columns} FROM ${NAME}`);
    return lines.map(([id, big, amount, ratio, placed, note, payload, detail, _partition, _offset]) => ({
      id,
      amount,
      ratio,
      placed,
      note,
      payload,
      _partition,
      _offset,
      big: big === 'NULL' ? null : big,
      detail: exactJson(detail),
    }));
  },
  async kusto({ kusto }) {
    return kusto.rows(NAME).map((row) => ({
      ...(row as unknown as Found),
      payload: Buffer.from(row.payload ?? '', 'base64').toString('hex'),
      detail: exactJson(row.detail ?? 'null'),
    }));
  },
  yt: ({ yt }) => readYt(yt.url, YT_PATHS.yt),
  'yt-queue': ({ yt }) => readYt(yt.url, YT_PATHS['yt-queue']),
  async parquet({ lake }) {
    const script = join(ROOT, 'test/support/read_folder.py');
    return JSON.parse(await pythonOutput([script, 'parquet', lake])).rows;
  },
};

/** The typed form of official_client.py. */
type Typed = null | Typed[] | { map?: Record<string, Typed>; string?: string; bytes?: string };

async function readYt(url: string, path: string): Promise<Found[]> {
  const { rows } = await officialClient<{ rows: Record<string, Typed>[] }>(['read', url, path]);
  const untyped = (value: Typed): unknown => {
    if (value === null || Array.isArray(value)) return value?.map(untyped) ?? null;
    if (!value.map) return Object.values(value)[0];
    const members = Object.entries(value.map).filter(([name]) => !name.startsWith('$'));
    return Object.fromEntries(members.map(([name, member]) => [name, untyped(member)]));
  };
  const hex = (value: Typed) => {
    const { string = '', bytes = Buffer.from(string).toString('hex') } = value as { string?: string; bytes?: string };
    return bytes;
  };
  return rows.map((typed) => {
    const row = untyped({ map: typed }) as Found;
    // A decimal is a big-endian integer with its highest bit flipped.
    const unscaled = String(BigInt(`0x${hex(typed.amount)}`) - 2n ** 127n);
    const second = new Date(Number(BigInt(row.placed) / 1_000_000n) * 1000).toISOString().slice(0, 20);
    return {
      ...row,
      amount: `${unscaled.slice(0, -10)}.${unscaled.slice(-10)}`,
      placed: second + row.placed.padStart(6, '0').slice(-6),
      payload: hex(typed.payload),
    };
  });
}

function readDeadLetters(folder: string, sink: SinkName): Contents['deadLetters'] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1))
    .map((line) => JSON.parse(line))
    .filter((letter) => letter.sink === sink)
    .map(({ partition, offset, value }) => ({ place: `${partition}/${offset}`, bytes: Buffer.from(value, 'base64') }));
}

/** Numbers come as text, so that none is rounded. */
function exactJson(text: string): Row['detail'] {
  return JSON.parse(
    text.replace(/"(?:\\.|[^"\\])*"|(-?\d[\d.eE+-]*)/g, (token, number) => (number ? `"${token}"` : token)),
  );
}

/** Only zeros are added or taken away. */
function withPlaces(number: string, places: number): string {
  const [whole, fraction = ''] = number.split('.');
  return `${whole}.${fraction.replace(/0+$/, '').padEnd(places, '0')}`;
}

function double(text: string): string {
  return /^nan$/i.test(text) ? 'NaN' : Number.isNaN(Number(text)) ? `not a number: ${text}` : String(Number(text));
}

function timestamp(text: string): string {
  return withPlaces(text.replace(' ', 'T').replace(/Z$|\+00:00$/, ''), 6);
}
