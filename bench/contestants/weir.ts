// Weir as a user runs it: `weir run`, with no setting but the source, the schema and the sinks.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Progress } from '../../src/index.js';
import { uniqueName, until } from '../../test/support/kafka.js';
import { ROOT } from '../../test/support/stack/tools.js';
import type { Rig } from '../rig.js';
import type { Topic } from '../topics.js';
import { launch, measure, NODE, sum } from '../usage.js';

export interface Job {
  /** Takes the config and the checkpoint. Paths in the sinks start from here. */
  folder: string;
  topic: Pick<Topic, 'name' | 'schema' | 'records'>;
  sinks: object[];
  trigger?: object;
}

export const PARQUET_SINK = { type: 'files', path: 'out' };
export const sqlSink = ({ stack }: Rig, table: string) => ({
  type: 'singlestore',
  url: stack.sql.url,
  table,
  create: 'ifMissing',
});

function command({ kafka }: Rig, { folder, topic, sinks, trigger }: Job): string[] {
  const source = { type: 'kafka', brokers: [kafka.address], topics: [topic.name] };
  const file = join(folder, 'pipeline.yaml');
  writeFileSync(file, JSON.stringify({ name: uniqueName('bench'), source, schema: topic.schema, trigger, sinks }));
  return [join(ROOT, 'dist/src/cli/main.js'), 'run', file];
}

/** The rows that a line of the log says were committed, over all sinks. */
function rowsIn(line: string): number {
  const { batch, sinks = [] }: Partial<Progress> = line.startsWith('{') ? JSON.parse(line) : {};
  return batch ? sum(sinks.map(({ rows }) => rows)) : 0;
}

/** Moves the whole topic, and is timed from start to exit. */
export async function runWeir(rig: Rig, job: Job) {
  const args = command(rig, { trigger: { type: 'once' }, ...job });
  const startedAt = performance.now();
  let [rows, firstCommitSeconds] = [0, 0];
  const onLog = (line: string) => {
    rows += rowsIn(line);
    if (rows > 0) firstCommitSeconds ||= (performance.now() - startedAt) / 1000;
  };
  const usage = await measure(NODE, args, { cwd: job.folder, onLog });
  const { records } = job.topic;
  if (rows !== records * job.sinks.length) throw new Error(`Weir wrote ${rows} rows for ${records} records`);
  return { usage, firstCommitSeconds };
}

/** Starts a worker, waits until it has moved what the topic holds, and keeps it running during `work`. */
export async function withWorker<T>(rig: Rig, job: Job, work: (pid: number) => Promise<T>): Promise<T> {
  let rows = 0;
  const onLog = (line: string) => void (rows += rowsIn(line));
  const { child, pid, ended } = launch(NODE, command(rig, job), { cwd: job.folder, onLog });
  try {
    await until('the worker has caught up', () => rows >= job.topic.records || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error('The worker ended early');
    return await work(pid);
  } finally {
    child.kill('SIGTERM');
    await ended;
  }
}
