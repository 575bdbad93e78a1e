import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { startKusto } from '../../support/azure.js';
import { ROOT } from '../../support/stack/tools.js';
import { Drop } from './drop.js';

test("Spark's example: a folder of CSV goes into Kusto once, and a second run adds only the new files", async () => {
  const kusto = await startKusto();
  onTestFinished(() => kusto.close());
  const drop = new Drop({
    source: { format: 'csv' },
    schema: 'colA STRING, colB INT',
    trigger: { type: 'once' },
    checkpoint: { type: 'file', path: 'temp/checkpoint' },
    sinks: [{ type: 'kusto', cluster: kusto.url, database: 'weir', table: 'T', create: 'ifMissing' }],
  });
  const rowsAfterRun = async () => {
    expect(await drop.start().awaitTermination(8 * 60_000)).toBe(true);
    return kusto.rows('T').map(({ colA, colB }) => [colA, colB]);
  };
  drop.put('1.csv', 'one,1\ntwo,2\n').put('2.csv', '"a, b",\n');
  const first = [
    ['one', '1'],
    ['two', '2'],
    ['a, b', null],
  ];
  expect(await rowsAfterRun()).toEqual(first);
  drop.put('3.csv', 'three,3\n');
  expect(await rowsAfterRun()).toEqual([...first, ['three', '3']]);
  expect(drop.progress.map(({ records }) => records)).toEqual([3, 1]);
});

test("the manual's config runs", async () => {
  const [, yaml] = /```yaml files\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/files.md'), 'utf8'))!;
  const drop = new Drop(parse(yaml)).put('../incoming/2025/a.csv', 'id,amount\n1,2.50\n');
  await drop.start().processAllAvailable();
  expect(drop.rows).toEqual([{ id: 1, amount: 2.5, _file: '2025/a.csv' }]);
});
