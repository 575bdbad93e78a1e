// The charts of rate and lag.
import { compact, whole } from '../../base/words.js';
import { type History, RANGES, type RangeName } from '../history.js';
import type { Journal } from '../journal.js';
import { isStalled } from '../verdict.js';
import { chart, colourOf } from './chart.js';
import { type Html, html } from './html.js';

const NAMES = Object.keys(RANGES) as RangeName[];
const SHORTEST = 60_000;
/** The figure above the chart of the rate is the mean of this many buckets. */
const RATE_BUCKETS = 5;

/** The range that is asked for. By default it is the last hour, or less for a young run, or more to show where an outage began. */
export function chooseRange({ totals, openOutages }: Journal, asked: string | null, now: number): RangeName {
  const wanted = Math.max(
    Math.min(now - totals.startedAt, RANGES['1h'].length),
    ...openOutages.map(({ from }) => now - from),
  );
  return NAMES.find((name) => name === asked) ?? NAMES.find((name) => RANGES[name].length >= wanted) ?? '24h';
}

export function rangePicker(range: RangeName): Html {
  const links = NAMES.map(
    (name) => html`<a href="?range=${name}" aria-current="${String(name === range)}">${name}</a>`,
  );
  return html`<nav id="ranges" aria-label="Time range">${links}</nav>`;
}

export function legend({ outline }: Journal): Html {
  const sinks = outline.sinks.map((name, sink) => html`<li><i class="swatch ${colourOf(sink)}"></i>${name}</li>`);
  return html`<ul class="legend">${sinks}<li><i class="swatch outage"></i>outage</li></ul>`;
}

export function trends(journal: Journal, range: RangeName, now: number): Html {
  const { outline, totals, status, histories } = journal;
  const history = histories[range];
  const { points, bucket, length } = history;
  const from = Math.max(now - length, Math.min(totals.startedAt, now - SHORTEST));
  const frame = { from, until: now, shaded: failingTimes(history, now) };
  // A long batch is not drawn as a rate of zero while it lasts.
  const counted = isStalled(journal, now) ? now : journal.countedUntil;
  const rates = outline.sinks.map((_, sink) =>
    points
      .filter(({ at }) => at + bucket <= counted)
      .map(({ at, rows }) => [at + bucket, (1000 * rows[sink]) / bucket] as const),
  );
  const lags = outline.sinks.map((_, sink) =>
    points.map(({ at, lag }) => [Math.min(at + bucket, now), lag[sink]] as const),
  );
  const known = journal.lags.filter((lag) => lag !== undefined);
  const unit = `${status?.unit ?? 'offset'}s`;
  const ofSeveral = (which: string): string => (outline.sinks.length > 1 ? `, ${which} sink` : '');
  return html`<div id="trends" class="pair">
    <section class="card"><h2>Rate</h2>
      <p class="figure"><b>${compact(currentRate(journal, counted))}</b> rows/s${ofSeveral('fastest')}</p>
      ${chart({ ...frame, label: 'Rows committed each second, for each sink', lines: rates })}</section>
    <section class="card"><h2>Lag</h2>
      <p class="figure"><b>${known.length > 0 ? whole(Math.max(...known)) : '–'}</b> ${unit}${ofSeveral('slowest')}</p>
      ${chart({ ...frame, label: `Lag in ${unit}, for each sink`, lines: lags })}</section></div>`;
}

function currentRate({ histories, outline }: Journal, until: number): number {
  const { points, bucket } = histories['5m'];
  const buckets = Math.max(RATE_BUCKETS, Math.ceil((outline.interval ?? 0) / bucket));
  const recent = points.filter(({ at }) => at + bucket <= until).slice(-buckets);
  const sums = outline.sinks.map((_, sink) => recent.reduce((sum, { rows }) => sum + rows[sink], 0));
  return (1000 * Math.max(...sums)) / (bucket * Math.max(1, recent.length));
}

function failingTimes({ points, bucket }: History, now: number): [number, number][] {
  const times: [number, number][] = [];
  for (const { at } of points.filter(({ isFailing }) => isFailing)) {
    const last = times.at(-1);
    const until = Math.min(at + bucket, now);
    if (last?.[1] === at) last[1] = until;
    else times.push([at, until]);
  }
  return times;
}
