// What a long run watches. The workers' sockets and files are read from /proc, so this needs Linux.
import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { sqlClient } from '../support/programs.js';
import { NAME, type Servers, YT_PATHS } from './servers.js';
import { printTable } from './table.js';
import type { Worker } from './worker.js';

const MIB = 2 ** 20;

export interface Reading {
  readonly name: string;
  readonly value: number;
  /** By how much a flat figure may still differ, such as by one batch that is under way or a counter's next digit. */
  readonly slack: number;
  /** Whether a period is judged by its least reading, and not by the median. */
  readonly isFloor?: boolean;
}

/** `heapFloor` is the least that the heap and its buffers held since the last reading: what collections could not free. */
export function readWorker({ name, pid }: Worker, memory: readonly NodeJS.MemoryUsage[]): Reading[] {
  const folder = `/proc/${pid}/fd`;
  const targets = readdirSync(folder).map((fd) => unlessGone(() => readlinkSync(join(folder, fd))) ?? '');
  const count = (prefix: string) => targets.filter((target) => target.startsWith(prefix)).length;
  const resident = Math.max(...memory.map(({ rss }) => rss)) / MIB;
  const heapFloor = Math.min(...memory.map(({ heapUsed, external }) => heapUsed + external)) / MIB;
  return [
    { name: `${name}: resident MiB`, value: resident, slack: resident / 10 },
    { name: `${name}: least heap and buffers MiB`, value: heapFloor, slack: heapFloor / 10, isFloor: true },
    { name: `${name}: sockets`, value: count('socket:'), slack: 2 },
    { name: `${name}: open files`, value: count('/'), slack: 2 },
  ];
}

export async function readStored({ sql, kusto, yt, lake, deadLetters }: Servers): Promise<Reading[]> {
  const [[checkpoint], [progress]] = await sqlClient(
    sql.url,
    'SELECT SUM(LENGTH(content)) FROM weir_checkpoints; SELECT COUNT(*) FROM weir_progress',
  );
  const staging = kusto.tables().filter((table) => table !== NAME);
  const bytes = (name: string, value: number) => ({ name: `${name}: bytes`, value, slack: value / 10 });
  return [
    bytes('checkpoint', Number(checkpoint)),
    { name: 'singlestore: progress rows', value: Number(progress), slack: 0 },
    { name: 'kusto: staging tables', value: staging.length, slack: 0 },
    { name: 'kusto: staged extents', value: staging.flatMap((table) => kusto.extents(table)).length, slack: 2 },
    ...Object.entries(YT_PATHS).map(([sink, path]) =>
      bytes(`${sink} positions`, JSON.stringify(yt.attribute(path, `weir_${NAME}`), spellLongs).length),
    ),
    { name: 'yt: open transactions', value: yt.transactions.length, slack: 3 },
    ...Object.entries({ parquet: lake, 'dead letters': deadLetters }).flatMap(([name, folder]) => {
      const files = filesUnder(join(folder, '.weir-log'));
      const versions = files.filter(({ path }) => path.endsWith('.version'));
      return [
        bytes(
          `${name} log`,
          versions.reduce((sum, { size }) => sum + size, 0),
        ),
        { name: `${name} log: files`, value: files.length, slack: 3 },
      ];
    }),
  ];
}

/** Prints each figure in two periods, and names those that have grown by more than their slack. */
export function compare(periods: Record<string, readonly Reading[]>): string[] {
  const [before, after] = Object.values(periods);
  const typical = (readings: readonly Reading[], name: string) => {
    const sorted = readings.filter((reading) => reading.name === name).sort((a, b) => a.value - b.value);
    return sorted[sorted[0].isFloor ? 0 : sorted.length >> 1];
  };
  const round = (value: number) => Math.round(value * 10) / 10;
  const pairs = [...new Set(before.map(({ name }) => name))].map((name) => [
    typical(before, name),
    typical(after, name),
  ]);
  printTable(
    ['median, unless named', ...Object.keys(periods), 'allowed'],
    pairs.map(([first, last]) => [first.name, ...[first.value, last.value, first.value + first.slack].map(round)]),
  );
  return pairs
    .filter(([first, last]) => !(last.value <= first.value + first.slack))
    .map(([first, last]) => `${first.name} grew from ${round(first.value)} to ${round(last.value)}`);
}

function spellLongs(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}

function filesUnder(folder: string): { path: string; size: number }[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesUnder(path) : { path, size: unlessGone(() => statSync(path).size) ?? 0 };
  });
}

function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    return undefined;
  }
}
