import { randomBytes } from 'node:crypto';
import { createSql, quoteName, quoteText, SqlClient } from '../../clients/sql/client.js';
import { serverErrno } from '../../clients/sql/errors.js';
import type { SqlServer } from '../../clients/sql/options.js';
import {
  type CheckpointStore,
  checkFormatVersion,
  RetryError,
  type VersionedDocument,
  WeirError,
} from '../../src/sdk.js';

const FORMAT_VERSION = 1;
const [UNKNOWN_COLUMN, DUPLICATE_KEY, NO_SUCH_TABLE] = [1054, 1062, 1146];
const COLUMNS = [
  '`pipeline` VARBINARY(100) NOT NULL',
  '`document` VARBINARY(255) NOT NULL',
  '`version` VARBINARY(32) NOT NULL',
  '`content` LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin NOT NULL',
  'written_at DATETIME(6) NOT NULL',
  'format_version INT NOT NULL',
  'PRIMARY KEY (`pipeline`, `document`)',
];

interface Session {
  readonly client: SqlClient;
  readonly maxPacketBytes: number;
}

/**
 * A row for each document. Each write is one autocommitted statement that is never sent twice, so a frozen worker holds
 * no lock. Versions are random, so a row that was deleted and inserted again never repeats a version.
 */
export class SqlStore implements CheckpointStore {
  private readonly closing = new AbortController();
  private session: Session | undefined;
  private connecting: Promise<Session> | undefined;

  constructor(
    private readonly server: SqlServer,
    private readonly table: string,
    private readonly pipeline: string,
  ) {}

  document(key: string): VersionedDocument {
    const { host, port, database } = this.server.url;
    const location = `${host}:${port}/${database}.${this.table} (pipeline ${this.pipeline}, document ${key})`;
    return {
      location,
      read: () => this.read(key, location),
      replace: (version, text) => (version === undefined ? this.insert(key, text) : this.update(key, version, text)),
    };
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.connecting?.catch(() => {});
    await this.session?.client.close();
  }

  private async read(key: string, location: string): ReturnType<VersionedDocument['read']> {
    const { client } = await this.connect();
    const [row] =
      (await this.unlessNoTable(client.select(`SELECT * FROM ${quoteName(this.table)} WHERE ${this.rowOf(key)}`))) ??
      [];
    if (!row) return undefined;
    checkFormatVersion(location, Number(row.format_version ?? 0), FORMAT_VERSION);
    return { version: row.version ?? '', text: row.content ?? '' };
  }

  private async insert(key: string, text: string): Promise<boolean> {
    const statement = `INSERT INTO ${quoteName(this.table)} (\`pipeline\`, \`document\`, \`version\`, \`content\`, written_at, format_version)
      VALUES (${[this.pipeline, key, newVersion(), text].map(quoteText).join(', ')}, NOW(6), ${FORMAT_VERSION})`;
    try {
      if ((await this.write(statement)) !== undefined) return true;
      // The table is created only after an INSERT has failed, so that a user without CREATE can use an existing one.
      const { client } = await this.connect();
      await client.execute(createSql(this.table, COLUMNS, true, client));
      return (await this.write(statement)) !== undefined;
    } catch (error) {
      if (serverErrno(error) === DUPLICATE_KEY) return false;
      throw error;
    }
  }

  private async update(key: string, version: string, text: string): Promise<boolean> {
    const changed = await this.write(
      `UPDATE ${quoteName(this.table)} SET \`version\` = ${quoteText(newVersion())}, \`content\` = ${quoteText(text)}, written_at = NOW(6)
       WHERE ${this.rowOf(key)} AND \`version\` = ${quoteText(version)} AND format_version <= ${FORMAT_VERSION}`,
    );
    return Boolean(changed);
  }

  /** Returns the number of rows changed, or undefined if there is no table. */
  private async write(statement: string): Promise<number | undefined> {
    const { client, maxPacketBytes } = await this.connect();
    const bytes = Buffer.byteLength(statement) + 1;
    // The server would hang up, which looks like an outage.
    if (bytes >= maxPacketBytes) {
      throw new WeirError(
        `a checkpoint takes ${bytes} bytes, and the SQL server accepts less than ${maxPacketBytes}. Raise its max_allowed_packet.`,
      );
    }
    return (await this.unlessNoTable(client.execute(statement)))?.affectedRows;
  }

  private async unlessNoTable<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (serverErrno(error) === NO_SUCH_TABLE) return undefined;
      if (serverErrno(error) !== UNKNOWN_COLUMN) throw error;
      throw new WeirError(
        `the table ${quoteName(this.table)} is not a checkpoint table of Weir's. Choose another name with checkpoint.table.`,
      );
    }
  }

  private rowOf(key: string): string {
    return `\`pipeline\` = ${quoteText(this.pipeline)} AND \`document\` = ${quoteText(key)}`;
  }

  /** Calls that overlap share one connection, on which the driver queues them. */
  private async connect(): Promise<Session> {
    if (this.closing.signal.aborted) throw new RetryError('the checkpoint store was closed');
    if (this.session?.client.isAlive && !this.connecting) return this.session;
    return (this.connecting ??= this.open().finally(() => (this.connecting = undefined)));
  }

  private async open(): Promise<Session> {
    const client = await SqlClient.connect(this.server, this.closing.signal);
    try {
      return (this.session = { client, maxPacketBytes: Number(await client.selectValue('@@max_allowed_packet')) });
    } catch (error) {
      client.destroy();
      throw error;
    }
  }
}

function newVersion(): string {
  return randomBytes(16).toString('hex');
}
