import { defineConfig } from 'vitest/config';

const LONG = 'test/**/*.long.test.ts';

export default defineConfig(({ mode }) => ({
  test: {
    include: [mode === 'long' ? LONG : 'test/**/*.test.ts'],
    exclude: mode === 'long' ? [] : [LONG],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: mode === 'long' ? 600_000 : 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
}));
