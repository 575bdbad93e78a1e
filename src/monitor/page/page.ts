// The status page. The server draws all of it, and a small script fetches it again and swaps what has changed.
import { createHash } from 'node:crypto';
import { clock, counted, span } from '../../base/words.js';
import type { Journal } from '../journal.js';
import { type Level, verdictOf } from '../verdict.js';
import { Html, html } from './html.js';
import { batchList, letterList, outageList, sinkList } from './lists.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';
import { chooseRange, legend, rangePicker, trends } from './trends.js';

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

export const PAGE_HEADERS = {
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'none'",
    `script-src ${hashOf(SCRIPT)}`,
    `style-src ${hashOf(STYLE)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; '),
};

/** Each level has a shape as well as a colour. */
const SIGNS: Record<Level, { path: string; colour: string }> = {
  good: { path: 'M7 12.5l3.5 3.5 6.5-7.5', colour: '#1a8450' },
  waiting: { path: 'M12 6.5V12l3.5 2.5', colour: '#6b7686' },
  warning: { path: 'M12 6.5V13m0 4v.1', colour: '#c98200' },
  bad: { path: 'M8 8l8 8m0-8l-8 8', colour: '#d1322d' },
};

export function renderPage(journal: Journal, askedRange: string | null, now: number): string {
  const { outline, status, totals } = journal;
  const { level, headline, details } = verdictOf(journal, now);
  const range = chooseRange(journal, askedRange, now);
  const facts = [
    outline.interval === undefined ? 'once' : 'worker',
    status?.unit === 'offset' && status.hasStarted && counted(status.partitions, 'partition'),
    `up ${span(now - totals.startedAt)}`,
    `${clock(now)} UTC`,
  ];
  return html`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${headline} · ${outline.name}</title>
    <link id="icon" rel="icon" href="${iconOf(level)}">
    <style>${new Html(STYLE)}</style></head>
    <body data-name="${outline.name}">
    <header><h1><span>Weir</span> ${outline.name}</h1><p id="facts">${facts.filter(Boolean).join(' · ')}</p></header>
    <section class="banner bad silence" role="alert" hidden><img alt="" src="${iconOf('bad')}"><div>
      <h2>The worker does not answer</h2>
      <p>It was last heard at <time></time> UTC, and what follows is from then. This page keeps trying.</p></div></section>
    <main>
    <section id="verdict" class="banner ${level}"><img alt="" src="${iconOf(level)}"><div>
      <h2>${headline}</h2>${details.map((detail) => html`<p>${detail}</p>`)}</div></section>
    <div class="toolbar">${legend(journal)}${rangePicker(range)}</div>
    ${trends(journal, range, now)}
    ${sinkList(journal, now)}
    <div class="pair">${batchList(journal, now)}
    <div class="stack">${letterList(journal, now)}${outageList(journal, now)}</div></div>
    </main>
    <footer><a href="metrics">metrics</a><a href="readyz">readyz</a><a href="healthz">healthz</a></footer>
    <script>${new Html(SCRIPT)}</script></body></html>`.markup;
}

function iconOf(level: Level): string {
  const { path, colour } = SIGNS[level];
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><circle cx="12" cy="12" r="12" fill="${colour}"/><path d="${path}" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round" stroke-linejoin="round"/></svg>`;
  return `data:image/svg+xml,${encodeURIComponent(svg)}`;
}
