// From the launch of a process to its first commit, from a small topic into Parquet.
import { join } from 'node:path';
import { withSpark } from '../contestants/spark.js';
import { PARQUET_SINK, runWeir } from '../contestants/weir.js';
import { checkParquet } from '../fingerprint.js';
import { inTurn, type Rig } from '../rig.js';
import { FEW_RECORDS } from '../topics.js';
import { WORKLOADS } from '../workloads.js';

export async function start(rig: Rig): Promise<void> {
  await rig.stack.kafka.start();
  const topic = await rig.topics.of(WORKLOADS.narrow, FEW_RECORDS);
  const contestants = {
    Weir: (folder: string) => runWeir(rig, { folder, topic, sinks: [PARQUET_SINK] }),
    Spark: (folder: string) => withSpark(rig, topic, folder, async ({ startUp }) => startUp),
  };
  for (let repeat = 0; repeat < rig.settings.repeats; repeat++) {
    for (const [contestant, run] of inTurn(Object.entries(contestants), repeat)) {
      await rig.settle();
      await rig.results.attempt(
        { section: 'start', workload: topic.label, records: FEW_RECORDS, contestant },
        async () => {
          const folder = rig.newFolder();
          const { firstCommitSeconds } = await run(folder);
          await checkParquet(join(folder, 'out'), await topic.fingerprint());
          return { firstCommitSeconds };
        },
      );
    }
  }
}
