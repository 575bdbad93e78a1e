// The work of the two commands, in this process.
import { listLetters, OpenLetters, type Selection } from '../../src/commands/dead-letters/listing.js';
import { DeadLetterQueue } from '../../src/commands/dead-letters/queue.js';
import { replay } from '../../src/commands/dead-letters/replay.js';
import type { Comparison } from '../../src/commands/verify/result.js';
import { type VerifyOptions, verifyPipeline } from '../../src/commands/verify/verification.js';
import { loadConfig } from '../../src/pipeline/load.js';
import type { Overrides, TestPipeline } from '../support/fixtures.js';
import { saveConfig } from '../support/worker.js';

export const loaded = (run: TestPipeline, overrides?: Overrides) =>
  loadConfig(saveConfig(run, overrides), { log: (_, message) => run.logs.push(message) });

export const verified = async (run: TestPipeline, options?: VerifyOptions, overrides?: Overrides) =>
  (await verifyPipeline(loaded(run, overrides), options)).sinks as unknown as (Comparison & {
    sink: string;
    status: string;
  })[];

export const listed = (run: TestPipeline, selection: Selection = {}) =>
  DeadLetterQueue.use(loaded(run), (queue) => listLetters(queue, selection));

export const replayed = (run: TestPipeline, overrides?: Overrides, selection: Selection = {}) =>
  DeadLetterQueue.use(loaded(run, overrides), (queue) => replay(queue, selection));

export const openLetters = (run: TestPipeline) =>
  DeadLetterQueue.use(loaded(run), async (queue) => {
    const letters = [];
    for await (const { letter } of (await OpenLetters.of(queue, {})).read()) letters.push(letter);
    return letters;
  });
