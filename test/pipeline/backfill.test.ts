import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kafka, range, SQL_URL, sqlIds, TestPipeline } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { quickWeir } from '../support/quick-weir.js';
import { saveConfig, weir } from '../support/worker.js';

const DAY = 86_400_000;
const TODAY = Math.floor(Date.now() / DAY) * DAY;
const day = (index: number) => new Date(TODAY + (index - 5) * DAY);

test('a backfill takes its range beside the live worker, and resumes under its own name', async () => {
  const [topic, table] = [await kafka.createTopic(2), uniqueName('backfilled')];
  const record = (id: number, value = `{"id":${id}}`) => ({
    partition: id % 2,
    value,
    timestamp: String(+day(id >> 1)),
  });
  await kafka.produce(
    topic,
    range(0, 10).map((id) => record(id)),
  );
  const example = new TestPipeline(topic, {
    source: { group: uniqueName('group'), startingOffsets: day(4).toISOString() },
    checkpoint: { type: 'file', path: 'state' },
    sinks: [
      { type: 'singlestore', url: SQL_URL, table, create: 'ifMissing' },
      { type: 'files', path: 'out', format: 'jsonl' },
    ],
  });
  const live = example.startWorker();
  await live.processAllAvailable();

  // The first try dies after one batch.
  const stopping = {
    schema: 'id BIGINT',
    transforms: [{ module: 'stop.mjs' }],
    trigger: { type: 'once', maxRecords: 2 },
  } as const;
  writeFileSync(example.path('stop.mjs'), 'export const filter = ({ id }) => id < 4n || process.exit(9);');
  const [from, until] = [day(1), day(4)].map((time) => time.toISOString());
  expect((await weir(['run', saveConfig(example, stopping), '--once', '--from', from, '--until', until])).code).toBe(9);
  expect(example.ids).toEqual([2, 3, 8, 9]);

  const resumed = await quickWeir([
    'run',
    saveConfig(example),
    '--once',
    '--from',
    from.slice(0, 10),
    '--until',
    until.slice(0, 10),
  ]);
  expect(resumed).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(new RegExp(`"pipeline":"${example.name}\\.\\d{8}T000000Z-`)),
  });
  await kafka.produce(topic, [record(10)]);
  await live.processAllAvailable();
  expect([example.ids, await sqlIds(table)]).toEqual([range(2, 11), range(2, 11)]);
});

test('a backfill without an end adds nothing once it is done', async () => {
  const topic = await kafka.createTopic();
  const example = new TestPipeline(topic);
  for (const id of [0, 1]) {
    await kafka.produce(topic, [`{"id":${id}}`]);
    expect((await quickWeir(['run', saveConfig(example), '--once', '--from', '2025-01-01'])).code).toBe(0);
  }
  expect(example.ids).toEqual([0]);
});

test.each([
  [['--from', '2025-01-01'], 'needs --once'],
  [['--once', '--from', 'yesterday'], '--from must be a time such as'],
  [['--once', '--from', '2025-02-01', '--until', '2025-01-01'], '--from must be before --until'],
])('run %j is refused', async (flags, message) => {
  const { code, stderr } = await quickWeir(['run', saveConfig(new TestPipeline('unused')), ...flags]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
