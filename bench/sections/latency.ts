// From the moment a record is due at the producer until a reader on another connection has its row from SQL.
import { setTimeout as delay } from 'node:timers/promises';
import { createConnection, type RowDataPacket } from 'mysql2/promise';
import { uniqueName } from '../../test/support/kafka.js';
import { sqlSink, withWorker } from '../contestants/weir.js';
import type { Figures } from '../results.js';
import type { Rig } from '../rig.js';
import { PARTITIONS } from '../topics.js';
import { WORKLOADS } from '../workloads.js';

/** 10,000 records a second. */
const [TICK_MS, PER_TICK] = [10, 100];
const [WARM_UP_RECORDS, RECORDS] = [50_000, 100_000];
const [POLL_MS, GIVE_UP_MS] = [5, 30_000];

const dueAfter = (index: number) => Math.floor(index / PER_TICK) * TICK_MS;

/**
 * Sends what is due, one request at a time. A stall counts against every record that it holds up, since the schedule
 * does not move. Gives the longest that a record waited for the broker's acknowledgement, in milliseconds.
 */
async function produce({ kafka }: Rig, topic: string, values: string[], startedAt: number): Promise<number> {
  const elapsed = () => performance.now() - startedAt;
  let slowest = 0;
  for (let first = 0; first < values.length; ) {
    while (elapsed() < dueAfter(first)) await delay(dueAfter(first) - elapsed());
    const due = values.slice(first, (Math.floor(elapsed() / TICK_MS) + 1) * PER_TICK);
    await kafka.produce(
      topic,
      due.map((value, at) => ({ value, partition: (first + at) % PARTITIONS })),
    );
    if (first >= WARM_UP_RECORDS) slowest = Math.max(slowest, elapsed() - dueAfter(first));
    first += due.length;
  }
  return slowest;
}

/** The milliseconds that each record took. A poll asks the primary key for the ids from the first that is missing. */
async function watch({ stack }: Rig, table: string, firstId: number, count: number, startedAt: number) {
  const reader = await createConnection({ uri: stack.sql.url, rowsAsArray: true });
  const took = new Float64Array(count).fill(-1);
  try {
    for (let missing = 0; missing !== -1; missing = took.indexOf(-1, missing)) {
      await delay(POLL_MS);
      const [rows] = await reader.execute<RowDataPacket[]>(`SELECT id FROM ${table} WHERE id >= ?`, [
        firstId + missing,
      ]);
      const now = performance.now() - startedAt;
      for (const { 0: id } of rows) if (took[id - firstId] === -1) took[id - firstId] = now - dueAfter(id - firstId);
      if (now > dueAfter(missing) + GIVE_UP_MS) throw new Error(`The row with the id ${firstId + missing} never came`);
    }
  } finally {
    await reader.end();
  }
  return took;
}

async function measureOnce(rig: Rig, records: number): Promise<Figures> {
  const [opener, ...values] = WORKLOADS.narrow.records(1 + WARM_UP_RECORDS + records);
  const [name, table] = [await rig.kafka.createTopic(PARTITIONS), uniqueName('bench')];
  await rig.kafka.produce(name, [opener]);
  const job = {
    folder: rig.newFolder(),
    topic: { name, schema: WORKLOADS.narrow.schema, records: 1 },
    sinks: [{ ...sqlSink(rig, table), primaryKey: 'id' }],
    trigger: { type: 'interval', every: '100ms' },
  };
  const [took, slowestProduceMs] = await withWorker(rig, job, () => {
    const startedAt = performance.now();
    const watched = watch(rig, table, JSON.parse(values[0]).id, values.length, startedAt);
    return Promise.all([watched, produce(rig, name, values, startedAt)]);
  });
  const sorted = took.slice(WARM_UP_RECORDS).sort();
  const percentile = (share: number) => sorted[Math.ceil(share * sorted.length) - 1];
  return { p50Ms: percentile(0.5), p99Ms: percentile(0.99), worstMs: percentile(1), slowestProduceMs };
}

export async function latency(rig: Rig): Promise<void> {
  await Promise.all([rig.stack.kafka.start(), rig.stack.sql.start()]);
  const subject = { section: 'latency', workload: 'narrow', records: rig.scaled(RECORDS), contestant: 'Weir' };
  for (let repeat = 0; repeat < rig.settings.repeats; repeat++) {
    await rig.settle();
    await rig.results.attempt(subject, () => measureOnce(rig, subject.records));
  }
}
