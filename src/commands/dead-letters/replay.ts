// A replay is an ordinary once run for one sink, whose source is a pass over that sink's open letters.

import { WeirError } from '../../base/errors.js';
import type { ValidConfig, ValidSink } from '../../config/validate.js';
import { limitsOf } from '../../engine/options.js';
import { makeSource } from '../../pipeline/assemble.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import { startQuery } from '../../pipeline/pipeline.js';
import { readOnly } from '../../pipeline/read-only.js';
import { MemoryStore } from '../../storage/memory-store.js';
import { Runs } from '../../storage/runs.js';
import type { Selection } from './listing.js';
import type { LetterOffice } from './queue.js';
import { type Pass, passOf, type Shares } from './replay-log.js';
import { PassSource } from './replay-source.js';

export interface Replayed {
  readonly sink: string;
  /** What this run has committed. */
  rows: number;
  filtered: number;
  /** The letters that are open afterwards. */
  open: number;
}

export async function replay(office: LetterOffice, { sink: name, since }: Selection): Promise<Replayed[]> {
  const outcomes: Replayed[] = [];
  for (const sink of chooseSinks(office.config.sinks, name)) {
    const outcome = { sink: sink.name, rows: 0, filtered: 0, open: 0 };
    const ledger = office.ledger(sink.name);
    const finish = async (pass: Pass | undefined): Promise<void> => {
      if (!pass || pass.isDone) return;
      await runPass(office, sink, pass, outcome);
      await ledger.finish(pass.number);
    };
    const earlier = await ledger.passes();
    await finish(earlier.at(-1));
    const { shares, count } = await openShares(office, { sink: sink.name, since });
    if (count > 0) {
      await checkLedger(office, sink.name);
      await ledger.begin(earlier.length + 1, shares);
      await finish((await ledger.passes())[earlier.length]);
      outcome.open = (await openShares(office, { sink: sink.name, since })).count;
    }
    outcomes.push(outcome);
  }
  return outcomes;
}

async function openShares(office: LetterOffice, selection: Selection): Promise<{ shares: Shares; count: number }> {
  const streams = new Map<string, { offsets: Set<number>; newest: number }>();
  for await (const { letter, stream, taker } of office.letters(selection.sink)) {
    if (taker || (selection.since && letter.failedAt < selection.since)) continue;
    const share = streams.get(stream) ?? { offsets: new Set(), newest: 0 };
    streams.set(stream, share);
    share.offsets.add(letter.offset);
    share.newest = Math.max(share.newest, +letter.failedAt);
  }
  return {
    shares: Object.fromEntries(
      [...streams].map(([stream, { offsets, newest }]) => [stream, { offsets: Runs.format(offsets), newest }]),
    ),
    count: [...streams.values()].reduce((sum, { offsets }) => sum + offsets.size, 0),
  };
}

/** A sink that keeps its own positions remembers replays that a lost checkpoint does not. */
async function checkLedger(office: LetterOffice, sink: string): Promise<void> {
  const committed = [...(await office.replayPositions(sink)).keys()];
  const ledger = office.ledger(sink);
  const known = (await ledger.passes()).length;
  if (committed.every((partition) => passOf(partition) <= known)) return;
  throw new WeirError(
    `the sink ${sink} has had replays that ${ledger.location} does not list, so its letters could be sent twice. Restore the checkpoint.`,
  );
}

async function runPass(office: LetterOffice, sink: ValidSink, pass: Pass, outcome: Replayed): Promise<void> {
  const { config: live, context } = office;
  const schema = await office.schema();
  const limits = limitsOf(live.trigger);
  const openFiles = async () => (await makeSource(live, context, readOnly(office.checkpoints), () => schema)).source;
  const source = new PassSource(pass, limits.maxRecords, openFiles);
  // Every partition of a pass starts at 0, so there is nothing to keep of where it starts.
  const starts = new MemoryStore();
  const config: ValidConfig = {
    ...live,
    name: office.replayContext.pipeline,
    schema,
    sinks: [sink],
    source: () => source,
    async format(formatContext) {
      const format = await live.format(formatContext);
      return { decoder: (...given) => format.decoder(...given), close: async () => format.close?.() };
    },
    checkpoint: () => ({
      document: (key) => (key === 'pipeline' ? starts : office.replayDocuments).document(key),
      async close() {},
    }),
    // Letters lie far apart, so the source counts them, where the engine would count offsets.
    trigger: { type: 'once', maxRecords: Number.MAX_SAFE_INTEGER, maxBytes: limits.maxBytes },
  };
  try {
    await source.load(office.letters(sink.name));
    const query = startQuery({ config, context: office.replayContext });
    query.progress$.subscribe(({ filtered, sinks }) => {
      outcome.rows += sinks[0].rows;
      outcome.filtered += filtered;
    });
    await query.awaitTermination();
  } finally {
    await source.close();
  }
}
