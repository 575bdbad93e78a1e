// A converted schema for a terminal: types side by side, with the losses as numbered notes.
import { printable } from '../../base/log.js';
import type { Conversion } from '../../types/dialect.js';
import type { ConvertedSchema } from '../../types/registry.js';

const GAP = '  ';
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;

const shown = (text: string): string => printable(text).replaceAll('\n', '\\n');
const widthOf = (text: string): number => text.replace(WIDE, '..').replace(/\p{M}|[\udc00-\udfff]/gu, '').length;

function align(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, index) => Math.max(...rows.map((row) => widthOf(row[index]))));
  const pad = (cell: string, index: number): string => cell + ' '.repeat(widths[index] - widthOf(cell));
  return rows.map((row) => [...row.slice(0, -1).map(pad), row.at(-1)].join(GAP));
}

/** A table if it fits into `width`, and else a block for each column. */
export function formatComparison(
  { schema, columns }: ConvertedSchema,
  from: string | undefined,
  width: number,
): string {
  const notes = new Map<string, number>();
  const cell = ({ type, losses }: Conversion<string>): string => {
    for (const loss of losses) if (!notes.has(loss)) notes.set(loss, notes.size + 1);
    const numbers = losses.map((loss) => notes.get(loss) ?? 0).sort((a, b) => a - b);
    return numbers.length === 0 ? type : `${type} [${numbers.join()}]`;
  };
  const head = ['column', ...(from ? [from] : []), 'weir', ...Object.keys(columns[0].to)].map(shown);
  const rows = columns.map(({ name, type, nullable, from: source, to }) => {
    const reading = source?.losses ?? [];
    const logical = cell({ type: nullable ? type : `${type} NOT NULL`, losses: reading });
    const converted = Object.values(to).map((conversion) =>
      cell({ ...conversion, losses: conversion.losses.filter((loss) => !reading.includes(loss)) }),
    );
    return [name, ...(source ? [source.type] : []), logical, ...converted].map(shown);
  });
  const table = align([head, head.map((title) => '-'.repeat(title.length)), ...rows]);
  const block = ([name, ...cells]: readonly string[]): string =>
    [name, ...align(cells.map((type, index) => [GAP + head[index + 1], type]))].join('\n');
  const losses = [...notes].map(([loss, number]) => `${GAP}[${number}] ${loss}`);
  return [
    ...(table.every((line) => widthOf(line) <= width) ? [table.join('\n')] : rows.map(block)),
    losses.length > 0 ? ['What can be lost:', ...losses].join('\n') : 'Nothing is lost.',
    ...(from ? [`As a pipeline's schema:\n${GAP}${schema}`] : []),
  ].join('\n\n');
}
