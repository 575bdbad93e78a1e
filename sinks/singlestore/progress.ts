import { createSql, quoteName, quoteText, type SqlClient, selectList } from '../../clients/sql/client.js';
import { ConflictError, checkFormatVersion, type Positions, WeirError } from '../../src/sdk.js';
import { describeTable, requireRollback } from './table.js';

const FORMAT_VERSION = 1;
/** The server compares each row with each branch of a CASE, so one statement takes only this many partitions. */
const PARTITIONS_PER_STATEMENT = 100;
const COLUMNS = [
  '`pipeline` VARBINARY(100) NOT NULL',
  'target_table VARBINARY(256) NOT NULL',
  'source_partition VARBINARY(1000) NOT NULL',
  'next_offset BIGINT NULL',
  'committed_at DATETIME(6) NULL',
  'commits BIGINT NOT NULL',
  'format_version INT NOT NULL',
  'PRIMARY KEY (`pipeline`, target_table, source_partition)',
];

/** One pipeline's positions for one table: a row for each partition, whose offset is null until the first commit. */
export class ProgressTable {
  /** The WHERE condition for this pipeline and table. */
  private readonly mine: string;

  constructor(
    readonly name: string,
    private readonly pipeline: string,
    private readonly table: string,
  ) {
    this.mine = `\`pipeline\` = ${quoteText(pipeline)} AND target_table = ${quoteText(table)}`;
  }

  createSql(client: SqlClient): string {
    return createSql(this.name, COLUMNS, true, client);
  }

  /** Throws if positions are stored for a table that does not exist. */
  async refuseIfTableIsGone(client: SqlClient): Promise<void> {
    // The positions are read first, since a second worker may create the table and commit to it in between.
    if ((await this.recover(client, [])).size === 0 || (await describeTable(client, this.table))) return;
    const reset = `DELETE FROM ${quoteName(this.name)} WHERE ${this.mine}`;
    throw new WeirError(
      `the table ${quoteName(this.table)} is gone, but positions for it are still stored, so a new one would miss the earlier rows. To fill it from the start, run: ${reset}`,
    );
  }

  /** Looks before it creates, so that a user without the CREATE privilege can use a table made beforehand. */
  async ensureExists(client: SqlClient): Promise<void> {
    const table = await describeTable(client, this.name);
    if (!table) await client.execute(this.createSql(client));
    else if (!table.columns.some(({ name }) => name === 'format_version')) {
      throw new WeirError(
        `the table ${quoteName(this.name)} is not a progress table of Weir's. Choose another name with progressTable.`,
      );
    }
    await requireRollback(client, this.name);
  }

  /** Adds the rows that are missing, outside any transaction, and returns the committed positions. */
  async recover(client: SqlClient, partitions: readonly string[]): Promise<Positions> {
    const stored = await this.readRows(client);
    const columns = '`pipeline`, target_table, source_partition, commits, format_version';
    for (const missing of slices(partitions.filter((partition) => !stored.has(partition)))) {
      const rows = missing.map(
        (partition) => `(${[this.pipeline, this.table, partition].map(quoteText).join(', ')}, 0, ${FORMAT_VERSION})`,
      );
      await client.execute(
        `INSERT INTO ${quoteName(this.name)} (${columns}) VALUES ${rows.join(', ')} ON DUPLICATE KEY UPDATE commits = commits`,
      );
    }
    return new Map([...stored].filter((entry): entry is [string, number] => entry[1] !== undefined));
  }

  /** The compare-and-set. It locks the rows until the transaction ends, so only one of two writers can succeed. */
  async advance(client: SqlClient, from: Positions, until: Positions): Promise<void> {
    for (const partitions of slices([...from.keys()])) {
      const cases = (positions: Positions): string =>
        `CASE source_partition ${partitions.map((partition) => `WHEN ${quoteText(partition)} THEN ${positions.get(partition)}`).join(' ')} END`;
      const { affectedRows } = await client.execute(
        `UPDATE ${quoteName(this.name)} SET next_offset = ${cases(until)}, commits = commits + 1, committed_at = NOW(6)
         WHERE ${this.mine} AND source_partition IN (${partitions.map(quoteText).join(', ')})
           AND format_version = ${FORMAT_VERSION} AND (next_offset IS NULL OR next_offset = ${cases(from)})`,
      );
      if (affectedRows !== partitions.length) throw new ConflictError('another writer has moved the positions');
    }
  }

  async commitTimes(client: SqlClient): Promise<ReadonlyMap<string, Date>> {
    const list = selectList({ id: 'source_partition', seconds: 'UNIX_TIMESTAMP(committed_at)' });
    const rows = await client.select(
      `SELECT ${list} FROM ${quoteName(this.name)} WHERE ${this.mine} AND committed_at IS NOT NULL`,
    );
    return new Map(rows.map(({ id, seconds }) => [id ?? '', new Date(Number(seconds) * 1000)]));
  }

  async forget(client: SqlClient, partition: string): Promise<void> {
    await client.execute(
      `DELETE FROM ${quoteName(this.name)} WHERE ${this.mine} AND source_partition = ${quoteText(partition)}`,
    );
  }

  private async readRows(client: SqlClient): Promise<Map<string, number | undefined>> {
    const rows = await client.select(`SELECT * FROM ${quoteName(this.name)} WHERE ${this.mine}`);
    return new Map(
      rows.map(({ source_partition: partition, next_offset: offset, format_version: version }) => {
        const place = `the row for ${partition} in ${quoteName(this.name)}`;
        checkFormatVersion(place, Number(version), FORMAT_VERSION);
        if (offset !== null && !(Number.isSafeInteger(Number(offset)) && Number(offset) >= 0)) {
          throw new WeirError(`${place} holds ${offset}, which is not an offset between 0 and 2^53. Mend that row.`);
        }
        return [partition ?? '', offset === null ? undefined : Number(offset)];
      }),
    );
  }
}

/** Sorted, so that concurrent writers take their locks in the same order. */
function* slices(partitions: readonly string[]): Iterable<string[]> {
  const sorted = partitions.toSorted();
  for (let at = 0; at < sorted.length; at += PARTITIONS_PER_STATEMENT)
    yield sorted.slice(at, at + PARTITIONS_PER_STATEMENT);
}
