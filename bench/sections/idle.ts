// The CPU share of a worker with the default trigger, on a topic to which nothing more is written.
import { setTimeout as delay } from 'node:timers/promises';
import { PARQUET_SINK, withWorker } from '../contestants/weir.js';
import type { Rig } from '../rig.js';
import { FEW_RECORDS } from '../topics.js';
import { treeCpuSeconds } from '../usage.js';
import { WORKLOADS } from '../workloads.js';

/** The warm-up, and each repeat. The kernel counts in hundredths of a second, so the share is exact to 0.1%. */
const WINDOW_MS = 10_000;

export async function idle(rig: Rig): Promise<void> {
  await rig.stack.kafka.start();
  const topic = await rig.topics.of(WORKLOADS.narrow, FEW_RECORDS);
  const shares = await withWorker(rig, { folder: rig.newFolder(), topic, sinks: [PARQUET_SINK] }, async (pid) => {
    await delay(WINDOW_MS);
    const measured: number[] = [];
    while (measured.length < rig.settings.repeats) {
      const before = treeCpuSeconds(pid);
      await delay(WINDOW_MS);
      measured.push((treeCpuSeconds(pid) - before) / (WINDOW_MS / 1000));
    }
    return measured;
  });
  const subject = { section: 'idle', workload: topic.label, records: FEW_RECORDS, contestant: 'Weir' };
  for (const share of shares) rig.results.add(subject, { cpuPercent: 100 * share });
}
