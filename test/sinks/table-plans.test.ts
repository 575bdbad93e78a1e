// What `weir check` lists for each sink's table, and in which order.
import { expect, test } from 'vitest';
import { type Kind, newTable, report } from '../commands/systems.js';
import { idRecords, kafka, sql, TestPipeline } from '../support/fixtures.js';
import { saveConfig } from '../support/worker.js';

const UNTRIED_IN_KUSTO = 'creating a staging table, which needs the role Database User, and ingesting into it';
const UNTRIED_QUEUED = "ingesting, and reaching the cluster's storage";
const UNTRIED_IN_YT = "sending rows to a data proxy, and the account's quota";
const UNTRIED_PRODUCER = 'writing to the queue producer //tmp/T_producer';

/** The changes, and then what was not tried. */
type Listed = [changes: string[], untried: string[]];

test.for<[Kind, object, Listed, Listed]>([
  [
    'singlestore',
    {},
    [['create the table T', 'create the progress table T_progress'], ['writing to the table as it would be']],
    [['add note to the table T'], ['the ALTER privilege']],
  ],
  [
    'kusto',
    {},
    [['create the table T'], ['creating the table, which needs the role Database User', UNTRIED_IN_KUSTO]],
    [['add note to the table T'], [UNTRIED_IN_KUSTO]],
  ],
  [
    'kusto',
    { mode: 'queued' },
    [['create the table T'], ['creating the table, which needs the role Database User', UNTRIED_QUEUED]],
    [['add note to the table T'], [UNTRIED_QUEUED, 'adding columns, which needs the role Table Admin']],
  ],
  [
    'yt',
    {},
    [['create the static table //tmp/T, with these attributes'], [UNTRIED_IN_YT]],
    [['add note (optional<string>) to the table //tmp/T'], [UNTRIED_IN_YT]],
  ],
  [
    'yt',
    { kind: 'queue' },
    [
      ['create the queue table //tmp/T, with these attributes', 'create the queue producer //tmp/T_producer'],
      ['creating and mounting the table, which needs the permissions write and mount', UNTRIED_PRODUCER, UNTRIED_IN_YT],
    ],
    [
      ['add note (optional<string>) to the table //tmp/T, unmounting it for that'],
      [UNTRIED_PRODUCER, UNTRIED_IN_YT, 'unmounting the table, which needs the permission mount'],
    ],
  ],
])('check lists what a run then does, and nothing once it is done (%s %j)', async ([kind, options, created, grown]) => {
  const [topic, { table, sink }] = [await kafka.createTopic(), newTable(kind, options)];
  if (kind === 'singlestore') Object.assign(sink, { progressTable: `${table}_progress` });
  await kafka.produce(topic, idRecords(0, 1));
  const run = new TestPipeline(topic, { sinks: [sink], evolve: true });
  for (const [schema, listed] of [
    ['id BIGINT', created],
    ['id BIGINT, note STRING', grown],
  ] as const) {
    const findings = async () => {
      const { problems, parts } = await report('check', saveConfig(run, { schema }));
      expect(problems).toEqual([]);
      const { changes, untried } = JSON.parse(JSON.stringify(parts.at(-1)).replaceAll(table, 'T'));
      return [changes.map(({ action }: { action: string }) => action), untried];
    };
    expect(await findings()).toEqual(listed);
    await run.run({ schema });
    expect((await findings())[0]).toEqual([]);
  }
});

test('a table that does not fit gets no progress table, although check lists one beside the problem', async () => {
  const { table, sink } = newTable('singlestore');
  await sql(`CREATE TABLE ${table} (id DATE)`);
  const progressTable = `${table}_progress`;
  const run = new TestPipeline(await kafka.createTopic(), { sinks: [Object.assign(sink, { progressTable })] });
  const { problems, parts } = await report('check', saveConfig(run));
  expect(problems).toMatchObject([{ message: expect.stringContaining('does not fit the schema') }]);
  expect(parts.at(-1).changes).toMatchObject([{ action: `create the progress table ${progressTable}` }]);
  await expect(run.run()).rejects.toThrow(problems[0].message);
  expect(await sql(`SHOW TABLES LIKE '${progressTable}'`)).toEqual([]);
});
