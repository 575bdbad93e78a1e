// The sinks, and what has lately happened.
import { groupBy } from '../../base/lists.js';
import { ago, clock, elapsed, size, span, whole } from '../../base/words.js';
import { GUARANTEES } from '../../contracts/sink.js';
import type { SinkStatus } from '../../engine/status.js';
import type { Journal } from '../journal.js';
import type { Level } from '../verdict.js';
import { colourOf } from './chart.js';
import { type Html, html } from './html.js';

const SHOWN_LETTERS = 6;
const DAY = 86_400_000;

export function sinkList(journal: Journal, now: number): Html {
  const rows = journal.outline.sinks.map((name, index) => {
    const status = journal.status?.sinks[index];
    const { rows: count, deadLetters, lastCommitAt } = journal.totals.of(name);
    const lag = journal.lags[index];
    const [level, state] = stateOf(status, journal.status?.source.isFailing ? undefined : lag);
    const { description, lastError } = status ?? {};
    const facts = {
      Guarantee: description ? GUARANTEES[description.guarantee].name : '–',
      Rows: whole(count),
      Lag: lag === undefined ? '–' : whole(lag),
      'Dead letters': whole(deadLetters),
      Retries: whole(status?.retries ?? 0),
      'Last commit': lastCommitAt === undefined ? '–' : ago(now - lastCommitAt),
    };
    return html`<li id="sink-${index}" class="sink">
      <div class="name"><h3><i class="swatch ${colourOf(index)}"></i>${name}</h3><p>${description?.destination}</p></div>
      <span class="pill ${level}">${state}</span>
      <dl>${Object.entries(facts).map(([term, value]) => html`<div><dt>${term}</dt><dd>${value}</dd></div>`)}</dl>
      ${lastError && html`<p class="error ${level}"><b>Last error, ${moment(lastError.at, now)}</b> ${lastError.message}</p>`}</li>`;
  });
  return html`<section class="card"><h2>Sinks</h2><ul>${rows}</ul></section>`;
}

function stateOf(status: SinkStatus | undefined, lag: number | undefined): [Level, string] {
  if (status?.isFailing) return ['bad', 'Failing'];
  if (!status?.description || lag === undefined) return ['waiting', 'Waiting'];
  return ['good', lag > 0 ? 'Writing' : 'Caught up'];
}

export function batchList({ batches, outline }: Journal, now: number): Html {
  const rows = batches.map(({ batch, timestamp, records, bytes, durationMs, sinks }) => {
    const swatches = outline.sinks.map((name, index) => {
      const hasIt = sinks.some((sink) => sink.name === name);
      const label = `${name}: ${hasIt ? 'committed' : 'took no part'}`;
      return html`<i class="swatch ${hasIt ? colourOf(index) : 'absent'}" role="img" title="${label}"></i>`;
    });
    return html`<tr><td>${whole(batch)}</td><td>${moment(Date.parse(timestamp), now)}</td><td>${whole(records)}</td>
      <td class="extra">${size(bytes)}</td><td>${elapsed(durationMs)}</td><td>${swatches}</td></tr>`;
  });
  const table = html`<table><thead><tr><th>Batch</th><th>Began</th><th>Records</th><th class="extra">Size</th>
    <th>Took</th><th>Sinks</th></tr></thead><tbody>${rows}</tbody></table>`;
  return card('batches', 'Recent batches', rows.length > 0 && table);
}

/** A record that is a dead letter of several sinks, for the same reason, is shown once. */
export function letterList({ status }: Journal, now: number): Html {
  const records = groupBy(status?.deadLetters ?? [], (note) => JSON.stringify([note.origin, note.column, note.reason]));
  const items = [...records.values()].slice(0, SHOWN_LETTERS).map((notes) => {
    const [{ at, column, reason, origin }] = notes;
    const sinks = [...new Set(notes.map(({ sink }) => sink))];
    const where = sinks.length > 1 && sinks.length === status?.sinks.length ? 'all sinks' : sinks.join(', ');
    return html`<li><p>${column !== undefined && html`<code>${column}</code> `}${reason}</p>
      <small>${moment(at, now)} · ${origin} · ${where}</small></li>`;
  });
  return card('letters', 'Recent dead letters', items.length > 0 && html`<ul class="events">${items}</ul>`);
}

export function outageList({ outages }: Journal, now: number): Html {
  const items = outages.map(({ sink, from, until, message }) => {
    const length = until === undefined ? 'still failing' : `for ${span(until - from)}`;
    return html`<li><p>${message}</p><small>${moment(from, now)} · ${sink ?? 'the source or a store'} · ${length}</small></li>`;
  });
  if (items.length === 0) return html`<section id="outages" hidden></section>`;
  return card('outages', 'Recent outages', html`<ul class="events">${items}</ul>`);
}

function card(id: string, title: string, content: Html | false): Html {
  return html`<section id="${id}" class="card"><h2>${title}</h2>${content || html`<p class="none">None in this run.</p>`}</section>`;
}

/** With its date, unless that is today's. */
function moment(at: number, now: number): string {
  const isToday = Math.floor(at / DAY) === Math.floor(now / DAY);
  return isToday ? clock(at) : `${new Date(at).toISOString().slice(0, 10)} ${clock(at)}`;
}
