// The work of the two commands, in this process.

import { listLetters, OpenLetters, type Selection } from '../../src/commands/dead-letters/listing.js';
import { LetterOffice } from '../../src/commands/dead-letters/queue.js';
import { replay } from '../../src/commands/dead-letters/replay.js';
import type { Findings } from '../../src/commands/verify/report.js';
import { type VerifyOptions, verify } from '../../src/commands/verify/verify.js';
import { loadConfig } from '../../src/pipeline/pipeline.js';
import type { Overrides, TestPipeline } from '../support/fixtures.js';
import { saveConfig } from '../support/worker.js';

export const loaded = (run: TestPipeline, overrides?: Overrides) =>
  loadConfig(saveConfig(run, overrides), { log: (_, message) => run.logs.push(message) });

export const verified = async (run: TestPipeline, options?: VerifyOptions, overrides?: Overrides) =>
  (await verify(loaded(run, overrides), options)).sinks as unknown as (Findings & { sink: string; status: string })[];

export const listed = (run: TestPipeline, selection: Selection = {}) =>
  LetterOffice.using(loaded(run), (office) => listLetters(office, selection));

export const replayed = (run: TestPipeline, overrides?: Overrides, selection: Selection = {}) =>
  LetterOffice.using(loaded(run, overrides), (office) => replay(office, selection));

export const openLetters = (run: TestPipeline) =>
  LetterOffice.using(loaded(run), async (office) => {
    const letters = [];
    for await (const { letter } of (await OpenLetters.of(office, {})).read()) letters.push(letter);
    return letters;
  });
