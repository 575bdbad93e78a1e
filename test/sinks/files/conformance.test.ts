import { symlinkSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, test, vi } from 'vitest';
import { type SinkDriver, sinkScenarios, type Wiring } from '../../../src/testing/index.js';
import { newFolder, pyarrowIds, rowsIn, visibleFiles } from '../../support/local.js';
import { withinTime } from '../../support/long.js';

// Each writer reaches the folder by a link of its own, by which its calls to the file system are told apart.
const wirings = vi.hoisted(() => new Map<string, Wiring>());

vi.mock('node:fs/promises', async (original) => {
  const real = await original<Record<string, (path: string, ...rest: unknown[]) => Promise<unknown>>>();
  const stepped =
    (name: string) =>
    async (path: string, ...rest: unknown[]) => {
      const wiring = wirings.get(/^.*\/writer-\d+/.exec(path)?.[0] ?? '');
      if (!wiring || (name === 'open' && rest[0] === 'r')) return real[name](path, ...rest);
      let result: unknown;
      return wiring
        .step(async () => (result = await real[name](path, ...rest)))
        .catch(async (error) => {
          if (name === 'open') await (result as FileHandle | undefined)?.close();
          throw error;
        });
    };
  return {
    ...real,
    ...Object.fromEntries(['open', 'link', 'rename', 'unlink', 'readFile'].map((name) => [name, stepped(name)])),
  };
});

function driver(format: 'parquet' | 'arrow' | 'jsonl'): SinkDriver {
  return {
    createDestination() {
      const [folder, links] = [newFolder(), newFolder()];
      const seen = new Map<string, Promise<number[]>>();
      return {
        config(wiring) {
          const path = join(links, `writer-${wirings.size}`);
          symlinkSync(folder, path);
          wirings.set(path, wiring);
          return { type: 'files', path, format };
        },
        async ids() {
          if (format === 'jsonl') return rowsIn(folder).map(({ id }) => id);
          const listing = visibleFiles(folder).join();
          if (!seen.has(listing)) seen.set(listing, pyarrowIds(folder, format));
          return seen.get(listing) ?? [];
        },
      };
    },
  };
}

describe.each(['parquet', 'arrow', 'jsonl'] as const)('%s', (format) => {
  // The steps of a commit are the same for every format, and starting Python at each of them is slow.
  const scenarios = sinkScenarios(driver(format)).filter(
    ({ name }) => format === 'jsonl' || !/each step|^in a group/.test(name),
  );
  test.each(withinTime(scenarios, format === 'parquet'))('$name', ({ run }) => run());
});
