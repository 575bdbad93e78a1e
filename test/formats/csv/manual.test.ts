// The examples of docs/csv.md, run as whole pipelines.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { kafka, newFolder, TestPipeline } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { quickWeir } from '../../support/quick-weir.js';
import { ROOT } from '../../support/stack/tools.js';

const page = readFileSync(join(ROOT, 'docs/csv.md'), 'utf8');
const block = (fence: string) => new RegExp(`\`\`\`${fence}\\n(.*?)\`\`\``, 's').exec(page)![1];

test('the file, saved in a code page, gives the rows that are shown', async () => {
  const folder = newFolder();
  mkdirSync(join(folder, 'incoming'));
  writeFileSync(join(folder, 'incoming/april.csv'), block('csv'), 'latin1');
  writeFileSync(join(folder, 'p.yaml'), block('yaml csv'));
  expect(await quickWeir(['run', join(folder, 'p.yaml')])).toMatchObject({ code: 0, stdout: block('jsonl') });
});

test('lines from Kafka are read with the options that are shown', async () => {
  const topic = uniqueName('csv');
  await kafka.createTopic(1, { topic });
  await kafka.produce(topic, ['1;"a;b";1.234,5']);
  const { format } = parse(block('yaml lines')).source;
  const run = await new TestPipeline(topic, { schema: 'id INT, amount DOUBLE', source: { format } }).run();
  expect(run.rows).toEqual([{ id: 1, amount: 1234.5 }]);
});
