import { createSql, quoteName, quoteText } from '../../clients/sql/client.js';
import { ConfigError, type Field, findByName, isNested, type Schema } from '../../src/sdk.js';
import type { SinglestoreOptions } from './options.js';
import { singlestoreDialect } from './types.js';

export interface ServerKind {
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

/** `keyLength` is given for a part of the primary key: the characters that it may have. */
function columnSql(field: Field, server: ServerKind, keyLength?: number): string {
  const isKey = keyLength !== undefined;
  // Under the plain binary collation, "a" and "a " are one key.
  const collation = server.isMariadb ? 'utf8mb4_nopad_bin' : 'utf8mb4_bin';
  let { type } = singlestoreDialect.fromLogical(field.type);
  if (isKey && type === 'LONGTEXT') type = `VARCHAR(${keyLength})`;
  if (isKey && type === 'LONGBLOB') type = 'VARBINARY(255)';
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
  const primaryKey = fieldsNamed(schema, options.primaryKey ? 'primaryKey' : 'key', options.primaryKey ?? options.key);
  const shardKey = fieldsNamed(schema, 'shardKey', options.shardKey);
  const sortKey = fieldsNamed(schema, 'sortKey', options.sortKey);
  if (options.mode !== 'append' && primaryKey.length === 0)
    throw new ConfigError(`mode: ${options.mode} needs key, to create the table with`);
  const textParts = primaryKey.filter(({ type }) => type.kind === 'string').length;
  const keyLength = Math.min(255, Math.floor(KEY_CHARACTERS / textParts));
  const definitions = schema.fields.map((field) =>
    columnSql(field, server, primaryKey.includes(field) ? keyLength : undefined),
  );
  const keys = {
    'PRIMARY KEY': primaryKey,
    ...(server.isSinglestore && { 'SHARD KEY': shardKey, 'SORT KEY': sortKey }),
  };
  for (const [clause, fields] of Object.entries(keys)) {
    if (fields.length > 0) definitions.push(`${clause} (${fields.map(({ name }) => quoteName(name)).join(', ')})`);
  }
  return createSql(options.table, definitions, options.rowstore, server);
}
