// The built command, real servers, real promtool and real Chromium.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type IncomingMessage, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Drop, lines } from '../sources/files/drop.js';
import { DEAD_LETTERS, idRecords, kafka, SQL_URL, sql, TestPipeline } from '../support/fixtures.js';
import { uniqueName, until } from '../support/kafka.js';
import { longTest } from '../support/long.js';
import { namedExample } from '../support/manual.js';
import { outputOf } from '../support/programs.js';
import { promtool, ROOT } from '../support/stack/tools.js';
import { saveConfig, Weir, weir } from '../support/worker.js';
import { launchBrowser } from './browser.js';
import { Gate } from './gate.js';

const PASSWORD = 'hunter2-of-the-sink';
const MARKUP = '</p><img src=x onerror=alert(1)>\u001b[2J';

async function monitored(args: string[], env?: NodeJS.ProcessEnv) {
  const worker = new Weir([...args, '--monitor', '0'], env);
  const url: string = await until('it listens', () => JSON.parse(worker.stderr.split('\n')[0]).monitor);
  const get = async (path: string) => {
    const response = await fetch(url + path);
    return [response.status, await response.text()] as const;
  };
  const scrape = async (): Promise<Record<string, number>> => {
    const samples = (await get('metrics'))[1].matchAll(/^(\w+)\{(.*)\} (.*)$/gm);
    const keyOf = (name: string, labels: string) =>
      [name, ...[...labels.matchAll(/(?:le|sink)="(.*?)"/g)].map(([, value]) => value)].join(' ');
    return Object.fromEntries([...samples].map(([, name, labels, value]) => [keyOf(name, labels), Number(value)]));
  };
  return { worker, url, get, scrape };
}

