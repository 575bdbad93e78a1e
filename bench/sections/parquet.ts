// Kafka to Parquet: Weir and Spark in turn, with kcat as the limit.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { runKcat } from '../contestants/others.js';
import { type Spark, withSpark } from '../contestants/spark.js';
import { PARQUET_SINK, runWeir } from '../contestants/weir.js';
import { checkParquet } from '../fingerprint.js';
import { say, whole } from '../results.js';
import { inTurn, LARGE, type Rig, rates, SMALL } from '../rig.js';
import { FEW_RECORDS, type Topic } from '../topics.js';
import { WORKLOADS, type Workload } from '../workloads.js';

const WARM_UP_RECORDS = 100_000;

/** `warmUp` is for Spark, whose JVM compiles the code for a schema while it runs. */
type Course = { warmUp: Topic; topics: Topic[] };

/** Fills the topics. Wide records come last, when Spark's JVM is at its warmest, since they run at one size only. */
async function prepare(rig: Rig): Promise<Course[]> {
  const { narrow, wide, irregular } = WORKLOADS;
  const { allSizes } = rig.settings;
  if (!allSizes) {
    const text = `Left out for time: ${whole(rig.scaled(LARGE))} wide records. \`--all-sizes\` runs them.`;
    rig.results.note('parquet', text);
  }
  const filled = async (workload: Workload, sizes: number[], codec?: 'lz4') => {
    const counts = [...new Set(sizes.map((size) => rig.scaled(size)))];
    const topics = await Promise.all(counts.map((count) => rig.topics.of(workload, count, codec)));
    for (const topic of topics) await topic.fingerprint();
    return topics;
  };
  const course = async (workload: Workload, sizes: number[], codec?: 'lz4') => ({
    warmUp: await rig.topics.of(workload, rig.scaled(WARM_UP_RECORDS), codec),
    topics: await filled(workload, sizes, codec),
  });
  return Promise.all([
    course(narrow, [SMALL, LARGE]),
    course(narrow, [SMALL, LARGE], 'lz4'),
    course(irregular, [SMALL, LARGE]),
    course(wide, allSizes ? [SMALL, LARGE] : [SMALL]),
  ]);
}

async function race(rig: Rig, spark: Spark, topic: Topic, repeat: number): Promise<void> {
  const { records } = topic;
  const contestants = {
    Weir: async (folder: string) =>
      rates(records, (await runWeir(rig, { folder, topic, sinks: [PARQUET_SINK] })).usage),
    async Spark(folder: string) {
      const usage = await spark.query(topic, folder);
      return {
        ...rates(records, usage),
        rowsPerSecondWithStart: records / (usage.seconds + spark.startUp.seconds),
        rowsPerCpuSecondWithStart: records / (usage.cpuSeconds + spark.startUp.cpuSeconds),
      };
    },
    kcat: async (folder: string) => rates(records, await runKcat(rig, topic, folder)),
  };
  for (const [contestant, run] of inTurn(Object.entries(contestants), repeat)) {
    const folder = rig.newFolder();
    await rig.settle();
    await rig.results.attempt({ section: 'parquet', workload: topic.label, records, contestant }, async () => {
      const figures = await rig.withServerTime('kafka', () => run(folder));
      if (contestant !== 'kcat') await checkParquet(join(folder, 'out'), await topic.fingerprint());
      return figures;
    });
    await rm(folder, { recursive: true });
  }
}

export async function parquet(rig: Rig): Promise<void> {
  await rig.stack.kafka.start();
  say('Filling the topics');
  const first = await rig.topics.of(WORKLOADS.narrow, FEW_RECORDS);
  const courses = await prepare(rig);
  for (let repeat = 0; repeat < rig.settings.repeats; repeat++) {
    say(`Repeat ${repeat + 1} of ${rig.settings.repeats}, with a new Spark session`);
    await rig.settle();
    await withSpark(rig, first, rig.newFolder(), async (spark) => {
      for (const { warmUp, topics } of courses) {
        await spark.query(warmUp, rig.newFolder());
        for (const topic of topics) await race(rig, spark, topic, repeat);
      }
    }).catch((error: Error) => rig.results.note('parquet', `FAILED: Spark's session: ${error.message}`, true));
  }
}
