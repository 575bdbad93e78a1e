// What the tests share that needs no server: scratch folders, ids, and readers of files that are not ours.
import { existsSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { pythonOutput } from './python.js';
import { ROOT } from './stack/tools.js';

export const newFolder = () => mkdtempSync(join(inject('scratch'), 'test-'));
export const range = (from: number, until: number) => Array.from({ length: until - from }, (_, index) => from + index);
export const sorted = (numbers: readonly number[]) => numbers.toSorted((a, b) => a - b);
export const idRecords = (from: number, until: number) => range(from, until).map((id) => `{"id":${id}}`);

export async function pyarrow(folder: string, format = 'parquet', ...columns: string[]) {
  const output = await pythonOutput([join(ROOT, 'test/support/read_folder.py'), format, folder, ...columns]);
  return JSON.parse(output) as { types: Record<string, string>; rows: Record<string, unknown>[] };
}

export async function pyarrowIds(folder: string, format = 'parquet'): Promise<number[]> {
  return sorted((await pyarrow(folder, format, 'id')).rows.map(({ id }) => Number(id)));
}

export function visibleFiles(folder: string): string[] {
  return existsSync(folder)
    ? readdirSync(folder)
        .filter((name) => !name.startsWith('.'))
        .sort()
    : [];
}

/** The lines of all JSON Lines files in a folder. */
export function linesIn(folder: string): string[] {
  return visibleFiles(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1));
}

export const rowsIn = (folder: string) => linesIn(folder).map((line) => JSON.parse(line));
