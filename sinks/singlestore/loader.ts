import { PassThrough } from 'node:stream';
import type { RecordBatch } from 'apache-arrow';
import type { Outcome, SqlClient } from '../../clients/sql/client.js';
import { RefusedRow } from '../../clients/sql/errors.js';
import { type Appended, WeirError } from '../../src/sdk.js';
import type { RowEncoder } from './encoder.js';
import type { Mapping } from './mapping.js';
import { harmfulWarning, loadSql } from './statements.js';

/** Each piece becomes one packet, which must stay below the server's limit. */
const PIECE_BYTES = 2 ** 16;

/** Writes a transaction's chunks. `flush` waits until the server has dealt with all that was written. */
export interface RowWriter {
  write(chunk: RecordBatch): Promise<Appended>;
  flush(): Promise<void>;
}

type Load = { file: PassThrough; outcome: Promise<Outcome>; rows: number; onEnd?: () => void; hasEnded: boolean };

/** Streams chunks through one LOAD DATA. It throws RefusedRow if a row was refused or changed, but cannot say which. */
export class Loader implements RowWriter {
  private load: Load | undefined;

  constructor(
    private readonly client: SqlClient,
    private readonly mapping: Mapping,
    private readonly encoder: RowEncoder,
  ) {}

  async write(chunk: RecordBatch): Promise<Appended> {
    const encoded = this.encoder.encode(chunk, this.mapping, 'lines');
    const { bytes, count } = encoded;
    if (count === 0) return encoded;
    const load = (this.load ??= this.start());
    load.rows += count;
    for (let at = 0; at < bytes.length && !load.hasEnded; at += PIECE_BYTES) {
      if (load.file.write(bytes.subarray(at, at + PIECE_BYTES))) continue;
      await this.client.within(
        new Promise<void>((resolve) => {
          load.onEnd = resolve;
          load.file.once('drain', resolve);
        }),
      );
    }
    if (!load.hasEnded) return encoded;
    await load.outcome;
    throw new WeirError('the server ended LOAD DATA before all rows were sent');
  }

  async flush(): Promise<void> {
    const { load, client } = this;
    if (!load) return;
    this.load = undefined;
    load.file.end();
    const { affectedRows, warningStatus } = await client.within(load.outcome);
    const warning = await harmfulWarning(client, warningStatus);
    if (warning || affectedRows !== load.rows)
      throw new RefusedRow(warning ?? `${affectedRows} of ${load.rows} rows were loaded`);
  }

  private start(): Load {
    const file = new PassThrough({ highWaterMark: 4 * PIECE_BYTES });
    const load: Load = { file, outcome: this.client.load(loadSql(this.mapping), file), rows: 0, hasEnded: false };
    const end = (): void => {
      load.hasEnded = true;
      load.onEnd?.();
    };
    load.outcome.then(end, end);
    return load;
  }
}
