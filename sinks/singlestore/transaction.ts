import type { RecordBatch } from 'apache-arrow';
import type { SqlClient } from '../../clients/sql/client.js';
import { RefusedRow } from '../../clients/sql/errors.js';
import { type Appended, type Positions, RetryError, type Transaction, WeirError } from '../../src/sdk.js';
import type { RowWriter } from './loader.js';

interface TransactionHooks {
  readonly writer: RowWriter;
  /** Milliseconds of silence after which a keep-alive statement is sent. */
  readonly keepAlive: number;
  /** Called when the writer cannot tell which row was refused. It throws what the engine should see. */
  refused(error: RefusedRow): Promise<never>;
  advance(until: Positions): Promise<void>;
  committed(): void;
}

/** The rows and then the conditional update of the positions, between one BEGIN and COMMIT. */
export class SqlTransaction implements Transaction {
  /** Operations run one after another, and a failed one fails all that follow. */
  private lastOperation: Promise<unknown> = Promise.resolve();
  private readonly quiet: NodeJS.Timeout;
  private isOver = false;

  constructor(
    private readonly client: SqlClient,
    private readonly hooks: TransactionHooks,
  ) {
    // The server ends a silent transaction to free a frozen worker's locks. A wait for another sink must not count.
    const keepAlive = async (): Promise<void> => {
      await hooks.writer.flush();
      if (!this.isOver) await this.confirmOpen();
    };
    this.quiet = setTimeout(() => void this.inTurn(keepAlive).catch(() => {}), hooks.keepAlive).unref();
  }

  append(chunk: RecordBatch): Promise<Appended> {
    // A chunk whose rows are all refused here sends nothing, so the server has not heard from us.
    return this.inTurn(
      () => this.hooks.writer.write(chunk),
      ({ rejected }) => rejected.length < chunk.numRows,
    );
  }

  prepare(): Promise<void> {
    return this.inTurn(() => this.hooks.writer.flush());
  }

  commit(until: Positions): Promise<void> {
    return this.inTurn(async () => {
      await this.hooks.writer.flush();
      if (this.client.isSinglestore) await this.confirmOpen();
      await this.hooks.advance(until);
      await this.client.execute('COMMIT').catch((error: unknown) => {
        // Whatever the error, only the progress table can tell what became of the commit.
        throw error instanceof WeirError && !(error instanceof RetryError)
          ? new RetryError(error.message, { cause: error })
          : error;
      });
      this.end();
      this.hooks.committed();
    });
  }

  /** Dropping the connection rolls back in every state, also in the middle of a load, where ROLLBACK would hang. */
  async abort(): Promise<void> {
    if (!this.isOver) this.client.destroy();
    this.end();
  }

  /** SingleStore may end an idle transaction without disconnecting. Later statements would then autocommit. */
  private async confirmOpen(): Promise<void> {
    if (!(await this.client.isInTransaction())) throw new RetryError('the SQL server has ended the transaction');
  }

  private end(): void {
    this.isOver = true;
    clearTimeout(this.quiet);
  }

  private inTurn<T>(operation: () => Promise<T>, wasHeard: (value: T) => boolean = () => true): Promise<T> {
    const result = this.lastOperation.then(async () => {
      const value = await operation().catch((error: unknown) =>
        error instanceof RefusedRow ? this.hooks.refused(error) : Promise.reject(error),
      );
      if (!this.isOver && wasHeard(value)) this.quiet.refresh();
      return value;
    });
    this.lastOperation = result;
    return result;
  }
}
