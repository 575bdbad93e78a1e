// One Kusto and one YTsaurus stand-in for a whole file, a sink of each kind, and the commands in this process.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import type { SinkConfig } from '../../src/index.js';
import { startKusto } from '../support/azure.js';
import { rowsIn, SQL_URL, sorted, sqlIds, type TestPipeline } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { weirInProcess } from '../support/quick-weir.js';
import { YtStandIn } from '../support/yt/stand-in.js';

export const TOKEN = 'the-right-token';
export const [kusto, yt] = await Promise.all([
  startKusto({ tokens: { [TOKEN]: { database: ['admin'] } } }),
  YtStandIn.start({ token: TOKEN }),
]);
afterAll(() => Promise.all([kusto.close(), yt.close()]));

const idsOf = (rows: { id?: unknown }[]) => sorted(rows.map(({ id }) => Number(id)));

/** Each kind of sink, to a table of this name. */
export const SINKS = {
  singlestore: (table: string) => ({ type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' }),
  kusto: (table: string) => ({
    type: 'kusto',
    cluster: kusto.url,
    database: 'weir',
    table,
    create: 'ifMissing',
    auth: { type: 'accessToken', token: TOKEN },
  }),
  yt: (table: string) => ({ type: 'yt', proxy: yt.url, token: TOKEN, path: `//tmp/${table}`, create: 'ifMissing' }),
  files: (table: string) => ({ type: 'files', path: table, format: 'jsonl' }),
};
export type Kind = keyof typeof SINKS;

export function newTable(kind: Kind, options: object = {}) {
  const table = uniqueName('t');
  const ids = async (run: TestPipeline): Promise<number[]> => {
    if (kind === 'singlestore') return sqlIds(table);
    return idsOf(
      kind === 'kusto' ? kusto.rows(table) : kind === 'yt' ? yt.rows(`//tmp/${table}`) : rowsIn(run.path(table)),
    );
  };
  return { table, sink: { ...SINKS[kind](table), ...options } as SinkConfig, ids };
}

/** Runs a command in this process. `error` is what it printed as its failure. */
export async function command(name: string, ...args: string[]) {
  const { code, stdout, stderr } = await weirInProcess([name, '--timeout', '1m', ...args]);
  return { code, stdout, error: (stderr.match(/(?<=^weir: ).*/gm) ?? []).join('\n') };
}

export async function report(name: string, ...args: string[]) {
  return JSON.parse((await command(name, ...args, '--json')).stdout);
}

/** Every file and folder, with its time and content. */
export function treeOf(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .sort()
    .map((name) => {
      const status = statSync(join(folder, name));
      return `${name} ${status.mtimeMs} ${status.isFile() ? readFileSync(join(folder, name), 'base64') : ''}`;
    });
}
