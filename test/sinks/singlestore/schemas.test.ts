import { expect, onTestFinished, test } from 'vitest';
import { addColumnsSql } from '../../../sinks/singlestore/create-table.js';
import { singlestoreOptions } from '../../../sinks/singlestore/options.js';
import { SinglestoreSink } from '../../../sinks/singlestore/sink.js';
import { parseSchema, type SinkContext } from '../../../src/sdk.js';
import { SQL_URL, sql } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';

function sinkFor(table: string, options: object = {}) {
  const logs: string[] = [];
  const context = {
    pipeline: 'p',
    directory: '.',
    evolve: true,
    log: (_, message) => void logs.push(message),
  } as SinkContext;
  const sink = new SinglestoreSink(singlestoreOptions.parse({ url: SQL_URL, table, ...options }), context);
  onTestFinished(() => sink.close());
  return { sink, logs };
}

const definitionOf = async (table: string) => String(await sql(`SHOW CREATE TABLE ${table}`)).replaceAll(table, 'T');

test("SingleStore's own ALTER TABLE", () => {
  const { fields } = parseSchema("`a``b` STRING NOT NULL COMMENT 'it\\'s new', tags ARRAY<INT>, at TIMESTAMP");
  expect(addColumnsSql('t`x', fields, { isSinglestore: true, isMariadb: false })).toBe(
    "ALTER TABLE `t``x` ADD COLUMN `a``b` LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NULL COMMENT 'it\\'s new', " +
      'ADD COLUMN `tags` JSON COLLATE utf8mb4_bin NULL, ADD COLUMN `at` DATETIME(6) NULL',
  );
});

test('added columns are those that create would make, and a table that would not fit anyway is left alone', async () => {
  const [grown, created] = [uniqueName('grown'), uniqueName('created')];
  const added = 's STRING, b BINARY, d DECIMAL(12,2), t TIMESTAMP, u UINT64, m MAP<STRING, INT>, f BOOLEAN';
  await sinkFor(created, { create: 'ifMissing' }).sink.open(parseSchema(`id INT, ${added}`));
  await sinkFor(grown, { create: 'ifMissing' }).sink.open(parseSchema('id INT'));
  await expect(sinkFor(grown).sink.open(parseSchema('id DATE, extra INT'))).rejects.toThrow('cannot take');
  await sinkFor(grown).sink.open(parseSchema(`ID INT, ${added.replaceAll(/, (?=\w )/g, ' NOT NULL, ')}`));
  expect(await definitionOf(grown)).toBe(await definitionOf(created));
});

test('without the ALTER privilege, the message gives a statement that mends it', async () => {
  const [table, user] = [uniqueName('table'), uniqueName('user')];
  const url = new URL(SQL_URL);
  await sinkFor(table, { create: 'ifMissing' }).sink.open(parseSchema('id INT'));
  await sql(
    `CREATE USER ${user} IDENTIFIED BY 'word'; GRANT SELECT, INSERT, UPDATE ON ${url.pathname.slice(1)}.* TO ${user}`,
  );
  onTestFinished(() => sql(`DROP USER ${user}`).then(() => {}));
  const { sink } = sinkFor(table, { url: Object.assign(url, { username: user, password: 'word' }).href });
  const schema = parseSchema('id INT, v STRING');
  const message = await sink.open(schema).then(String, (error) => String(error.message));
  expect(message).toContain('evolve needs the ALTER privilege');
  await sql(message.split('run: ')[1]);
  await sink.open(schema);
});

test("a table's own schema opens it, and leaves out what the server fills", async () => {
  const table = uniqueName('table');
  const { sink, logs } = sinkFor(table);
  expect(await sink.tableSchema()).toBeUndefined();
  await sql(`CREATE TABLE ${table} (
    id BIGINT AUTO_INCREMENT PRIMARY KEY, n INT NOT NULL, twice INT AS (2 * n), made DATETIME DEFAULT NOW(),
    token CHAR(36) DEFAULT UUID(), seen TIMESTAMP NULL ON UPDATE NOW(), label VARCHAR(9) DEFAULT 'f(x)', flag BOOL,
    one BIT, bits BIT(9) DEFAULT b'1', clock TIME, wide DECIMAL(65,2), kind ENUM('a'), doc JSON, y YEAR, u UUID,
    bytes BLOB, at DATETIME(3), choices SET('a'), place POINT)`);
  const columns = `n INT NOT NULL, label STRING, flag BOOLEAN, one BOOLEAN, bits UINT64, clock STRING, wide DECIMAL(38,2),
    kind STRING, doc VARIANT, y SMALLINT, u UUID, bytes BINARY, at TIMESTAMP`;
  expect(await sink.tableSchema()).toEqual(parseSchema(columns));
  expect(logs).toEqual([expect.stringContaining('choices is set'), expect.stringContaining('place is point')]);
  await sink.open(parseSchema(columns));

  const upserting = sinkFor(table, { mode: 'upsert' }).sink;
  expect(await upserting.tableSchema()).toEqual(parseSchema(`id BIGINT NOT NULL, ${columns}`));
  await upserting.open(parseSchema(`id BIGINT NOT NULL, ${columns}`));
});
