// A topic, a group and a real sink, and workers whose commits a test can hold back or interrupt.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, type TestContext } from 'vitest';
import { filesSink } from '../../../../sinks/files/index.js';
import { singlestoreSink } from '../../../../sinks/singlestore/index.js';
import type { Sink } from '../../../../src/sdk.js';
import { kafka, type Overrides, range, SQL_URL, sorted, sqlIds, TestPipeline } from '../../../support/fixtures.js';
import { uniqueName, until } from '../../../support/kafka.js';
import { ROOT } from '../../../support/stack/tools.js';
import { startWorker, type Worker } from '../workers.js';
import { GROUP_TIMEOUT, untilMirrored } from './members.js';

export const PARTITIONS = 4;
const PARTS = { files: filesSink, singlestore: singlestoreSink };
type SinkType = keyof typeof PARTS;
export type Around = (commit: () => Promise<void>) => Promise<void>;

/** Lets a test wrap each commit of a real sink. Its text is also run by `startProcess`, so it may use no import. */
function hooked<Part extends { create(...args: never[]): Sink | Promise<Sink> }>(part: Part, around: Around): Part {
  const create = async (...args: never[]) => {
    const sink = await part.create(...args);
    const begin = sink.begin.bind(sink);
    sink.begin = async (from) => {
      const transaction = await begin(from);
      const commit = transaction.commit.bind(transaction);
      transaction.commit = (positions) => around(() => commit(positions));
      return transaction;
    };
    return sink;
  };
  return { ...part, create };
}

/** Holds the first commit back until it is opened, and keeps what became of it. */
export function gate({ onTestFinished }: TestContext) {
  const state = { isReached: false, outcome: undefined as unknown, open: () => {} };
  const opened = new Promise<void>((resolve) => (state.open = resolve));
  const around: Around = async (commit) => {
    if (state.isReached) return commit();
    state.isReached = true;
    await opened;
    state.outcome = await commit().then(
      () => 'committed',
      (error) => error,
    );
    if (state.outcome instanceof Error) throw state.outcome;
  };
  // These run in reverse order, and a worker cannot stop at a closed gate.
  queueMicrotask(() => onTestFinished(state.open));
  return Object.assign(state, { around });
}

export async function scene(context: TestContext, type: SinkType = 'singlestore', source: object = {}) {
  const [topic, group, table] = [await kafka.createTopic(PARTITIONS), uniqueName('group'), uniqueName('table')];
  const options = type === 'files' ? { path: 'out', format: 'jsonl' } : { url: SQL_URL, table, create: 'ifMissing' };
  const defaults = { source: { group, groupTimeout: `${GROUP_TIMEOUT}ms`, ...source }, sinks: [{ type, ...options }] };
  const run = new TestPipeline(topic, defaults as Overrides);
  const ids = async () => (type === 'files' ? run.ids : sqlIds(table));
  let produced = 0;
  return {
    topic,
    group,
    run,
    ids,
    /** So many more for each partition. A record's id is `offset * PARTITIONS + partition`. */
    produce: async (each: number) => {
      const next = range(produced, (produced += each * PARTITIONS));
      await kafka.produce(
        topic,
        next.map((id) => ({ partition: id % PARTITIONS, value: `{"id":${id}}` })),
      );
    },
    start: (around?: Around, overrides: Overrides = {}) => {
      const sinks = around && [{ ...options, name: type, type: hooked(PARTS[type], around) }];
      return startWorker(context, run, { ...(sinks && { sinks }), ...overrides } as Overrides);
    },
    /** A worker that sends itself a signal just before or after its first commit. */
    startProcess: (signal: 'SIGKILL' | 'SIGSTOP', when: 'before' | 'after') => {
      const script = `
        const { pipeline } = await import(${JSON.stringify(`${ROOT}dist/src/index.js`)});
        const { ${type}Sink } = await import(${JSON.stringify(`${ROOT}dist/sinks/${type}/index.js`)});
        const config = JSON.parse(process.argv[1]);
        let hasFired = false;
        const fire = (when) => {
          if (hasFired || when !== '${when}') return;
          hasFired = true;
          console.log('firing');
          process.kill(process.pid, '${signal}');
        };
        const type = (${hooked.toString()})(${type}Sink, async (commit) => {
          fire('before');
          await commit().catch((error) => { console.log(error.name); throw error; });
          fire('after');
        });
        config.sinks[0] = { ...config.sinks[0], name: '${type}', type };
        pipeline(config, { directory: process.argv[2], log: (_, message) => console.log(message) }).start();`;
      const config = JSON.stringify(run.config({ trigger: { type: 'interval', every: '100ms' } }));
      const child = spawn(process.execPath, ['--input-type=module', '-e', script, config, run.folder]);
      const worker = { child, output: '', exited: once(child, 'exit') };
      for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (worker.output += text));
      context.onTestFinished(() => void child.kill('SIGKILL'));
      return worker;
    },
    /** Waits until the group shows no lag, and then checks that each record from `first` on is there once. */
    expectAll: async (first = 0) => {
      await untilMirrored(kafka, group, topic, Array(PARTITIONS).fill(produced / PARTITIONS));
      expect(await ids()).toEqual(range(first, produced));
    },
  };
}

export async function untilAssigned(workers: Worker[], counts: number[]): Promise<void> {
  const assigned = () => sorted(workers.map(({ assignmentSizes }) => assignmentSizes.at(-1) ?? -1));
  await until(`the workers are assigned ${counts.join(', ')} partitions`, () => String(assigned()) === String(counts));
}
