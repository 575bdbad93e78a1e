import { counted, whole } from '../../base/words.js';
import { partitionName } from '../../contracts/source.js';
import { printText } from '../print.js';
import type { Survey } from '../snapshot/snapshot.js';
import { heaviest, indented, table } from '../text-table.js';
import { applySeek } from './apply.js';
import { planSeek, type SeekRequest, type SinkPlan } from './plan.js';

const REPEATS: Record<NonNullable<SinkPlan['repeats']>, string> = {
  added: 'rows that it already has will be there twice',
  replaced: 'rows that it already has will be replaced, by their keys',
  ignored: 'rows that it already has will be left as they are, by their keys',
  rejected: 'rows that it already has will be refused by its unique key, as bad records',
};

type SinkPreview = ReturnType<typeof previewOf>;

/** Prints what the seek would do, and does it if `yes` is set. */
export async function seek(
  survey: Survey,
  request: SeekRequest,
  { yes, json, all }: { yes: boolean; json: boolean; all: boolean },
): Promise<void> {
  const { parts, unit, replaced } = survey;
  const plans = await planSeek(survey, request);
  const sinks = plans.map((plan) => previewOf(plan, survey.stride));
  const say = (...lines: string[]): void => {
    if (!json) printText(lines.join('\n'));
  };
  say(
    ...sinks.flatMap((sink) => [...sinkText(sink, survey, all), '']),
    ...(replaced ? [`This accepts a loss: ${replaced}.`] : []),
  );
  const moved = new Set<string>();
  try {
    if (!replaced && plans.every(({ moves }) => moves.length === 0)) return say('There is nothing to move.');
    if (!yes) return say('Nothing was moved. Stop the workers, and add --yes to do it.');
    await applySeek(survey, plans, (name) => {
      moved.add(name);
      say(`Moved the sink ${name}.`);
    });
    say('Done. A worker that is still running follows when it next tries to commit.');
  } finally {
    const outcomes = sinks.map((sink) => ({ ...sink, moved: moved.has(sink.name) }));
    if (json)
      printText(JSON.stringify({ pipeline: parts.name, unit, acceptedLoss: replaced ?? null, sinks: outcomes }));
  }
}

function previewOf({ name, moves, changes, repeats }: SinkPlan, stride: number) {
  const partitions = moves.map(({ id, from, to, deleted }) => ({
    partition: partitionName(id),
    from: from / stride,
    to: to / stride,
    skipped: Math.max(0, to - from) / stride,
    deleted,
    reread: Math.max(0, from - to) / stride,
  }));
  const sum = (key: 'skipped' | 'deleted' | 'reread'): number =>
    partitions.reduce((total, move) => total + move[key], 0);
  return {
    name,
    skipped: sum('skipped'),
    deleted: sum('deleted'),
    reread: sum('reread'),
    repeats: repeats ?? null,
    changes,
    partitions,
  };
}

function sinkText(
  { name, skipped, deleted, reread, repeats, changes, partitions }: SinkPreview,
  { unit, parts }: Survey,
  all: boolean,
): string[] {
  if (partitions.length === 0) return [`sink ${name}: stays where it is`];
  const lines = changes.map(({ action }) => `would first ${action}`);
  if (skipped > 0)
    lines.push(
      `skips ${counted(skipped, unit)}${deleted > 0 ? `, of which the source has lost ${whole(deleted)}` : ''}`,
    );
  if (repeats) lines.push(`reads ${counted(reread, unit)} again: ${REPEATS[repeats]}`);
  if (repeats && parts.deadLetters) lines.push('bad records among them become dead letters, also if they were before');
  else if (repeats === 'rejected') lines.push('without deadLetters, the first of them stops the run');
  const { shown, rest } = heaviest(partitions, ({ from, to }) => Math.abs(to - from), all);
  const rows = shown.map((move) => [
    move.partition,
    `${move.from}`,
    `${move.to}`,
    whole(move.skipped),
    whole(move.reread),
  ]);
  return [
    `sink ${name}:`,
    ...indented([...lines, ...table([['partition', 'from', 'to', 'skipped', 'read again'], ...rows]), ...rest]),
  ];
}
