import { setTimeout as delay } from 'node:timers/promises';
import type { RecordBatch } from 'apache-arrow';
import { asyncScheduler } from 'rxjs';
import { ConflictError, messageOf, RetryError, WeirError } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import { LossNotices } from '../../contracts/losses.js';
import { orAbort, type Sink, type Transaction } from '../../contracts/sink.js';
import { Backoff } from '../../engine/backoff.js';
import { retryOptions } from '../../engine/options.js';
import { Chunker } from '../../formats/chunker/chunker.js';
import type { Input } from './input.js';

const RETRY_TIMEOUT = { atStart: 5000, later: 60_000 };

export interface WriteResult {
  readonly rows: number;
  /** The key had been written before, so nothing was done. */
  readonly wasRepeat: boolean;
}

/** A write is one batch in a partition of its own. A stored position for that partition shows that it has committed. */
export class OneOffWrite {
  private rows = 0;
  private isOpen = false;
  private hasRead = false;
  /** Whether a commit has failed with an unknown outcome. */
  private isDoubtful = false;

  constructor(
    private readonly sink: Sink,
    private readonly partition: string,
    private readonly input: Input,
    private readonly log: Logger,
  ) {}

  /** The position of a write with a key is kept, so that a repeat finds it. */
  async run(hasKey: boolean): Promise<WriteResult> {
    const { sink, partition } = this;
    const backoff = new Backoff({
      ...retryOptions.parse({}),
      scheduler: asyncScheduler,
      log: this.log,
      random: Math.random,
      retryTimeout: () => (this.isOpen ? RETRY_TIMEOUT.later : RETRY_TIMEOUT.atStart),
    });
    for (let failure: unknown; ; await delay(backoff.retryAt - Date.now())) {
      try {
        if (!this.isOpen) await this.open();
        if ((await sink.recover([partition])).has(partition))
          return { rows: this.isDoubtful ? this.rows : 0, wasRepeat: !this.isDoubtful };
        if (this.hasRead && !this.input.canRepeat) {
          throw new WeirError(`${messageOf(failure)}. A stream cannot be read twice, so the write was given up`, {
            cause: failure,
          });
        }
        await this.attempt();
        // After a failure the position is kept. It fences an earlier commit that may still reach the server.
        if (!hasKey && failure === undefined) await sink.forget?.(partition).catch(() => {});
        return { rows: this.rows, wasRepeat: false };
      } catch (error) {
        failure = error;
        this.backOff(backoff, error);
      }
    }
  }

  private backOff(backoff: Backoff, failure: unknown): void {
    try {
      backoff.failed(failure);
    } catch (error) {
      if (!this.isDoubtful) throw error;
      const advice = 'The write may have taken effect, whole. Only a write with a key is safe to repeat.';
      throw new WeirError(`${messageOf(error).replace(/\.$/, '')}. ${advice}`, { cause: error });
    }
  }

  private async open(): Promise<void> {
    const { guarantee, commitsInParts, destination } = await this.sink.open(this.input.schema);
    if (guarantee !== 'exactly-once' || commitsInParts)
      this.log('warn', `a write to ${destination} can be left half done by an outage`);
    this.isOpen = true;
  }

  private async attempt(): Promise<void> {
    const transaction = await this.sink.begin(new Map([[this.partition, 0]]));
    await orAbort(transaction, async () => {
      await this.appendAll(transaction);
      await transaction.prepare?.();
      await this.commit(transaction);
    });
  }

  private async appendAll(transaction: Transaction): Promise<void> {
    const chunker = new Chunker(this.input.schema);
    let lostDigits = 0;
    this.rows = 0;
    this.hasRead = true;
    for await (const piece of this.input.pieces())
      for (const chunk of chunker.chunksOf(piece)) lostDigits += await this.append(transaction, chunk);
    for (const chunk of chunker.flush()) lostDigits += await this.append(transaction, chunk);
    const { losses } = chunker.builder;
    if (this.input.isInferred && losses.firstExtraField !== undefined) {
      throw new WeirError(
        `the field "${losses.firstExtraField}" is not in the first rows, which the schema was taken from. Pass one in the option schema.`,
      );
    }
    new LossNotices(this.log).add({ ...losses, fractionDigits: losses.fractionDigits + lostDigits });
  }

  /** Returns how many timestamps lost digits. */
  private async append(transaction: Transaction, chunk: RecordBatch): Promise<number> {
    const { partition } = this;
    const offsets = Float64Array.from({ length: chunk.numRows }, (_, row) => this.rows + row);
    const { rejected, fractionDigits = 0 } = await transaction.append(chunk, [{ partition, firstRow: 0, offsets }]);
    for (const { row, column, reason } of rejected) {
      throw new WeirError(
        `row ${this.rows + row + 1}${column ? `, column ${column}` : ''}: ${reason}. Nothing was written.`,
      );
    }
    this.rows += chunk.numRows;
    return fractionDigits;
  }

  private async commit(transaction: Transaction): Promise<void> {
    try {
      await transaction.commit(new Map([[this.partition, this.rows]]));
    } catch (error) {
      this.isDoubtful ||= error instanceof RetryError && !(error instanceof ConflictError);
      throw error;
    }
  }
}
