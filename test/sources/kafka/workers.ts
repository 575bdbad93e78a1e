import type { TestContext } from 'vitest';
import { pipeline } from '../../../src/index.js';
import type { Overrides, TestPipeline } from '../../support/fixtures.js';

/** A worker in this process with logs of its own. Unlike `TestPipeline.start`, it can be used by concurrent tests. */
export function startWorker({ onTestFinished }: TestContext, run: TestPipeline, overrides: Overrides = {}) {
  const logs: string[] = [];
  const config = run.config({ trigger: { type: 'interval', every: '100ms' }, ...overrides });
  const query = pipeline(config, { directory: run.folder, log: (_, message) => logs.push(message) }).start();
  const worker = {
    query,
    logs,
    records: 0,
    /** How many partitions each of its assignments has had. */
    get assignmentSizes(): number[] {
      return logs.flatMap((line) => /serves (\d+) partition/.exec(line)?.slice(1).map(Number) ?? []);
    },
  };
  query.progress$.subscribe(({ records }) => (worker.records += records));
  onTestFinished(() => query.stop());
  return worker;
}

export type Worker = ReturnType<typeof startWorker>;
