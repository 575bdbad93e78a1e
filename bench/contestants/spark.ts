// Spark Structured Streaming in local mode. Its settings and its query are in spark_job.py.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { ROOT, sparkPython } from '../../test/support/stack/tools.js';
import type { Rig } from '../rig.js';
import type { Topic } from '../topics.js';
import { forgetPeaks, launch, PATIENCE_MS, treeCpuSeconds, treePeakMegabytes, type Usage } from '../usage.js';

export interface Spark {
  /** From the launch of Python to the end of a first query, on a small topic. */
  startUp: Usage & { firstCommitSeconds: number };
  /** Moves a topic into `folder/out`. Only the query is timed. The memory is the session's peak meanwhile. */
  query(topic: Topic, folder: string): Promise<Usage>;
}

/** Starts a session, moves `first` into `firstFolder/out`, and keeps the session during `work`. */
export async function withSpark<T>(
  rig: Rig,
  first: Topic,
  firstFolder: string,
  work: (spark: Spark) => Promise<T>,
): Promise<T> {
  const { path, env } = await sparkPython();
  const python = { path, env: { ...env, SPARK_LOCAL_IP: '127.0.0.1' } };
  const launchedAt = Date.now();
  const { child, pid, ended } = launch(python, [join(ROOT, 'bench/contestants/spark_job.py')], {
    cwd: rig.newFolder(),
  });
  child.stdin!.on('error', () => {});
  const answers = createInterface(child.stdout!)[Symbol.asyncIterator]();

  async function query({ name, schema }: Topic, folder: string): Promise<Usage> {
    const places = { output: join(folder, 'out'), checkpoint: join(folder, 'checkpoint') };
    forgetPeaks(pid);
    const [cpuBefore, startedAt] = [treeCpuSeconds(pid), performance.now()];
    child.stdin!.write(`${JSON.stringify({ broker: rig.kafka.address, topic: name, schema, ...places })}\n`);
    const limit = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS);
    let answer = await answers.next();
    while (!answer.done && answer.value !== 'done') answer = await answers.next();
    clearTimeout(limit);
    if (answer.done) throw await ended.then(() => new Error('Spark ended early'));
    const seconds = (performance.now() - startedAt) / 1000;
    return { seconds, cpuSeconds: treeCpuSeconds(pid) - cpuBefore, megabytes: treePeakMegabytes(pid) };
  }

  try {
    const usage = await query(first, firstFolder);
    const firstCommitSeconds = (statSync(join(firstFolder, 'checkpoint/commits/0')).mtimeMs - launchedAt) / 1000;
    return await work({ startUp: { ...usage, firstCommitSeconds }, query });
  } finally {
    child.stdin!.end();
    await ended;
  }
}
