import { createHash, randomUUID } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import type { RecordBatch } from 'apache-arrow';
import { asyncScheduler } from 'rxjs';
import type { CheckpointConfig, SinkConfig } from '../config/config.js';
import { makeSink, ONE_OFF } from '../config/assemble.js';
import { type PipelineOptions, partContext } from '../config/pipeline.js';
import { Problems } from '../config/problems.js';
import { type ValidSink, validateCheckpoint, validateSchema, validateSink } from '../config/validate.js';
import { noLosses } from '../contracts/format.js';
import type { PartContext } from '../contracts/part.js';
import type { Sink, Transaction } from '../contracts/sink.js';
import { Backoff } from '../engine/backoff.js';
import { type RetryOptions, retryOptions } from '../engine/options.js';
import { LossNotices } from '../engine/progress.js';
import { ConflictError, messageOf, RetryError, WeirError } from '../errors.js';
import { MemoryStore } from '../storage/memory-store.js';
import { digest } from '../storage/staged-commit.js';
import type { Schema } from '../types/data-types.js';
import { Chunker, isStream, type Piece, piecesOf, schemaOf, type WriteData } from './input.js';

const PATIENCE = { atStart: 5000, later: 60_000 };

export interface WriteOptions extends Omit<PipelineOptions, 'once'> {
  /** By default the Arrow data's own, or else what fits the first array of rows. */
  readonly schema?: string | Schema;
  /** A second write with the same key to the same table does nothing. */
  readonly key?: string;
  /** Where keys are remembered for a sink that cannot hold them itself. By default in `.weir/+writes`. */
  readonly checkpoint?: CheckpointConfig;
  /** Returns a handle at once. A failure is then logged, and is never an unhandled rejection. */
  readonly async?: boolean;
}

export interface WriteResult {
  readonly rows: number;
  /** The key had been written before, so nothing was done. */
  readonly wasRepeat: boolean;
}

/** A write in the background. It can be asked, awaited or left alone. */
export interface WriteHandle extends Promise<WriteResult> {
  readonly status: 'running' | 'succeeded' | 'failed';
  readonly error: Error | undefined;
}

/** Writes all of the data or none of it. A row that the sink cannot hold exactly fails the write. */
export function write(data: WriteData, sink: SinkConfig, options: WriteOptions & { async: true }): WriteHandle;
export function write(data: WriteData, sink: SinkConfig, options?: WriteOptions): Promise<WriteResult>;
export function write(data: WriteData, sink: SinkConfig, options: WriteOptions = {}): Promise<WriteResult> {
  const context = partContext(ONE_OFF, options);
  const written = writeOnce(data, sink, options, context);
  if (!options.async) return written;
  const handle = Object.assign(written, { status: 'running', error: undefined });
  written.then(
    () => Object.assign(handle, { status: 'succeeded' }),
    (error: unknown) => {
      void Object.assign(handle, { status: 'failed', error });
      context.log('error', `a write failed: ${messageOf(error)}`);
    },
  );
  return handle;
}

async function writeOnce(
  data: WriteData,
  config: SinkConfig,
  options: WriteOptions,
  context: PartContext,
): Promise<WriteResult> {
  const problems = new Problems();
  const validSink = validateSink(config, ['sink'], problems, context.directory) as ValidSink;
  const makeStore = validateCheckpoint(options.checkpoint ?? 'file', problems);
  const given = options.schema === undefined ? undefined : validateSchema(options.schema, problems);
  problems.throwIfAny();

  const pieces = piecesOf(data);
  try {
    const head: Piece[] = [];
    let schema = given;
    while (!schema) {
      const next = await pieces.next();
      if (next.done) return { rows: 0, wasRepeat: false };
      head.push(next.value);
      schema = schemaOf(next.value);
    }
    const all = async function* (): AsyncIterable<Piece> {
      if (!isStream(data)) return yield data;
      yield* head;
      yield* { [Symbol.asyncIterator]: () => pieces };
    };
    const store =
      makeStore && (options.key !== undefined || options.checkpoint) ? await makeStore(context) : new MemoryStore();
    const partition = `write@${options.key === undefined ? randomUUID() : createHash('sha256').update(options.key).digest('hex').slice(0, 32)}`;
    // Each write has documents of its own, so that writes never wait on each other.
    const sink = await makeSink(validSink, context, {
      document: (key) => store.document(`${key}-${digest(partition)}`),
    });
    try {
      return await new OneOffWrite(sink, schema, { all, canRepeat: !isStream(data), isInferred: !given }, context).run(
        partition,
        options.key !== undefined,
      );
    } finally {
      await sink.close();
      await store.close();
    }
  } finally {
    // Not awaited, since a generator that is waiting for its next item would hold this up.
    pieces.return?.().catch(() => {});
  }
}

