import type { TestProject } from 'vitest/node';
import { Azurite, type AzuriteAccount } from '../kusto/azurite.js';
import { Stack } from '../stack/stack.js';
import { chromium, kcat, promtool, python, terminalPython, ytPython } from '../stack/tools.js';
import { injectedBy } from './test-files.js';

declare module 'vitest' {
  interface ProvidedContext {
    kafka: string;
    sql: string;
    azurite: AzuriteAccount;
    scratch: string;
  }
}

/**
 * Starts those servers that the chosen files inject, on free ports. WEIR_TEST_KAFKA and WEIR_TEST_SQL point the tests
 * at other servers.
 */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  const files = project.vitest.state.getPaths();
  const wanted = injectedBy(files);
  const stack = await Stack.temporary();
  const { WEIR_TEST_KAFKA: kafka, WEIR_TEST_SQL: sql } = process.env;
  let azurite: Azurite | undefined;
  const destroy = async () => {
    await azurite?.close();
    await stack.destroy();
  };
  stack.destroyOnInterrupt();
  const results = await Promise.allSettled([
    wanted.has('kafka') && Promise.all([kafka ?? stack.kafka.start(), kcat()]),
    wanted.has('sql') && (sql ?? stack.sql.start()),
    wanted.has('azurite') && Azurite.start(stack).then((started) => (azurite = started)),
    python(),
    ytPython(),
  ]);
  for (const result of results) {
    if (result.status === 'fulfilled') continue;
    await destroy();
    throw result.reason;
  }
  project.provide('kafka', kafka ?? stack.kafka.address);
  project.provide('sql', sql ?? stack.sql.url);
  if (azurite) project.provide('azurite', { account: azurite.account, key: azurite.key, urls: azurite.urls });
  project.provide('scratch', stack.folder);
  // These are fetched while other tests run. A test that needs one waits for it, and reports a failure.
  const needsMonitorTools = files.some((path) => path.includes('/test/monitor/'));
  const fetching = Promise.allSettled(needsMonitorTools ? [chromium(), promtool(), terminalPython()] : []);
  return async () => {
    await destroy();
    await fetching;
  };
}
