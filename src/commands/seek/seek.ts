import { counted, whole } from '../../base/words.js';
import { partitionName } from '../../contracts/source.js';
import { applySeek } from '../../engine/seek.js';
import { assemble } from '../../pipeline/assemble.js';
import { printText } from '../print.js';
import { deletedIn } from '../snapshot/data-loss.js';
import { type PipelineSnapshot, withPositions, withSnapshot } from '../snapshot/snapshot.js';
import { heaviest, indented, table } from '../text-table.js';
import { parseSeekPoint, planSeek, type SinkSeek } from './plan.js';

const REPEATS: Record<NonNullable<SinkSeek['repeats']>, string> = {
  added: 'rows that it already has will be there twice',
  replaced: 'rows that it already has will be replaced, by their keys',
  ignored: 'rows that it already has will be left as they are, by their keys',
  rejected: 'rows that it already has will be refused by its unique key, as bad records',
};

type SinkPreview = ReturnType<typeof previewOf>;

export interface SeekOptions {
  readonly to: string;
  readonly timeout: string;
  readonly sink?: readonly string[];
  readonly partition?: readonly string[];
  readonly forwardOnly?: boolean;
  readonly all?: boolean;
  readonly yes?: boolean;
  readonly json?: boolean;
}

/** Prints what the seek would do, and does it if `yes` is set. */
export async function seek(file: string, options: SeekOptions): Promise<void> {
  const { to, timeout, sink: sinks = [], partition: partitions = [], forwardOnly = false } = options;
  const request = { to: parseSeekPoint(to), sinks, partitions, forwardOnly };
  await withSnapshot(file, { timeout, once: true }, async (snapshot) =>
    previewAndApply(snapshot, await planSeek(snapshot, request), options),
  );
}

async function previewAndApply(
  snapshot: PipelineSnapshot,
  plans: readonly SinkSeek[],
  { yes, json, all = false }: SeekOptions,
): Promise<void> {
  const { parts, unit, replaced, partitions } = snapshot;
  const { config, context } = snapshot.view;
  const sinks = plans.map((plan) => previewOf(plan, snapshot));
  const say = (...lines: string[]): void => {
    if (!json) printText(lines.join('\n'));
  };
  say(
    ...sinks.flatMap((sink) => [...sinkText(sink, snapshot, all), '']),
    ...(replaced ? [`This accepts a loss: ${replaced}.`] : []),
  );
  const moved = new Set<string>();
  try {
    if (!replaced && plans.every(({ moves }) => moves.length === 0)) return say('There is nothing to move.');
    if (!yes) return say('Nothing was moved. Stop the workers, and add --yes to do it.');
    const known = withPositions(snapshot.sinks).map((sink) => ({
      ...sink,
      moves: plans.find(({ name }) => name === sink.name)?.moves ?? [],
    }));
    await applySeek(await assemble(config, context), { partitions, sinks: known }, context.log, (name) => {
      moved.add(name);
      say(`Moved the sink ${name}.`);
    });
    say('Done. A worker that is still running follows when it next tries to commit.');
  } finally {
    const outcomes = sinks.map((sink) => ({ ...sink, moved: moved.has(sink.name) }));
    if (json)
      printText(
        JSON.stringify({ pipeline: parts.name, unit: unit.name, acceptedLoss: replaced ?? null, sinks: outcomes }),
      );
  }
}

function previewOf({ name, moves, changes, repeats }: SinkSeek, snapshot: PipelineSnapshot) {
  const { unit } = snapshot;
  const partitions = moves.map(({ id, from, to }) => ({
    partition: partitionName(id),
    from: unit.fromOffsets(from),
    to: unit.fromOffsets(to),
    skipped: unit.fromOffsets(Math.max(0, to - from)),
    deleted: to > from ? deletedIn(snapshot, { partition: id, from, until: to }) : 0,
    reread: unit.fromOffsets(Math.max(0, from - to)),
  }));
  const [skipped, deleted, reread] = (['skipped', 'deleted', 'reread'] as const).map((key) =>
    partitions.reduce((sum, move) => sum + move[key], 0),
  );
  return { name, skipped, deleted, reread, repeats: repeats ?? null, changes, partitions };
}

function sinkText(
  { name, skipped, deleted, reread, repeats, changes, partitions }: SinkPreview,
  { unit, parts }: PipelineSnapshot,
  all: boolean,
): string[] {
  if (partitions.length === 0) return [`sink ${name}: stays where it is`];
  const lines = changes.map(({ action }) => `would first ${action}`);
  if (skipped > 0)
    lines.push(
      `skips ${counted(skipped, unit.name)}${deleted > 0 ? `, of which the source has lost ${whole(deleted)}` : ''}`,
    );
  if (repeats) lines.push(`reads ${counted(reread, unit.name)} again: ${REPEATS[repeats]}`);
  if (repeats && parts.deadLetters) lines.push('bad records among them become dead letters, also if they were before');
  else if (repeats === 'rejected') lines.push('without deadLetters, the first of them stops the run');
  const { shown, rest } = heaviest(partitions, ({ from, to }) => Math.abs(to - from), all);
  const rows = shown.map((row) => [row.partition, `${row.from}`, `${row.to}`, whole(row.skipped), whole(row.reread)]);
  return [
    `sink ${name}:`,
    ...indented([...lines, ...table([['partition', 'from', 'to', 'skipped', 'read again'], ...rows]), ...rest]),
  ];
}
