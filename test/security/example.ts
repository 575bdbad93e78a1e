import { writeFileSync } from 'node:fs';
import { onTestFinished, vi } from 'vitest';
import { parse, stringify } from 'yaml';
import { loadPipeline } from '../../src/index.js';
import { idRecords, kafka, TestPipeline } from '../support/fixtures.js';
import { namedExample } from '../support/manual.js';

/** Runs a named example of the manual on the ids 0 and 1, with its addresses and paths changed to the test's. */
export async function runExample(
  page: string,
  name: string,
  changes: Record<string, string>,
  env: Record<string, string> = {},
) {
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 2));
  const run = new TestPipeline(topic);
  const text = Object.entries(changes).reduce((text, change) => text.replaceAll(...change), namedExample(page, name));
  writeFileSync(run.path('p.yaml'), stringify({ ...run.config(), ...parse(text) }));
  for (const variable of Object.entries(env)) vi.stubEnv(...variable);
  onTestFinished(() => {
    vi.unstubAllEnvs();
  });
  await loadPipeline(run.path('p.yaml'), { log() {} })
    .start()
    .awaitTermination();
  return run;
}
