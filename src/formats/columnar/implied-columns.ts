// Columns that belong to a file's rows without being stored in them.
import type * as arrow from 'apache-arrow';
import { z } from 'zod';
import { parseJson } from '../../base/json.js';
import { unescapeUrl } from '../../base/urls.js';
import { Literal } from '../../columns/byte-buffer.js';
import { writeScaled } from '../../columns/number-text.js';
import type { ValueWriter } from '../../columns/text-writers.js';
import { types } from '../../types/constructors.js';
import { type Field, foldName } from '../../types/data-types.js';

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';
const pandasMetadata = z.object({
  index_columns: z.tuple([z.object({ kind: z.literal('range'), name: z.string(), start: z.int(), step: z.int() })]),
});

export interface ImpliedColumn {
  readonly field: Field;
  /** Takes the row's number in the file, from 0. */
  readonly write: ValueWriter;
}

/** A stored column outranks these, and an inner folder outranks an outer one. */
export function impliedColumns(fileName: string, schema: arrow.Schema): ImpliedColumn[] {
  const all = [...partitionColumns(fileName), ...rangeIndex(schema)];
  const byName = new Map(all.map((column) => [foldName(column.field.name), column]));
  for (const { name } of schema.fields) byName.delete(foldName(name));
  return [...byName.values()];
}

/** Spark's `partitionBy` and pandas' `partition_cols` keep a column only in folder names, such as `year=2024`. */
function partitionColumns(fileName: string): ImpliedColumn[] {
  const folders = fileName.split('/').slice(0, -1);
  return folders.flatMap((folder) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
    if (name === undefined) return [];
    const json = new Literal(Buffer.from(JSON.stringify(value === NULL_PARTITION ? null : unescapeUrl(value))));
    return {
      field: { name: unescapeUrl(name), type: types.string, nullable: true },
      write: (out) => out.appendLiteral(json),
    };
  });
}

/** After `set_index('id')`, pandas stores evenly spaced ids as a start and a step. */
function rangeIndex(schema: arrow.Schema): ImpliedColumn[] {
  const { data } = pandasMetadata.safeParse(parseJson(schema.metadata.get('pandas') ?? ''));
  return (data?.index_columns ?? []).map(({ name, start, step }) => ({
    field: { name, type: types.int64, nullable: true },
    write: (out, row) => writeScaled(out, start + row * step, 0),
  }));
}
