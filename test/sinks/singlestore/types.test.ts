import { expect, test } from 'vitest';
import { createTableSql } from '../../../sinks/singlestore/create-table.js';
import { singlestoreOptions } from '../../../sinks/singlestore/options.js';
import { parseSchema, registry } from '../../../src/index.js';

test.each([
  ['BIGINT', 'BIGINT'],
  ['INT', 'INT'],
  ['SMALLINT', 'SMALLINT'],
  ['TINYINT', 'TINYINT'],
  ['UINT32', 'INT UNSIGNED'],
  ['FLOAT', 'FLOAT'],
  ['DOUBLE', 'DOUBLE'],
  ['STRING', 'LONGTEXT'],
  ['VARCHAR(9)', 'VARCHAR(9)'],
  ['BINARY', 'LONGBLOB'],
  ['DECIMAL(38,30)', 'DECIMAL(38,30)'],
  ['DECIMAL(38,31)', 'VARCHAR(41)'],
  ['BOOLEAN', 'TINYINT(1)'],
  ['TIMESTAMP', 'DATETIME(6)'],
  ['DATE', 'DATE'],
  ['MAP<STRING, INT>', 'JSON'],
])("Spark's %s is created as %s", (spark, column) => {
  expect(registry.convert(spark, { from: 'spark', to: 'singlestore' }).type).toBe(column);
});

test.each([
  ['TINYINT', 'SMALLINT'],
  ['SMALLINT', 'SMALLINT'],
  ['mediumint(8) unsigned', 'INT'],
  ['INT', 'INT'],
  ['BIGINT', 'BIGINT'],
  ['DOUBLE', 'DOUBLE'],
  ['FLOAT', 'FLOAT'],
  ['DECIMAL(20, 4)', 'DECIMAL(20,4)'],
  ['DECIMAL(65,30)', 'STRING'],
  ['TIMESTAMP', 'TIMESTAMP'],
  ['TIMESTAMP(6)', 'TIMESTAMP'],
  ['DATE', 'DATE'],
  ['TEXT', 'STRING'],
  ['JSON', 'STRING'],
  ['TIME', 'TIMESTAMP'],
  ['BIT', 'BINARY'],
  ['BLOB', 'BINARY'],
])("the column type %s is read as Spark's %s", (column, spark) => {
  expect(registry.convert(column, { from: 'singlestore', to: 'spark' }).type).toBe(spark);
});

function createSql(options: object, isSinglestore: boolean): string {
  const parsed = singlestoreOptions.parse({ url: 'mysql://host/db', table: 't`x', ...options });
  const schema = parseSchema("id BIGINT, region STRING, at TIMESTAMP NOT NULL COMMENT 'it\\'s UTC', tags ARRAY<INT>");
  return createTableSql(schema, parsed, { isSinglestore, isMariadb: !isSinglestore });
}

test("SingleStore's own CREATE TABLE", () => {
  expect(
    createSql({ primaryKey: ['id', 'region'], shardKey: ['id'], sortKey: ['at'] }, true),
  ).toBe(`CREATE TABLE IF NOT EXISTS \`t\`\`x\` (
  \`id\` BIGINT NOT NULL,
  \`region\` VARCHAR(255) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL,
  \`at\` DATETIME(6) NOT NULL COMMENT 'it\\'s UTC',
  \`tags\` JSON COLLATE utf8mb4_bin NULL,
  PRIMARY KEY (\`id\`, \`region\`),
  SHARD KEY (\`id\`),
  SORT KEY (\`at\`)
)`);
  expect(createSql({ rowstore: true }, true)).toMatch(/^CREATE ROWSTORE TABLE/);
  expect(createSql({ rowstore: true, shardKey: ['id'] }, false)).not.toMatch(/ROWSTORE|SHARD/);
});

test.each([
  [{ primaryKey: ['nope'] }, 'not in the schema'],
  [{ sortKey: ['tags'] }, 'stored as JSON'],
  [{ mode: 'upsert' }, 'needs key'],
  [{ key: ['id'] }, 'applies only to mode'],
  [{ primaryKey: ['id'], shardKey: ['region'] }, 'part of the primary key'],
  [{ rowstore: true, sortKey: ['id'] }, 'columnstore'],
])('%j is refused', (options, message) => {
  expect(() => createSql(options, true)).toThrow(message);
});

test('a password needs no escaping in the URL', () => {
  const { url } = singlestoreOptions.parse({ url: 'mysql://me:p@ss/w#rd?:100%@[::1]:3307/my%20db', table: 't' });
  expect(url).toEqual({ user: 'me', password: 'p@ss/w#rd?:100%', host: '::1', port: 3307, database: 'my db' });
});
