import { WeirError } from '../../base/errors.js';
import type { ValidConfig } from '../../config/validate.js';
import type { CheckpointStore } from '../../contracts/checkpoint.js';
import type { DeadLetterStore, StoredLetter } from '../../contracts/dead-letters.js';
import type { PartContext } from '../../contracts/part.js';
import type { Positions } from '../../contracts/source.js';
import { storedSchema } from '../../engine/checkpoint.js';
import { byPartition } from '../../engine/dead-letters.js';
import { makeSink } from '../../pipeline/assemble.js';
import { isBackfillOf, stemOf } from '../../pipeline/backfill.js';
import type { Loaded } from '../../pipeline/pipeline.js';
import { type Documents, readOnly } from '../../pipeline/read-only.js';
import type { Schema } from '../../types/data-types.js';
import { Ledger, type Pass, placeOf, takerOf } from './replay-log.js';

/** A letter with its place among the replays. */
export interface Filed {
  readonly letter: StoredLetter;
  readonly stream: string;
  /** The pass in which it failed, or 0. */
  readonly pass: number;
  /** The pass that has taken it. Without one it is open. */
  readonly taker: Pass | undefined;
}

/** What is kept of a sink's records that have letters, one entry for each. */
export class ByRecord<T> {
  readonly streams = new Map<string, Map<number, T>>();

  get(stream: string, offset: number): T | undefined {
    return this.streams.get(stream)?.get(offset);
  }

  set(stream: string, offset: number, entry: T): void {
    this.streams.set(stream, (this.streams.get(stream) ?? new Map<number, T>()).set(offset, entry));
  }

  *values(): Iterable<T> {
    for (const entries of this.streams.values()) yield* entries.values();
  }
}

/** A pipeline's dead letters, with those of its backfills, and what its replays have made of them. */
export class LetterOffice {
  readonly config: ValidConfig;
  readonly context: PartContext;
  /** Replays are a pipeline of their own, under a name that no other can have. */
  readonly replayContext: PartContext;

  private constructor(
    { config, context }: Loaded,
    readonly checkpoints: CheckpointStore,
    private readonly store: DeadLetterStore | undefined,
  ) {
    this.config = config;
    this.context = context;
    this.replayContext = { ...context, pipeline: `${stemOf(config.name)}+replay` };
  }

  static async using<T>(loaded: Loaded, work: (office: LetterOffice) => Promise<T>): Promise<T> {
    const { config, context } = loaded;
    const checkpoints = await config.checkpoint(context);
    let store: DeadLetterStore | undefined;
    try {
      const withCheckpoint = { ...context, checkpoint: (key: string) => checkpoints.document(key) };
      store = await config.deadLetters?.(withCheckpoint);
      return await work(new LetterOffice(loaded, checkpoints, store));
    } finally {
      await store?.close();
      await checkpoints.close();
    }
  }

  /** Where the sinks and the dead letters of a replay keep what they would keep in the checkpoint. */
  get replayDocuments(): Documents {
    return { document: (key) => this.checkpoints.document(`replay-${key}`) };
  }

  ledger(sink: string): Ledger {
    return new Ledger(this.checkpoints, sink);
  }

  /** The schema of the records. */
  async schema(): Promise<Schema> {
    const schema = this.config.schema ?? (await storedSchema(this.checkpoints.document('pipeline')));
    if (!schema) throw new WeirError('the pipeline has no schema yet. Run it first.');
    return schema;
  }

  /** How many letters the pipeline has ever written for a sink, by partition. */
  async counts(sink: string): Promise<Positions> {
    return byPartition((await this.store?.counts?.()) ?? new Map<string, number>(), sink);
  }

  /** What replays have committed to a sink. */
  async replayPositions(name: string): Promise<Positions> {
    const named = this.config.sinks.find((sink) => sink.name === name);
    const sink = named && (await makeSink(named, this.replayContext, readOnly(this.replayDocuments)));
    try {
      return (await sink?.positions?.()) ?? new Map();
    } finally {
      await sink?.close();
    }
  }

  /** The letters of one sink or of all, repeats included. A sink is asked only if a replay into it is unfinished. */
  async *letters(sink?: string): AsyncIterable<Filed> {
    // Read before the letters: one that fails again is written before its pass moves on, and so is not missed.
    const standings = new Map<string, { passes: Pass[]; positions: Positions }>();
    const standingOf = async (name: string) => {
      const passes = await this.ledger(name).passes();
      const positions: Positions = passes.at(-1)?.isDone === false ? await this.replayPositions(name) : new Map();
      standings.set(name, { passes, positions });
      return { passes, positions };
    };
    for (const name of sink === undefined ? this.config.sinks.map(({ name }) => name) : [sink]) await standingOf(name);
    for await (const letter of this.store?.read?.() ?? []) {
      if (!this.isOurs(letter.pipeline) || (sink !== undefined && letter.sink !== sink)) continue;
      const { passes, positions } = standings.get(letter.sink) ?? (await standingOf(letter.sink));
      const place = placeOf(letter);
      const taker = takerOf({ ...place, offset: letter.offset, failedAt: +letter.failedAt }, passes, positions);
      yield { letter, ...place, taker };
    }
  }

  private isOurs(pipeline: string): boolean {
    const { name } = this.config;
    return pipeline === name || pipeline === this.replayContext.pipeline || isBackfillOf(name, pipeline);
  }
}
