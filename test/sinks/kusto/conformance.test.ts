// WEIR_TEST_KUSTO may hold a sink's options as JSON (cluster, database, auth, ingest), for a real cluster or the emulator.
import { afterAll, describe, test } from 'vitest';
import { type SinkDriver, sinkScenarios } from '../../../src/testing/index.js';
import { startKusto } from '../../support/azure.js';
import { readIds } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { withinTime } from '../../support/long.js';

const real = process.env.WEIR_TEST_KUSTO ? JSON.parse(process.env.WEIR_TEST_KUSTO) : undefined;
const standIn = real ? undefined : await startKusto();
const server = real ?? { cluster: standIn?.url, database: 'weir' };
afterAll(() => standIn?.close());
await standIn?.execute('.alter database weir policy streamingingestion enable');

const NINES = '9'.repeat(38);
const exceptions = {
  'DOUBLE -0.0': '0',
  [`DECIMAL(38,0) ${NINES}`]: 'refused',
  [`DECIMAL(38,0) -${NINES}`]: 'refused',
  [`DECIMAL(38,38) 0.${NINES}`]: 'refused',
  'STRING null': '""',
  'VARCHAR(3) null': '""',
  'BINARY null': '""',
  'INTERVAL DAY TO SECOND "P106751991DT04H00M54.775807S"': 'refused',
};

function driver(options: object, guarantee?: SinkDriver['guarantee']): SinkDriver {
  return {
    guarantee,
    exceptions,
    createDestination() {
      const sink = { type: 'kusto', table: uniqueName('conformance'), create: 'ifMissing', ...options, ...server };
      return {
        async config(wiring) {
          const url = new URL(sink.cluster);
          // A proxy cannot stand in for a host with a certificate. There, only the checkpoint's steps are broken.
          if (url.protocol === 'http:') url.host = `127.0.0.1:${await wiring.proxy(url.hostname, Number(url.port))}`;
          return { ...sink, cluster: url.href };
        },
        ids: async () => standIn?.rows(sink.table).map(({ id }) => Number(id)) ?? readIds(sink),
      };
    },
  };
}

describe.each([
  ['transactional', driver({})],
  ['transactional, inline', driver({ ingest: 'inline' })],
  ['queued', driver({ mode: 'queued' }, 'at-least-once')],
  ['streaming', driver({ mode: 'streaming' }, 'at-least-once')],
])('%s', (mode, sinkDriver) => {
  // Blobs are slow, and change nothing in how workers meet: these two commit as inline and streaming do.
  const usesBlobs = mode === 'transactional' || mode === 'queued';
  const scenarios = sinkScenarios(sinkDriver).filter(
    ({ name }) => !usesBlobs || !/^in a group.*(each step|1,000)/.test(name),
  );
  const slow = /a crash before|a lost reply|a former writer|1,000|every type/;
  test.each(withinTime(scenarios, mode === 'transactional', slow))('$name', ({ run }) => run());
});
