import { afterEach, beforeEach } from 'vitest';
import type { SinkConfig } from '../../../src/index.js';
import { startKusto } from '../../support/azure.js';
import { DEAD_LETTERS, kafka, newFolder, sorted, TestPipeline } from '../../support/fixtures.js';
import { KustoStandIn } from '../../support/kusto/stand-in.js';

/** A fresh stand-in for each test. */
export let kusto: KustoStandIn;
beforeEach(async ({ onTestFinished }) => {
  const started = await startKusto();
  kusto = started;
  onTestFinished(() => started.close());
});
afterEach(() => kusto.faults.clear());

/** Not the one that only tries the role. */
export const MOVE = /^\.move(?!.*1970)/;
export const sinkTo = (options: object = {}) =>
  ({ type: 'kusto', cluster: kusto.url, database: 'weir', table: 'T', create: 'ifMissing', ...options }) as SinkConfig;
export const ids = (table = 'T') => sorted(kusto.rows(table).map(({ id }) => Number(id)));
export const stagingTables = () => kusto.tables().filter((name) => name.startsWith('weir_staging'));
export const quiet = () => ({ log() {}, directory: newFolder() });

/** A topic, and a pipeline from it into the table T, with dead letters. */
export async function kustoTest(schema = 'id BIGINT', options: object = {}) {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, { schema, sinks: [sinkTo(options)], deadLetters: DEAD_LETTERS });
  const produce = (...records: (string | object)[]) =>
    kafka.produce(
      topic,
      records.map((record) => (typeof record === 'string' ? record : JSON.stringify(record))),
    );
  return { topic, run, produce, send: (...records: (string | object)[]) => produce(...records).then(() => run.run()) };
}
