import { counted, whole } from '../../base/words.js';
import type { StoredLetter } from '../../contracts/dead-letters.js';
import { shortOrigin } from '../../contracts/origin.js';
import { inBase64 } from '../../contracts/records.js';
import { type Listing, previewOf } from './listing.js';
import type { Replayed } from './replay.js';

const showTime = (time: Date): string => `${time.toISOString().slice(0, 19)}Z`;
const showColumn = (sink: string, column: string | null | undefined): string =>
  column ? `${sink}, column ${column}` : sink;

export function showListing({ open, replayed, groups }: Listing): string[] {
  const width = Math.max(0, ...groups.slice(0, 1000).map(({ count }) => whole(count).length));
  const indent = ' '.repeat(width + 2);
  const lines = groups.flatMap(({ sink, column, reason, count, first, last, example }) => [
    `${whole(count).padStart(width)}  ${showColumn(sink, column)}: ${count > 1 ? reason : example.reason}`,
    indent + [...new Set([first, last].map(showTime))].join(' to '),
    `${indent}${count > 1 ? 'such as ' : ''}${example.origin}: ${example.preview ?? '(no value)'}`,
    '',
  ]);
  const total = `${open > 0 ? counted(open, 'open dead letter') : 'No open dead letters'}${replayed > 0 ? `; ${whole(replayed)} replayed` : ''}.`;
  return [...lines, open > 0 ? `${total} After a fix, send them again with --replay.` : total];
}

export function showLetter(letter: StoredLetter): string {
  const { failedAt, sink, column, reason } = letter;
  return `${showTime(failedAt)}  ${shortOrigin(letter)}  ${showColumn(sink, column)}: ${reason}  ${previewOf(letter) ?? ''}`;
}

/** With the fields of a letter in a JSON Lines file. */
export function letterAsJson(letter: StoredLetter): string {
  const { pipeline, sink, topic, partition, offset, timestamp, file, line, column, reason, failedAt } = letter;
  const origin = { topic, partition, offset, timestamp, file, line };
  const fields = { pipeline, sink, ...origin, column, reason, failedAt, preview: previewOf(letter) };
  return JSON.stringify({ ...fields, ...inBase64(letter) }, (_, value: unknown) => value ?? null);
}

export function showReplayed({ sink, rows, filtered, open }: Replayed): string {
  const counts = [
    `${counted(rows, 'row')} written`,
    filtered > 0 && `${whole(filtered)} filtered`,
    open > 0 && `${counted(open, 'letter')} failed again`,
  ];
  return `${sink}: ${rows + filtered + open === 0 ? 'nothing to replay' : counts.filter(Boolean).join(', ')}`;
}
