import type { RecordBatch } from 'apache-arrow';
import type { SqlClient } from '../../clients/sql/client.js';
import { RefusedRow } from '../../clients/sql/errors.js';
import { type Appended, ByteBuffer, type Rejection, SpanSet, WeirError } from '../../src/sdk.js';
import type { Encoded, RowEncoder } from './encoder.js';
import type { RowWriter } from './loader.js';
import type { Mapping } from './mapping.js';
import type { SinglestoreOptions } from './options.js';
import { harmfulWarning, insertSql } from './statements.js';

const STATEMENT_BYTES = 2 ** 19;

/** Writes with strict multi-row INSERTs. A statement that is refused is halved until the rows at fault stand alone. */
export class Inserter implements RowWriter {
  /** How many rows the server has refused. */
  refusals = 0;
  private readonly sql: [before: string, after: string];
  private readonly keys = new SpanSet();
  private readonly tuples = new ByteBuffer();

  constructor(
    private readonly client: SqlClient,
    private readonly mapping: Mapping,
    private readonly encoder: RowEncoder,
    private readonly mode: SinglestoreOptions['mode'],
    /** Throws if another writer has moved the positions. A duplicate key is then only that writer's copy of the row. */
    private readonly checkNoOtherWriter: () => Promise<void>,
  ) {
    this.sql = insertSql(mapping, mode, client.isSinglestore);
  }

  async write(chunk: RecordBatch): Promise<Appended> {
    const encoded = this.encoder.encode(chunk, this.mapping, 'tuples');
    const { starts, count } = encoded;
    const limit = Math.min(STATEMENT_BYTES, this.mapping.maxRowBytes);
    const refused: Rejection[] = [];
    for (let first = 0, end = 1; first < count; first = end++) {
      while (end < count && starts[end + 1] - starts[first] <= limit) end++;
      await this.insert(encoded, first, end, refused);
    }
    if (refused.length === 0) return encoded;
    await this.checkNoOtherWriter();
    this.refusals += refused.length;
    return { ...encoded, rejected: refused.concat(encoded.rejected).sort((a, b) => a.row - b.row) };
  }

  async flush(): Promise<void> {}

  private async insert(encoded: Encoded, first: number, end: number, refused: Rejection[]): Promise<void> {
    const refusal = await this.execute(this.sql[0] + this.tuplesOf(encoded, first, end) + this.sql[1]);
    if (!refusal) return;
    if (end - first === 1) {
      const reason = `the server refused the row: ${refusal.message}`;
      refused.push({ row: encoded.rows[first], column: this.blame(refusal.message), reason });
      return;
    }
    const middle = (first + end) >> 1;
    await this.insert(encoded, first, middle, refused);
    await this.insert(encoded, middle, end, refused);
  }

  private async execute(sql: string): Promise<RefusedRow | undefined> {
    const { client } = this;
    try {
      const { warningStatus } = await client.execute(sql);
      const warning = await harmfulWarning(client, sql.startsWith('INSERT IGNORE') ? 0 : warningStatus);
      if (warning)
        throw new WeirError(
          `the server would change a value (${warning}). Nothing was committed; give the column a type that holds it.`,
        );
      return undefined;
    } catch (error) {
      if (!(error instanceof RefusedRow)) throw error;
      // Going on outside the transaction would commit each statement by itself.
      if (await client.isInTransaction()) return error;
      await this.checkNoOtherWriter();
      throw new WeirError(
        `the server refused a row and ended the transaction (${error.message}), so the row cannot be set aside. Nothing was committed; for a duplicate key, use mode: ignore or upsert.`,
        { cause: error },
      );
    }
  }

  /** SingleStore promises no order in a statement, so each key keeps one row: the last in an upsert, else the first. */
  private tuplesOf({ bytes, starts, keyEnds }: Encoded, first: number, end: number): string {
    if (this.mode === 'append') return bytes.toString('utf8', starts[first], starts[end] - 1);
    const { keys, tuples } = this;
    const isKept = new Uint8Array(end - first);
    keys.reset(end - first);
    for (let nth = 0; nth < end - first; nth++) {
      const row = this.mode === 'upsert' ? end - 1 - nth : first + nth;
      isKept[row - first] = Number(keys.add(bytes, starts[row], keyEnds[row]));
    }
    tuples.length = 0;
    for (let row = first; row < end; row++) if (isKept[row - first]) tuples.append(bytes, starts[row], starts[row + 1]);
    return tuples.bytes.toString('utf8', 0, tuples.length - 1);
  }

  /** The column that a server's message is about, if it names one or a key. */
  private blame(message: string): string | undefined {
    const { table, columns } = this.mapping;
    const key = table.uniqueKeys.get(/ for key '(?:.*\.)?([^']*)'$/.exec(message)?.[1] ?? '');
    const isNamed = (name: string): boolean =>
      key?.includes(name) ?? [`'${name}'`, `\`${name}\``, `.${name}\``].some((form) => message.includes(form));
    const named = columns.filter(({ live }) => isNamed(live.name)).map(({ field }) => field.name);
    return (key ? named.join(', ') : named[0]) || undefined;
  }
}
