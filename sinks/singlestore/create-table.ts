import { createSql, quoteName, quoteText } from '../../clients/sql/client.js';
import { ConfigError, type Field, findByName, isNested, type Schema } from '../../src/sdk.js';
import type { SinglestoreOptions } from './options.js';
import type { LiveColumn, LiveTable } from './table.js';
import { isTextType, parseSqlType, singlestoreDialect } from './types.js';

interface ServerKind {
  readonly isSinglestore: boolean;
  readonly isMariadb: boolean;
}

/** Characters that the text columns of a key may have together, within InnoDB's 3,072 bytes. */
const KEY_CHARACTERS = 740;

export function fieldsNamed(schema: Schema, option: string, names: readonly string[] = []): Field[] {
  return names.map((name) => {
    const field = findByName(schema.fields, name);
    if (!field) throw new ConfigError(`${option} names the column "${name}", which is not in the schema`);
    if (isNested(field.type) || field.type.kind === 'json')
      throw new ConfigError(`${option} cannot use "${name}", which is stored as JSON`);
    return field;
  });
}

/** The fields of a new table's primary key, each with the characters that it may have. */
function primaryKeyOf(schema: Schema, options: SinglestoreOptions): Map<Field, number> {
  const fields = fieldsNamed(schema, options.primaryKey ? 'primaryKey' : 'key', options.primaryKey ?? options.key);
  const textParts = fields.filter(({ type }) => type.kind === 'string').length;
  return new Map(fields.map((field) => [field, Math.min(255, Math.floor(KEY_CHARACTERS / textParts))]));
}

/** `keyLength` is given for a part of the primary key. */
function columnType(field: Field, keyLength: number | undefined): string {
  const { type } = singlestoreDialect.fromLogical(field.type);
  if (keyLength === undefined) return type;
  return type === 'LONGTEXT' ? `VARCHAR(${keyLength})` : type === 'LONGBLOB' ? 'VARBINARY(255)' : type;
}

function columnSql(field: Field, server: ServerKind, keyLength?: number): string {
  const isKey = keyLength !== undefined;
  // Under the plain binary collation, "a" and "a " are one key.
  const collation = server.isMariadb ? 'utf8mb4_nopad_bin' : 'utf8mb4_bin';
  let type = columnType(field, keyLength);
  if (/^VARCHAR|TEXT$/.test(type)) type += ` CHARACTER SET utf8mb4 COLLATE ${collation}`;
  if (type === 'JSON' && server.isSinglestore) type += ` COLLATE ${collation}`;
  const comment = field.comment === undefined ? '' : ` COMMENT ${quoteText(field.comment)}`;
  return `${quoteName(field.name)} ${type} ${field.nullable && !isKey ? 'NULL' : 'NOT NULL'}${comment}`;
}

/** SingleStore has no IF NOT EXISTS for a column. */
export function addColumnsSql(table: string, fields: readonly Field[], server: ServerKind): string {
  const clauses = fields.map((field) => `ADD COLUMN ${columnSql({ ...field, nullable: true }, server)}`);
  return `ALTER TABLE ${quoteName(table)} ${clauses.join(', ')}`;
}

/** Shard keys, sort keys and rowstores exist only on SingleStore, and are left out elsewhere. */
export function createTableSql(schema: Schema, options: SinglestoreOptions, server: ServerKind): string {
  const keyLengths = primaryKeyOf(schema, options);
  const primaryKey = [...keyLengths.keys()];
  const shardKey = fieldsNamed(schema, 'shardKey', options.shardKey);
  const sortKey = fieldsNamed(schema, 'sortKey', options.sortKey);
  if (options.mode !== 'append' && primaryKey.length === 0)
    throw new ConfigError(`mode: ${options.mode} needs key, to create the table with`);
  const inexact = primaryKey.find(({ type }) => type.kind === 'float');
  if (inexact && server.isSinglestore && !options.rowstore) {
    throw new ConfigError(
      `a columnstore table cannot have the floating-point column "${inexact.name}" in its primary key. Make it a DECIMAL, or set rowstore: true.`,
    );
  }
  const definitions = schema.fields.map((field) => columnSql(field, server, keyLengths.get(field)));
  const keys = {
    'PRIMARY KEY': primaryKey,
    ...(server.isSinglestore && { 'SHARD KEY': shardKey, 'SORT KEY': sortKey }),
  };
  for (const [clause, fields] of Object.entries(keys)) {
    if (fields.length > 0) definitions.push(`${clause} (${fields.map(({ name }) => quoteName(name)).join(', ')})`);
  }
  return createSql(options.table, definitions, options.rowstore, server);
}

/** The table as the server would describe it after `createTableSql`. */
export function plannedTable(schema: Schema, options: SinglestoreOptions): LiveTable {
  const key = primaryKeyOf(schema, options);
  return {
    name: options.table,
    columns: schema.fields.map((field) => plannedColumn(field, key.get(field))),
    uniqueKeys: new Map(key.size > 0 ? [['PRIMARY', [...key.keys()].map(({ name }) => name)]] : []),
  };
}

export function plannedColumn(field: Field, keyLength?: number): LiveColumn {
  const declared = columnType(field, keyLength).toLowerCase();
  const type = parseSqlType(declared);
  return {
    ...type,
    name: field.name,
    declared,
    charset: isTextType(type) ? 'utf8mb4' : undefined,
    nullable: field.nullable && keyLength === undefined,
    hasDefault: false,
    isComputed: false,
    isAutoIncrement: false,
    isAutoFilled: false,
    roundsJsonNumbers: false,
  };
}
