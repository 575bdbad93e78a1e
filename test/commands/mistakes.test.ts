// The common mistakes, and what the user is told of each.
import { test } from 'vitest';
import { kafka, type Overrides, SQL_URL, sql, TestPipeline } from '../support/fixtures.js';
import { uniqueName } from '../support/kafka.js';
import { quickWeir } from '../support/quick-weir.js';
import { freePort } from '../support/stack/daemon.js';
import { saveConfig } from '../support/worker.js';
import { command, type Kind, kusto, newTable, yt } from './systems.js';

const WRONG = 'not-the-secret';
const port = await freePort();
const topic = await kafka.createTopic();
await kafka.produce(topic, ['{"id":1}']);

const into = (kind: Kind, options: object): Overrides => ({ sinks: [newTable(kind, options).sink] });
const sqlUrl = (change: Partial<URL>) => Object.assign(new URL(SQL_URL), change).href;
const dates = uniqueName('dates');
await sql(`CREATE TABLE ${dates} (id DATE)`);
await kusto.execute(`.create table ${dates} (id:datetime)`);
yt.createTable(`//tmp/${dates}`, '[{name=id;type_v3=date}]');
const nowhere = `http://127.0.0.1:${port}`;
const CREATE = /does not exist.*Create it, or set create: ifMissing/;

const MISTAKES: [string, Overrides, number, RegExp][] = [
  [
    'a wrong port for Kafka',
    { source: { brokers: [`127.0.0.1:${port}`] } },
    1,
    /cannot reach Kafka.*Check that it runs/,
  ],
  [
    'a wrong port for SQL',
    into('singlestore', { url: sqlUrl({ port: `${port}` }) }),
    1,
    /cannot reach.*the sink's url/,
  ],
  ['a wrong port for Kusto', into('kusto', { cluster: nowhere }), 1, /cannot reach Kusto.*the sink's cluster/],
  ['a wrong port for YTsaurus', into('yt', { proxy: nowhere }), 1, /cannot reach YTsaurus.*the sink's proxy/],
  ['a wrong SQL password', into('singlestore', { password: WRONG }), 1, /Check the user and the password/],
  ['a wrong Kusto token', into('kusto', { auth: { type: 'accessToken', token: WRONG } }), 1, /Check the sink's auth/],
  ['a wrong YTsaurus token', into('yt', { token: WRONG }), 1, /Check the sink's token/],
  ['a missing topic', { source: { topics: ['never_created'] } }, 1, /never_created does not exist.*Create it/],
  ['a missing SQL table', into('singlestore', { create: 'never' }), 1, CREATE],
  ['a missing Kusto table', into('kusto', { create: 'never' }), 1, CREATE],
  ['a missing YTsaurus table', into('yt', { create: 'never' }), 1, CREATE],
  ['a misspelt key', into('files', { fromat: 'jsonl' }), 2, /fromat is not a known key; did you mean "format"/],
  ['an unset variable', into('singlestore', { password: '${WEIR_UNSET}' }), 2, /WEIR_UNSET.*not set/],
  ['a type that SQL cannot hold', into('singlestore', { table: dates }), 1, /cannot take.*BIGINT; change one/],
  ['a type that Kusto cannot hold', into('kusto', { table: dates }), 1, /cannot take.*BIGINT; change one/],
  ['a type that YTsaurus cannot hold', into('yt', { path: `//tmp/${dates}` }), 1, /cannot take.*BIGINT; change one/],
];

const configWith = (mistake: Overrides) => saveConfig(new TestPipeline(topic), { retry: undefined, ...mistake });

test.for(MISTAKES)('check: %s gives one short message', async ([, mistake, code, remedy], { expect }) => {
  const outcome = await command('check', configWith(mistake));
  expect(outcome).toMatchObject({ code, error: expect.stringMatching(/^[^\n]{20,350}$/) });
  expect(outcome.error).toMatch(remedy);
  expect(JSON.stringify(outcome)).not.toContain(WRONG);
});

// As a process, the command ends only if it leaves nothing open.
test.for(MISTAKES)('run --once: %s gives one short message', async ([, mistake, code, remedy], { expect }) => {
  const outcome = await quickWeir(['run', '--once', configWith(mistake)]);
  expect(outcome).toEqual({ code, stdout: '', stderr: expect.stringMatching(/^weir: [^\n]{20,350}\n$/) });
  expect(outcome.stderr).toMatch(remedy);
  expect(outcome.stderr).not.toContain(WRONG);
});
