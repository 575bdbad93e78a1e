// A line chart as SVG. Its coordinates are percentages, so it fits any width and needs no script.
import { clock, compact } from '../../base/words.js';
import { type Html, html } from './html.js';

const TIME_STEPS = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600].map((step) => step * 1000);
const COLOURS = 6;
const LINE_GAP = 1.4;

export interface Chart {
  readonly label: string;
  readonly from: number;
  readonly until: number;
  /** For each sink, its times and values. An undefined value breaks the line. */
  readonly lines: readonly (readonly (readonly [number, number | undefined])[])[];
  /** Times of failure. */
  readonly shaded: readonly (readonly [number, number])[];
}

export function colourOf(sink: number): string {
  return `colour-${sink % COLOURS}`;
}

export function chart({ label, from, until, lines, shaded }: Chart): Html {
  const highest = Math.max(0, ...lines.map((line) => Math.max(0, ...line.map(([, value]) => value ?? 0))));
  const top = roundUp(highest);
  const x = (at: number): number => Number(((100 * (Math.max(at, from) - from)) / (until - from)).toFixed(2));
  const y = (value: number): number => Number((100 - (100 * value) / top).toFixed(2));

  const levels = [0, top / 2, top].map(
    (value) => html`<line class="grid" x2="100%" y1="${y(value)}%" y2="${y(value)}%"/>
      <text class="level" x="-8" y="${y(value)}%" dy="4">${compact(value)}</text>`,
  );
  const step = TIME_STEPS.find((candidate) => (until - from) / candidate <= 4.5) ?? until - from;
  const times = Array.from({ length: 5 }, (_, index) => (Math.ceil(from / step) + index) * step)
    .filter((at) => x(at) > 4 && x(at) < 94)
    .map(
      (at) =>
        html`<text class="time" x="${x(at)}%" y="100%" dy="20">${clock(at).slice(0, step < 60_000 ? 8 : 5)}</text>`,
    );
  const bands = shaded.map(
    ([start, end]) =>
      html`<rect class="outage" x="${x(start)}" width="${(x(end) - x(start)).toFixed(2)}" height="100"/>`,
  );
  const paths = lines.map((line, sink) => {
    const moves = line.map(([at, value], index) => {
      const isFirst = index === 0 || line[index - 1][1] === undefined;
      return value !== undefined && `${isFirst ? 'M' : 'L'}${x(at)} ${y(value)}`;
    });
    // Sinks that keep in step have the same line, so each is set a hair apart.
    const shift = (sink - (lines.length - 1) / 2) * Math.min(LINE_GAP, (3 * LINE_GAP) / lines.length);
    return html`<path class="${colourOf(sink)}" transform="translate(0 ${shift.toFixed(2)})" d="${moves}"/>`;
  });
  return html`<div class="plot"><svg role="img" aria-label="${label}">${levels}${times}
    <svg viewBox="0 0 100 100" preserveAspectRatio="none">${bands}${paths}</svg></svg></div>`;
}

/** The next round number whose half is round too. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  const factors = power === 1 ? [2, 4, 6, 8] : [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8];
  return power * (factors.find((factor) => factor * power >= value) ?? 10);
}
