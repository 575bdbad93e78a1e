// What the log of files stores. docs/files.md describes it.
import { z } from 'zod';
import type { Stamp } from './disk.js';

export const FORMAT_VERSION = 1;

/** A file as it was when it was taken. Some sink may have committed it, so its number and content are final. */
export interface Entry extends Stamp {
  readonly number: number;
  /** Empty for a number that was planned for a file that was then not there to take. */
  readonly name: string;
  readonly checksum: number;
  /** When it was first found missing, or 0. */
  readonly goneSince: number;
  /** Whether it has been reported as changed. */
  readonly isReported: boolean;
}

export function blankEntry(number: number): Entry {
  return { number, name: '', size: 0, modified: 0, checksum: 0, goneSince: 0, isReported: false };
}

// A schema for each element would take longer than listing the files does.
const arrayOf = <T>(type: 'number' | 'string') =>
  z.custom<T[]>((value) => Array.isArray(value) && value.every((element) => typeof element === type));
const numbers = arrayOf<number>('number');

const columns = z
  .object({
    number: numbers,
    name: arrayOf<string>('string'),
    size: numbers,
    modified: numbers,
    checksum: numbers,
    goneSince: numbers,
    reported: numbers,
  })
  .refine((all) => Object.values(all).every(({ length }) => length === all.number.length));
type Columns = z.output<typeof columns>;

export const segmentShape = z.object({ id: z.string(), files: columns });
export type Segment = z.output<typeof segmentShape>;

export const headShape = segmentShape.extend({
  count: z.int().nonnegative(),
  folder: z.string().optional(),
  checked: z.int().nonnegative(),
  /** For each segment, a number that rises when it changes. */
  segments: z.array(z.int()),
});
export type Head = z.output<typeof headShape>;

export function toColumns(entries: readonly Entry[]): Columns {
  return {
    number: entries.map(({ number }) => number),
    name: entries.map(({ name }) => name),
    size: entries.map(({ size }) => size),
    modified: entries.map(({ modified }) => modified),
    checksum: entries.map(({ checksum }) => checksum),
    goneSince: entries.map(({ goneSince }) => goneSince),
    reported: entries.map(({ isReported }) => Number(isReported)),
  };
}

export function fromColumns(files: Columns): Entry[] {
  return files.number.map((number, at) => ({
    number,
    name: files.name[at],
    size: files.size[at],
    modified: files.modified[at],
    checksum: files.checksum[at],
    goneSince: files.goneSince[at],
    isReported: files.reported[at] === 1,
  }));
}
