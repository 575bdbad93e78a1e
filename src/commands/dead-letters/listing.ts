import { groupBy } from '../../base/lists.js';
import type { StoredLetter } from '../../contracts/dead-letters.js';
import { shortOrigin } from '../../contracts/origin.js';
import { ByRecord } from './by-record.js';
import type { DeadLetterQueue, TracedLetter } from './queue.js';

const PREVIEW_BYTES = 200;
/** If more reasons than this begin with the same words, they are taken for one reason with different values. */
const VARIANTS = 3;
const BEGINNING_WORDS = 4;

export interface Selection {
  readonly sink?: string;
  /** Leaves out the letters that failed before it. */
  readonly since?: Date;
}

export interface LetterGroup {
  readonly sink: string;
  readonly column: string | null;
  /** With … for the values in it. */
  readonly reason: string;
  count: number;
  first: Date;
  last: Date;
  readonly example: { readonly origin: string; readonly reason: string; readonly preview: string | null };
}

export interface Listing {
  readonly open: number;
  /** Records that a replay has dealt with, among the letters that are still there. */
  readonly replayed: number;
  readonly groups: readonly LetterGroup[];
}

/** The latest open letter of each record: that of the highest replay run, and within a run that of the latest time. */
export class OpenLetters {
  replayed = 0;
  private readonly latest = new ByRecord<{ run: number; failedAt: number } | undefined>();

  private constructor(
    private readonly queue: DeadLetterQueue,
    private readonly selection: Selection,
  ) {}

  static async of(queue: DeadLetterQueue, selection: Selection): Promise<OpenLetters> {
    const open = new OpenLetters(queue, selection);
    const { latest } = open;
    for await (const traced of queue.letters(selection.sink)) {
      const { letter, run, replayedBy } = traced;
      if (selection.since && letter.failedAt < selection.since) continue;
      const known = latest.get(keyOf(traced), letter.offset);
      const isLater = !replayedBy && (!known || (run - known.run || +letter.failedAt - known.failedAt) > 0);
      latest.set(keyOf(traced), letter.offset, isLater ? { run, failedAt: +letter.failedAt } : known);
    }
    for (const entry of latest.values()) if (!entry) open.replayed++;
    return open;
  }

  /** Reads the letters a second time, so that none need be held. It can be called once. */
  async *read(): AsyncIterable<TracedLetter> {
    for await (const traced of this.queue.letters(this.selection.sink)) {
      const { letter, run } = traced;
      const latest = this.latest.get(keyOf(traced), letter.offset);
      if (latest?.run !== run || latest.failedAt !== +letter.failedAt) continue;
      this.latest.set(keyOf(traced), letter.offset, undefined);
      yield traced;
    }
  }
}

const keyOf = ({ letter, shortId }: TracedLetter): string => `${letter.sink} ${shortId}`;

export async function listLetters(queue: DeadLetterQueue, selection: Selection): Promise<Listing> {
  const open = await OpenLetters.of(queue, selection);
  const groups = new Map<string, LetterGroup>();
  for await (const { letter } of open.read()) {
    const { sink, failedAt } = letter;
    const column = letter.column?.replace(/\[\d+\]/g, '[]') ?? null;
    const example = { origin: shortOrigin(letter), reason: letter.reason, preview: previewOf(letter) };
    const reason = withoutValues(letter.reason);
    add(groups, { sink, column, reason, count: 1, first: failedAt, last: failedAt, example });
  }
  const merged = mergeVariants([...groups.values()]).sort((a, b) => a.sink.localeCompare(b.sink) || b.count - a.count);
  return { open: merged.reduce((sum, { count }) => sum + count, 0), replayed: open.replayed, groups: merged };
}

function add(groups: Map<string, LetterGroup>, group: LetterGroup): void {
  const key = JSON.stringify([group.sink, group.column, group.reason]);
  const known = groups.get(key);
  if (!known) return void groups.set(key, group);
  known.count += group.count;
  if (group.first < known.first) known.first = group.first;
  if (group.last > known.last) known.last = group.last;
}

/** Takes out quoted text, numbers and all after "found", but leaves the sizes of types such as DECIMAL(12,2). */
export function withoutValues(reason: string): string {
  return reason
    .replace(/(, found ).*/s, '$1…')
    .replace(
      /"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'(?!\w)|(?:\b[A-Za-z]+\d*\([\d, ]+\)|\b[A-Za-z]+-?\d{1,3}\b)|[-+]?\b\d(?:[\w:.+-]*\w)?…?/g,
      (part) => (/^[A-Za-z]/.test(part) ? part : '…'),
    );
}

/** A server or a user's function may put a value into its message with nothing to mark it. */
function mergeVariants(groups: readonly LetterGroup[]): LetterGroup[] {
  const kin = groupBy(groups, ({ sink, column, reason }) =>
    JSON.stringify([sink, column, reason.split(' ', BEGINNING_WORDS)]),
  );
  const merged = new Map<string, LetterGroup>();
  for (const variants of kin.values()) {
    const words = variants.map(({ reason }) => reason.split(' '));
    const parting = words[0].findIndex((word, at) => words.some((other) => other[at] !== word));
    const common = `${words[0].slice(0, parting < 0 ? undefined : parting).join(' ')} …`;
    for (const group of variants) add(merged, variants.length > VARIANTS ? { ...group, reason: common } : group);
  }
  return [...merged.values()];
}

export function previewOf({ value }: StoredLetter): string | null {
  return value ? value.toString('utf8', 0, PREVIEW_BYTES) + (value.length > PREVIEW_BYTES ? '…' : '') : null;
}
