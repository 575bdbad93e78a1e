import { connect, type Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import mysql from 'mysql2';
import { withWatchdog } from '../../src/internal.js';
import { classify, serverErrno } from './errors.js';
import type { SqlServer } from './options.js';

const CONNECT_TIMEOUT = 4000;
const UNKNOWN_VARIABLE = 1193;
const IN_TRANSACTION = 1;

export type Row = Record<string, string | null>;
export type Outcome = Pick<mysql.ResultSetHeader, 'affectedRows' | 'warningStatus' | 'serverStatus'>;

/** Weir's own column names need quotes too, since SingleStore reserves `content`, `document` and `engine`. */
export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function quoteText(text: string): string {
  return mysql.escape(text);
}

/** The list of a SELECT, from each value's name in the result to its expression. */
export function selectList(values: Readonly<Record<string, string>>): string {
  return Object.entries(values)
    .map(([name, expression]) => `${expression} AS ${quoteName(name)}`)
    .join(', ');
}

export function createSql(
  table: string,
  definitions: readonly string[],
  rowstore: boolean,
  { isSinglestore }: { readonly isSinglestore: boolean },
): string {
  const [kind, engine] = isSinglestore ? [rowstore ? 'ROWSTORE TABLE' : 'TABLE', ''] : ['TABLE', ' ENGINE = InnoDB'];
  return `CREATE ${kind} IF NOT EXISTS ${quoteName(table)} (\n  ${definitions.join(',\n  ')}\n)${engine}`;
}

/**
 * mysql2 checks no name unless asked to, and never tells Node an IP address, so that Node expects a certificate for
 * "localhost". Node looks next at the socket's `_host`, which is therefore set to the name that must be certified.
 */
function secured(socket: Socket, host: string, tls: ConnectionOptions): mysql.ConnectionOptions {
  const { ca, cert, key, passphrase, rejectUnauthorized } = tls;
  const name = tls.servername ?? host;
  Object.assign(socket, { _host: name });
  const ssl = { ca, cert, key, passphrase, rejectUnauthorized, verifyIdentity: true } as mysql.SslOptions;
  return { host: name, ssl };
}

/**
 * One connection, on which every call ends: mysql2's own promises can hang when a connection breaks during a load.
 * Statements take no placeholders, since a name may hold a `?`.
 */
export class SqlClient {
  /** SingleStore's version, or undefined on MariaDB and MySQL. */
  singlestoreVersion: string | undefined;
  isMariadb = false;
  private readonly socket: Socket;
  private readonly connection: mysql.Connection;
  private readonly waiting = new Set<(error: unknown) => void>();
  private failure: unknown;

  private constructor(private readonly server: SqlServer) {
    const { host, port, user, password, database } = server.url;
    this.socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
    this.socket.on('error', (error) => this.destroy(error)).on('close', () => this.destroy());
    this.connection = mysql.createConnection({
      stream: this.socket,
      user,
      password,
      database,
      charset: 'utf8mb4',
      connectTimeout: 0,
      ...(server.tls && secured(this.socket, host, server.tls)),
    });
    this.connection.on('error', (error) => this.destroy(error));
  }

  /** `signal` gives up a connection that is still being made. */
  static async connect(server: SqlServer, signal?: AbortSignal): Promise<SqlClient> {
    const client = new SqlClient(server);
    const giveUp = (): void => client.destroy();
    signal?.addEventListener('abort', giveUp);
    try {
      await client.within(
        client.call((done) => client.connection.connect(done)),
        Math.min(CONNECT_TIMEOUT, server.timeout),
      );
      await client.setUpSession();
      return client;
    } catch (error) {
      client.destroy();
      throw error;
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }

  get isAlive(): boolean {
    return this.failure === undefined;
  }

  get isSinglestore(): boolean {
    return this.singlestoreVersion !== undefined;
  }

  /** Every value comes as text, so no number is rounded. */
  select(sql: string): Promise<Row[]> {
    const typeCast: mysql.TypeCast = (field) => field.string('utf8');
    return this.within(this.call((done) => this.connection.query({ sql, typeCast }, done)));
  }

  async selectValue(expression: string): Promise<string> {
    const [{ value }] = await this.select(`SELECT ${selectList({ value: expression })}`);
    return value ?? '';
  }

  execute(sql: string): Promise<Outcome> {
    return this.within(this.call((done) => this.connection.query(sql, done)));
  }

  /** SingleStore's status flag has been seen to outlive a rollback, so there its variable is read. */
  async isInTransaction(): Promise<boolean> {
    if (!this.isSinglestore) return ((await this.execute('SET @weir = 1')).serverStatus & IN_TRANSACTION) !== 0;
    return (await this.selectValue('@@trancount')) !== '0';
  }

  /** Makes the server end a transaction that stays silent for `time`. SingleStore keeps its own limits. */
  async limitSilence(time: number): Promise<void> {
    if (this.isSinglestore) return;
    const seconds = Math.ceil(time / 1000);
    const idle = this.isMariadb ? 'idle_transaction_timeout' : 'wait_timeout';
    await this.execute(`SET SESSION net_read_timeout = ${seconds}, ${idle} = ${seconds}`);
  }

  /** It has no time limit of its own, since it lasts as long as `file` does. */
  load(sql: string, file: Readable): Promise<Outcome> {
    return this.call((done) => this.connection.query({ sql, infileStreamFactory: () => file }, done));
  }

  /** Streams a result as raw bytes. */
  async *rows(sql: string): AsyncIterable<(Buffer | null)[]> {
    const stream = this.connection.query({ sql, typeCast: (field) => field.buffer(), rowsAsArray: true }).stream();
    const fail = (error: unknown): void => void stream.destroy(error as Error);
    this.waiting.add(fail);
    try {
      yield* stream;
    } catch (error) {
      throw this.classify(error);
    } finally {
      this.waiting.delete(fail);
    }
  }

  /** Destroys the connection if `work` takes too long, which must make `work` end. */
  within<T>(work: Promise<T>, timeout = this.server.timeout): Promise<T> {
    return withWatchdog(work, timeout, () => this.destroy(new Error(`no reply within ${timeout / 1000}s`)));
  }

  /** Disconnects cleanly if the connection is idle, so that the server logs no aborted connection. */
  async close(): Promise<void> {
    if (this.isAlive && this.waiting.size === 0) {
      await this.within(
        this.call((done) => this.connection.end(done)),
        1000,
      ).catch(() => {});
    }
    this.destroy();
  }

  /** The server rolls back whatever is open. */
  destroy(reason: unknown = new Error('the connection was closed')): void {
    this.failure ??= reason;
    this.socket.destroy();
    for (const fail of this.waiting) fail(this.failure);
    this.waiting.clear();
  }

  private async call<T>(start: (done: (error?: Error | null, result?: unknown) => void) => void): Promise<T> {
    try {
      return await new Promise<T>((resolve, reject) => {
        if (!this.isAlive) return reject(this.failure);
        this.waiting.add(reject);
        start((error, result) => {
          this.waiting.delete(reject);
          if (error) reject(error);
          else resolve(result as T);
        });
      });
    } catch (error) {
      throw this.classify(error);
    }
  }

  private classify(error: unknown): Error {
    return classify(error, this.server, this.isSinglestore);
  }

  private async setUpSession(): Promise<void> {
    try {
      this.singlestoreVersion = await this.selectValue('@@memsql_version');
    } catch (error) {
      if (serverErrno(error) !== UNKNOWN_VARIABLE) throw error;
      this.isMariadb = /mariadb/i.test(await this.selectValue('VERSION()'));
    }
    // A worker that freezes in a transaction holds locks that its successor needs, until the server gives it up.
    const seconds = Math.ceil(this.server.timeout / 1000);
    // SingleStore waits 60s for a lock, so our own timeout would come first and blame the connection.
    const settings = this.isSinglestore
      ? ["sql_mode = 'STRICT_ALL_TABLES'", `lock_wait_timeout = ${Math.ceil(seconds / 2)}`]
      : [
          "sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'",
          "time_zone = '+00:00'",
          `net_read_timeout = ${seconds}`,
        ];
    if (this.isMariadb) settings.push(`idle_transaction_timeout = ${seconds}`);
    await this.execute('SET NAMES utf8mb4');
    await this.execute(`SET SESSION autocommit = 1, ${settings.join(', ')}`);
    await this.execute('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
  }
}
