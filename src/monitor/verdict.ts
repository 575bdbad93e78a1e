// Says in a sentence whether all is well.
import { ago, counted, span } from '../base/words.js';
import type { Journal } from './journal.js';

const MINUTE = 60_000;
/** How long dead letters count as news. */
const LETTERS_NEWS = 15 * MINUTE;
const TREND_MINUTES = 5;

export type Level = 'good' | 'waiting' | 'warning' | 'bad';

export interface Verdict {
  /** A pipeline is ready while it is `good` or a `warning`. */
  readonly level: Level;
  readonly headline: string;
  readonly details: readonly string[];
}

export function verdictOf(journal: Journal, now: number): Verdict {
  return failure(journal, now) ?? waiting(journal) ?? warning(journal, now) ?? allWell(journal);
}

function failure({ openOutages }: Journal, now: number): Verdict | undefined {
  if (openOutages.length === 0) return undefined;
  const subjects = openOutages.map(({ sink }) => (sink === undefined ? 'the source or a store' : `sink ${sink}`));
  const lasted = span(now - Math.min(...openOutages.map(({ from }) => from)));
  const isOne = subjects.length === 1;
  const headline = `${new Intl.ListFormat('en-GB').format(subjects)} ${isOne ? 'has' : 'have'} been failing for ${lasted}`;
  return {
    level: 'bad',
    headline: headline[0].toUpperCase() + headline.slice(1),
    details: openOutages.map(({ message }, index) => (isOne ? message : `${subjects[index]}: ${message}`)),
  };
}

function waiting({ status, isStopping, hasEverStarted }: Journal): Verdict | undefined {
  const level = 'waiting';
  if (isStopping) return { level, headline: 'Stopping', details: ['It is committing what it has read.'] };
  if (status?.hasStarted) return undefined;
  if (hasEverStarted) return { level, headline: 'Waiting for partitions', details: ['Its group is dealing them.'] };
  const closed = status?.sinks.filter(({ description }) => !description).map(({ name }) => name) ?? [];
  const detail = closed.length > 0 ? `Not open yet: ${closed.join(', ')}.` : 'It is finding out where to begin.';
  return { level, headline: 'Starting', details: [detail] };
}

function warning(journal: Journal, now: number): Verdict | undefined {
  const level = 'warning';
  const { outline, status, movedAt } = journal;
  if (isStalled(journal, now))
    return {
      level,
      headline: `Nothing has moved for ${span(now - movedAt)}`,
      details: ['There is work to do and no error. A sink or the source is slow to answer.'],
    };
  const behind = outline.sinks.filter((_, sink) => isFallingBehind(journal, sink, now));
  if (behind.length > 0)
    return {
      level,
      headline: 'Falling behind',
      details: [`The lag of ${behind.join(', ')} has grown in each of the last ${TREND_MINUTES} minutes.`],
    };
  const letter = status?.deadLetters.at(0);
  if (!letter || now - letter.at > LETTERS_NEWS) return undefined;
  return {
    level,
    headline: 'Running, with dead letters',
    details: [`The last was ${ago(now - letter.at)}: ${letter.reason}`],
  };
}

export function isStalled({ movedAt, outline }: Journal, now: number): boolean {
  return now - movedAt > MINUTE + (outline.interval ?? 0);
}

/** Compares the lowest lag of each minute, since lag rises and falls with every batch. */
function isFallingBehind({ histories }: Journal, sink: number, now: number): boolean {
  const { points } = histories['5m'];
  const lows = Array.from({ length: TREND_MINUTES }, (_, back) => {
    const minute = points.filter(({ at }) => Math.floor((now - at) / MINUTE) === back);
    return minute.length > 0 ? Math.min(...minute.map(({ lag }) => lag[sink] ?? 0)) : 0;
  });
  return lows.every((low, back) => low > (lows[back + 1] ?? 0));
}

function allWell({ status, totals }: Journal): Verdict {
  const lag = Math.max(0, ...(status?.sinks.map((sink) => sink.lag) ?? []));
  const idle = totals.batches > 0 ? 'Every sink has caught up.' : 'It is waiting for new records.';
  const detail = lag > 0 ? `It is working through ${counted(lag, status?.unit ?? 'offset')}.` : idle;
  return { level: 'good', headline: 'All is well', details: [detail] };
}

export function isReady({ level }: Verdict): boolean {
  return level === 'good' || level === 'warning';
}
