import { expect, test } from 'vitest';
import { idRecords, kafka, range } from '../../support/fixtures.js';
import { killRepeatedly } from '../../support/killing.js';
import { saveConfig, weir } from '../../support/worker.js';
import { ids, kusto, kustoTest, MOVE, stagingTables } from './cluster.js';

test('20 kills at random, with replies dropped at each step, leave each id once', async () => {
  const steps = [
    /^\.show tables/,
    /^\.create table \['weir/,
    /^\.alter table/,
    /^\.get/,
    /^\.show table .* extents/,
    MOVE,
  ];
  const drops = steps.map((step) => {
    let seen = 0;
    return kusto.faults.request(step, { kind: 'drop', after: true }, { when: () => seen++ % 11 === 0 });
  });
  const { run } = await kustoTest();
  const topic = await kafka.createTopic(3);
  const config = saveConfig(run, {
    source: { topics: [topic] },
    trigger: { type: 'interval', every: 0, maxRecords: 1000 },
  });
  const lastLog = await killRepeatedly(config, {}, (life) =>
    kafka.kcat(topic, [`${idRecords(life * 2500, (life + 1) * 2500).join('\n')}\n`]),
  );
  expect(drops.filter(({ fired }) => fired === 0)).toEqual([]);
  // A reply may also be dropped while the last worker stops.
  if (lastLog.includes('tidying up is left for the next run')) {
    kusto.faults.clear();
    expect((await weir(['run', config, '--once'])).code).toBe(0);
  }
  expect(ids()).toEqual(range(0, 50_000));
  expect(stagingTables()).toEqual([]);
});
