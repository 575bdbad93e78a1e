// A replay is an ordinary once run for one sink, whose source is that sink's open letters.
import { WeirError } from '../../base/errors.js';
import type { ValidConfig, ValidSink } from '../../config/validate.js';
import type { Documents } from '../../contracts/checkpoint.js';
import { limitsOf } from '../../engine/options.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import { startQuery } from '../../pipeline/load.js';
import { MemoryStore } from '../../storage/memory-store.js';
import { Runs } from '../../storage/runs.js';
import type { Selection } from './listing.js';
import { type DeadLetterQueue, replayDocuments } from './queue.js';
import { type LetterOffsets, ReplayLog, type ReplayRun, runOf } from './replay-log.js';
import { ReplaySource } from './replay-source.js';

export interface Replayed {
  readonly sink: string;
  /** What this command has committed. */
  rows: number;
  filtered: number;
  /** The letters that are open afterwards. */
  open: number;
}

export async function replay(queue: DeadLetterQueue, { sink: name, since }: Selection): Promise<Replayed[]> {
  const { config, context } = queue.view;
  const checkpoints = await config.checkpoint(context);
  try {
    const outcomes: Replayed[] = [];
    for (const sink of chooseSinks(config.sinks, name))
      outcomes.push(await replayInto(sink, queue, checkpoints, since));
    return outcomes;
  } finally {
    await checkpoints.close();
  }
}

/** Finishes a run that a crash has left, and then logs and sends a new one. */
async function replayInto(
  sink: ValidSink,
  queue: DeadLetterQueue,
  checkpoints: Documents,
  since: Date | undefined,
): Promise<Replayed> {
  const outcome = { sink: sink.name, rows: 0, filtered: 0, open: 0 };
  const log = new ReplayLog(checkpoints, sink.name);
  const finish = async (run: ReplayRun | undefined): Promise<void> => {
    if (!run || run.isDone) return;
    await send(run, sink, queue, replayDocuments(checkpoints), outcome);
    await log.finish(run.number);
  };
  const earlier = await log.runs();
  await finish(earlier.at(-1));
  const { letters, count } = await openOffsets(queue, { sink: sink.name, since });
  if (count === 0) return outcome;
  await checkLog(log, queue, sink.name);
  await log.begin(earlier.length + 1, letters);
  await finish((await log.runs())[earlier.length]);
  return { ...outcome, open: (await openOffsets(queue, { sink: sink.name, since })).count };
}

async function openOffsets(
  queue: DeadLetterQueue,
  { sink, since }: Selection,
): Promise<{ letters: LetterOffsets; count: number }> {
  const partitions = new Map<string, { offsets: Set<number>; newest: number }>();
  for await (const { letter, shortId, replayedBy } of queue.letters(sink)) {
    if (replayedBy || (since && letter.failedAt < since)) continue;
    const open = partitions.get(shortId) ?? { offsets: new Set(), newest: 0 };
    partitions.set(shortId, open);
    open.offsets.add(letter.offset);
    open.newest = Math.max(open.newest, +letter.failedAt);
  }
  const letters = [...partitions].map(([id, open]) => [id, { ...open, offsets: Runs.format(open.offsets) }] as const);
  const count = [...partitions.values()].reduce((sum, { offsets }) => sum + offsets.size, 0);
  return { letters: Object.fromEntries(letters), count };
}

/** If the checkpoint was lost, a sink that stores its own positions still shows the replays that it has had. */
async function checkLog(log: ReplayLog, queue: DeadLetterQueue, sink: string): Promise<void> {
  const committed = [...(await queue.replayPositions(sink)).keys()];
  const known = (await log.runs()).length;
  if (committed.every((partition) => runOf(partition) <= known)) return;
  throw new WeirError(
    `the sink ${sink} has had replays that ${log.location} does not list, so its letters could be sent twice. Restore the checkpoint.`,
  );
}

async function send(
  run: ReplayRun,
  sink: ValidSink,
  queue: DeadLetterQueue,
  documents: Documents,
  outcome: Replayed,
): Promise<void> {
  const { view, replayContext } = queue;
  const live = view.config;
  const schema = await view.schema();
  const limits = limitsOf(live.trigger);
  const source = new ReplaySource(run, limits.maxRecords, async () => (await view.source(schema)).source);
  // Every partition of a run starts at 0, so its starts need not be stored.
  const starts = new MemoryStore();
  const config: ValidConfig = {
    ...live,
    name: replayContext.pipeline,
    schema,
    sinks: [sink],
    source: () => source,
    async format(formatContext) {
      const format = await live.format(formatContext);
      return { decoder: (...given) => format.decoder(...given), close: async () => format.close?.() };
    },
    checkpoint: () => ({
      document: (key) => (key === 'pipeline' ? starts : documents).document(key),
      async close() {},
    }),
    // Letters lie far apart, so the source applies maxRecords to letters, where the engine would count offsets.
    trigger: { type: 'once', maxRecords: Number.MAX_SAFE_INTEGER, maxBytes: limits.maxBytes },
  };
  try {
    await source.load(queue.letters(sink.name));
    const query = startQuery({ config, context: replayContext });
    query.progress$.subscribe(({ filtered, sinks }) => {
      outcome.rows += sinks[0].rows;
      outcome.filtered += filtered;
    });
    await query.awaitTermination();
  } finally {
    await source.close();
  }
}
