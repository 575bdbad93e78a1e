import { Writable } from 'node:stream';
import { test } from 'vitest';
import { type SinkDriver, sinkScenarios } from '../../../src/testing/index.js';

const driver: SinkDriver = {
  guarantee: 'at-least-once',
  createDestination() {
    let text = '';
    const stream = new Writable({
      write(bytes, _, done) {
        text += bytes;
        done();
      },
    });
    return {
      config: () => ({ type: 'console', stream }),
      ids: async () =>
        text
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line).id),
      jsonLines: () => text,
    };
  },
};

test.each(sinkScenarios(driver))('$name', ({ run }) => run());
