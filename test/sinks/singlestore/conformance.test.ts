import { describe, test } from 'vitest';
import { type SinkDriver, sinkScenarios } from '../../../src/testing/index.js';
import { SQL_URL, sqlIds } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { withinTime } from '../../support/long.js';

const exceptions = {
  'FLOAT "NaN"': 'refused',
  'FLOAT "Infinity"': 'refused',
  'DOUBLE "NaN"': 'refused',
  'DOUBLE "-Infinity"': 'refused',
  'DOUBLE -0.0': '0',
};

function driver(options: object): SinkDriver {
  return {
    exceptions,
    createDestination() {
      const table = uniqueName('conformance');
      return {
        async config(wiring) {
          const url = new URL(SQL_URL);
          url.host = `127.0.0.1:${await wiring.proxy(url.hostname, Number(url.port))}`;
          return { type: 'singlestore', url: url.href, table, create: 'ifMissing', ...options };
        },
        ids: () => sqlIds(table),
      };
    },
  };
}

describe.each([
  ['append', {}],
  ['append with a primary key', { primaryKey: ['id'] }],
  ['upsert', { mode: 'upsert', key: ['id'] }],
])('%s', (mode, options) => {
  // The server takes 8 s to give a frozen worker up. With a primary key that worker holds every kind of lock.
  const scenarios = sinkScenarios(driver(options)).filter(
    ({ name }) => 'primaryKey' in options || !name.includes('freezes'),
  );
  test.each(withinTime(scenarios, mode === 'append'))('$name', ({ run }) => run());
});
