// What takes hours in a real run, on a clock of the test's own.
import { expect, test } from 'vitest';
import type { Progress } from '../../src/engine/progress.js';
import type { QueryStatus, SinkStatus } from '../../src/engine/status.js';
import { acceptsHost, parseAddress } from '../../src/monitor/address.js';
import { Journal } from '../../src/monitor/journal.js';
import { renderPage } from '../../src/monitor/page/page.js';
import { chooseRange } from '../../src/monitor/page/trends.js';
import { RunTotals } from '../../src/monitor/run-totals.js';
import { onceLine, workerLine } from '../../src/monitor/terminal/lines.js';
import { Pace } from '../../src/monitor/terminal/pace.js';
import { isReady, verdictOf } from '../../src/monitor/verdict.js';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];
const HEALTHY = { isFailing: false, retries: 0, lastError: undefined };
const newJournal = (interval = SECOND) => new Journal({ name: 'orders', sinks: ['a'], interval }, 0);
const failing = (at: number, message = 'down') => ({ isFailing: true, lastError: { at, message } });

function statusOf(sink: Partial<SinkStatus> = {}, rest: Partial<QueryStatus> = {}): QueryStatus {
  const description = { destination: 'there', guarantee: 'exactly-once' } as const;
  const sinks = [{ ...HEALTHY, name: 'a', description, lag: 0, left: sink.lag ?? 0, ...sink }];
  return {
    hasStarted: true,
    partitions: 1,
    unit: 'offset',
    source: HEALTHY,
    sinks,
    reading: 0,
    deadLetters: [],
    ...rest,
  };
}

function batchOf(rows: number, durationMs = 10): Progress {
  const losses = { tombstones: 0, filtered: 0, extraFields: 0, truncatedTimestamps: 0, gaps: [] };
  const sinks = [{ name: 'a', rows, deadLetters: 0, lag: 0, commitMs: 1 }];
  const ranges = [{ partition: 't/0', from: 0, until: rows }];
  const timestamp = new Date(0).toISOString();
  return { ...losses, pipeline: 'orders', batch: 1, timestamp, durationMs, ranges, records: rows, bytes: rows, sinks };
}

const letterAt = (at: number) => ({ deadLetters: [{ at, sink: 'a', origin: 'o', column: undefined, reason: 'r' }] });

test.each<[string, boolean, (now: number) => QueryStatus | undefined, number?]>([
  ['Starting', false, () => undefined],
  ['Waiting for partitions', false, (now) => statusOf({}, { hasStarted: now < MINUTE })],
  ['Sink a has been failing for 20m 0s', false, (now) => statusOf(failing(now))],
  [
    'Sink a and the source or a store have been failing for 20m 0s',
    false,
    (now) => statusOf(failing(now), { source: { ...HEALTHY, ...failing(now) } }),
  ],
  ['Nothing has moved for 20m 0s', true, () => statusOf({ lag: 5 })],
  ['Falling behind', true, (now) => statusOf({ lag: now + (now % 20_000) * 5 }, { reading: now })],
  ['Running, with dead letters', true, () => statusOf({}, letterAt(6 * MINUTE))],
  ['All is well', true, () => statusOf({}, letterAt(4 * MINUTE))],
  ['All is well', true, (now) => statusOf({ lag: HOUR - now }, { reading: now })],
  ['All is well', true, () => statusOf({ lag: 5 }), HOUR],
])('verdict %#: %s', (headline, ready, statusAt, interval) => {
  const journal = newJournal(interval);
  for (let now = 0; now <= 20 * MINUTE; now += 2 * SECOND) journal.addSample(statusAt(now), now);
  const verdict = verdictOf(journal, 20 * MINUTE);
  expect([verdict.headline, isReady(verdict)]).toEqual([headline, ready]);
  journal.isStopping = true;
  expect(isReady(verdictOf(journal, 20 * MINUTE))).toBe(false);
});

