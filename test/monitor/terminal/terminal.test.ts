import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Drop, lines } from '../../sources/files/drop.js';
import { DEAD_LETTERS, kafka, range, TestPipeline } from '../../support/fixtures.js';
import { until } from '../../support/kafka.js';
import { saveConfig, Weir } from '../../support/worker.js';
import { Terminal } from './terminal.js';

const ESCAPES = '\u001b[2J\u001b]0;title\u0007\u009b31m\u202e';
const SHOWN = '\\u001b[2J\\u001b]0;title\\u0007\\u009b31m\\u202e';
const CTRL = { c: '\x03', z: '\x1a' };
const WORKER = { type: 'interval', every: '50ms' } as const;

/** Adds a transform that holds each chunk back until the test allows it, or fails it while `down` is allowed. */
function throttle(run: TestPipeline) {
  const allow = (chunks: number | 'down') => writeFileSync(run.path('allowed'), String(chunks));
  allow(0);
  writeFileSync(
    run.path('throttle.mjs'),
    `import { readFileSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { RetryError } from '${new URL('../../../dist/src/base/errors.js', import.meta.url).href}';
    const allowed = () => readFileSync(new URL('allowed', import.meta.url), 'utf8');
    let count = 0;
    export default async (chunk) => {
      for (count++; !(Number(allowed()) >= count); await setTimeout(10))
        if (allowed() === 'down') throw new RetryError('it is down');
      return chunk;
    };`,
  );
  return { allow, transforms: [{ module: 'throttle.mjs' }] };
}

