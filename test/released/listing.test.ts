import { expect, test } from 'vitest';
import { compare, currentEntries, listedEntries } from '../../scripts/listing/listing.js';

const current = await currentEntries();

test('the exports, config keys, commands, routes, metrics and samples are as listed', () => {
  const problems = compare(listedEntries(), current);
  if (problems) expect.fail(problems);
});

test.each([
  ['export weir write', 'export weir type write'],
  ['declared Query has stop(): Promise<void>', 'declared Query has stop(): void'],
  ['config sink(files).format defaults to "parquet"', 'config sink(files).format defaults to "arrow"'],
  ['command weir run --once is a switch', 'command weir run --once takes a value'],
  ['route /healthz', 'route /health'],
  ['metric weir_sink_rows_total is a counter by pipeline, sink', 'metric weir_rows is a counter by pipeline, sink'],
])('a change of "%s" is reported', (entry, changed) => {
  const others = current.filter((other) => other !== entry);
  expect(compare(current, [...others, changed]).split('\n')).toEqual([
    expect.stringContaining('Bring them back'),
    `  ${entry}`,
    expect.stringContaining('npm run docs'),
    `  ${changed}`,
  ]);
});
