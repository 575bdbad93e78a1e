// Kafka to SQL: Weir and the plain Node way in turn, with LOAD DATA from a prepared file as the limit.
import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { uniqueName } from '../../test/support/kafka.js';
import { sqlClient } from '../../test/support/programs.js';
import { runLoadData, runPlainNode } from '../contestants/others.js';
import { runWeir, sqlSink } from '../contestants/weir.js';
import { asTabSeparated, lines } from '../orders.js';
import { say } from '../results.js';
import { inTurn, LARGE, type Rig, rates } from '../rig.js';
import { FEW_RECORDS, type Topic } from '../topics.js';
import type { Usage } from '../usage.js';
import { WORKLOADS } from '../workloads.js';

const RECORDS = 1_500_000;
const ROW = "CONCAT_WS('|', id, customer, sku, quantity, amount, weight, paid, placed, country, note)";

export async function sql(rig: Rig): Promise<void> {
  const { stack, results, settings } = rig;
  await Promise.all([stack.kafka.start(), stack.sql.start()]);
  const records = rig.scaled(settings.allSizes ? LARGE : RECORDS);
  say('Filling the topic and the file');
  const file = join(rig.newFolder(), 'orders.tsv');
  const [few, topic] = await Promise.all([
    rig.topics.of(WORKLOADS.narrow, FEW_RECORDS),
    rig.topics.of(WORKLOADS.narrow, records),
    pipeline(lines(records, asTabSeparated), createWriteStream(file)),
  ]);
  const weir = async (source: Topic, table: string) =>
    (await runWeir(rig, { folder: rig.newFolder(), topic: source, sinks: [sqlSink(rig, table)] })).usage;

  // Weir lays out the table that all of them fill a copy of. The first consumer makes the broker set up its groups.
  const pattern = uniqueName('pattern');
  await weir(few, pattern);
  await runPlainNode(rig, few, pattern);

  const contestants: Record<string, (table: string) => Promise<Usage>> = {
    'LOAD DATA': (table) => runLoadData(rig, file, table),
    Weir: (table) => weir(topic, table),
    'Plain Node': (table) => runPlainNode(rig, topic, table),
  };
  /** Of the prepared file, which is loaded first. */
  let expected: string | undefined;
  for (let repeat = 0; repeat < settings.repeats; repeat++) {
    for (const [contestant, run] of inTurn(Object.entries(contestants), repeat)) {
      const table = uniqueName('bench');
      await sqlClient(stack.sql.url, `CREATE TABLE ${table} LIKE ${pattern}`);
      await rig.settle();
      await results.attempt({ section: 'sql', workload: topic.label, records, contestant }, async () => {
        const figures = await rig.withServerTime('sql', async () => rates(records, await run(table)));
        const [[count, checksum]] = await sqlClient(stack.sql.url, `SELECT COUNT(*), SUM(CRC32(${ROW})) FROM ${table}`);
        if (contestant === 'LOAD DATA') expected ??= checksum;
        if (Number(count) !== records || checksum !== expected)
          throw new Error(`The table holds ${count} rows with the checksum ${checksum}, and the file's is ${expected}`);
        return figures;
      });
      await sqlClient(stack.sql.url, `DROP TABLE ${table}`);
    }
  }
}
