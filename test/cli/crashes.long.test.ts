import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  DEAD_LETTERS,
  kafka,
  pyarrowIds,
  range,
  SQL_URL,
  sorted,
  sql,
  sqlIds,
  TestPipeline,
} from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { killRepeatedly } from '../support/killing.js';
import { saveConfig } from '../support/worker.js';

const [LIVES, GOOD_PER_LIFE] = [20, 10_000];

/** One of each kind for every life. Only the SQL table has a limit on the note's length. */
const badRecords = (life: number) => [
  `{"id":${-life},"n":`,
  `{"id":${-life},"n":"many"}`,
  `{"id":${-life},"n":300}`,
  `{"id":${-life - 1},"note":"${'long'.repeat(10)}"}`,
];

test.each([
  [1, ''],
  [2, ''],
  [2, 'PRIMARY KEY'],
])(
  '200,000 records reach SQL and Parquet exactly once through 20 kills (workers: %i, key: %j)',
  async (workers, key) => {
    const [topic, table] = [await kafka.createTopic(6), uniqueName('crash')];
    await sql(`CREATE TABLE ${table} (id BIGINT ${key}, n TINYINT, note VARCHAR(20))`);
    const run = new TestPipeline(topic, {
      schema: 'id BIGINT NOT NULL, n TINYINT, note STRING',
      trigger: { type: 'interval', every: 0, maxRecords: 2500 },
      deadLetters: DEAD_LETTERS,
      sinks: [
        { type: 'singlestore', url: SQL_URL, table },
        { type: 'files', path: 'lake' },
      ],
    });

    await killRepeatedly(saveConfig(run), { kills: LIVES, workers, seed: workers + key.length }, (life) => {
      const lines = range(life * GOOD_PER_LIFE, (life + 1) * GOOD_PER_LIFE).map(
        (id) => `{"id":${id},"n":${id % 100},"note":"order ${id}"}`,
      );
      for (const [index, bad] of badRecords(life).entries()) lines.splice(1000 + index * 2500, 0, bad);
      return kafka.kcat(topic, [`${lines.join('\n')}\n`], ['-X', 'sticky.partitioning.linger.ms=0']);
    });

    const good = range(0, LIVES * GOOD_PER_LIFE);
    expect(await sqlIds(table)).toEqual(good);
    expect(await pyarrowIds(run.path('lake'))).toEqual(sorted([...range(-LIVES, 0), ...good]));
    const expected = range(0, LIVES).flatMap((life) => [
      ...badRecords(life).map((record) => `singlestore ${record}`),
      ...badRecords(life)
        .slice(0, 3)
        .map((record) => `files ${record}`),
    ]);
    expect(
      run.deadLetters.map(({ sink, value }) => `${sink} ${Buffer.from(value, 'base64').toString()}`).sort(),
    ).toEqual(expected.sort());
    expect(await sql(`SELECT COUNT(*) FROM weir_progress WHERE pipeline = '${run.name}' AND next_offset > 0`)).toEqual([
      ['6'],
    ]);
    expect(readdirSync(run.path(`lake/.weir-log/${run.name}/staged`))).toEqual([]);
  },
);
