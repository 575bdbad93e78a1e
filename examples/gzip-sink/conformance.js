import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { sinkScenarios } from 'weir/testing';
import gzipSink from './index.js';

const scratch = mkdtempSync(join(tmpdir(), 'gzip-sink-'));
after(() => rmSync(scratch, { recursive: true }));

const driver = {
  createDestination() {
    const path = mkdtempSync(join(scratch, 'folder-'));
    const jsonLines = () =>
      readdirSync(path)
        .filter((name) => name.endsWith('.jsonl.gz'))
        .map((name) => gunzipSync(readFileSync(join(path, name))))
        .join('');
    return {
      config: () => ({ type: gzipSink, path }),
      ids: async () =>
        jsonLines()
          .split('\n')
          .filter(Boolean)
          .map((line) => JSON.parse(line).id),
      jsonLines,
    };
  },
};

for (const { name, run } of sinkScenarios(driver)) void test(name, run);
