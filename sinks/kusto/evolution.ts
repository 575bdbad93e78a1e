// Adding the schema's new columns. One command adds them all and may be repeated, and rows that were staged without
// them can still be moved, so neither a crash nor another worker needs any care.
import { type Field, findByName, type Logger, type Schema } from '../../src/sdk.js';
import type { KustoClient } from './client.js';
import { columnList, quoteName } from './kql.js';
import { matchSchema, pathOf, readsRow, splitPath } from './mapping.js';
import type { KustoOptions } from './options.js';
import { describeAgain, type IngestionMapping, type LiveColumn, plannedColumn } from './table.js';

/** The fields that must find a column by their own names: all of them, or those that the mapping does not read. */
function unmappedFields({ fields }: Schema, mapping: IngestionMapping | undefined): readonly Field[] {
  if (!mapping) return fields;
  const read = mapping.columns.filter((entry) => readsRow(entry, mapping.kind));
  return fields.filter(({ name }, index) =>
    read.every(({ path, ordinal }) =>
      mapping.kind === 'csv' ? ordinal !== index : path !== '$' && splitPath(path).key !== name,
    ),
  );
}

/** The stored mapping is its owner's. The one that goes with the rows also fills the columns that it does not know. */
export function withNewFields(
  mapping: IngestionMapping,
  schema: Schema,
  columns: readonly LiveColumn[],
): IngestionMapping {
  const filled = new Set(mapping.columns.map(({ column }) => column));
  const added = unmappedFields(schema, mapping).flatMap((field) => {
    const column = findByName(columns, field.name)?.name;
    if (column === undefined || filled.has(column)) return [];
    filled.add(column);
    return mapping.kind === 'csv'
      ? { column, ordinal: schema.fields.indexOf(field) }
      : { column, path: pathOf(field.name) };
  });
  return { ...mapping, columns: [...mapping.columns, ...added] };
}

export function missingColumns(
  schema: Schema,
  columns: readonly LiveColumn[],
  mapping: IngestionMapping | undefined,
): LiveColumn[] {
  return unmappedFields(schema, mapping)
    .filter(({ name }) => !findByName(columns, name))
    .map(plannedColumn);
}

export function addCommand(table: string, added: readonly LiveColumn[]): string {
  return `.alter-merge table ${quoteName(table)} ${columnList(added)}`;
}

/** Gives the table's columns afterwards. A table that would not fit the schema even then is left as it is. */
export async function addColumns(
  client: KustoClient,
  schema: Schema,
  options: KustoOptions,
  { columns, mapping }: { columns: LiveColumn[]; mapping: IngestionMapping | undefined },
  log: Logger,
): Promise<LiveColumn[]> {
  const { table } = options;
  const added = missingColumns(schema, columns, mapping);
  if (added.length === 0) return columns;
  const grown = [...columns, ...added];
  matchSchema(schema, table, grown, mapping && withNewFields(mapping, schema, grown));
  await client.command(addCommand(table, added), 'admin');
  log('info', `added ${added.map(({ name, type }) => `${name} (${type})`).join(', ')} to the table ${table}`);
  return describeAgain(client, options, columns);
}
