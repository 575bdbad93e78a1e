// What the server says about a table, and about its own settings.
import { quoteName, quoteText, type Row, type SqlClient, selectList } from '../../clients/sql/client.js';
import { type Logger, WeirError } from '../../src/sdk.js';
import type { SinglestoreOptions } from './options.js';
import { parseSqlType, type SqlType } from './types.js';

export interface LiveColumn extends SqlType {
  readonly name: string;
  /** As the server prints it: `decimal(12,2)`. */
  readonly declared: string;
  readonly charset: string | undefined;
  readonly nullable: boolean;
  readonly hasDefault: boolean;
  readonly isComputed: boolean;
  readonly isAutoIncrement: boolean;
  /** Filled by AUTO_INCREMENT, or by a default that is not a constant, such as the current time. */
  readonly isAutoFilled: boolean;
  /** MySQL's JSON keeps a number as a 64-bit integer or else as a double, and gives no warning. */
  readonly roundsJsonNumbers: boolean;
}

export interface LiveTable {
  readonly name: string;
  readonly columns: readonly LiveColumn[];
  /** The primary key is named PRIMARY. */
  readonly uniqueKeys: ReadonlyMap<string, readonly string[]>;
}

export interface ServerLimits {
  readonly isSinglestore: boolean;
  readonly maxPacketBytes: number;
  /** Whether text put into a TIMESTAMP column is read as UTC. */
  readonly isUtc: boolean;
}

async function about(
  client: SqlClient,
  view: string,
  table: string,
  columns: Record<string, string>,
  rest = '',
): Promise<Row[]> {
  const schemaColumn = view === 'CHECK_CONSTRAINTS' ? 'CONSTRAINT_SCHEMA' : 'TABLE_SCHEMA';
  const where = `${schemaColumn} = DATABASE() AND TABLE_NAME = ${quoteText(table)}`;
  const rows = await client.select(
    `SELECT ${selectList({ owner: 'TABLE_NAME', ...columns })} FROM information_schema.${view} WHERE ${where} ${rest}`,
  );
  // The comparison above may ignore case where the server's table names do not.
  return rows.some(({ owner }) => owner === table) ? rows.filter(({ owner }) => owner === table) : rows;
}