test('the endpoints and the page follow a worker through an outage, a bad record and its end', async () => {
  const [topic, user] = [await kafka.createTopic(), uniqueName('watched')];
  const database = new URL(SQL_URL).pathname.slice(1);
  await sql(`CREATE USER ${user} IDENTIFIED BY '${PASSWORD}'; GRANT ALL ON ${database}.* TO ${user}`);
  onTestFinished(async () => {
    await sql(`DROP USER ${user}; DROP TABLE IF EXISTS ${user}`);
  });
  const gate = await new Gate(Object.assign(new URL(SQL_URL), { username: user, password: PASSWORD }).href).open();
  onTestFinished(() => gate.shut());
  gate.shut();
  const run = new TestPipeline(topic, {
    trigger: { type: 'interval', every: '100ms' },
    retry: { firstDelay: '20ms', maxDelay: '100ms' },
    deadLetters: DEAD_LETTERS,
    sinks: [
      { type: 'singlestore', name: 'table', url: gate.url, table: user, create: 'ifMissing' },
      { type: 'files', name: 'lake', path: 'out', format: 'jsonl' },
    ],
  });
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const { worker, url, get, scrape } = await monitored(['run', saveConfig(run)]);
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);

  // Before it has started.
  const atStart = await scrape();
  expect(atStart).toMatchObject({ weir_ready: 0, 'weir_sink_rows_total lake': 0, 'weir_sink_lag_offsets table': NaN });
  await until('it says why it is not ready', async () =>
    /^Sink table .*\n.*ECONNREFUSED/.test((await get('readyz'))[1]),
  );
  expect([(await get('readyz'))[0], await get('healthz')]).toEqual([503, [200, 'ok\n']]);
  const page = await browser.newPage();
  const [problems, requested] = [[] as string[], new Set<string>()];
  page.on('console', (message) => problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (sent) => requested.add(sent.url()));
  await page.goto(url);
  const banner = (text: RegExp) => page.locator('.banner:visible').filter({ hasText: text }).waitFor();
  const sinkText = async (index: number) => (await page.innerText(`#sink-${index}`)).replace(/\s+/g, ' ');

  await gate.open();
  await kafka.produce(topic, idRecords(0, 100));
  await until('both have the rows', async () => (await scrape())['weir_sink_rows_total table'] === 100);
  await banner(/All is well/);
  expect([await page.title(), await get('readyz')]).toEqual([`All is well · ${run.name}`, [200, 'ready\n']]);

  // The lag of a sink that is down goes on growing, and the other sink goes on.
  gate.shut();
  for (const end of [150, 200]) {
    await kafka.produce(topic, idRecords(end - 50, end));
    await until(`the lag is ${end - 100}`, async () => {
      const metrics = await scrape();
      return metrics['weir_sink_lag_offsets table'] === end - 100 && metrics['weir_sink_rows_total lake'] === end;
    });
  }
  const inOutage = await scrape();
  expect(inOutage).toMatchObject({
    weir_ready: 0,
    weir_stalled: 0,
    weir_partitions: 1,
    weir_source_records_total: 200,
    weir_source_bytes_total: idRecords(0, 200).join('').length,
    'weir_sink_failing table': 1,
    'weir_sink_failing lake': 0,
    'weir_sink_retries_total lake': 0,
    'weir_sink_lag_offsets lake': 0,
  });
  expect(inOutage['weir_sink_retries_total table']).toBeGreaterThan(1);
  expect(inOutage['weir_sink_commit_duration_seconds_count lake']).toBe(inOutage.weir_batch_duration_seconds_count);
  expect(inOutage['weir_sink_commit_duration_seconds_sum lake']).toBeGreaterThan(0);
  expect(Object.keys(inOutage)).toEqual(Object.keys(atStart));
  await banner(/Sink table has been failing for[^]*ECONNREFUSED/);
  await until('the page has the lag', async () =>
    /Failing Guarantee exactly once Rows 100 Lag 100 .* Last error, .*ECONNREFUSED/.test(await sinkText(0)),
  );
  const said = [await page.content(), (await get('readyz'))[1], (await get('metrics'))[1], worker.stderr];
  for (const text of said) expect(text).not.toContain(PASSWORD);

  await gate.open();
  await until('it has caught up', async () => (await scrape())['weir_sink_rows_total table'] === 200);
  await kafka.produce(topic, [JSON.stringify({ id: MARKUP })]);
  await banner(/Running, with dead letters/);
  expect(await page.innerText('#letters')).toMatch(
    /id expected BIGINT, found "<\/p><img src=x onerror=alert\(1\)>\\u001b\[2J"\s+.* offset 200 · all sinks$/,
  );
  expect(await page.locator('img[src=x]').count()).toBe(0);
  expect(await scrape()).toMatchObject({ weir_ready: 1, 'weir_sink_dead_letters_total table': 1 });

  // A page that is opened only now shows what happened, in either theme and on a phone.
  const late = await browser.newPage({ colorScheme: 'dark', viewport: { width: 320, height: 640 } });
  await late.goto(url);
  expect(await late.locator('#outages li').count()).toBe(2);
  expect(await late.locator('#batches tbody tr').count()).toBe(worker.batches.length);
  expect(await late.locator('[aria-label^=Lag] rect.outage').count()).toBeGreaterThan(0);
  expect(await late.locator('[aria-label^=Lag] .level').allTextContents()).toEqual(['0', '50', '100']);
  expect(await late.evaluate('document.documentElement.scrollWidth')).toBe(320);
  const backgrounds = [page, late].map((each) => each.evaluate('getComputedStyle(document.body).backgroundColor'));
  expect(await Promise.all(backgrounds)).toEqual(['rgb(245, 246, 248)', 'rgb(15, 18, 23)']);
  expect([problems, [...requested]]).toEqual([[], [url]]);
  await late.addScriptTag({ content: 'window.hasRun = true' }).catch(() => {});
  expect(await late.evaluate('window.hasRun')).toBeUndefined();

  const [, exposition] = await get('metrics');
  await outputOf(await promtool(), ['check', 'metrics'], [exposition]);
  const manual = readFileSync(join(ROOT, 'docs/monitoring.md'), 'utf8');
  expect(new Set(manual.match(/\b(weir|process|nodejs)_\w*[a-z]\b/g))).toEqual(
    new Set(exposition.match(/(?<=^# TYPE )\w+/gm)),
  );

  worker.process.kill('SIGTERM');
  expect(await worker.exited).toBe(0);
  await banner(/The worker does not answer/);
  expect([await page.title(), await page.isVisible('#verdict')]).toEqual([`No answer · ${run.name}`, false]);
});

test('the port is read-only and for localhost, and neither a busy one nor an idle client holds a run up', async () => {
  const run = new Drop({ trigger: { type: 'interval', every: '100ms' } });
  const { worker, url } = await monitored(['run', saveConfig(run)]);
  const { port } = new URL(url);
  const cases = [
    ['HEAD', 'healthz', `localhost:${port}`, 200],
    ['GET', 'metrics?x=1', '[::1]:1', 200],
    ['GET', '?range=constructor', '127.0.0.1', 200],
    ['GET', 'nothing', 'localhost', 404],
    ['POST', '', 'localhost', 405],
    ['GET', '', `other.example:${port}`, 403],
  ] as const;
  for (const [method, path, host, status] of cases) {
    const [response] = (await once(request(url + path, { method, headers: { host } }).end(), 'response')) as [
      IncomingMessage,
    ];
    expect([method, path, response.resume().statusCode]).toEqual([method, path, status]);
  }

  const other = new Drop().put('a.json', lines(0));
  expect(await weir(['run', saveConfig(other), '--monitor', port])).toMatchObject({
    code: 1,
    stderr: `weir: the monitor cannot listen on 127.0.0.1:${port}: the port is in use. Give --monitor another, or 0 to have one picked.\n`,
  });
  expect(other.rows).toEqual([]);

  const idle = connect(Number(port), '127.0.0.1').on('error', () => {});
  await once(idle, 'connect');
  idle.write('GET / HTTP/1.1\r\n');
  worker.process.kill('SIGTERM');
  expect(await worker.exited).toBe(0);
});

longTest('prom-client is loaded only for --monitor, and a once run ends by itself', async () => {
  const run = new Drop().put('a.json', lines(0));
  writeFileSync(
    run.path('tell.cjs'),
    `process.on('exit', () => console.log(Object.keys(require.cache).some((path) => path.includes('prom-client'))));`,
  );
  const [args, env] = [['run', saveConfig(run)], { NODE_OPTIONS: `--require ${run.path('tell.cjs')}` }];
  expect(await weir(args, env)).toMatchObject({ code: 0, stdout: 'false\n' });
  expect(await weir([...args, '--monitor', '0'], env)).toMatchObject({ code: 0, stdout: 'true\n' });
});

test("promtool accepts the manual's alerts, and each fires when it should", async () => {
  const run = new Drop();
  writeFileSync(run.path('rules.yaml'), namedExample('monitoring.md', 'alerts'));
  const series = {
    'weir_ready{case="bad"}': '0x54 1x5',
    'weir_stalled{case="bad"}': '0x54 1x5',
    'weir_ready{case="fine"}': '1x57 0x2',
    'weir_sink_lag_offsets{case="bad"}': '0+100x60',
    'weir_sink_lag_offsets{case="fine"}': '9000-100x60',
    'weir_sink_dead_letters_total{case="bad"}': '0x55 1x4',
    'weir_sink_dead_letters_total{case="fine"}': '7x60',
  };
  const firing = ['WeirStuck', 'WeirFallingBehind', 'WeirDeadLetters'].map((alert) => ({
    labels: `ALERTS{alertname="${alert}",alertstate="firing",case="bad"}`,
    value: 1,
  }));
  const tests = [
    {
      interval: '1m',
      input_series: Object.entries(series).map(([name, values]) => ({ series: name, values })),
      promql_expr_test: [{ expr: 'ALERTS{alertstate="firing"}', eval_time: '60m', exp_samples: firing }],
    },
  ];
  writeFileSync(run.path('test.yaml'), JSON.stringify({ rule_files: ['rules.yaml'], tests }));
  expect(await outputOf(await promtool(), ['test', 'rules', run.path('test.yaml')])).toContain('SUCCESS');
});
