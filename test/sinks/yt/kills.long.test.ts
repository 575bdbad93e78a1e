import { expect, test } from 'vitest';
import { idRecords, kafka, range } from '../../support/fixtures.js';
import { killRepeatedly } from '../../support/killing.js';
import { saveConfig } from '../../support/worker.js';
import { ids, KINDS, SENDS, yt, ytTest } from './cluster.js';

test.each(['static', 'queue'] as const)(
  '20 kills at random, with commit replies dropped, leave each id once (%s)',
  async (kind) => {
    const drops = ['commit_transaction', SENDS[kind]].map((command) => {
      let seen = 0;
      return yt.inject(
        (request) => request.command === command && seen++ % 7 === 0,
        { kind: 'drop', when: 'after' },
        { times: 'always' },
      );
    });
    const { run } = await ytTest(undefined, KINDS[kind]);
    const topic = await kafka.createTopic(3);
    const config = saveConfig(run, {
      source: { topics: [topic] },
      trigger: { type: 'interval', every: 0, maxRecords: 500 },
    });
    await killRepeatedly(config, {}, (life) =>
      kafka.kcat(topic, [`${idRecords(life * 2500, (life + 1) * 2500).join('\n')}\n`]),
    );
    expect(Math.min(...drops.map(({ fired }) => fired))).toBeGreaterThan(3);
    expect(ids()).toEqual(range(0, 50_000));
  },
);
