import { beforeEach, onTestFinished } from 'vitest';
import type { SinkConfig } from '../../../src/index.js';
import { DEAD_LETTERS, kafka, sorted, TestPipeline } from '../../support/fixtures.js';
import { YtStandIn } from '../../support/yt/stand-in.js';

export const PATH = '//tmp/t';
export const KINDS = { static: {}, queue: { kind: 'queue' }, sorted: { kind: 'sorted', sortColumns: ['id'] } };
export const SENDS = { static: 'write_table', queue: 'push_queue_producer', sorted: 'insert_rows' };

/** A fresh stand-in for each test. */
export let yt: YtStandIn;
export async function restartWith(options: Parameters<typeof YtStandIn.start>[0]): Promise<void> {
  const started = await YtStandIn.start(options);
  yt = started;
  onTestFinished(() => started.close());
}
beforeEach(() => restartWith({}));

export const sinkTo = (options: object = {}) =>
  ({ type: 'yt', proxy: yt.url, path: PATH, create: 'ifMissing', ...options }) as SinkConfig;
export const ids = (path = PATH) => sorted(yt.rows(path).map(({ id }) => Number(id)));
export const requestsOf = (command: string) => yt.requests.filter((request) => request.command === command);
export const quiet = { log() {} };

/** A topic, and a pipeline from it into the table, with dead letters. */
export async function ytTest(schema = 'id BIGINT, v STRING', options: object = {}) {
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, { schema, sinks: [sinkTo(options)], deadLetters: DEAD_LETTERS });
  return { topic, run, send: (...records: string[]) => kafka.produce(topic, records).then(() => run.run()) };
}
