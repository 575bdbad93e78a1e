// Each store under a real pipeline into Kusto, which keeps its positions there.
import { describe, expect, onTestFinished, test } from 'vitest';
import type { SinkConfig } from '../../src/index.js';
import { azurite, startKusto } from '../support/azure.js';
import { idRecords, kafka, range, sorted, sql, TestPipeline } from '../support/fixtures.js';
import { blobPlace, filePlace, openStore, type Place, sqlPlace } from './places.js';

async function pipelineOn(place: Place) {
  const kusto = await startKusto();
  onTestFinished(() => kusto.close());
  const sink = {
    type: 'kusto',
    cluster: kusto.url,
    database: 'weir',
    table: 'T',
    create: 'ifMissing',
    ingest: 'inline',
  };
  const topic = await kafka.createTopic();
  const run = new TestPipeline(topic, { sinks: [sink as SinkConfig], checkpoint: place.config });
  Object.assign(run, { folder: place.directory });
  return {
    run,
    produce: (from: number, until: number) => kafka.produce(topic, idRecords(from, until)),
    ids: () => sorted(kusto.rows('T').map(({ id }) => Number(id))),
  };
}

describe.each(Object.entries({ file: filePlace, sql: sqlPlace, 'azure-blob': () => blobPlace(azurite) }))(
  '%s',
  (_, newPlace) => {
    test('any document that is damaged or newer stops the pipeline, and is left as it is', async () => {
      const place = newPlace();
      const { run, produce, ids } = await pipelineOn(place);
      await produce(0, 2);
      await run.run();
      await produce(2, 4);
      const keys = await place.keys(run.name);
      expect(keys.length).toBeGreaterThanOrEqual(2);
      for (const key of keys) {
        const good = await place.text(run.name, key);
        const newer = JSON.stringify({ ...JSON.parse(good), formatVersion: 99 });
        for (const text of ['', good.slice(0, good.length >> 1), newer]) {
          await place.overwrite(run.name, key, text);
          const problem = text === newer ? 'has format version 99.*Upgrade Weir' : 'is damaged';
          await expect(run.run()).rejects.toThrow(new RegExp(`${key}.* ${problem}`));
          expect(await place.text(run.name, key)).toBe(text);
        }
        await place.overwrite(run.name, key, good);
      }
      expect(ids()).toEqual([0, 1]);
      await run.run();
      expect(ids()).toEqual([0, 1, 2, 3]);
    });

    test('the checkpoint does not grow with the commits', async () => {
      const place = newPlace();
      const { run, produce, ids } = await pipelineOn(place);
      const sizeAfter = async (from: number, until: number) => {
        await produce(from, until);
        await run.run({ trigger: { type: 'once', maxRecords: 1 } });
        return place.bytes();
      };
      const [early, late] = [await sizeAfter(0, 3), await sizeAfter(3, 30)];
      expect(run.progress).toHaveLength(30);
      expect(ids()).toEqual(range(0, 30));
      // Less than a byte for each commit: numbers gain a digit.
      expect(late - early).toBeLessThan(27);
    });
  },
);

test('a row of a newer format is neither read nor replaced', async () => {
  const place = sqlPlace();
  const document = (await openStore(place.config)).document('a');
  await document.replace(undefined, 'newer');
  const stored = await document.read();
  await sql(`UPDATE ${place.table} SET format_version = 2`);
  await expect(document.read()).rejects.toThrow('has format version 2');
  expect(await document.replace(stored?.version, 'older')).toBe(false);
  expect(await place.text('orders', 'a')).toBe('newer');
});
