import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: mode === 'long' ? [] : ['test/**/*.long.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    testTimeout: mode === 'long' ? 600_000 : 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
  },
}));
