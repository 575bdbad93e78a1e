// WEIR_TEST_YT may hold a sink's options as JSON (proxy, token), for a real cluster. Tables are made under //tmp.
import { afterAll, describe, test } from 'vitest';
import { type SinkDriver, sinkScenarios } from '../../../src/testing/index.js';
import { readIds } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { withinTime } from '../../support/long.js';
import { YtStandIn } from '../../support/yt/stand-in.js';

const real = process.env.WEIR_TEST_YT ? JSON.parse(process.env.WEIR_TEST_YT) : undefined;
const standIn = real ? undefined : await YtStandIn.start({});
afterAll(() => standIn?.close());

const exceptions = {
  'DECIMAL(38,0)': 'refused',
  'DECIMAL(38,38)': 'refused',
  'DATE "0001-01-01"': 'refused',
  'DATE "1969-12-31"': 'refused',
  'DATE "9999-12-31"': 'refused',
  'TIMESTAMP "0001-01-01T00:00:00.000000Z"': 'refused',
  'TIMESTAMP "1969-12-31T23:59:59.999999Z"': 'refused',
  'TIMESTAMP "9999-12-31T23:59:59.999999Z"': 'refused',
  'INTERVAL DAY TO SECOND "P106751991DT04H00M54.775807S"': 'refused',
};

function driver(options: object, guarantee: SinkDriver['guarantee']): SinkDriver {
  return {
    guarantee,
    exceptions,
    createDestination() {
      const path = `//tmp/${uniqueName('conformance')}`;
      const sink = {
        type: 'yt',
        proxy: standIn?.url,
        path,
        create: 'ifMissing',
        discovery: false,
        ...options,
        ...real,
      };
      return {
        async config(wiring) {
          const { hostname, port } = new URL(sink.proxy);
          return { ...sink, proxy: `http://127.0.0.1:${await wiring.proxy(hostname, Number(port || 80))}` };
        },
        ids: async () => standIn?.rows(path).map(({ id }) => Number(id)) ?? readIds(sink),
      };
    },
  };
}

describe.each([
  ['static', driver({}, 'exactly-once')],
  ['queue', driver({ kind: 'queue', rowsPerRequest: 15 }, 'exactly-once, in parts')],
  ['sorted', driver({ kind: 'sorted', sortColumns: ['id'], rowsPerRequest: 15 }, 'exactly-once, in parts')],
])('%s', (kind, sinkDriver) => {
  // A sorted table commits in the same steps as a queue, and each run of these waits for a lock to be broken.
  const scenarios = sinkScenarios(sinkDriver).filter(
    ({ name }) => kind !== 'sorted' || !/^in a group.*each step/.test(name),
  );
  test.each(withinTime(scenarios, kind === 'static'))('$name', ({ run }) => run());
});
