import { defineConfig } from 'vitest/config';
import { builtProduct, DIST } from './test/support/vitest/built-product.js';
import { needsOwnProcess, testFiles } from './test/support/vitest/test-files.js';

export default defineConfig(({ mode }) => {
  const files = testFiles().filter((file) => mode === 'long' || !file.endsWith('.long.test.ts'));
  const common = {
    setupFiles: 'test/support/vitest/setup.ts',
    testTimeout: mode === 'long' ? 600_000 : 180_000,
    hookTimeout: 180_000,
    // A larger young generation halves the time that tests spend collecting garbage.
    execArgv: ['--max-semi-space-size=64'],
  };
  return {
    test: {
      globalSetup: 'test/support/vitest/global-setup.ts',
      // One more than two cores can run, since a test often waits for a server.
      maxWorkers: 3,
      projects: [
        { mode, test: { ...common, name: 'isolated', include: files.filter(needsOwnProcess) } },
        {
          mode,
          plugins: [builtProduct],
          test: {
            ...common,
            name: 'shared',
            include: files.filter((file) => !needsOwnProcess(file)),
            // Loading and warming up the product and its libraries costs more than most files' tests.
            isolate: false,
            server: { deps: { external: [DIST] } },
            runner: 'test/support/vitest/runner.ts',
          },
        },
      ],
    },
  };
});
