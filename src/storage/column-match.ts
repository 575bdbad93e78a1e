// Matches a schema's fields to a table's columns by name. Which values a column takes is each sink's own knowledge.
import type { Data } from 'apache-arrow';
import { WeirError } from '../base/errors.js';
import type { ByteBuffer } from '../columns/byte-buffer.js';
import { type DataType, type Field, findByName, type Schema } from '../types/data-types.js';
import { formatType } from '../types/ddl.js';

/** Appends one value, or gives the reason why its row must be rejected. */
export type CellWriter = (out: ByteBuffer, row: number) => string | undefined;

/** Counts the timestamps that lost digits of a second. */
export interface LossCounter {
  fractionDigits: number;
}

/** Is chosen once for a field and its column, and then makes a writer for each chunk's data. */
export type ValueEncoder = (data: Data, counter: LossCounter) => CellWriter;

interface TableColumn {
  readonly name: string;
  readonly isComputed?: boolean;
}

export interface MatchRules<Column, Encoder> {
  /** The type of the column that the sink would create for a field. */
  typeFor(field: Field): string;
  /** How the field's values are written to the column, or else the text of the problem. */
  encoderFor(field: Field, column: Column): Encoder | string;
  /** Says that rows must fill a column, in words such as "is required". */
  requirement?(column: Column): string | false;
  /** How messages show a name. By default it is not quoted. */
  readonly quote?: (name: string) => string;
  /** Whether messages give a computed column its field's name, which may differ in case. */
  readonly usesFieldNames?: boolean;
}

export interface ColumnMatch<Column, Encoder> {
  /** The field's index in the schema. */
  readonly index: number;
  readonly field: Field;
  readonly live: Column;
  readonly encoder: Encoder;
}

/** Gives the matches in the schema's order. Throws with every problem if the table does not fit. */
export function matchColumns<Column extends TableColumn, Encoder extends object>(
  { fields }: Schema,
  table: { readonly name: string; readonly columns: readonly Column[] },
  rules: MatchRules<Column, Encoder>,
): ColumnMatch<Column, Encoder>[] {
  const { quote = (name) => name } = rules;
  const matches = new Map<Column, ColumnMatch<Column, Encoder>>();
  const problems: string[] = [];
  for (const [index, field] of fields.entries()) {
    const live = findByName(table.columns, field.name);
    if (!live)
      problems.push(
        `it has no column ${quote(field.name)}; add one of type ${rules.typeFor(field)}, set evolve: true, or drop it from the schema`,
      );
    else if (matches.has(live)) problems.push(`two columns of the schema both match ${quote(live.name)}`);
    else if (live.isComputed) {
      const { name } = rules.usesFieldNames ? field : live;
      problems.push(`${quote(name)} is computed by the server; drop it from the schema`);
    } else {
      const encoder = rules.encoderFor(field, live);
      if (typeof encoder === 'string') problems.push(encoder);
      else matches.set(live, { index, field, live, encoder });
    }
  }
  for (const live of table.columns) {
    const requirement = !matches.has(live) && !findByName(fields, live.name) && rules.requirement?.(live);
    if (requirement) problems.push(`${quote(live.name)} ${requirement}, and not in the schema`);
  }
  if (problems.length > 0) throw doesNotFit(quote(table.name), problems);
  return [...matches.values()];
}

export function doesNotFit(table: string, problems: readonly string[]): WeirError {
  return new WeirError(`the table ${table} does not fit the schema: ${problems.join('. Also, ')}.`);
}

export function cannotTake(column: string, columnType: string, type: DataType): string {
  return `${column} is ${columnType}, which cannot take the schema's ${formatType(type)}; change one of them`;
}

/** Those of `wanted` that no column matches. */
export function missingColumns<T extends TableColumn>(wanted: readonly T[], columns: readonly TableColumn[]): T[] {
  return wanted.filter(({ name }) => !findByName(columns, name));
}
