import { onTestFinished } from 'vitest';
import type { SinkConfig } from '../../src/index.js';
import { startKusto } from '../support/azure.js';
import { SQL_URL } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { YtStandIn } from '../support/yt/stand-in.js';

/** A table each in SQL, Kusto and YTsaurus. */
export async function otherSinks() {
  const [kusto, yt] = await Promise.all([startKusto(), YtStandIn.start({})]);
  for (const server of [kusto, yt]) onTestFinished(() => server.close());
  const table = uniqueName('verify');
  const sinks = [
    { type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' },
    { type: 'kusto', cluster: kusto.url, database: 'weir', table: 'T', create: 'ifMissing', ingest: 'inline' },
    { type: 'yt', proxy: yt.url, path: '//tmp/t', create: 'ifMissing' },
  ] as SinkConfig[];
  return { kusto, yt, table, sinks };
}
