import { connect, type Socket } from 'node:net';
import type { Readable } from 'node:stream';
import mysql from 'mysql2';
import { classify, serverErrno } from './errors.js';
import type { SinglestoreOptions } from './options.js';

const CONNECT_TIMEOUT = 4000;
const UNKNOWN_VARIABLE = 1193;

export type Row = Record<string, string | null>;
export type Outcome = Pick<mysql.ResultSetHeader, 'affectedRows' | 'warningStatus' | 'serverStatus'>;

export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

export function quoteText(text: string): string {
  return mysql.escape(text);
}

/**
 * One connection, whose every call settles: mysql2's own promises can hang when a connection breaks during a load.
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

  private constructor(private readonly options: SinglestoreOptions) {
    const { host, port, user, password, database } = options.url;
    this.socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 });
    this.socket.on('error', (error) => this.destroy(error)).on('close', () => this.destroy());
    const login = { user, password: options.password ?? password, database };
    this.connection = mysql.createConnection({ stream: this.socket, ...login, charset: 'utf8mb4', connectTimeout: 0 });
    this.connection.on('error', (error) => this.destroy(error));
  }

  static async connect(options: SinglestoreOptions): Promise<SqlClient> {
    const client = new SqlClient(options);
    try {
      await client.within(
        client.call((done) => client.connection.connect(done)),
        Math.min(CONNECT_TIMEOUT, options.timeout),
      );
      await client.setUpSession();
      return client;
    } catch (error) {
      client.destroy();
      throw error;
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

  execute(sql: string): Promise<Outcome> {
    return this.within(this.call((done) => this.connection.query(sql, done)));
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

  /** Gives the connection up if `work` takes too long. The work must settle when that happens. */
  async within<T>(work: Promise<T>, timeout = this.options.timeout): Promise<T> {
    const timer = setTimeout(() => this.destroy(new Error(`no reply within ${timeout / 1000}s`)), timeout);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }

  /** Says goodbye if it is idle, so that the server logs no aborted connection. */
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
    const { host, port } = this.options.url;
    return classify(error, `${host}:${port}`, this.isSinglestore);
  }

  private async setUpSession(): Promise<void> {
    try {
      this.singlestoreVersion = (await this.select('SELECT @@memsql_version AS version'))[0].version ?? '';
    } catch (error) {
      if (serverErrno(error) !== UNKNOWN_VARIABLE) throw error;
      this.isMariadb = /mariadb/i.test((await this.select('SELECT VERSION() AS version'))[0].version ?? '');
    }
    // A worker that freezes in a transaction holds locks that its successor needs, until the server gives it up.
    const patience = Math.ceil(this.options.timeout / 1000);
    const settings = this.isSinglestore
      ? ["sql_mode = 'STRICT_ALL_TABLES'"]
      : [
          "sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'",
          "time_zone = '+00:00'",
          `net_read_timeout = ${patience}`,
        ];
    if (this.isMariadb) settings.push(`idle_transaction_timeout = ${patience}`);
    await this.execute('SET NAMES utf8mb4');
    await this.execute(`SET SESSION autocommit = 1, ${settings.join(', ')}`);
    await this.execute('SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED');
  }
}
