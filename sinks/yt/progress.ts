import { checkFormatVersion, checkPositions, type Positions, timesOf, WeirError, withTimes, z } from '../../src/sdk.js';
import type { YtClient } from './client.js';
import { MasterTransaction } from './master-transaction.js';
import type { YtOptions } from './options.js';
import type { LiveTable } from './table.js';

const FORMAT_VERSION = 1;
const numbers = z.record(z.string(), z.int().nonnegative());
const stored = z.object({ positions: numbers, times: numbers.optional() });

/** One pipeline's positions, in an attribute of the table. A table that is recreated therefore starts afresh. */
export class ProgressAttribute {
  private readonly name: string;
  /** The table's path by id, so that a table that replaces it is never mistaken for it. */
  private readonly table: string;

  constructor(
    private readonly client: YtClient,
    { id }: LiveTable,
    private readonly pipeline: string,
    private readonly options: YtOptions,
  ) {
    this.table = `#${id}`;
    this.name = `weir_${pipeline}`;
  }

  /** Outside any transaction, so it sees the last commit. */
  async read(): Promise<Positions> {
    return new Map(Object.entries((await this.load()).positions));
  }

  async commitTimes(): Promise<ReadonlyMap<string, Date>> {
    const { positions, times } = await this.load();
    return timesOf(times, Object.keys(positions));
  }

  begin(): Promise<MasterTransaction> {
    return MasterTransaction.start(this.client, this.pipeline, this.options.transactionTimeout);
  }

  /**
   * Commits the transaction with the new positions. The lock is taken only now, after any upload, so writers of
   * other partitions wait for three requests at most.
   */
  commit(transaction: MasterTransaction, from: Positions, until: Positions): Promise<void> {
    return this.change(transaction, until, (positions) => {
      checkPositions(positions, from);
      return [...positions, ...until];
    });
  }

  async forget(partition: string): Promise<void> {
    await this.change(await this.begin(), new Map(), (positions) =>
      [...positions].filter(([key]) => key !== partition),
    );
  }

  private async load(): Promise<z.output<typeof stored>> {
    const value = await this.client.get(`${this.table}/@${this.name}`, z.unknown());
    if (value === undefined) return { positions: {} };
    const version = z.object({ format_version: z.int() }).safeParse(value).data?.format_version;
    checkFormatVersion(`the table's attribute ${this.name}`, version ?? 0, FORMAT_VERSION);
    const { data } = stored.safeParse(value);
    if (!data || version === undefined)
      throw new WeirError(
        `the table's attribute ${this.name} is damaged. It was left as it is; removing it can repeat rows.`,
      );
    return data;
  }

  private async change(
    transaction: MasterTransaction,
    moved: Positions,
    change: (positions: Positions) => [string, number][],
  ): Promise<void> {
    try {
      await transaction.lockAttribute(this.table, this.name);
      const before = await this.load();
      const positions = Object.fromEntries(change(new Map(Object.entries(before.positions))));
      await this.client.set(
        `${this.table}/@${this.name}`,
        { format_version: FORMAT_VERSION, positions, times: withTimes(before.times, moved) },
        transaction.id,
      );
      await transaction.commit();
    } finally {
      await transaction.abort();
    }
  }
}
