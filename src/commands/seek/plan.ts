// What a seek would do. Working that out changes nothing.

import { ConfigError, WeirError } from '../../base/errors.js';
import { parseTime } from '../../base/options.js';
import { counted, some } from '../../base/words.js';
import type { Rewinding } from '../../contracts/sink.js';
import { type Partition, type Positions, partitionName } from '../../contracts/source.js';
import { SchemaKeeper } from '../../engine/schema/keeper.js';
import type { Lane } from '../../engine/sink-task.js';
import { chooseSinks } from '../../pipeline/choose-sinks.js';
import type { Schema } from '../../types/data-types.js';
import { emptyCheck, findingsFor, type PartCheck } from '../snapshot/part-check.js';
import { partOf, type Survey } from '../snapshot/snapshot.js';

export type Target = 'earliest' | 'latest' | { readonly offset: number } | { readonly time: number };

export interface SeekRequest {
  readonly target: Target;
  /** Empty for all. */
  readonly sinks: readonly string[];
  readonly partitions: readonly string[];
  readonly forwardOnly: boolean;
}

export interface Move {
  readonly id: string;
  readonly from: number;
  readonly to: number;
  /** How many of the offsets or files that it skips the source no longer holds. */
  readonly deleted: number;
}

export interface SinkPlan {
  readonly name: string;
  readonly moves: readonly Move[];
  /** What opening the sink does first. */
  readonly changes: PartCheck['changes'];
  /** Set if a position goes back. */
  readonly repeats?: Extract<Rewinding, { repeats: unknown }>['repeats'];
}

export function parseTarget(text: string): Target {
  if (text === 'earliest' || text === 'latest') return text;
  if (/^\d{1,15}$/.test(text)) return { offset: Number(text) };
  if (parseTime(text) >= 0) return { time: parseTime(text) };
  throw new ConfigError('--to must be earliest, latest, an offset, or a time such as 2025-01-31T12:00:00Z');
}

/** Throws unless the whole seek can be done. A sink that is not chosen may be down. */
export async function planSeek(survey: Survey, request: SeekRequest): Promise<SinkPlan[]> {
  const { report } = survey;
  const lanes = chooseSinks(survey.lanes, request.sinks);
  const stopIfFailed = (): void => {
    if (['source', 'checkpoint', ...lanes.map(partOf)].some((part) => report.hasFailed(part))) report.throwIfAny();
  };
  for (const lane of lanes.filter(({ sink }) => !sink.positions))
    report.add(partOf(lane), 'this kind of sink does not tell its positions. Choose the others with --sink.');
  stopIfFailed();
  if (survey.replaced && survey.unit === 'file') throw new WeirError(`${survey.replaced}. A seek cannot mend that.`);

  const targets = await resolve(survey, request.target, choosePartitions(survey, request.partitions));
  const moves = lanes.map((lane) => movesOf(survey, lane, targets, request.forwardOnly));
  if (moves.every(({ length }) => length === 0)) return lanes.map(({ name }) => ({ name, moves: [], changes: [] }));
  const keeper = new SchemaKeeper(survey.parts, survey.checkpoint, report.log);
  const shape = await keeper.current(survey.partitions, survey.placedLanes);
  if (!shape) throw new WeirError('there is no schema to open the sinks with. Give the pipeline one.');
  const plans = await Promise.all(
    lanes.map((lane, at) => report.attempt(partOf(lane), () => planSink(survey, lane, moves[at], shape.schema))),
  );
  stopIfFailed();
  return plans.flatMap((plan) => plan ?? []);
}

/** `orders/3` is one partition, `3` is that one of each topic, and `orders` is all of a topic. */
function choosePartitions({ partitions }: Survey, names: readonly string[]): readonly Partition[] {
  const namesOf = ({ id }: Partition): string[] => {
    const [topic, number] = partitionName(id).split('/');
    return [partitionName(id), number, ...(/^\d+$/.test(topic) ? [] : [topic])];
  };
  const [known, wanted] = [new Set(partitions.flatMap(namesOf)), new Set(names)];
  const unknown = names.find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new ConfigError(
      `there is no partition "${unknown}"; there are ${some(partitions.map(({ id }) => partitionName(id)))}`,
    );
  return partitions.filter((partition) => names.length === 0 || namesOf(partition).some((name) => wanted.has(name)));
}

async function resolve(survey: Survey, target: Target, partitions: readonly Partition[]): Promise<Positions> {
  const { parts, earliest, stride, unit } = survey;
  const { source } = parts;
  if (typeof target === 'object' && 'time' in target) {
    if (source.atTime) return source.atTime(target.time, partitions);
    throw new ConfigError('a source of files has no times. Give --to a number of files, as weir status counts them.');
  }
  return new Map(
    partitions.map((partition) => {
      const { id, end } = partition;
      const [first, last] = [earliest.get(id) ?? 0, source.numberedEnd?.(partition) ?? end];
      const position = typeof target === 'object' ? target.offset * stride : target === 'earliest' ? first : end;
      if (position > last && position <= end)
        throw new WeirError(
          `only the first ${counted(last / stride, 'file')} have been taken by a sink, and the others have no fixed place yet. To skip those, move them out of the folder.`,
        );
      if (position < first || position > end)
        throw new WeirError(
          `${partitionName(id)} goes from ${unit} ${first / stride} to ${end / stride}, so it has no position ${position / stride}. Choose another, or other partitions with --partition.`,
        );
      return [id, position];
    }),
  );
}

function movesOf(survey: Survey, lane: Lane, targets: Positions, forwardOnly: boolean): Move[] {
  return [...targets].flatMap(([id, to]) => {
    const from = lane.position(id);
    if (to === from || (to < from && forwardOnly)) return [];
    return { id, from, to, deleted: to > from ? survey.deletedIn(id, from, to) : 0 };
  });
}

async function planSink(survey: Survey, lane: Lane, moves: readonly Move[], schema: Schema): Promise<SinkPlan> {
  const { name, sink } = lane;
  const check = emptyCheck(partOf(lane));
  if (moves.length > 0) await sink.rehearse?.(schema, findingsFor(check, survey.report));
  const back = moves.filter(({ from, to }) => to < from);
  if (back.length === 0) return { name, moves, changes: check.changes };

  const missing = back.reduce((sum, { id, from, to }) => sum + survey.deletedIn(id, to, from), 0);
  const rewinding: Rewinding =
    missing > 0
      ? { refusal: `the source lacks ${counted(missing, survey.unit)} of those that it would read again` }
      : ((await sink.rewinding?.(schema)) ?? { refusal: 'this kind of sink does not say that it can' });
  if ('repeats' in rewinding) return { name, moves, changes: check.changes, ...rewinding };
  throw new WeirError(`it cannot go back: ${rewinding.refusal}. --sink and --forward-only can leave it out.`);
}
