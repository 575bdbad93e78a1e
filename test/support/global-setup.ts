import type { TestProject } from 'vitest/node';
import { Stack } from './stack/stack.js';
import { chromium, kcat, promtool, python, terminalPython, ytPython } from './stack/tools.js';

declare module 'vitest' {
  interface ProvidedContext {
    kafka: string;
    sql: string;
    scratch: string;
  }
}

/** Starts a stack on free ports. WEIR_TEST_KAFKA and WEIR_TEST_SQL point the tests at other servers. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const stack = await Stack.temporary();
  const { WEIR_TEST_KAFKA: kafka, WEIR_TEST_SQL: sql } = process.env;
  stack.destroyOnInterrupt();
  const results = await Promise.allSettled([
    kafka ?? stack.kafka.start(),
    sql ?? stack.sql.start(),
    kcat(),
    python(),
    ytPython(),
  ]);
  for (const result of results) {
    if (result.status === 'fulfilled') continue;
    await stack.destroy();
    throw result.reason;
  }
  project.provide('kafka', kafka ?? stack.kafka.address);
  project.provide('sql', sql ?? stack.sql.url);
  project.provide('scratch', stack.folder);
  // These are fetched while other tests run. A test that needs one waits for it, and reports a failure.
  const needsMonitorTools = project.vitest.state.getPaths().some((path) => path.includes('/test/monitor/'));
  const fetching = Promise.allSettled(needsMonitorTools ? [chromium(), promtool(), terminalPython()] : []);
  return async () => {
    await stack.destroy();
    await fetching;
  };
}