/** MariaDB quotes a default that is text. SingleStore does not, but its only default expression is the current time. */
function isExpression(fallback: string | null, { isMariadb }: SqlClient): boolean {
  return (isMariadb ? /^(?!b?')[^']*\(/ : /^(current_timestamp|now\()/i).test(fallback ?? '');
}

export async function describeTable(client: SqlClient, name: string): Promise<LiveTable | undefined> {
  const wanted = {
    name: 'COLUMN_NAME',
    type: 'COLUMN_TYPE',
    charset: 'CHARACTER_SET_NAME',
    nullable: 'IS_NULLABLE',
    fallback: 'COLUMN_DEFAULT',
    extra: 'EXTRA',
  };
  const rows = await about(client, 'COLUMNS', name, wanted, 'ORDER BY ORDINAL_POSITION');
  if (rows.length === 0) return undefined;
  // MariaDB's JSON is a LONGTEXT with a check.
  const checks = client.isMariadb ? await about(client, 'CHECK_CONSTRAINTS', name, { clause: 'CHECK_CLAUSE' }) : [];
  const clauses = new Set(checks.map(({ clause }) => clause));
  const columns = rows.map((row): LiveColumn => {
    const declared =
      clauses.has(`json_valid(${quoteName(row.name ?? '')})`) && row.type === 'longtext' ? 'json' : (row.type ?? '');
    const isAutoIncrement = /auto_increment/i.test(row.extra ?? '');
    const isComputed = /\bcomputed|\bgenerated/i.test(row.extra ?? '');
    const [nullable, hasDefault] = [row.nullable === 'YES', row.fallback !== null || isAutoIncrement || isComputed];
    const charset = row.charset ?? undefined;
    return {
      ...parseSqlType(declared),
      name: row.name ?? '',
      declared,
      charset,
      nullable,
      hasDefault,
      isComputed,
      isAutoIncrement,
      isAutoFilled:
        isAutoIncrement || /default_generated|on update/i.test(row.extra ?? '') || isExpression(row.fallback, client),
      roundsJsonNumbers: declared === 'json' && !client.isSinglestore && !client.isMariadb,
    };
  });
  const uniqueKeys = new Map<string, string[]>();
  for (const row of await about(
    client,
    'STATISTICS',
    name,
    { name: 'INDEX_NAME', part: 'COLUMN_NAME' },
    'AND NON_UNIQUE = 0 ORDER BY SEQ_IN_INDEX',
  )) {
    const parts = uniqueKeys.get(row.name ?? '') ?? [];
    // SingleStore lists a primary key a second time when it is also the shard key.
    if (!parts.includes(row.part ?? '')) uniqueKeys.set(row.name ?? '', [...parts, row.part ?? '']);
  }
  return { name: rows[0].owner ?? name, columns, uniqueKeys };
}

export function missingTable({ table, url, create }: SinglestoreOptions): WeirError {
  const remedy =
    create === 'never' ? 'Create it, or set create: ifMissing.' : 'It is created when the pipeline starts.';
  return new WeirError(
    `the table ${quoteName(table)} does not exist in the database ${url.database}, or this user cannot see it. ${remedy}`,
  );
}

export async function existingTable(client: SqlClient, options: SinglestoreOptions): Promise<LiveTable> {
  const live = await describeTable(client, options.table);
  if (!live) throw missingTable(options);
  return live;
}

export async function requireRollback(client: SqlClient, table: string): Promise<void> {
  const [{ kind, engine }] = await about(client, 'TABLES', table, { kind: 'TABLE_TYPE', engine: '`ENGINE`' });
  if (kind?.includes('VIEW')) throw new WeirError(`${quoteName(table)} is a view. Name the table behind it.`);
  if (client.isSinglestore) return;
  const [support] = await client.select(
    `SELECT TRANSACTIONS AS answer FROM information_schema.ENGINES WHERE ENGINE = ${quoteText(engine ?? '')}`,
  );
  if (support?.answer === 'YES') return;
  const remedy = `Convert it: ALTER TABLE ${quoteName(table)} ENGINE = InnoDB`;
  throw new WeirError(
    `the table ${quoteName(table)} uses ${engine}, which cannot roll back, so a crash would repeat rows. ${remedy}`,
  );
}

export async function readLimits(client: SqlClient): Promise<ServerLimits> {
  // Both seasons are tried, since a zone may be level with UTC for half the year.
  const instants = { winter: "UNIX_TIMESTAMP('2025-01-01 00:00:00')", summer: "UNIX_TIMESTAMP('2025-07-01 00:00:00')" };
  const [{ packet, winter, summer }] = await client.select(
    `SELECT ${selectList({ packet: '@@max_allowed_packet', ...instants })}`,
  );
  const isUtc = Number(winter) * 1000 === Date.UTC(2025, 0) && Number(summer) * 1000 === Date.UTC(2025, 6);
  return { isSinglestore: client.isSinglestore, maxPacketBytes: Number(packet), isUtc };
}

/** Warns of settings under which the server itself can lose a commit, or commit half of one. */
export async function warnOfWeakSettings(client: SqlClient, log: Logger): Promise<void> {
  if (!client.isSinglestore) return;
  const names = ['two_phase_commit', 'data_conversion_compatibility_level'].map(quoteText).join(', ');
  const rows = await client.select(`SHOW GLOBAL VARIABLES WHERE Variable_name IN (${names})`);
  const settings = new Map(rows.map((row) => [row.Variable_name, row.Value]));
  if (settings.get('two_phase_commit') !== 'ON') {
    const risk = 'a node that fails during a commit can keep the rows without the positions, or the reverse';
    log(
      'warn',
      `SingleStore ${client.singlestoreVersion} runs without two_phase_commit (the default from 8.5): ${risk}`,
    );
  }
  if (Number.parseFloat(settings.get('data_conversion_compatibility_level') ?? '0') < 8) {
    log(
      'warn',
      "data_conversion_compatibility_level is below 8.0, so only Weir's own checks keep the server from changing a value",
    );
  }
}