function sequencesIn(output: string): string[] {
  // oxlint-disable-next-line no-control-regex
  return [...new Set(output.match(/\u001b(\[[?\d;]*)?.|[^\P{Cc}\r\n]|\u202e/gu))].map((found) => found.slice(1)).sort();
}

test('the bar of a once run moves within a batch, fits a resized window, and gives way to a summary', async () => {
  const topic = await kafka.createTopic();
  const records = range(0, 12_000).map((id) => `{"id":${id},"text":"${'x'.repeat(1000)}"}\n`);
  await kafka.kcat(topic, [...records, `${JSON.stringify({ id: ESCAPES })}\n`]);
  const run = new TestPipeline(topic, { schema: 'id BIGINT, text STRING', deadLetters: DEAD_LETTERS });
  const { allow, transforms } = throttle(run);
  const terminal = await Terminal.run(`weir run ${saveConfig(run, { transforms })}`);

  const [, percent, count] = await terminal.untilLastLine(/^ █+░+ +(\d+)% {2}([\d,]+) records {2}[\d.]+k?\/s/);
  expect(Number(percent)).toBe(Math.floor(Number(count.replace(',', '')) / 120.01));
  allow(1);
  await terminal.untilLastLine(new RegExp(`^ █+░+ +(?!${percent}%)\\d+% .* [\\dm ]+s left$`));
  expect(run.rows).toEqual([]);
  const above = terminal.lines.slice(0, -1);
  terminal.send({ columns: 24 });
  await terminal.untilLastLine(/^(?=.{4,23}$) +\d+%/);
  expect(terminal.lines).toHaveLength(above.length + 1);
  terminal.send({ columns: 200 });
  await terminal.untilLastLine(/█.* records/);

  allow(1000);
  expect(await terminal.exited).toBe(0);
  expect(terminal.lines.slice(above.length)).toEqual([
    `warn  first dead letter (topic ${topic}, partition 0, offset 12000, column id): expected BIGINT, found "${SHOWN}"`,
    expect.stringMatching(/^info {2}done: 12,001 records \(12.3 MB\) in .*s, [\d.]+k?\/s$/),
    '  files  12,000 rows  exactly once  1 dead letter',
  ]);
  expect(sequencesIn(terminal.output)).toEqual(['[0m', '[2m', '[33m', '[36m', '[?7h', '[?7l', '[J']);
});

test('a folder is counted in files, and a second Ctrl-C leaves no bar behind', async () => {
  const run = new Drop({ trigger: { type: 'once', maxFiles: 1 } });
  for (const id of range(0, 4)) run.put(`${id}.json`, lines(id));
  const { allow, transforms } = throttle(run);
  allow(1);
  const terminal = await Terminal.run(`weir run ${saveConfig(run, { transforms })}`);
  await terminal.untilLastLine(/ 50% {2}2\/4 files {2}2 records/);
  terminal.send({ type: CTRL.c });
  await terminal.untilLastLine(/█.*stopping$/);
  terminal.send({ type: CTRL.c });
  expect(await terminal.exited).toBe(1);
  expect(terminal.lines.slice(1)).toEqual([expect.stringMatching(/^info {2}SIGINT: committing .* safe too$/)]);
});

test("a worker's line stays below rows and warnings, keeps off a shell, and heeds NO_COLOR", async () => {
  const run = new Drop({ schema: 'id BIGINT, text STRING', trigger: WORKER, sinks: [{ type: 'console' }] });
  const { allow, transforms } = throttle(run);
  const script = `set -m; (weir run ${saveConfig(run, { transforms })}); echo prompt; read; bg; read; fg`;
  const terminal = await Terminal.run(script, { env: { NO_COLOR: '1' } });
  await terminal.untilLastLine(/^ running {2}0 records .* lag 0 files {2}up /);
  allow('down');
  run.put('a.json', JSON.stringify({ id: 1, text: ESCAPES }));
  await terminal.untilLastLine(/^ failing: source /);
  allow(1000);
  await terminal.untilLastLine(/^ running {2}1 record .* lag 0 files/);
  expect(terminal.lines.slice(-3, -1)).toEqual([
    expect.stringMatching(/^warn {2}it is down; trying again in [\d.]+s$/),
    `{"id":1,"text":"${SHOWN}"}`,
  ]);

  terminal.send({ type: CTRL.z });
  await terminal.untilLastLine(/^prompt$/);
  const suspendedAt = terminal.output.length;
  terminal.send({ type: '\n' });
  run.put('b.json', lines(2));
  await terminal.untilLastLine(/^{"id":2,"text":null}$/);
  expect(terminal.output.slice(suspendedAt)).not.toContain('running');
  terminal.send({ type: '\n' });
  await terminal.untilLastLine(/^ running {2}2 records/);

  terminal.send({ type: CTRL.c });
  expect(await terminal.exited).toBe(0);
  expect(terminal.lines.slice(-2)).toEqual([
    expect.stringMatching(/^info {2}stopped: 2 records/),
    '  console  2 rows  at least once',
  ]);
  expect(terminal.screen).not.toMatch(/ lag |\^C/);
  expect(sequencesIn(terminal.output)).toEqual(['[?7h', '[?7l', '[J']);
});

test('a dumb terminal gets sentences, and an error with its escapes as text', async () => {
  const run = new Drop({ trigger: { type: 'once', maxFiles: 1 } });
  run.put('a.json', lines(0, 3)).put('b.json', JSON.stringify({ id: ESCAPES }));
  const terminal = await Terminal.run(`weir run ${saveConfig(run)}`, { columns: 400, env: { TERM: 'dumb' } });
  expect(await terminal.exited).toBe(1);
  expect(terminal.lines.slice(1, 5)).toEqual([
    expect.stringMatching(/^info {2}batch 1: 3 records/),
    expect.stringMatching(/^info {2}committed before the failure: 3 records/),
    '  files  3 rows  exactly once  1 file to go',
    expect.stringContaining(SHOWN),
  ]);
  expect(sequencesIn(terminal.output)).toEqual([]);
});

test('piped into head, a pipeline that only prints stops quietly and leaves the screen to it', async () => {
  const run = new Drop({ sinks: [{ type: 'console' }] }).put('a.json', lines(0, 50_000));
  const terminal = await Terminal.run(`set -o pipefail; weir run ${saveConfig(run)} | head -1`);
  expect(await terminal.exited).toBe(0);
  expect(terminal.lines.slice(1).sort()).toEqual(['info  stopped, since standard output was closed', '{"id":0}']);
});

test('a closed log stops nothing, and closed output fails a run that has other sinks', async () => {
  const run = new Drop({
    trigger: WORKER,
    sinks: [{ type: 'console' }, { type: 'files', path: 'out', format: 'jsonl' }],
  });
  const worker = new Weir(['run', saveConfig(run)]);
  worker.process.stderr.destroy();
  run.put('a.json', lines(0));
  await until('both sinks have the row', () => run.ids.length === 1 && worker.stdout !== '');
  worker.process.stdout.destroy();
  run.put('b.json', lines(1));
  expect(await worker.exited).toBe(1);
});
