import { join } from 'node:path';
import type { ModuleRunner } from 'vite/module-runner';
import { TestRunner, vi } from 'vitest';
import { ROOT } from '../stack/tools.js';

const TESTS = join(ROOT, 'test/');
/** These register no hook, and the Kusto stand-in remembers what its slow parser has said. */
const KEPT = /^support\/(kusto|stack|yt)\/|^support\/python\.ts/;

/**
 * Runs many files in one process. The product and its libraries are loaded once. The tests' helpers are loaded again
 * for each file, so each file gets their hooks and shares none of their state.
 */
export default class SharedProcessRunner extends TestRunner {
  onBeforeCollect(): void {
    // Vitest documents that it gives a runner this member, but declares it private.
    const { evaluatedModules } = (this as unknown as { moduleRunner: ModuleRunner }).moduleRunner;
    for (const [id, module] of evaluatedModules.idToModuleMap) {
      if (id.startsWith(TESTS) && !KEPT.test(id.slice(TESTS.length))) evaluatedModules.invalidateModule(module);
    }
    vi.useRealTimers();
    vi.unstubAllEnvs();
    vi.unstubAllGlobals();
  }
}
