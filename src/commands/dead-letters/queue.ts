import type { Documents } from '../../contracts/checkpoint.js';
import type { StoredLetter } from '../../contracts/dead-letters.js';
import type { PartContext } from '../../contracts/part.js';
import type { Positions } from '../../contracts/source.js';
import { byPartition } from '../../engine/dead-letter-account.js';
import { isBackfillOf, stemOf } from '../../pipeline/backfill.js';
import type { Loaded } from '../../pipeline/load.js';
import { PipelineView, type ReadOnlyLetters } from '../../pipeline/view.js';
import { ReplayLog, type ReplayRun, replayOf, traceLetter } from './replay-log.js';

/** A letter, and what the replays have done with it. */
export interface TracedLetter {
  readonly letter: StoredLetter;
  /** Of its record's partition. */
  readonly shortId: string;
  /** The replay run in which it failed, or 0. */
  readonly run: number;
  /** Undefined while the letter is open. */
  readonly replayedBy: ReplayRun | undefined;
}

/** The documents in which a replay's sinks and dead letters keep their state, apart from the live pipeline's. */
export function replayDocuments(checkpoints: Documents): Documents {
  return { document: (key) => checkpoints.document(`replay-${key}`) };
}

/** Reads a pipeline's dead letters, with those of its backfills and replays. It changes nothing. */
export class DeadLetterQueue {
  /** Replays are a pipeline of their own, under a name that no other can have. */
  readonly replayContext: PartContext;

  private constructor(
    readonly view: PipelineView,
    private readonly store: ReadOnlyLetters | undefined,
  ) {
    this.replayContext = { ...view.context, pipeline: `${stemOf(view.config.name)}+replay` };
  }

  static use<T>(loaded: Loaded, work: (queue: DeadLetterQueue) => Promise<T>): Promise<T> {
    return PipelineView.use(loaded, async (view) => work(new DeadLetterQueue(view, await view.deadLetters())));
  }

  runs(sink: string): Promise<ReplayRun[]> {
    return new ReplayLog(this.view.checkpoints(), sink).runs();
  }

  /** How many letters the pipeline has ever written for a sink, by partition. */
  async counts(sink: string): Promise<Positions> {
    return byPartition((await this.store?.counts?.()) ?? new Map<string, number>(), sink);
  }

  /** What replays have committed to a sink. */
  async replayPositions(name: string): Promise<Positions> {
    const { view } = this;
    const named = view.config.sinks.find((sink) => sink.name === name);
    const sink = named && (await view.sink(named, this.replayContext, replayDocuments(view.checkpoints())));
    return (await sink?.positions?.()) ?? new Map();
  }

  /** The letters of one sink or of all, repeats included. A sink is asked only if a replay into it is unfinished. */
  async *letters(sink?: string): AsyncIterable<TracedLetter> {
    const replays = new Map<string, { runs: ReplayRun[]; positions: Positions }>();
    const replaysOf = async (name: string) => {
      const runs = await this.runs(name);
      const positions: Positions = runs.at(-1)?.isDone === false ? await this.replayPositions(name) : new Map();
      replays.set(name, { runs, positions });
      return { runs, positions };
    };
    // The replays are read first. A letter that fails again is written before its run moves on, so none is missed.
    for (const name of sink === undefined ? this.view.config.sinks.map(({ name }) => name) : [sink])
      await replaysOf(name);
    for await (const letter of this.store?.read?.() ?? []) {
      if (!this.isOurs(letter.pipeline) || (sink !== undefined && letter.sink !== sink)) continue;
      const { runs, positions } = replays.get(letter.sink) ?? (await replaysOf(letter.sink));
      const trace = traceLetter(letter);
      const replayedBy = replayOf({ ...trace, offset: letter.offset, failedAt: +letter.failedAt }, runs, positions);
      yield { letter, ...trace, replayedBy };
    }
  }

  private isOurs(pipeline: string): boolean {
    const { name } = this.view.config;
    return pipeline === name || pipeline === this.replayContext.pipeline || isBackfillOf(name, pipeline);
  }
}