test('after three days it holds a day in bounded memory, and opens on the range in which the outage began', () => {
  const journal = newJournal();
  const end = 72 * HOUR;
  for (let now = MINUTE; now <= end; now += MINUTE) {
    const isDown = now > end - 3 * HOUR || now % HOUR === 0;
    if (!isDown) journal.addBatch(batchOf(600), now);
    journal.addSample(statusOf(isDown ? { ...failing(now), lag: 77 } : {}), now);
  }
  const day = journal.histories['24h'].points;
  expect([day.length, day[0].at, journal.batches.length, journal.outages.length]).toEqual([289, 48 * HOUR, 8, 8]);
  expect(day.reduce((sum, { rows }) => sum + rows[0], 0)).toBe(21 * 59 * 600);
  expect(day.at(-1)).toMatchObject({ lag: [77], isFailing: true });
  expect(journal.histories['1h'].points.length).toBeLessThanOrEqual(181);
  expect([chooseRange(journal, null, end), chooseRange(journal, '5m', end)]).toEqual(['24h', '5m']);
  expect(renderPage(journal, null, end)).not.toMatch(/NaN|undefined|Infinity/);
});

test('the rows of a long batch are spread over its time, and the rate holds while the next one lasts', () => {
  const journal = newJournal();
  journal.addBatch(batchOf(600, 6 * SECOND), 7 * SECOND);
  expect(journal.histories['5m'].points.map(({ rows }) => rows[0])).toEqual([100, 200, 200, 100]);
  const rateAt = (now: number, reading: number) => {
    for (let at = now - 20 * SECOND; at <= now; at += SECOND) journal.addSample(statusOf({}, { reading }), at);
    return /<b>(.*?)<\/b> rows/.exec(renderPage(journal, null, now))?.[1];
  };
  expect([rateAt(30 * SECOND, 1), rateAt(60 * SECOND, 0)]).toEqual(['83.3', '0']);
});

test('every text from outside is escaped on the page, and a huge one is cut', () => {
  const text = `"'><xss>&\u001b\u202e${'x'.repeat(100_000)}`;
  const journal = newJournal();
  const description = { destination: text, guarantee: 'idempotent' } as const;
  const deadLetters = [{ at: 0, sink: 'a', origin: text, column: text, reason: text }];
  journal.addSample(statusOf({ ...failing(0, text), description }, { deadLetters }), 0);
  const page = renderPage(journal, text, 0);
  expect(page.split('&#34;&#39;&#62;&#60;xss&#62;&#38;\\u001b\\u202e')).toHaveLength(8);
  expect(page).not.toContain('<xss');
  expect(page.length).toBeLessThan(30_000);
});

test('the bar of a backfill ends where the backfill does, and no line is wider than its terminal', () => {
  const [pace, totals] = [new Pace(undefined), new RunTotals(0)];
  totals.add(batchOf(100), 0);
  pace.update(statusOf({ lag: 9900, left: 800 }, { reading: 100 }), totals, 0);
  const status = statusOf({ lag: 9900, left: 600 }, { reading: 300 });
  pace.update(status, totals, 2 * SECOND);
  const scene = { status, totals, pace, isStopping: false, now: 2 * SECOND };
  expect(onceLine(scene, 60, (_, text) => text)).toBe('██████░░░░░░░░░  40%  400 records  100/s  6s left');
  for (let width = 0; width < 80; width++) {
    for (const line of [onceLine, workerLine])
      expect(line(scene, width, (_, text) => text).length).toBeLessThanOrEqual(width);
  }
});

test('--monitor takes a port, with or without a host', () => {
  expect(['9464', 'localhost:0', '[::1]:80', '0.0.0.0:1'].map(parseAddress)).toEqual([
    { host: '127.0.0.1', port: 9464 },
    { host: 'localhost', port: 0 },
    { host: '::1', port: 80 },
    { host: '0.0.0.0', port: 1 },
  ]);
  for (const text of ['', ':9464', '65536', 'localhost', '::1:80', 'http://localhost:80', '-1'])
    expect(() => parseAddress(text)).toThrow('--monitor takes [HOST:]PORT');
});

test.each([
  ['LOCALHOST:9464', '127.0.0.1', true],
  ['given:1', '127.0.1.1', true],
  [undefined, '::1', true],
  ['pod.example', '0.0.0.0', true],
  ['pod.example', '::1', false],
  ['127.0.0.1.example', '127.0.0.1', false],
  ['localhost.example:9464', '127.0.0.1', false],
])('the Host %s, when bound to %s: %s', (header, boundTo, expected) => {
  expect(acceptsHost(header, 'given', boundTo)).toBe(expected);
});
