// The wording and layout of the live line and the summary.
import { printable } from '../../base/log.js';
import { compact, counted, elapsed, size, span, whole } from '../../base/words.js';
import { GUARANTEES } from '../../contracts/sink.js';
import type { QueryStatus } from '../../engine/status.js';
import type { RunTotals } from '../run-totals.js';
import type { Pace } from './pace.js';

const BAR = { min: 8, max: 30 };
const GAP = '  ';

export type Colour = 'red' | 'yellow' | 'green' | 'cyan' | 'dim';
export type Paint = (colour: Colour | undefined, text: string) => string;

interface Piece {
  readonly text: string;
  readonly colour?: Colour;
  /** On a narrow terminal, the pieces with the highest rank go first. */
  readonly rank: number;
}

export interface Scene {
  readonly status: QueryStatus | undefined;
  readonly totals: RunTotals;
  readonly pace: Pace;
  readonly isStopping: boolean;
  readonly now: number;
}

export function workerLine(scene: Scene, width: number, paint: Paint): string {
  const { status, totals, pace, now } = scene;
  const lag = Math.max(0, ...(status?.sinks.map((sink) => sink.lag) ?? []));
  const behind = status?.unit === 'file' ? counted(lag, 'file') : whole(lag);
  const pieces: Piece[] = [trouble(scene) ?? { text: 'running', colour: 'green', rank: 0 }];
  if (status?.hasStarted)
    pieces.push(
      { text: counted(pace.records, 'record'), rank: 2 },
      ...rate(pace),
      { text: `lag ${behind}`, rank: 1 },
      ...deadLetters(totals),
    );
  pieces.push({ text: `up ${span(now - totals.startedAt)}`, colour: 'dim', rank: 6 });
  return joined(fit(pieces, width), paint);
}

export function onceLine(scene: Scene, width: number, paint: Paint): string {
  const { status, totals, pace } = scene;
  const state = trouble(scene);
  if (!status?.hasStarted) return joined(fit(state ? [state] : [], width), paint);
  const { total, left, millisecondsLeft } = pace;
  const fraction = total > 0 ? 1 - left / total : 1;
  const pieces: Piece[] = [{ text: `${Math.floor(100 * fraction)}%`.padStart(4), rank: 0 }];
  if (status.unit === 'file') pieces.push({ text: `${whole(total - left)}/${counted(total, 'file')}`, rank: 2 });
  pieces.push({ text: counted(pace.records, 'record'), rank: 5 }, ...rate(pace));
  if (state) pieces.push(state);
  else if (left === 0) pieces.push({ text: 'committing', rank: 1 });
  else if (millisecondsLeft !== undefined)
    pieces.push({ text: `${span(Math.max(1000, millisecondsLeft))} left`, rank: 1 });
  pieces.push(...deadLetters(totals));

  // The length of the bar depends on the terminal alone, so that it holds still.
  const length = Math.min(BAR.max, Math.floor(width / 4));
  if (length < BAR.min) return joined(fit(pieces, width), paint);
  const filled = Math.floor(length * fraction);
  const bar = paint('cyan', '█'.repeat(filled)) + paint('dim', '░'.repeat(length - filled));
  return `${bar} ${joined(fit(pieces, width - length - 1), paint)}`;
}

export function throughput({ records, bytes, startedAt }: RunTotals, now: number): string {
  const perSecond = (1000 * records) / Math.max(1, now - startedAt);
  return `${counted(records, 'record')} (${size(bytes)}) in ${elapsed(now - startedAt)}, ${compact(perSecond)}/s`;
}

/** A line for each sink, in columns. */
export function summary({ sinks, unit }: QueryStatus, totals: RunTotals, paint: Paint): string {
  const table = sinks.map(({ name, description, left }) => {
    const { rows, deadLetters: letters } = totals.of(name);
    const notes = [
      description && paint('dim', GUARANTEES[description.guarantee].name),
      letters > 0 && paint('yellow', counted(letters, 'dead letter')),
      left > 0 && paint('yellow', `${counted(left, unit)} to go`),
    ];
    return { name: printable(name), rows: counted(rows, 'row'), notes: notes.filter(Boolean) };
  });
  const widest = (column: 'name' | 'rows'): number => Math.max(...table.map((row) => row[column].length));
  return table
    .map(({ name, rows, notes }) => ['', name.padEnd(widest('name')), rows.padStart(widest('rows')), ...notes])
    .map((cells) => `${cells.join(GAP)}\n`)
    .join('');
}

function trouble({ status, isStopping }: Scene): Piece | undefined {
  const failing = status?.sinks.filter(({ isFailing }) => isFailing).map(({ name }) => name) ?? [];
  if (status?.source.isFailing) failing.unshift('source');
  if (isStopping) return { text: 'stopping', colour: 'yellow', rank: 0 };
  if (failing.length > 0) return { text: printable(`failing: ${failing.join(', ')}`), colour: 'red', rank: 0 };
  return status?.hasStarted ? undefined : { text: 'starting', colour: 'dim', rank: 0 };
}

function rate({ recordsPerSecond }: Pace): Piece[] {
  return recordsPerSecond === undefined ? [] : [{ text: `${compact(recordsPerSecond)}/s`, rank: 3 }];
}

function deadLetters({ deadLetters: count }: RunTotals): Piece[] {
  return count > 0 ? [{ text: counted(count, 'dead letter'), colour: 'yellow', rank: 4 }] : [];
}

function fit(pieces: readonly Piece[], width: number): readonly Piece[] {
  if (pieces.map(({ text }) => text).join(GAP).length <= width) return pieces;
  if (pieces.length === 1) return [{ ...pieces[0], text: pieces[0].text.slice(0, width) }];
  const least = pieces.reduce((worst, piece) => (piece.rank > worst.rank ? piece : worst));
  return fit(
    pieces.filter((piece) => piece !== least),
    width,
  );
}

function joined(pieces: readonly Piece[], paint: Paint): string {
  return pieces.map(({ text, colour }) => paint(colour, text)).join(GAP);
}
