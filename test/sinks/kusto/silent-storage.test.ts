import { afterAll, expect, test } from 'vitest';
import { Link } from '../../chaos/link.js';
import { idRecords, kafka, newFolder, TestPipeline } from '../../support/fixtures.js';
import { Azurite, KustoStandIn } from '../../support/kusto/stand-in.js';

const folder = newFolder();
const azurite = await Azurite.start({ folder });
const links: Link[] = [];
for (const service of ['blob', 'queue', 'table'] as const) {
  const link = await Link.to(azurite.urls[service]);
  azurite.urls[service] = link.reroute(azurite.urls[service]);
  links.push(link);
}
const kusto = await KustoStandIn.start({ folder, azurite });
afterAll(async () => {
  await kusto.close();
  await azurite.close();
  for (const link of links) link.close();
});

test('a batch is given up and staged again when storage never answers a block', async () => {
  let dropped: Promise<boolean> | undefined;
  for (const link of links) {
    link.watch((request, connection) => {
      if (/^PUT \S+comp=block&/.test(request)) dropped ??= connection.dropReply('stay silent');
      return false;
    });
  }
  const topic = await kafka.createTopic();
  await kafka.produce(topic, idRecords(0, 3));
  const run = new TestPipeline(topic, {
    schema: 'id BIGINT',
    retry: { giveUpAfter: '2m' },
    sinks: [{ type: 'kusto', cluster: kusto.url, database: 'weir', table: 'T', create: 'ifMissing', timeout: '3s' }],
  });
  await run.run();
  expect(await dropped).toBe(true);
  expect(run.logs.join('\n')).toContain('cannot upload a blob');
  expect(kusto.rows('T')).toEqual([{ id: '0' }, { id: '1' }, { id: '2' }]);
});
