// Weir's peak memory into the other sinks, once at each size. Kusto and YTsaurus are stand-ins that discard the rows.
import { uniqueName } from '../../test/support/kafka.js';
import { PARQUET_SINK, runWeir, sqlSink } from '../contestants/weir.js';
import { LARGE, type Rig, SMALL } from '../rig.js';
import { WORKLOADS } from '../workloads.js';

export async function sinks(rig: Rig): Promise<void> {
  const { stack } = rig;
  const standIns = [stack.kusto, stack.yt].map((server) => server.start(['--discard-rows']));
  await Promise.all([stack.kafka.start(), stack.sql.start(), ...standIns]);
  const kusto = { type: 'kusto', cluster: stack.kusto.url, database: 'weir', create: 'ifMissing' };
  const yt = { type: 'yt', proxy: stack.yt.url, create: 'ifMissing' };
  const trigger = { type: 'once', maxRecords: rig.scaled(LARGE), maxBytes: '2GB' };
  const jobs = {
    SQL: (table: string) => ({ sinks: [sqlSink(rig, table)] }),
    'SQL and Parquet': (table: string) => ({ sinks: [sqlSink(rig, table), PARQUET_SINK] }),
    'Kusto, as one batch': (table: string) => ({ sinks: [{ ...kusto, table }], trigger }),
    'YTsaurus, as one batch': (table: string) => ({ sinks: [{ ...yt, path: `//tmp/${table}` }], trigger }),
  };
  for (const [workload, job] of Object.entries(jobs)) {
    for (const size of [SMALL, LARGE]) {
      const topic = await rig.topics.of(WORKLOADS.narrow, rig.scaled(size));
      await rig.results.attempt(
        { section: 'sinks', workload, records: topic.records, contestant: 'Weir' },
        async () => {
          const { usage } = await runWeir(rig, { folder: rig.newFolder(), topic, ...job(uniqueName('bench')) });
          return { megabytes: usage.megabytes };
        },
      );
    }
  }
}