interface Input {
  all(): AsyncIterable<Piece>;
  /** False for a stream, which is spent once it has been read from. */
  readonly canRepeat: boolean;
  readonly isInferred: boolean;
}

/** A write is a batch that moves a partition of its own past its rows. That position tells whether it took effect. */
class OneOffWrite {
  private rows = 0;
  private stage: 'closed' | 'open' | 'reading' | 'committing' = 'closed';
  private isDoubtful = false;

  constructor(
    private readonly sink: Sink,
    private readonly schema: Schema,
    private readonly input: Input,
    private readonly context: PartContext,
  ) {}

  async run(partition: string, hasKey: boolean): Promise<WriteResult> {
    const patience = (): number => (this.stage === 'closed' ? PATIENCE.atStart : PATIENCE.later);
    const retry: RetryOptions = retryOptions.parse({});
    const backoff = new Backoff({
      ...retry,
      scheduler: asyncScheduler,
      log: this.context.log,
      random: Math.random,
      patience,
    });
    for (let failure: unknown; ; await delay(backoff.retryAt - Date.now())) {
      try {
        if (this.stage === 'closed') await this.open();
        if ((await this.sink.recover([partition])).has(partition))
          return { rows: this.isDoubtful ? this.rows : 0, wasRepeat: !this.isDoubtful };
        if (this.stage !== 'open' && !this.input.canRepeat) {
          throw new WeirError(`${messageOf(failure)}. A stream cannot be read twice, so the write was given up`, {
            cause: failure,
          });
        }
        await this.attempt(partition);
        // After a doubtful commit the position stays, to fence that commit should it still be on its way.
        if (!hasKey && failure === undefined) await this.sink.forget?.(partition).catch(() => {});
        return { rows: this.rows, wasRepeat: false };
      } catch (error) {
        this.isDoubtful ||=
          this.stage === 'committing' && error instanceof RetryError && !(error instanceof ConflictError);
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
    const { guarantee, commitsInParts, destination } = await this.sink.open(this.schema);
    if (guarantee !== 'exactly-once' || commitsInParts)
      this.context.log('warn', `a write to ${destination} can be left half done by an outage`);
    this.stage = 'open';
  }

  private async attempt(partition: string): Promise<void> {
    const transaction = await this.sink.begin(new Map([[partition, 0]]));
    const chunker = new Chunker(this.schema);
    const losses = noLosses();
    this.rows = 0;
    try {
      this.stage = 'reading';
      for await (const piece of this.input.all()) {
        for (const chunk of chunker.chunksOf(piece))
          losses.fractionDigits += await this.append(transaction, chunk, partition);
      }
      for (const chunk of chunker.flush()) losses.fractionDigits += await this.append(transaction, chunk, partition);
      const { firstExtraField, fractionDigits } = chunker.builder.losses;
      if (this.input.isInferred && firstExtraField !== undefined) {
        throw new WeirError(
          `the field "${firstExtraField}" is not in the first rows, which the schema was taken from. Pass one in the option schema.`,
        );
      }
      new LossNotices(this.context.log).add({
        ...chunker.builder.losses,
        fractionDigits: losses.fractionDigits + fractionDigits,
      });
      await transaction.prepare?.();
      this.stage = 'committing';
      await transaction.commit(new Map([[partition, this.rows]]));
    } catch (error) {
      await transaction.abort();
      throw error;
    }
  }

  /** Returns how many timestamps lost digits. */
  private async append(transaction: Transaction, chunk: RecordBatch, partition: string): Promise<number> {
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
}
